//! The DCI formats (TS 38.212 7.3.1).

use std::fmt;

use nrul_config::DciFormats;

/// A DCI format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DciFormat {
    /// The fallback uplink grant.
    F0_0,
    /// The full uplink grant.
    F0_1,
    /// The compact uplink grant.
    F0_2,
    /// The fallback downlink assignment.
    F1_0,
    /// The full downlink assignment.
    F1_1,
    /// The compact downlink assignment.
    F1_2,
    /// The multicast assignment.
    F4_1,
    /// Slot formats, for a group of UEs.
    F2_0,
    /// TPC commands for PUSCH or PUCCH, for a group of UEs.
    F2_2,
    /// TPC commands and requests for SRS, for a group of UEs.
    F2_3,
}

impl DciFormat {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::F0_0,
        Self::F0_1,
        Self::F0_2,
        Self::F1_0,
        Self::F1_1,
        Self::F1_2,
        Self::F4_1,
        Self::F2_0,
        Self::F2_2,
        Self::F2_3,
    ];

    /// Its name, such as `0_1`.
    pub const fn name(self) -> &'static str {
        ["0_0", "0_1", "0_2", "1_0", "1_1", "1_2", "4_1", "2_0", "2_2", "2_3"][self as usize]
    }

    /// The format of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| format.name() == name)
    }

    /// Whether it schedules a PUSCH.
    #[inline]
    pub const fn is_uplink(self) -> bool {
        matches!(self, Self::F0_0 | Self::F0_1 | Self::F0_2)
    }

    /// Whether it is 0_0 or 1_0.
    #[inline]
    pub const fn is_fallback(self) -> bool {
        matches!(self, Self::F0_0 | Self::F1_0)
    }

    /// Whether it is one of the formats 2_x, which serve a group of UEs and schedule no data.
    #[inline]
    pub const fn is_group_common(self) -> bool {
        matches!(self, Self::F2_0 | Self::F2_2 | Self::F2_3)
    }

    /// Whether a search space set with these formats has it.
    pub(crate) const fn is_among(self, formats: DciFormats) -> bool {
        match self {
            Self::F0_0 | Self::F1_0 => formats.f0_0_and_1_0,
            Self::F0_1 | Self::F1_1 => formats.f0_1_and_1_1,
            Self::F0_2 | Self::F1_2 => formats.f0_2_and_1_2,
            Self::F4_1 => formats.f4_1,
            Self::F2_0 => formats.f2_0,
            Self::F2_2 => formats.f2_2,
            Self::F2_3 => formats.f2_3,
        }
    }
}

impl fmt::Display for DciFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
