//! Random access (TS 38.211 6.3.3).

use nrul_core::Numerology;

/// `restrictedSetConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RestrictedSetConfig {
    /// `unrestrictedSet`.
    #[default]
    Unrestricted,
    /// `restrictedSetTypeA`.
    TypeA,
    /// `restrictedSetTypeB`.
    TypeB,
}

/// `RACH-ConfigCommon`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RachConfig {
    /// `prach-ConfigurationIndex`.
    pub configuration_index: u16,
    /// `msg1-FDM`.
    pub fdm: u8,
    /// `msg1-FrequencyStart`.
    pub frequency_start: u16,
    /// `zeroCorrelationZoneConfig`.
    pub zero_correlation_zone: u8,
    /// `preambleReceivedTargetPower`.
    pub target_power_dbm: i16,
    /// `powerRampingStep`.
    pub ramping_step_db: u8,
    /// `preambleTransMax`.
    pub max_transmissions: u8,
    /// `ra-ResponseWindow`.
    pub response_window_slots: u16,
    /// `totalNumberOfRA-Preambles`; 64 without it.
    pub preambles: u8,
    /// L_RA.
    pub sequence_length: u16,
    /// `prach-RootSequenceIndex`.
    pub root_sequence: u16,
    /// `msg1-SubcarrierSpacing`.
    pub scs: Option<Numerology>,
    /// `restrictedSetConfig`.
    pub restricted_set: RestrictedSetConfig,
}
