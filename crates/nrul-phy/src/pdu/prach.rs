//! A resolved PRACH (TS 38.211 6.3.3).

use nrul_core::Numerology;

/// A preamble format of TS 38.211 Table 6.3.3.1-1 (`Long`, L_RA = 839) or -2 (L_RA = 139).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum PrachFormat {
    Long0,
    Long1,
    Long2,
    Long3,
    A1,
    A2,
    A3,
    B1,
    B2,
    B3,
    B4,
    C0,
    C2,
}

impl PrachFormat {
    /// Every format, in the order of the tables.
    pub const ALL: [Self; 13] = {
        use PrachFormat::*;
        [Long0, Long1, Long2, Long3, A1, A2, A3, B1, B2, B3, B4, C0, C2]
    };

    /// Its name in the tables.
    pub const fn name(self) -> &'static str {
        ["0", "1", "2", "3", "A1", "A2", "A3", "B1", "B2", "B3", "B4", "C0", "C2"][self as usize]
    }

    /// Whether its sequence is 839 long.
    pub const fn is_long(self) -> bool {
        matches!(self, Self::Long0 | Self::Long1 | Self::Long2 | Self::Long3)
    }
}

/// `restrictedSetConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RestrictedSet {
    /// Every cyclic shift.
    #[default]
    Unrestricted,
    /// Shifts that stay apart under a Doppler shift of one PRACH subcarrier.
    TypeA,
    /// Shifts that stay apart under one of two subcarriers.
    TypeB,
}

/// One preamble in one occasion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrachPdu {
    /// The format.
    pub format: PrachFormat,
    /// The spacing of a short format, if it is not the carrier's.
    pub scs: Option<Numerology>,
    /// The first logical root: 0 to 837, or 0 to 137.
    pub root_sequence_index: u16,
    /// `zeroCorrelationZoneConfig`, 0 to 15.
    pub zero_correlation_zone: u8,
    /// Only the long formats have restricted sets.
    pub restricted_set: RestrictedSet,
    /// The preamble index, 0 to 63.
    pub preamble: u8,
    /// The occasion's first PRB in the carrier.
    pub prb: u16,
    /// l of TS 38.211 5.3.2, from the slot's start, in symbols of the PRACH's spacing (15 kHz for long formats).
    pub symbol: u8,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
}

impl PrachPdu {
    /// Preamble 0 of root 0, at the first PRB and symbol.
    pub const fn new(format: PrachFormat) -> Self {
        Self {
            format,
            scs: None,
            root_sequence_index: 0,
            zero_correlation_zone: 0,
            restricted_set: RestrictedSet::Unrestricted,
            preamble: 0,
            prb: 0,
            symbol: 0,
            gain_db: 0.0,
        }
    }
}
