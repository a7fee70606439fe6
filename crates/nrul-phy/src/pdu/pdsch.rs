//! A resolved PDSCH (TS 38.211 7.3.1, 7.4.1.1 and 7.4.1.2, TS 38.212 7.2).

use nrul_core::dmrs::DmrsType;
use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Modulation, PrbRange, PrbSet, Rnti, Rv, SymbolMask, SymbolRange, tbs};
use nrul_fec::ldpc::CodeBlockGroups;

use super::reserved::ReservedPatterns;

/// One PDSCH with one codeword, in one slot. Every PRB is counted from the carrier's first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdschPdu {
    /// n_RNTI.
    pub rnti: Rnti,
    /// n_ID of data scrambling, 0 to 1023.
    pub n_id: u16,
    /// The virtual resource blocks, each as the PRB that it maps to without interleaving.
    ///
    /// That is its number plus the BWP's first PRB or, for DCI 1_0 in a common search space, plus the CORESET's.
    pub vrbs: PrbSet,
    /// Interleaved VRB-to-PRB mapping.
    pub interleaving: Option<VrbInterleaving>,
    /// Where the DM-RS sequence, the PRGs and the interleaver's bundles are counted from.
    pub reference_point: ReferencePoint,
    /// The PRBs that share a precoder.
    pub prg_size: PrgSize,
    /// The symbols.
    pub symbols: SymbolRange,
    /// The demodulation reference signal.
    pub dmrs: PdschDmrs,
    /// The phase-tracking reference signal, if TS 38.214 5.1.6.3 calls for one.
    pub ptrs: Option<PdschPtrs>,
    /// What it is rate matched around.
    pub reserved: ReservedPatterns,
    /// The modulation: QPSK to 256QAM.
    pub modulation: Modulation,
    /// The target code rate R; for a retransmission, that of the first transmission, since it selects the base graph.
    pub code_rate: CodeRate,
    /// Layers, 1 or 2.
    pub layers: u8,
    /// The transport block size.
    pub tbs: BitCount,
    /// The redundancy version.
    pub rv: Rv,
    /// TBS_LBRM of TS 38.212 5.4.2.1; without it the circular buffer is whole.
    pub tbs_lbrm: Option<BitCount>,
    /// The code block groups that are sent; without it, the whole block.
    pub groups: Option<CodeBlockGroups>,
    /// A CBGFI of 0: what was received before of the groups sent may be corrupt, and is not combined.
    pub flush_groups: bool,
}

/// One PRB on symbols 2 to 13, at MCS 0.
impl Default for PdschPdu {
    fn default() -> Self {
        Self {
            rnti: Rnti(0),
            n_id: 0,
            vrbs: PrbRange::new(0, 1).into(),
            interleaving: None,
            reference_point: ReferencePoint::Crb0,
            prg_size: PrgSize::Two,
            symbols: SymbolRange::new(2, 12),
            dmrs: PdschDmrs::default(),
            ptrs: None,
            reserved: ReservedPatterns::default(),
            modulation: Modulation::Qpsk,
            code_rate: const { CodeRate::from_x2048(240).unwrap() },
            layers: 1,
            tbs: BitCount(24),
            rv: Rv::ZERO,
            tbs_lbrm: None,
            groups: None,
            flush_groups: false,
        }
    }
}

impl PdschPdu {
    /// The size that TS 38.214 5.1.3.2 gives this allocation, modulation and rate. `x_overhead` is N_oh^PRB.
    pub fn transport_block_size(&self, x_overhead: u8) -> BitCount {
        let per_symbol = u32::from(self.dmrs.cdm_groups_without_data) * self.dmrs.config_type.subcarriers_per_group();
        let dmrs = self.dmrs.symbols.len() as u32 * per_symbol;
        let elements = tbs::resource_elements(self.vrbs.len(), self.symbols.len, dmrs, x_overhead.into());
        tbs::transport_block_size(elements, self.code_rate, self.modulation, self.layers)
    }
}

/// The interleaver of TS 38.211 7.3.1.6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VrbInterleaving {
    /// The PRBs that are permuted: the BWP or, for DCI 1_0 in a common search space, N_BWP,init^size PRBs from the
    /// CORESET's first.
    pub span: PrbRange,
    /// L: 2 or 4.
    pub bundle_size: u8,
}

/// The resource block that counts as number 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReferencePoint {
    /// Common resource block 0.
    #[default]
    Crb0,
    /// The lowest of CORESET 0, for the SI-RNTI in the Type0-PDCCH common search space.
    Coreset0 {
        /// That block, as a PRB of the carrier.
        prb: u16,
    },
}

/// P'_BWP of TS 38.214 5.1.2.3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PrgSize {
    /// Two PRBs.
    #[default]
    Two,
    /// Four PRBs.
    Four,
    /// The whole allocation.
    Wideband,
}

/// The DM-RS of a PDSCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdschDmrs {
    /// The configuration type.
    pub config_type: DmrsType,
    /// Every symbol of the slot that holds it (TS 38.211 Tables 7.4.1.1.2-3 and -4), with both of a double symbol.
    pub symbols: SymbolMask,
    /// Whether the symbols come in pairs.
    pub double_symbol: bool,
    /// CDM groups without data: 1 or 2, or up to 3 for type 2.
    pub cdm_groups_without_data: u8,
    /// The port of each layer, less 1000. Entries past the last layer are not read.
    pub ports: [u8; 2],
    /// N_ID.
    pub n_id: u16,
    /// n_SCID.
    pub n_scid: bool,
}

/// Type 1 on symbols 2, 7 and 11, without data.
impl Default for PdschDmrs {
    fn default() -> Self {
        Self {
            config_type: DmrsType::Type1,
            symbols: SymbolMask::from_bits(1 << 2 | 1 << 7 | 1 << 11),
            double_symbol: false,
            cdm_groups_without_data: 2,
            ports: [0, 1],
            n_id: 0,
            n_scid: false,
        }
    }
}

/// The PT-RS of a PDSCH. It goes with the lowest of the DM-RS ports (TS 38.214 5.1.6.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdschPtrs {
    /// L_PT-RS: 1, 2 or 4.
    pub time_density: u8,
    /// K_PT-RS: 2 or 4.
    pub frequency_density: u8,
    /// `resourceElementOffset`, 0 to 3.
    pub re_offset: u8,
    /// Whether it has the power of all layers together: `epre-Ratio` 0 of TS 38.214 Table 4.1-2, the default.
    pub boosted: bool,
}

impl Default for PdschPtrs {
    fn default() -> Self {
        Self { time_density: 1, frequency_density: 2, re_offset: 0, boosted: true }
    }
}
