//! A resolved SRS (TS 38.211 6.4.1.4).

use std::num::NonZeroU32;

use nrul_core::SymbolRange;

use super::common::SequenceHopping;

/// One SRS on one set of PRBs. Frequency hopping takes a PDU for each hop: see [`SrsPdu::hops`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SrsPdu {
    /// 1, 2 or 4 symbols.
    pub symbols: SymbolRange,
    /// N_ap^SRS: 1, 2 or 4.
    pub antenna_ports: u8,
    /// K_TC: 2 or 4.
    pub comb: u8,
    /// `combOffset`, below `comb`.
    pub comb_offset: u8,
    /// n_SRS^cs: 0 to 7 with comb 2, 0 to 11 with comb 4.
    pub cyclic_shift: u8,
    /// n_ID^SRS, 0 to 1023.
    pub sequence_id: u16,
    /// `groupOrSequenceHopping`.
    pub hopping: SequenceHopping,
    /// C_SRS, the row of Table 6.4.1.4.3-1.
    pub c_srs: u8,
    /// B_SRS, its column.
    pub b_srs: u8,
    /// The carrier's PRB at which the m_SRS,0 PRBs begin: n_shift, resolved.
    pub prb: u16,
    /// n_RRC, 0 to 67, read as without frequency hopping.
    pub freq_position: u8,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
}

/// Four PRBs of the last symbol, on one port and comb 2.
impl Default for SrsPdu {
    fn default() -> Self {
        Self {
            symbols: SymbolRange::new(13, 1),
            antenna_ports: 1,
            comb: 2,
            comb_offset: 0,
            cyclic_shift: 0,
            sequence_id: 0,
            hopping: SequenceHopping::Neither,
            c_srs: 0,
            b_srs: 0,
            prb: 0,
            freq_position: 0,
            gain_db: 0.0,
        }
    }
}

/// How an SRS resource hops in frequency (TS 38.211 6.4.1.4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SrsFrequencyHopping {
    /// b_hop. It hops if this is below B_SRS.
    pub b_hop: u8,
    /// R: the symbols of one hop.
    pub repetition: u8,
    /// T_SRS, or `None` if the resource is aperiodic.
    pub period_slots: Option<NonZeroU32>,
}
