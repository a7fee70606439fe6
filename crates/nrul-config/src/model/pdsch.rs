//! What the uplink needs to know of PDSCH: its timing, and the sizes of DCI fields.

use nrul_core::SymbolRange;

use super::{MappingType, McsTable, ResourceAllocation};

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
}
