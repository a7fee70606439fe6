//! A DCI that the host has detected.

use std::ffi::c_char;
use std::ptr;

use nrul_core::{BitArray, CellIndex};
use nrul_dci::{Dci, DciFormat, Field, RntiKind};
use nrul_phy::PduError;
use nrul_uci::{Ack, BlockAck, DetectedDci};

use crate::boundary::{NrulBits, Versioned, init, input, invalid, narrow, slot, text};
use crate::status::{NrulStatus, Outcome};

/// One field of a DCI.
#[repr(C)]
pub struct NrulDciField {
    /// Its name in an events file, such as "fdra" or "counter_dai".
    pub name: *const c_char,
    /// The codepoint as sent.
    pub value: u32,
}

/// A DCI, where it was found, and what became of its PDSCH.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NrulDci {
    /// Set by nrul_dci_init.
    pub size: u32,
    /// The scheduling cell's ServCellIndex.
    pub cell: u32,
    /// The downlink slot, counted from SFN 0 slot 0 without wrapping.
    pub slot: u64,
    /// The first symbol of the monitoring occasion.
    pub symbol: u32,
    /// The searchSpaceId.
    pub search_space: u32,
    /// The first CCE.
    pub cce: u32,
    /// The aggregation level; 4 by default.
    pub aggregation_level: u32,
    /// "0_0", "0_1", "1_0", "1_1" and so on. It has no default.
    pub format: *const c_char,
    /// What scrambles its CRC: "c" (or null, the default), "cs", "mcs-c", "tc", "g" and so on, as in an events file.
    pub rnti: *const c_char,
    /// The payload. Give this or `fields`.
    pub bits: NrulBits,
    /// The fields. One that is left out is 0.
    pub fields: *const NrulDciField,
    /// How many.
    pub field_count: usize,
    /// The outcome of each transport block: one bit, or one for each code block group. With none it is ACK.
    pub ack: [NrulBits; 2],
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulDci {
    const NAME: &str = "NrulDci";

    fn defaults() -> Self {
        Self {
            size: 0,
            cell: 0,
            slot: 0,
            symbol: 0,
            search_space: 0,
            cce: 0,
            aggregation_level: 4,
            format: ptr::null(),
            rnti: ptr::null(),
            bits: NrulBits::EMPTY,
            fields: ptr::null(),
            field_count: 0,
            ack: [NrulBits::EMPTY; 2],
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_dci_init(dci: *mut NrulDci, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(dci, size) }
}

impl NrulDci {
    pub(super) unsafe fn resolve(&self) -> Outcome<DetectedDci> {
        PduError::check_range("symbol", self.symbol, 0..=13)?;
        PduError::check_range("field_count", self.field_count, 0..=Field::ALL.len())?;
        PduError::check(self.bits.count == 0 || self.field_count == 0, "bits", "excludes fields; give one")?;
        if !matches!(self.aggregation_level, 1 | 2 | 4 | 8 | 16) {
            return Err(invalid("aggregation_level", self.aggregation_level, "is not 1, 2, 4, 8 or 16"));
        }
        // SAFETY: the caller's promise.
        let (content, bits, rnti, ack) = unsafe {
            let rnti = if self.rnti.is_null() { RntiKind::C } else { named("rnti", self.rnti, RntiKind::from_name)? };
            (self.content()?, self.bits.read("bits")?, rnti, read_ack(self.ack)?)
        };
        let mut dci = DetectedDci::new(slot(self.slot)?, narrow("search_space", self.search_space)?, content);
        dci.cell = cell(self.cell)?;
        dci.symbol = self.symbol as u8;
        dci.cce = narrow("cce", self.cce)?;
        dci.aggregation_level = self.aggregation_level as u8;
        dci.rnti = rnti;
        dci.ack = ack;
        dci.bits = Some(bits).filter(|bits| !bits.is_empty());
        Ok(dci)
    }

    unsafe fn content(&self) -> Outcome<Dci> {
        // SAFETY: the caller's promise.
        unsafe {
            let mut dci = Dci::new(named("format", self.format, DciFormat::from_name)?);
            for given in input("fields", self.fields, self.field_count)? {
                let field = named("fields", given.name, Field::from_name)?;
                PduError::check_range(field.name(), u64::from(given.value), 0..=(1 << field.max_bits()) - 1)?;
                dci.set(field, given.value);
            }
            Ok(dci)
        }
    }
}

unsafe fn named<T>(key: &str, name: *const c_char, find: impl Fn(&str) -> Option<T>) -> Outcome<T> {
    // SAFETY: the caller's promise.
    let name = unsafe { text(key, name) }?;
    find(name)
        .ok_or_else(|| NrulStatus::Invalid.because(format_args!("{key}: \"{name}\" is not known; see docs/uci.md")))
}

pub(super) fn cell(index: u32) -> Outcome<CellIndex> {
    CellIndex::new(narrow("cell", index)?).ok_or_else(|| invalid("cell", index, "is out of range; use 0 to 31"))
}

pub(super) unsafe fn read_ack(blocks: [NrulBits; 2]) -> Outcome<Ack> {
    let mut ack = Ack::ALL;
    for (ack, given) in ack.0.iter_mut().zip(blocks) {
        PduError::check_range("ack", given.count, 0..=8)?;
        // SAFETY: the caller's promise.
        let bits: BitArray<1> = unsafe { given.read("ack") }?;
        *ack = BlockAck::of_groups(bits.words()[0] as u8, bits.len() as u8).unwrap_or(BlockAck::ACK);
    }
    Ok(ack)
}
