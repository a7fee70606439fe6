//! What callbacks learn of the downlink.

use std::ffi::c_char;

use nrul::SlotStart;
use nrul::pcap::MacPdu;
use nrul::receive::CellSync;
use nrul_dci::{DlKind, Field, UlCommand};
use nrul_uci::{DciMeaning, ResolvedDci};

use crate::boundary::NRUL_NONE;
use crate::status::Name;

/// A PCell downlink slot that begins.
#[repr(C)]
pub struct NrulSlot {
    /// Its sizeof in this library.
    pub size: u32,
    /// At the samples seam, the SS/PBCH block whose beam the UE follows.
    pub ssb_index: u32,
    /// The slot, counted from SFN 0 slot 0 without wrapping.
    pub slot: u64,
    /// The first PCell uplink slot that an input can still reach.
    pub undecided: u64,
    /// The path loss of power control; NaN without it.
    pub path_loss_db: f32,
}

impl NrulSlot {
    pub(super) fn new(start: &SlotStart) -> Self {
        Self {
            size: size_of::<Self>() as u32,
            ssb_index: start.ssb_index.into(),
            slot: start.slot.0,
            undecided: start.undecided.0,
            path_loss_db: start.path_loss_db.unwrap_or(f32::NAN),
        }
    }
}

/// The cell was found. A "sync-lost" notice tells when it is lost; the UE is then silent, and searches again.
#[repr(C)]
pub struct NrulSync {
    /// Its sizeof in this library.
    pub size: u32,
    /// The physical cell identity.
    pub pci: u32,
    /// The first downlink slot that the UE takes.
    pub slot: u64,
    /// The sample at which that slot begins.
    pub start: i64,
    /// The SS/PBCH block's index.
    pub ssb_index: u32,
    /// Its signal to noise ratio.
    pub snr_db: f32,
    /// How far above its nominal frequency the downlink is seen. Bursts have their share of it already.
    pub carrier_offset_hz: f64,
}

impl NrulSync {
    pub(super) fn new(sync: &CellSync) -> Self {
        Self {
            size: size_of::<Self>() as u32,
            pci: sync.pci.get().into(),
            slot: sync.slot.0,
            start: sync.start.0,
            ssb_index: sync.ssb_index.into(),
            snr_db: sync.snr_db,
            carrier_offset_hz: sync.carrier_offset_hz,
        }
    }
}

/// A transport block that nrul has decoded.
#[repr(C)]
pub struct NrulDownlinkBlock {
    /// Its sizeof in this library.
    pub size: u32,
    /// The HARQ process.
    pub harq: u32,
    /// The downlink slot of its PDSCH.
    pub slot: u64,
    /// The kind of RNTI, as in NrulDci: "si" for system information, "ra" for random access responses, "c" and so on.
    pub rnti: *const c_char,
    /// The MAC PDU.
    pub block: *const u8,
    /// Its length.
    pub bytes: usize,
}

impl NrulDownlinkBlock {
    pub(super) fn new(block: &MacPdu<'_>, rnti: &Name) -> Self {
        Self {
            size: size_of::<Self>() as u32,
            harq: block.harq.into(),
            slot: block.slot.0,
            rnti: rnti.as_ptr(),
            block: block.bytes.as_ptr(),
            bytes: block.bytes.len(),
        }
    }
}

/// What a DCI asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum NrulSchedules {
    /// No shared channel.
    Nothing = 0,
    /// A PDSCH.
    Pdsch = 1,
    /// A PUSCH.
    Pusch = 2,
}

/// A DCI that the UE acts on, as contention resolution and the inactivity timers need it.
#[repr(C)]
pub struct NrulAcceptedDci {
    /// Its sizeof in this library.
    pub size: u32,
    /// The scheduling cell's ServCellIndex.
    pub cell: u32,
    /// Its downlink slot.
    pub slot: u64,
    /// As in NrulDci.
    pub format: *const c_char,
    /// As in NrulDci.
    pub rnti: *const c_char,
    /// The channel that it schedules.
    pub schedules: NrulSchedules,
    /// That channel's HARQ process; NRUL_NONE without a channel.
    pub harq: u32,
    /// That channel's first slot, in its own numerology; `slot` without a channel.
    pub scheduled_slot: u64,
    /// That channel's cell; `cell` without a channel.
    pub scheduled_cell: u32,
}

impl NrulAcceptedDci {
    pub(super) fn new(dci: &ResolvedDci, format: &Name, rnti: &Name) -> Self {
        let detected = &dci.detected;
        let (schedules, harq, slot, cell) = match &dci.meaning {
            DciMeaning::Downlink(it) if it.symbols.len > 0 => (NrulSchedules::Pdsch, Some(it.harq), it.slot, it.cell),
            DciMeaning::Uplink(UlCommand::Grant(it) | UlCommand::Activation(it)) => {
                (NrulSchedules::Pusch, Some(it.harq), it.slot, it.cell)
            }
            _ => (NrulSchedules::Nothing, None, detected.slot, detected.cell),
        };
        Self {
            size: size_of::<Self>() as u32,
            cell: detected.cell.get().into(),
            slot: detected.slot.0,
            format: format.as_ptr(),
            rnti: rnti.as_ptr(),
            schedules,
            harq: harq.map_or(NRUL_NONE, |harq| harq.get().into()),
            scheduled_slot: slot.0,
            scheduled_cell: cell.get().into(),
        }
    }
}

/// The network asks for random access (TS 38.212 7.3.1.2.1).
#[repr(C)]
pub struct NrulPdcchOrder {
    /// Its sizeof in this library.
    pub size: u32,
    /// The ServCellIndex.
    pub cell: u32,
    /// Its downlink slot.
    pub slot: u64,
    /// ra-PreambleIndex. With 0 the access is contention-based, and the next two mean nothing.
    pub preamble: u32,
    /// The SS/PBCH block whose occasions are meant.
    pub ssb_index: u32,
    /// The PRACH mask index (TS 38.321 Table 7.4-1).
    pub prach_mask: u32,
}

impl NrulPdcchOrder {
    pub(super) fn new(dci: &ResolvedDci) -> Option<Self> {
        let DciMeaning::Downlink(assignment) = &dci.meaning else { return None };
        let fields = &dci.detected.dci;
        (assignment.kind == DlKind::PdcchOrder).then(|| Self {
            size: size_of::<Self>() as u32,
            cell: assignment.cell.get().into(),
            slot: dci.detected.slot.0,
            preamble: fields.or_zero(Field::Preamble),
            ssb_index: fields.or_zero(Field::SsbIndex),
            prach_mask: fields.or_zero(Field::PrachMask),
        })
    }
}
