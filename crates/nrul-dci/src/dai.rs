//! The downlink assignment index, as sent and as meant (TS 38.213 Tables 9.1.3-1, 9.1.3-1A and 9.1.3-2).

use std::fmt;

/// The bits of a DAI field, as sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DaiCodepoint(u8);

/// What a DAI field means: V_DAI, from 1 to 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DaiValue(u8);

impl DaiCodepoint {
    /// The codepoint in the two lowest bits of `bits`.
    #[inline]
    pub const fn from_bits(bits: u32) -> Self {
        Self((bits & 3) as u8)
    }

    /// The bits. The 1-bit uplink DAI of a Type-1 codebook means just this.
    #[inline]
    pub const fn bits(self) -> u32 {
        self.0 as u32
    }

    /// The value of a counter, total or Type-2 uplink DAI: codepoint 3 means 4.
    #[inline]
    pub const fn value(self) -> DaiValue {
        DaiValue(self.0 + 1)
    }
}

impl DaiValue {
    /// The highest value, which also stands for a count of 0.
    pub const FOUR: Self = Self(4);

    /// The value that a 2-bit field gives to a count of assignments.
    #[inline]
    pub const fn of_count(count: u32) -> Self {
        DaiCodepoint::from_bits(count.wrapping_sub(1)).value()
    }

    /// The number, 1 to 4.
    #[inline]
    pub const fn get(self) -> u8 {
        self.0
    }

    /// The codepoint that signals it.
    #[inline]
    pub const fn codepoint(self) -> DaiCodepoint {
        DaiCodepoint(self.0 - 1)
    }
}

impl fmt::Display for DaiValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_wrap_at_four() {
        assert_eq!([0, 1, 4, 5].map(|count| DaiValue::of_count(count).get()), [4, 1, 4, 1]);
        assert_eq!(DaiValue::FOUR.codepoint().bits(), 3);
    }
}
