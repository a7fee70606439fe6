//! A resolved PUCCH (TS 38.211 6.3.2).

use nrul_core::{BitArray, PrbRange, Rnti, SymbolRange, UciBits};

use super::common::SequenceHopping;

/// TS 38.211 Table 6.3.2.1-1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PucchFormat {
    /// Up to 2 bits in a cyclic shift, on 1 or 2 symbols.
    F0,
    /// Up to 2 bits on a spread sequence, on 4 to 14 symbols.
    F1,
    /// 3 bits or more in CP-OFDM, on 1 or 2 symbols.
    F2,
    /// 3 bits or more in DFT-s-OFDM, on 4 to 14 symbols.
    F3,
    /// As format 3, on one PRB that UEs share by a cover code.
    F4,
}

impl PucchFormat {
    /// Every format, by its number.
    pub const ALL: [Self; 5] = [Self::F0, Self::F1, Self::F2, Self::F3, Self::F4];
}

/// Interlaced mapping (TS 38.211 4.4.4.6, TS 38.213 9.2.1), for formats 0 to 3 at 15 and 30 kHz.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PucchInterlace {
    /// `interlace0`: 0 to 9 at 15 kHz, 0 to 4 at 30 kHz.
    pub first: u8,
    /// `interlace1`, for formats 2 and 3, if the payload needs it.
    pub second: Option<u8>,
    /// The carrier's PRB at which the bandwidth part begins; n_IRB counts from it.
    pub bwp_start: u16,
}

/// One slot's PUCCH. A field that does not apply to the format is ignored.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PucchPdu {
    /// The format.
    pub format: PucchFormat,
    /// Its symbols.
    pub symbols: SymbolRange,
    /// The PRBs actually used, counted from the carrier's first. With `interlace`, the whole RB set.
    pub prbs: PrbRange,
    /// Turns on intra-slot hopping, even if equal to the first PRB.
    pub second_hop_prb: Option<u16>,
    /// Turns on interlaced mapping.
    pub interlace: Option<PucchInterlace>,
    /// HARQ-ACK bits.
    pub harq_ack: UciBits,
    /// Formats 0 and 1: one bit, set for a positive SR. Otherwise up to 4 bits.
    pub sr: BitArray<1>,
    /// CSI part 1 (formats 2 to 4).
    pub csi1: UciBits,
    /// CSI part 2 (formats 3 and 4).
    pub csi2: UciBits,
    /// `maxCodeRate` in hundredths (8, 15, 25, 35, 45, 60 or 80), which divides the bits between the CSI parts.
    pub max_code_rate: Option<u8>,
    /// n_ID of TS 38.211 6.3.2.2: `hoppingId` or the cell (formats 0, 1, 3 and 4).
    pub hopping_id: u16,
    /// `pucch-GroupHopping`.
    pub hopping: SequenceHopping,
    /// m_0 (formats 0 and 1).
    pub initial_cyclic_shift: u8,
    /// The cover code of formats 1 and 4, and of formats 2 and 3 on one interlace.
    pub occ_index: u8,
    /// N_SF: 2 or 4 for format 4; 1, 2 or 4 for formats 2 and 3 on one interlace.
    pub occ_length: u8,
    /// Scrambles formats 2 to 4.
    pub rnti: Rnti,
    /// n_ID of data scrambling: `dataScramblingIdentityPUSCH` or the cell (formats 2 to 4).
    pub n_id: u16,
    /// N_ID^0 of the DM-RS of format 2: `scramblingID0` or the cell.
    pub dmrs_n_id: u16,
    /// `additionalDMRS` (formats 3 and 4).
    pub additional_dmrs: bool,
    /// `pi2BPSK` (formats 3 and 4).
    pub pi2_bpsk: bool,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
}

impl PucchPdu {
    /// A PUCCH with no payload and no hopping, whose identities are all 0.
    pub const fn new(format: PucchFormat, symbols: SymbolRange, prbs: PrbRange) -> Self {
        Self {
            format,
            symbols,
            prbs,
            second_hop_prb: None,
            interlace: None,
            harq_ack: UciBits::EMPTY,
            sr: BitArray::EMPTY,
            csi1: UciBits::EMPTY,
            csi2: UciBits::EMPTY,
            max_code_rate: None,
            hopping_id: 0,
            hopping: SequenceHopping::Neither,
            initial_cyclic_shift: 0,
            occ_index: 0,
            occ_length: if matches!(format, PucchFormat::F4) { 2 } else { 1 },
            rnti: Rnti(0),
            n_id: 0,
            dmrs_n_id: 0,
            additional_dmrs: false,
            pi2_bpsk: false,
            gain_db: 0.0,
        }
    }
}
