//! One clock for every numerology.

use std::ops::{Add, Sub};

use nrul_core::{Numerology, SYMBOLS_PER_SLOT, Slot, SymbolRange};

/// The last slot that can be dated: over four years at 120 kHz.
pub(crate) const LAST_SLOT: Slot = Slot(1 << 40);

/// An instant or a duration in symbols of 120 kHz. Gaps count whole symbols, so the longer prefixes play no part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tick(i64);

impl Tick {
    pub const LONG_AGO: Self = Self(i64::MIN / 2);
    pub const ONE: Self = Self(1);
    pub const NEVER: Self = Self(i64::MAX / 2);

    /// The start of a symbol.
    #[inline]
    pub const fn at(slot: Slot, scs: Numerology, symbol: u8) -> Self {
        Self((slot.0 as i64 * SYMBOLS_PER_SLOT as i64 + symbol as i64) << (3 - scs.mu()))
    }

    /// The start of a slot.
    #[inline]
    pub const fn slot(slot: Slot, scs: Numerology) -> Self {
        Self::at(slot, scs, 0)
    }

    /// A duration in half symbols, as processing capability 2 needs. No table has a half at 120 kHz.
    #[inline]
    pub const fn half_symbols(count: u8, scs: Numerology) -> Self {
        Self((count as i64) << 2 >> scs.mu())
    }

    #[inline]
    pub const fn symbols(count: u32, scs: Numerology) -> Self {
        Self((count as i64) << (3 - scs.mu()))
    }

    /// The slot that holds this instant.
    #[inline]
    pub const fn to_slot(self, scs: Numerology) -> Slot {
        Slot(self.to_symbol(scs) / SYMBOLS_PER_SLOT as u64)
    }

    /// The symbol that holds this instant, counted from SFN 0.
    #[inline]
    pub const fn to_symbol(self, scs: Numerology) -> u64 {
        (self.0 >> (3 - scs.mu())) as u64
    }
}

impl Add for Tick {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Tick {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

/// The time that a channel takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: Tick,
    pub end: Tick,
}

impl Span {
    #[inline]
    pub const fn new(slot: Slot, scs: Numerology, symbols: SymbolRange) -> Self {
        Self { start: Tick::at(slot, scs, symbols.start), end: Tick::at(slot, scs, symbols.end()) }
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

/// The last slot of numerology `to` that overlaps `slot` (TS 38.213 9.2.3).
#[inline]
pub(crate) const fn last_overlapping(slot: Slot, from: Numerology, to: Numerology) -> Slot {
    Slot((((slot.0 + 1) << to.mu()) - 1) >> from.mu())
}

/// Where a PDCCH lay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pdcch {
    /// The start of its monitoring occasion.
    pub start: Tick,
    pub duration: u8,
    pub scs: Numerology,
}

impl Pdcch {
    #[inline]
    pub fn end(self) -> Tick {
        self.start + Tick::symbols(self.duration.into(), self.scs)
    }

    #[inline]
    pub const fn slot(self) -> Slot {
        self.start.to_slot(self.scs)
    }

    #[inline]
    pub const fn symbol(self) -> u8 {
        (self.start.to_symbol(self.scs) % SYMBOLS_PER_SLOT as u64) as u8
    }
}
