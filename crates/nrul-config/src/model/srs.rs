//! Sounding reference signals (TS 38.211 6.4.1.4, TS 38.214 6.2.1).

use nrul_core::SymbolRange;

use super::{Periodicity, SequenceHopping};

/// `SRS-Config`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SrsConfig {
    /// `srs-ResourceSetToAddModList`.
    pub sets: Vec<SrsResourceSet>,
    /// `srs-ResourceSetToAddModListDCI-0-2`.
    pub sets_0_2: Vec<SrsResourceSet>,
    /// `srs-ResourceToAddModList`.
    pub resources: Vec<SrsResource>,
    /// `tpc-Accumulation` is `disabled`.
    pub accumulation_disabled: bool,
    /// `srs-RequestDCI-0-2`; 0 without it.
    pub request_bits_0_2: u8,
    /// `srs-RequestDCI-1-2`; 0 without it.
    pub request_bits_1_2: u8,
}

impl SrsConfig {
    /// The resource with this identity.
    #[inline]
    pub fn resource(&self, id: u8) -> Option<&SrsResource> {
        self.resources.iter().find(|resource| resource.id == id)
    }
}

/// `usage`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SrsUsage {
    /// `beamManagement`.
    BeamManagement,
    /// `codebook`.
    #[default]
    Codebook,
    /// `nonCodebook`.
    NonCodebook,
    /// `antennaSwitching`.
    AntennaSwitching,
}

/// `SRS-ResourceSet`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SrsResourceSet {
    /// `srs-ResourceSetId`.
    pub id: u8,
    /// `srs-ResourceIdList`.
    pub resources: Vec<u8>,
    /// `usage`.
    pub usage: SrsUsage,
    /// Bit n is set if SRS request n triggers the set; 0 unless the set is aperiodic.
    pub triggers: u8,
    /// `slotOffset` of an aperiodic set.
    pub slot_offset: u8,
    /// `alpha`; 1 without it.
    pub alpha: f32,
    /// `p0`.
    pub p0_dbm: Option<i16>,
    /// The PUSCH power control loop that it follows; none for a loop of its own.
    pub closed_loop: Option<u8>,
    /// Whether it is sent only while a MAC control element has it activated.
    pub semi_persistent: bool,
}

/// `SRS-Resource`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SrsResource {
    /// `srs-ResourceId`.
    pub id: u8,
    /// `nrofSRS-Ports`.
    pub ports: u8,
    /// `ptrs-PortIndex`.
    pub ptrs_port: u8,
    /// K_TC, 2 or 4.
    pub comb: u8,
    /// `combOffset`.
    pub comb_offset: u8,
    /// `cyclicShift`.
    pub cyclic_shift: u8,
    /// l_0, counted from the start of the slot, and `nrofSymbols`.
    pub symbols: SymbolRange,
    /// `repetitionFactor`.
    pub repetition: u8,
    /// `freqDomainPosition`, n_RRC.
    pub frequency_position: u8,
    /// `freqDomainShift`, n_shift.
    pub frequency_shift: u16,
    /// `c-SRS`.
    pub c_srs: u8,
    /// `b-SRS`.
    pub b_srs: u8,
    /// `b-hop`.
    pub b_hop: u8,
    /// `groupOrSequenceHopping`.
    pub hopping: SequenceHopping,
    /// The slots of a periodic or semi-persistent resource; none for an aperiodic one.
    pub periodicity: Option<Periodicity>,
    /// `sequenceId`.
    pub sequence_id: u16,
}
