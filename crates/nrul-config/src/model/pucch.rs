//! PUCCH resources and scheduling requests (TS 38.213 9.2).

use nrul_core::SymbolRange;

use super::Periodicity;

/// `pucch-GroupHopping`, and `groupOrSequenceHopping` of SRS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SequenceHopping {
    /// `neither`.
    #[default]
    Neither,
    /// `enable` or `groupHopping`.
    Group,
    /// `disable` or `sequenceHopping`.
    Sequence,
}

/// `PUCCH-ConfigCommon`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchCommon {
    /// `pucch-ResourceCommon`: a row of Table 9.2.1-1.
    pub resource_common: Option<u8>,
    /// `pucch-GroupHopping`.
    pub hopping: SequenceHopping,
    /// `hoppingId`.
    pub hopping_id: Option<u16>,
    /// `p0-nominal`; 0 without it.
    pub p0_nominal_dbm: i16,
}

/// `PUCCH-Config`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchConfig {
    /// The resource sets by ascending identity.
    pub resource_sets: Vec<PucchResourceSet>,
    /// The resources by ascending identity.
    pub resources: Vec<PucchResource>,
    /// `format1` to `format4`, indexed by format; defaults for format 0.
    pub formats: [PucchFormatConfig; 5],
    /// The SR resources by ascending identity.
    pub scheduling_requests: Vec<SchedulingRequest>,
    /// `multi-CSI-PUCCH-ResourceList`.
    pub multi_csi_resources: Vec<u8>,
    /// `dl-DataToUL-ACK`, or its `-r16` form, where -1 is the inapplicable value.
    pub k1: Vec<i8>,
    /// `dl-DataToUL-ACK-DCI-1-2`.
    pub k1_dci_1_2: Vec<i8>,
    /// `dl-DataToUL-ACK-MulticastDCI-Format4-1`; empty without it.
    pub k1_dci_4_1: Vec<i8>,
    /// `numberOfBitsForPUCCH-ResourceIndicatorDCI-1-2`; 0 without it.
    pub pri_bits_1_2: u8,
    /// The length of `ul-AccessConfigListDCI-1-1`.
    pub channel_access_entries_1_1: u8,
    /// `sps-PUCCH-AN-List`.
    pub sps_resources: Vec<SpsPucchResource>,
    /// `pucch-PowerControl`.
    pub power: PucchPowerControl,
}

impl PucchConfig {
    /// The resource with this identity.
    #[inline]
    pub fn resource(&self, id: u8) -> Option<&PucchResource> {
        self.resources.iter().find(|resource| resource.id == id)
    }
}

/// `PUCCH-ResourceSet`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchResourceSet {
    /// `pucch-ResourceSetId`.
    pub id: u8,
    /// `resourceList`.
    pub resources: Vec<u8>,
    /// The most UCI bits: 2 for set 0, otherwise `maxPayloadSize`, or 1706 without it.
    pub max_payload: u16,
}

/// `SPS-PUCCH-AN`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SpsPucchResource {
    /// `sps-PUCCH-AN-ResourceID`.
    pub resource: u8,
    /// The most UCI bits: 2 for the first entry, otherwise `maxPayloadSize`, or 1706 without it.
    pub max_payload: u16,
}

/// `PUCCH-Resource`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchResource {
    /// `pucch-ResourceId`.
    pub id: u8,
    /// `startingPRB`, within the BWP.
    pub starting_prb: u16,
    /// `intraSlotFrequencyHopping`.
    pub intra_slot_hopping: bool,
    /// `secondHopPRB`; always given if either kind of hopping is on.
    pub second_hop_prb: Option<u16>,
    /// `startingSymbolIndex` and `nrofSymbols`.
    pub symbols: SymbolRange,
    /// `nrofPRBs`; 1 for formats 0, 1 and 4.
    pub prbs: u8,
    /// The format, with what only it has.
    pub format: PucchFormat,
    /// `PUCCH-ResourceExt`, in an interlaced BWP.
    pub interlace: Option<PucchInterlace>,
}

/// The format of a PUCCH resource.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PucchFormat {
    /// Format 0.
    F0 {
        /// `initialCyclicShift`.
        cyclic_shift: u8,
    },
    /// Format 1.
    F1 {
        /// `initialCyclicShift`.
        cyclic_shift: u8,
        /// `timeDomainOCC`.
        occ: u8,
    },
    /// Format 2.
    #[default]
    F2,
    /// Format 3.
    F3,
    /// Format 4.
    F4 {
        /// `occ-Length`.
        occ_length: u8,
        /// `occ-Index`.
        occ_index: u8,
    },
}

impl PucchFormat {
    /// The format's number.
    #[inline]
    pub const fn number(self) -> u8 {
        match self {
            Self::F0 { .. } => 0,
            Self::F1 { .. } => 1,
            Self::F2 => 2,
            Self::F3 => 3,
            Self::F4 { .. } => 4,
        }
    }
}

/// `interlaceAllocation` and `format-v1610`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchInterlace {
    /// `rb-SetIndex`, as an index into the BWP's `rb_sets`.
    pub rb_set: u8,
    /// `interlace0`.
    pub interlace0: u8,
    /// `interlace1`.
    pub interlace1: Option<u8>,
    /// `occ-Length`; 1 without it.
    pub occ_length: u8,
    /// `occ-Index`.
    pub occ_index: u8,
}

/// `PUCCH-FormatConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchFormatConfig {
    /// `interslotFrequencyHopping`.
    pub inter_slot_hopping: bool,
    /// `additionalDMRS`.
    pub additional_dmrs: bool,
    /// `maxCodeRate`, in hundredths.
    pub max_code_rate_percent: Option<u8>,
    /// `nrofSlots`; 1 without it.
    pub slots: u8,
    /// `pi2BPSK`.
    pub pi2_bpsk: bool,
    /// `simultaneousHARQ-ACK-CSI`.
    pub simultaneous_harq_ack_csi: bool,
}

/// `SchedulingRequestResourceConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SchedulingRequest {
    /// `schedulingRequestResourceId`.
    pub id: u8,
    /// `schedulingRequestID`.
    pub request_id: u8,
    /// The slots with an occasion; every slot for a period in symbols.
    pub periodicity: Periodicity,
    /// A period shorter than a slot: 2 or 7 symbols.
    pub period_symbols: Option<u8>,
    /// `resource`.
    pub resource: u8,
}

/// `PUCCH-PowerControl`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchPowerControl {
    /// `deltaF-PUCCH-f0` to `f4`.
    pub delta_f_db: [i8; 5],
    /// The `p0-PUCCH-Value` with the lowest identity; 0 without one.
    pub p0_db: i8,
    /// `twoPUCCH-PC-AdjustmentStates`.
    pub two_adjustment_states: bool,
}
