//! How a PDSCH is scheduled and sent.

use nrul_core::SymbolRange;

use super::{MappingType, McsTable, RateMatchId, RateMatchPattern, ResourceAllocation, ZpCsiRs};

/// `PDSCH-TimeDomainResourceAllocation`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PdschTimeAllocation {
    /// K0.
    pub k0: u8,
    /// `mappingType`.
    pub mapping: MappingType,
    /// `startSymbolAndLength`.
    pub symbols: SymbolRange,
}

impl PdschTimeAllocation {
    /// A row, as the default tables have them.
    pub const fn new(k0: u8, mapping: MappingType, symbols: SymbolRange) -> Self {
        Self { k0, mapping, symbols }
    }
}

/// `PDSCH-ConfigCommon`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PdschCommon {
    /// `pdsch-TimeDomainAllocationList`; empty without it.
    pub time_allocations: Vec<PdschTimeAllocation>,
}

/// `DMRS-DownlinkConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DownlinkDmrs {
    /// `dmrs-Type` is `type2`.
    pub type2: bool,
    /// `dmrs-AdditionalPosition`; 2 without it.
    pub additional_position: u8,
    /// `maxLength`, 1 or 2.
    pub max_length: u8,
    /// `scramblingID0` and `scramblingID1`.
    pub scrambling_ids: [Option<u16>; 2],
    /// `phaseTrackingRS`.
    pub ptrs: Option<DownlinkPtrs>,
    /// `dmrs-Downlink`: each CDM group has a sequence of its own.
    pub low_papr: bool,
}

/// `PTRS-DownlinkConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DownlinkPtrs {
    /// `frequencyDensity`: N_RB0 and N_RB1.
    pub prb_thresholds: Option<[u16; 2]>,
    /// `timeDensity`: ptrs-MCS1 to ptrs-MCS3.
    pub mcs_thresholds: Option<[u8; 3]>,
    /// `epre-Ratio`; 0 without it.
    pub epre_ratio: u8,
    /// `resourceElementOffset`, 0 to 3.
    pub re_offset: u8,
}

/// A value of `bundleSize`, `bundleSizeSet1` or `bundleSizeSet2` (TS 38.214 5.1.2.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PrbBundling {
    /// Two blocks.
    #[default]
    Two,
    /// Four blocks.
    Four,
    /// The whole allocation.
    Wideband,
    /// Wideband for a contiguous allocation of more than half the BWP, otherwise two blocks.
    TwoOrWideband,
    /// The same with four blocks.
    FourOrWideband,
}

/// `PDSCH-Config`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PdschConfig {
    /// What applies to DCI 1_1. Its `time_allocations` serve DCI 1_0 too.
    pub dci_1_1: PdschFormatConfig,
    /// What applies to DCI 1_2.
    pub dci_1_2: PdschFormatConfig,
    /// `pdsch-AggregationFactor`; 1 without it.
    pub aggregation_factor: u8,
    /// `rbg-Size` is `config2`.
    pub rbg_config2: bool,
    /// `maxNrofCodeWordsScheduledByDCI`, 1 or 2.
    pub max_codewords: u8,
    /// `dataScramblingIdentityPDSCH`.
    pub scrambling_id: Option<u16>,
    /// `rateMatchPatternToAddModList`.
    pub rate_match_patterns: Vec<RateMatchPattern>,
    /// `p-ZP-CSI-RS-ResourceSet`.
    pub periodic_zp_csi_rs: Vec<ZpCsiRs>,
    /// Whether it has a semi-persistent ZP CSI-RS resource set.
    pub has_semi_persistent_zp_csi_rs: bool,
    /// `minimumSchedulingOffsetK0`: K0min for each value of the DCI's indicator.
    pub minimum_k0: Option<[u8; 2]>,
}

/// The fields of `PDSCH-Config` that exist once for DCI 1_1 and once for DCI 1_2.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PdschFormatConfig {
    /// The dedicated list that applies to the format; empty if none does.
    pub time_allocations: Vec<PdschTimeAllocation>,
    /// DM-RS for mapping type A.
    pub dmrs_a: Option<DownlinkDmrs>,
    /// DM-RS for mapping type B.
    pub dmrs_b: Option<DownlinkDmrs>,
    /// `resourceAllocation`.
    pub resource_allocation: ResourceAllocation,
    /// `resourceAllocationType1GranularityDCI-1-2`; otherwise 1.
    pub type1_granularity: u8,
    /// `mcs-Table`.
    pub mcs_table: McsTable,
    /// Whether `vrb-ToPRB-Interleaver` is given.
    pub vrb_interleaver: bool,
    /// `prb-BundlingType` is `dynamicBundling`.
    pub dynamic_bundling: bool,
    /// How many of `rateMatchPatternGroup1` and `2` are given.
    pub rate_match_groups: u8,
    /// How many aperiodic ZP CSI-RS resource sets there are.
    pub aperiodic_zp_csi_rs_sets: u8,
    /// The width of the HARQ process number.
    pub harq_bits: u8,
    /// The width of the redundancy version.
    pub rv_bits: u8,
    /// Whether the DCI has the antenna ports field.
    pub antenna_ports_present: bool,
    /// Whether the DCI has the DM-RS sequence initialization field.
    pub dmrs_sequence_init_present: bool,
    /// `mcs-Table-r17` is `qam1024`, which replaces `mcs_table`.
    pub qam1024: bool,
    /// `vrb-ToPRB-Interleaver`; 2 without it.
    pub vrb_bundle_size: u8,
    /// The PRB bundling for each value of the bundling size indicator.
    pub bundling: [PrbBundling; 2],
    /// The patterns of `rateMatchPatternGroup1` and `2`.
    pub rate_match_members: [Vec<RateMatchId>; 2],
    /// The aperiodic ZP CSI-RS that the codepoints 1 to 3 trigger.
    pub aperiodic_zp_csi_rs: [Vec<ZpCsiRs>; 3],
}

/// `SPS-Config`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SpsConfig {
    /// `sps-ConfigIndex`; 0 for `sps-Config`.
    pub index: u8,
    /// `periodicity` or `periodicityExt`, in slots of the BWP.
    pub period_slots: u32,
    /// `nrofHARQ-Processes`.
    pub harq_processes: u8,
    /// `harq-ProcID-Offset`.
    pub harq_offset: u8,
    /// `n1PUCCH-AN`.
    pub pucch_resource: Option<u8>,
    /// `pdsch-AggregationFactor`.
    pub aggregation_factor: Option<u8>,
    /// Whether it comes from `sps-ConfigToAddModList`.
    pub listed: bool,
    /// `mcs-Table` is `qam64LowSE`.
    pub low_se_table: bool,
}
