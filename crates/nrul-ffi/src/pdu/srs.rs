//! SRS.

use std::mem::offset_of;
use std::num::NonZeroU32;

use nrul_core::{Pci, Slot};
use nrul_phy::pdu::{SrsFrequencyHopping, SrsPdu};
use nrul_phy::{Carrier, PduError};

use super::fields::{hopping, symbols};
use crate::boundary::{NRUL_NONE, Versioned, init, invalid, narrow, optional};
use crate::status::{NrulStatus, Outcome};

/// One SRS resource in one slot (TS 38.211 6.4.1.4).
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulSrs {
    /// Set by nrul_srs_init.
    pub size: u32,
    /// The first symbol; 13 by default.
    pub symbol: u32,
    /// 1 (the default), 2 or 4.
    pub symbols: u32,
    /// 1 (the default), 2 or 4.
    pub antenna_ports: u32,
    /// K_TC: 2 (the default) or 4.
    pub comb: u32,
    /// Below `comb`.
    pub comb_offset: u32,
    /// 0 to 7 with comb 2, 0 to 11 with comb 4.
    pub cyclic_shift: u32,
    /// n_ID^SRS, 0 to 1023; cell.
    pub sequence_id: u32,
    /// A flag.
    pub group_hopping: u32,
    /// A flag.
    pub sequence_hopping: u32,
    /// The row of Table 6.4.1.4.3-1.
    pub c_srs: u32,
    /// Its column.
    pub b_srs: u32,
    /// The carrier's PRB at which the m_SRS,0 PRBs begin.
    pub prb: u32,
    /// n_RRC, 0 to 67.
    pub freq_position: u32,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
    /// 0 to 3 (the default). Below `b_srs`, it turns on frequency hopping.
    pub b_hop: u32,
    /// R, the symbols of one hop: 1 (the default), 2 or 4, and at most `symbols`.
    pub repetition: u32,
    /// T_SRS in slots, by which hops are counted from SFN 0. NRUL_NONE, the default, for an aperiodic SRS.
    pub period_slots: u32,
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulSrs {
    const NAME: &str = "NrulSrs";
    const RELEASED_SIZE: usize = offset_of!(Self, b_hop);

    fn defaults() -> Self {
        Self {
            size: 0,
            symbol: 13,
            symbols: 1,
            antenna_ports: 1,
            comb: 2,
            comb_offset: 0,
            cyclic_shift: 0,
            sequence_id: NRUL_NONE,
            group_hopping: 0,
            sequence_hopping: 0,
            c_srs: 0,
            b_srs: 0,
            prb: 0,
            freq_position: 0,
            gain_db: 0.0,
            b_hop: 3,
            repetition: 1,
            period_slots: NRUL_NONE,
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_srs_init(srs: *mut NrulSrs, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(srs, size) }
}

impl NrulSrs {
    /// The PDU of each hop in `slot`.
    pub(crate) fn hops(&self, carrier: &Carrier, slot: Slot) -> Outcome<impl Iterator<Item = SrsPdu> + use<>> {
        let resource = self.resolve(carrier.cell_id())?;
        // Checked whole, so that no hop is refused after another was added.
        resource.prbs(carrier)?;
        Ok(resource.hops(self.frequency_hopping()?, carrier.scs(), slot))
    }

    fn frequency_hopping(&self) -> Outcome<SrsFrequencyHopping> {
        PduError::check_range("b_hop", self.b_hop, 0..=3)?;
        if !matches!(self.repetition, 1 | 2 | 4) || self.repetition > self.symbols {
            return Err(invalid("repetition", self.repetition, "must be 1, 2 or 4, and at most symbols"));
        }

        let period_slots = optional::<u32>("period_slots", self.period_slots)?;
        if let Some(slots) = period_slots {
            PduError::check_range("period_slots", slots, 1..=2560)?;
        }
        Ok(SrsFrequencyHopping {
            b_hop: narrow("b_hop", self.b_hop)?,
            repetition: narrow("repetition", self.repetition)?,
            period_slots: period_slots.and_then(NonZeroU32::new),
        })
    }

    fn resolve(&self, cell: Pci) -> Outcome<SrsPdu> {
        let mut pdu = SrsPdu::default();
        pdu.symbols = symbols(self.symbol, self.symbols)?;
        pdu.hopping = hopping(self.group_hopping, self.sequence_hopping)?;
        pdu.sequence_id = optional("sequence_id", self.sequence_id)?.unwrap_or(cell.get());
        pdu.antenna_ports = narrow("antenna_ports", self.antenna_ports)?;
        pdu.comb = narrow("comb", self.comb)?;
        pdu.comb_offset = narrow("comb_offset", self.comb_offset)?;
        pdu.cyclic_shift = narrow("cyclic_shift", self.cyclic_shift)?;
        pdu.c_srs = narrow("c_srs", self.c_srs)?;
        pdu.b_srs = narrow("b_srs", self.b_srs)?;
        pdu.prb = narrow("prb", self.prb)?;
        pdu.freq_position = narrow("freq_position", self.freq_position)?;
        pdu.gain_db = self.gain_db;
        Ok(pdu)
    }
}
