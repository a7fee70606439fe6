//! SRS.

use nrul_core::Pci;
use nrul_phy::pdu::SrsPdu;

use super::fields::{hopping, symbols};
use crate::boundary::{NRUL_NONE, Versioned, init, narrow, optional};
use crate::status::{NrulStatus, Outcome};

/// One SRS on one set of PRBs (TS 38.211 6.4.1.4). Frequency hopping takes one for each hop.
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
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulSrs {
    const NAME: &str = "NrulSrs";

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
    pub(crate) fn resolve(&self, cell: Pci) -> Outcome<SrsPdu> {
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
