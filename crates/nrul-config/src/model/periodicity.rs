//! A period and an offset, in slots.

use nrul_core::Slot;

/// Something that recurs every `period` slots, from slot `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Periodicity {
    /// The period in slots; at least 1.
    pub period: u32,
    /// The first slot; below the period.
    pub offset: u32,
}

impl Periodicity {
    /// Whether it occurs in `slot`.
    #[inline]
    pub const fn contains(self, slot: Slot) -> bool {
        slot.0 % self.period as u64 == self.offset as u64
    }

    /// The first slot from `from` on in which it occurs.
    pub const fn next(self, from: Slot) -> Slot {
        let period = self.period as u64;
        Slot(from.0 + (self.offset as u64 + period - from.0 % period) % period)
    }
}

impl Default for Periodicity {
    fn default() -> Self {
        Self { period: 1, offset: 0 }
    }
}
