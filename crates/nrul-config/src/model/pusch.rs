//! PUSCH: dynamic and configured grants (TS 38.214 6.1).

use nrul_core::SymbolRange;

use super::{MappingType, McsTable, ResourceAllocation};

/// One row of a PUSCH time domain allocation list.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschTimeAllocation {
    /// K2, with its default for the spacing filled in.
    pub k2: u8,
    /// One PUSCH, or up to eight in consecutive slots in a multi-PUSCH row.
    pub puschs: Vec<PuschAllocation>,
}

/// `PUSCH-Allocation`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschAllocation {
    /// `mappingType`; B for repetition type B.
    pub mapping: MappingType,
    /// S and L. With repetition type B they may run past the slot.
    pub symbols: SymbolRange,
    /// `numberOfRepetitions`.
    pub repetitions: Option<u8>,
}

/// `PUSCH-ConfigCommon`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschCommon {
    /// `pusch-TimeDomainAllocationList`; empty without it.
    pub time_allocations: Vec<PuschTimeAllocation>,
    /// `groupHoppingEnabledTransformPrecoding`.
    pub group_hopping: bool,
    /// `msg3-transformPrecoder` of the cell's RACH configuration.
    pub msg3_transform_precoding: bool,
    /// `msg3-DeltaPreamble`, in dB (twice the field).
    pub msg3_delta_preamble_db: i8,
    /// `p0-NominalWithGrant`.
    pub p0_nominal_dbm: Option<i16>,
}

/// `PUSCH-Config`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschConfig {
    /// `dataScramblingIdentityPUSCH`.
    pub scrambling_id: Option<u16>,
    /// `txConfig`.
    pub tx_config: Option<TxConfig>,
    /// `transformPrecoder`, or else `msg3-transformPrecoder`.
    pub transform_precoding: bool,
    /// `tp-pi2BPSK`.
    pub pi2_bpsk: bool,
    /// `rbg-Size` is `config2`.
    pub rbg_config2: bool,
    /// `pusch-AggregationFactor`; 1 without it.
    pub aggregation_factor: u8,
    /// `pusch-TimeDomainAllocationList`, which DCI 0_0 may use.
    pub time_allocations: Vec<PuschTimeAllocation>,
    /// What applies to DCI 0_1. DCI 0_0 takes its DM-RS, offsets and UCI fields from here.
    pub dci_0_1: PuschFormatConfig,
    /// What applies to DCI 0_2.
    pub dci_0_2: PuschFormatConfig,
    /// `invalidSymbolPattern`.
    pub invalid_symbols: Option<InvalidSymbolPattern>,
    /// `numberOfInvalidSymbolsForDL-UL-Switching`; 0 without it.
    pub switching_gap_symbols: u8,
    /// The length of `ul-AccessConfigListDCI-0-1`.
    pub channel_access_entries_0_1: u8,
    /// `pusch-PowerControl`.
    pub power: PuschPowerControl,
    /// `minimumSchedulingOffsetK2`: K2min for each value of the DCI's indicator.
    pub minimum_k2: Option<[u8; 2]>,
}

/// The fields of `PUSCH-Config` that exist once for DCI 0_1 and once for DCI 0_2.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschFormatConfig {
    /// The dedicated list that applies to the format; empty if none does.
    pub time_allocations: Vec<PuschTimeAllocation>,
    /// Whether that list is `pusch-TimeDomainAllocationListForMultiPUSCH`.
    pub multi_pusch: bool,
    /// `pusch-RepTypeIndicator` is `pusch-RepTypeB`.
    pub repetition_type_b: bool,
    /// `invalidSymbolPatternIndicator`.
    pub invalid_symbol_indicator: bool,
    /// DM-RS for mapping type A.
    pub dmrs_a: Option<UplinkDmrs>,
    /// DM-RS for mapping type B.
    pub dmrs_b: Option<UplinkDmrs>,
    /// `resourceAllocation`.
    pub resource_allocation: ResourceAllocation,
    /// `resourceAllocationType1GranularityDCI-0-2`; otherwise 1.
    pub type1_granularity: u8,
    /// The kind of frequency hopping.
    pub hopping: Option<FrequencyHopping>,
    /// `frequencyHoppingOffsetLists`.
    pub hopping_offsets: Vec<u16>,
    /// `mcs-Table`.
    pub mcs_table: McsTable,
    /// `mcs-TableTransformPrecoder`.
    pub mcs_table_transform_precoding: McsTable,
    /// `codebookSubset`.
    pub codebook_subset: CodebookSubset,
    /// `maxRank`; 1 without it.
    pub max_rank: u8,
    /// `uci-OnPUSCH`.
    pub uci: UciOnPusch,
    /// The width of the HARQ process number.
    pub harq_bits: u8,
    /// The width of the redundancy version, for one PUSCH.
    pub rv_bits: u8,
    /// Whether the DCI has the antenna ports field.
    pub antenna_ports_present: bool,
    /// Whether the DCI has the DM-RS sequence initialization field with CP-OFDM.
    pub dmrs_sequence_init_present: bool,
}

