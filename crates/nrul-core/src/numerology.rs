//! TS 38.211 4.2 and 4.3.2.

use std::fmt;

/// Symbols in a slot with the normal cyclic prefix.
pub const SYMBOLS_PER_SLOT: usize = 14;

/// The subcarrier spacing configuration mu.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Numerology {
    /// mu = 0.
    #[default]
    Khz15,
    /// mu = 1.
    Khz30,
    /// mu = 2.
    Khz60,
    /// mu = 3.
    Khz120,
}

impl Numerology {
    /// Every supported spacing, narrowest first.
    pub const ALL: &[Self] = &[Self::Khz15, Self::Khz30, Self::Khz60, Self::Khz120];

    /// The numerology of a spacing in kHz.
    pub fn from_khz(khz: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|scs| scs.khz() == khz)
    }

    /// mu.
    #[inline]
    pub const fn mu(self) -> u32 {
        self as u32
    }

    /// The spacing in kHz.
    #[inline]
    pub const fn khz(self) -> u32 {
        15 << self.mu()
    }

    /// The spacing in Hz.
    #[inline]
    pub const fn hz(self) -> u32 {
        1000 * self.khz()
    }

    /// Slots in 1 ms.
    #[inline]
    pub const fn slots_per_subframe(self) -> u32 {
        1 << self.mu()
    }

    /// Slots in 10 ms.
    #[inline]
    pub const fn slots_per_frame(self) -> u32 {
        10 << self.mu()
    }
}

impl fmt::Display for Numerology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kHz", self.khz())
    }
}
