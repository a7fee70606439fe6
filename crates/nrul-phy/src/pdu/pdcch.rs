//! A resolved PDCCH (TS 38.211 7.3.2), which a simulated gNB sends.

use nrul_core::{DciBits, Rnti};

/// The interleaved CCE-to-REG mapping of TS 38.211 7.3.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CceInterleaving {
    /// L: 6, or else 2 with one or two symbols and 3 with three.
    pub reg_bundle_size: u8,
    /// R: 2, 3 or 6.
    pub interleaver_size: u8,
    /// n_shift: `shiftIndex` or the cell.
    pub shift_index: u16,
}

/// A control resource set, placed in the carrier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coreset {
    /// 0 to 15. The DM-RS of CORESET 0 counts from `prb`, any other's from CRB 0.
    pub id: u8,
    /// The carrier's PRB at which the bitmap begins.
    pub prb: u16,
    /// Bit i, from the lowest, stands for the six PRBs from `prb` + 6 i; up to 45 bits.
    pub frequency_resources: u64,
    /// Its duration, 1 to 3 symbols.
    pub symbols: u8,
    /// `None` for the non-interleaved mapping.
    pub interleaving: Option<CceInterleaving>,
    /// `precoderGranularity` is `allContiguousRBs`.
    pub all_contiguous_rbs: bool,
    /// `pdcch-DMRS-ScramblingID`.
    pub dmrs_scrambling_id: Option<u16>,
}

impl Coreset {
    /// A non-interleaved CORESET that uses the cell's identity.
    pub const fn new(id: u8, prb: u16, frequency_resources: u64, symbols: u8) -> Self {
        let (interleaving, dmrs_scrambling_id) = (None, None);
        Self { id, prb, frequency_resources, symbols, interleaving, all_contiguous_rbs: false, dmrs_scrambling_id }
    }
}

/// The kind of a search space, which decides how its PDCCHs are scrambled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum SearchSpaceKind {
    /// Common.
    Common,
    /// UE-specific.
    #[default]
    UeSpecific,
}

/// One DCI on consecutive CCEs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PdcchPdu {
    /// Masks the CRC.
    pub rnti: Rnti,
    /// Scrambles a UE-specific search space (TS 38.211 7.3.2.3); `rnti` without it.
    pub c_rnti: Option<Rnti>,
    /// The DCI, already padded: 12 to 140 bits.
    pub bits: DciBits,
    /// The aggregation level: 1, 2, 4, 8 or 16 CCEs.
    pub al: u8,
    /// The first CCE.
    pub cce: u16,
    /// The CORESET's first symbol.
    pub symbol: u8,
    /// Where it is monitored.
    pub search_space: SearchSpaceKind,
    /// The CORESET.
    pub coreset: Coreset,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
}

impl PdcchPdu {
    /// A PDCCH in a UE-specific search space at symbol 0.
    pub const fn new(coreset: Coreset, rnti: Rnti, bits: DciBits, al: u8, cce: u16) -> Self {
        Self {
            rnti,
            c_rnti: None,
            bits,
            al,
            cce,
            symbol: 0,
            search_space: SearchSpaceKind::UeSpecific,
            coreset,
            gain_db: 0.0,
        }
    }
}
