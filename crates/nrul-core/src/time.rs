//! The three clocks: slots, T_c and samples.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

use crate::numerology::{Numerology, SYMBOLS_PER_SLOT};

/// A slot counted from SFN 0 slot 0. It does not wrap; its numerology is that of the thing it dates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub u64);

impl Slot {
    /// The slot number within its frame, n_s,f.
    #[inline]
    pub const fn in_frame(self, scs: Numerology) -> u32 {
        ((self.0 >> scs.mu()) % 10) as u32 * scs.slots_per_subframe() + self.in_subframe(scs)
    }

    /// The slot number within its subframe.
    #[inline]
    pub const fn in_subframe(self, scs: Numerology) -> u32 {
        self.0 as u32 & (scs.slots_per_subframe() - 1)
    }

    /// The frame, not wrapped.
    #[inline]
    pub const fn frame(self, scs: Numerology) -> u64 {
        (self.0 >> scs.mu()) / 10
    }

    /// The system frame number, 0 to 1023.
    #[inline]
    pub const fn sfn(self, scs: Numerology) -> u32 {
        (self.frame(scs) % 1024) as u32
    }

    /// The slot of numerology `to` in which this one, of numerology `from`, begins.
    #[inline]
    pub const fn convert(self, from: Numerology, to: Numerology) -> Slot {
        Slot((self.0 << to.mu()) >> from.mu())
    }

    /// When `symbol` of this slot begins, prefix included (TS 38.211 5.3.1). Symbol 14 is the end of the slot.
    #[inline]
    pub const fn symbol_start(self, scs: Numerology, symbol: u8) -> Tc {
        let symbols = self.0 * SYMBOLS_PER_SLOT as u64 + symbol as u64;
        let long_prefixes = ((symbols + (7 << scs.mu()) - 1) / 7) >> scs.mu();
        Tc((symbols * (((2048 + 144) * 64) >> scs.mu()) + long_prefixes * 16 * 64) as i64)
    }
}

impl Add<u64> for Slot {
    type Output = Slot;
    #[inline]
    fn add(self, slots: u64) -> Slot {
        Slot(self.0 + slots)
    }
}

impl AddAssign<u64> for Slot {
    #[inline]
    fn add_assign(&mut self, slots: u64) {
        self.0 += slots;
    }
}

impl Sub for Slot {
    type Output = i64;
    #[inline]
    fn sub(self, earlier: Slot) -> i64 {
        self.0.wrapping_sub(earlier.0) as i64
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A duration, or a time since SFN 0, in units of T_c (TS 38.211 4.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tc(pub i64);

impl Tc {
    /// T_c in one second.
    pub const PER_SECOND: i64 = 480_000 * 4096;

    /// The duration in samples at `rate_hz`, with its fraction.
    #[inline]
    pub fn samples(self, rate_hz: u32) -> f64 {
        self.0 as f64 * f64::from(rate_hz) / Self::PER_SECOND as f64
    }
}

impl Add for Tc {
    type Output = Tc;
    #[inline]
    fn add(self, other: Tc) -> Tc {
        Tc(self.0 + other.0)
    }
}

impl Sub for Tc {
    type Output = Tc;
    #[inline]
    fn sub(self, other: Tc) -> Tc {
        Tc(self.0 - other.0)
    }
}

/// An instant on a radio's clock, as a count of samples. Receive and transmit share it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SampleTime(pub i64);

impl Add<i64> for SampleTime {
    type Output = SampleTime;
    #[inline]
    fn add(self, samples: i64) -> SampleTime {
        SampleTime(self.0 + samples)
    }
}

impl AddAssign<i64> for SampleTime {
    #[inline]
    fn add_assign(&mut self, samples: i64) {
        self.0 += samples;
    }
}

impl Sub for SampleTime {
    type Output = i64;
    #[inline]
    fn sub(self, earlier: SampleTime) -> i64 {
        self.0 - earlier.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_subframes_align_in_every_numerology() {
        for &scs in Numerology::ALL {
            let subframe = Slot(u64::from(scs.slots_per_subframe()) * 12_345);
            assert_eq!(subframe.symbol_start(scs, 0), Tc(12_345 * Tc::PER_SECOND / 1000));
            assert_eq!(subframe.symbol_start(scs, 14), (subframe + 1).symbol_start(scs, 0));
        }
        assert_eq!(Slot(0).symbol_start(Numerology::Khz15, 7), Slot(2).symbol_start(Numerology::Khz60, 0));
        assert_eq!(Slot(0).symbol_start(Numerology::Khz15, 1), Tc((2048 + 160) * 64));
    }

    #[test]
    fn frames_wrap_and_slots_do_not() {
        let slot = Slot(1025 * 20 + 13);
        assert_eq!((slot.sfn(Numerology::Khz30), slot.in_frame(Numerology::Khz30)), (1, 13));
    }
}