/// `txConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TxConfig {
    /// `codebook`.
    #[default]
    Codebook,
    /// `nonCodebook`.
    NonCodebook,
}

/// `codebookSubset`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CodebookSubset {
    /// `fullyAndPartialAndNonCoherent`.
    FullyCoherent,
    /// `partialAndNonCoherent`.
    PartiallyCoherent,
    /// `nonCoherent`.
    #[default]
    NonCoherent,
}

/// How a PUSCH hops in frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FrequencyHopping {
    /// Between the halves of a slot.
    #[default]
    IntraSlot,
    /// Between slots.
    InterSlot,
    /// Between nominal repetitions of type B.
    InterRepetition,
}

/// `DMRS-UplinkConfig`. The default is that of an empty one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UplinkDmrs {
    /// `dmrs-Type` is `type2`.
    pub type2: bool,
    /// `dmrs-AdditionalPosition`; 2 without it.
    pub additional_position: u8,
    /// `maxLength`, 1 or 2.
    pub max_length: u8,
    /// `scramblingID0` and `scramblingID1`.
    pub scrambling_ids: [Option<u16>; 2],
    /// `nPUSCH-Identity`.
    pub n_pusch_identity: Option<u16>,
    /// `sequenceGroupHopping` is `disabled`.
    pub group_hopping_disabled: bool,
    /// `sequenceHopping`.
    pub sequence_hopping: bool,
    /// `phaseTrackingRS`.
    pub ptrs: Option<UplinkPtrs>,
}

impl Default for UplinkDmrs {
    fn default() -> Self {
        Self {
            type2: false,
            additional_position: 2,
            max_length: 1,
            scrambling_ids: [None; 2],
            n_pusch_identity: None,
            group_hopping_disabled: false,
            sequence_hopping: false,
            ptrs: None,
        }
    }
}

/// `PTRS-UplinkConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UplinkPtrs {
    /// `frequencyDensity`: N_RB0 and N_RB1.
    pub frequency_density: Option<[u16; 2]>,
    /// `timeDensity`: ptrs-MCS1 to ptrs-MCS3.
    pub time_density: Option<[u8; 3]>,
    /// `maxNrofPorts`, 1 or 2.
    pub max_ports: u8,
    /// `resourceElementOffset`, 0 to 3.
    pub re_offset: u8,
    /// `ptrs-Power`, 0 to 3.
    pub power: u8,
    /// `sampleDensity`, for transform precoding.
    pub sample_density: Option<[u16; 5]>,
    /// `timeDensityTransformPrecoding`, 1 or 2.
    pub time_density_transform_precoding: u8,
}

/// `UCI-OnPUSCH`. The default is that of an empty one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct UciOnPusch {
    /// One set if semi-static; two or four if the DCI chooses.
    pub beta_offsets: Vec<BetaOffsets>,
    /// `scaling`, alpha, in hundredths.
    pub scaling_percent: u8,
}

impl Default for UciOnPusch {
    fn default() -> Self {
        Self { beta_offsets: vec![BetaOffsets::default()], scaling_percent: 100 }
    }
}

/// `BetaOffsets`: indices into TS 38.213 Tables 9.3-1 and 9.3-2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BetaOffsets {
    /// For up to 2, up to 11, and more HARQ-ACK bits.
    pub ack: [u8; 3],
    /// For up to 11, and more, bits of CSI part 1.
    pub csi1: [u8; 2],
    /// For up to 11, and more, bits of CSI part 2.
    pub csi2: [u8; 2],
}

impl Default for BetaOffsets {
    fn default() -> Self {
        Self { ack: [11; 3], csi1: [13; 2], csi2: [13; 2] }
    }
}

/// `InvalidSymbolPattern`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InvalidSymbolPattern {
    /// Bit l is set if symbol l of a unit is invalid; 14 is the first symbol of its second slot.
    pub symbols: u32,
    /// The slots in a unit, 1 or 2.
    pub unit_slots: u8,
    /// `periodicityAndPattern`: bit i is set if the pattern holds in unit i of a period.
    pub units: u64,
    /// The units in a period.
    pub period_units: u8,
}

/// `PUSCH-PowerControl`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschPowerControl {
    /// `tpc-Accumulation` is `disabled`.
    pub accumulation_disabled: bool,
    /// `msg3-Alpha`.
    pub msg3_alpha: Option<f32>,
    /// `p0-NominalWithoutGrant`.
    pub p0_nominal_without_grant_dbm: Option<i16>,
    /// `p0-AlphaSets`, in configured order.
    pub p0_alpha_sets: Vec<P0Alpha>,
    /// `twoPUSCH-PC-AdjustmentStates`.
    pub two_adjustment_states: bool,
    /// `deltaMCS`.
    pub delta_mcs: bool,
    /// `sri-PUSCH-MappingToAddModList`.
    pub sri_mappings: Vec<SriPowerControl>,
}

/// `P0-PUSCH-AlphaSet`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct P0Alpha {
    /// `p0-PUSCH-AlphaSetId`.
    pub id: u8,
    /// `p0`; 0 without it.
    pub p0_db: i8,
    /// `alpha`; 1 without it.
    pub alpha: f32,
}

/// `SRI-PUSCH-PowerControl`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SriPowerControl {
    /// `sri-PUSCH-PowerControlId`.
    pub sri: u8,
    /// `sri-P0-PUSCH-AlphaSetId`.
    pub p0_alpha_set: u8,
    /// `sri-PUSCH-ClosedLoopIndex`.
    pub closed_loop: u8,
}

/// `ConfiguredGrantConfig`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ConfiguredGrant {
    /// `configuredGrantConfigIndex`; 0 for `configuredGrantConfig`.
    pub index: u8,
    /// `periodicity` or `periodicityExt`, in symbols.
    pub period_symbols: u32,
    /// `nrofHARQ-Processes`.
    pub harq_processes: u8,
    /// `harq-ProcID-Offset2`, or `harq-ProcID-Offset` with `cg-RetransmissionTimer`.
    pub harq_offset: u8,
    /// `repK`.
    pub repetitions: u8,
    /// `repK-RV`; zeros without it.
    pub rv_sequence: [u8; 4],
    /// The kind of frequency hopping.
    pub hopping: Option<FrequencyHopping>,
    /// `cg-DMRS-Configuration`.
    pub dmrs: UplinkDmrs,
    /// `mcs-Table`.
    pub mcs_table: McsTable,
    /// `mcs-TableTransformPrecoder`.
    pub mcs_table_transform_precoding: McsTable,
    /// `transformPrecoder`, or else `msg3-transformPrecoder`.
    pub transform_precoding: bool,
    /// `uci-OnPUSCH`: one set if semi-static; never empty.
    pub beta_offsets: Vec<BetaOffsets>,
    /// `resourceAllocation`.
    pub resource_allocation: ResourceAllocation,
    /// `rbg-Size` is `config2`.
    pub rbg_config2: bool,
    /// `powerControlLoopToUse`.
    pub closed_loop: u8,
    /// `p0-PUSCH-Alpha`.
    pub p0_alpha_set: u8,
    /// `cg-RetransmissionTimer`. With it each PUSCH carries CG-UCI.
    pub retransmission_timer: Option<u8>,
    /// `cg-UCI-Multiplexing`.
    pub cg_uci_multiplexing: bool,
    /// `betaOffsetCG-UCI`.
    pub beta_offset_cg_uci: Option<u8>,
    /// The width of the COT sharing information in CG-UCI (TS 38.212 Table 6.3.2.1.3-1).
    pub cot_sharing_bits: u8,
    /// `cg-nrofSlots`; 1 without it.
    pub slots: u8,
    /// `cg-nrofPUSCH-InSlot`; 1 without it.
    pub puschs_in_slot: u8,
    /// `rrc-ConfiguredUplinkGrant`. Without it the grant is of Type 2.
    pub type1: Option<Type1Grant>,
}

/// `rrc-ConfiguredUplinkGrant`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Type1Grant {
    /// `timeDomainOffset` in slots.
    pub time_offset: u32,
    /// `timeReferenceSFN`, 0 or 512.
    pub reference_sfn: u16,
    /// `timeDomainAllocation`: a row, from 0.
    pub time_allocation: u8,
    /// `frequencyDomainAllocation` as an 18-bit number, whose low bits are the DCI field.
    pub frequency_allocation: u32,
    /// `antennaPort`.
    pub antenna_port: u8,
    /// `dmrs-SeqInitialization`.
    pub dmrs_sequence_init: u8,
    /// `precodingAndNumberOfLayers`.
    pub precoding_and_layers: u8,
    /// `srs-ResourceIndicator`.
    pub sri: Option<u8>,
    /// `mcsAndTBS`.
    pub mcs: u8,
    /// `frequencyHoppingOffset`.
    pub hopping_offset: Option<u16>,
    /// `pusch-RepTypeIndicator` is `pusch-RepTypeB`.
    pub repetition_type_b: bool,
}
