//! Resource elements that a PDSCH is rate matched around (TS 38.214 5.1.4).

use std::fmt;

use nrul_core::{PrbSet, SUBCARRIERS_PER_PRB, SymbolMask};

use crate::PduError;

/// Any of the 12 subcarriers of a resource block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SubcarrierMask(u16);

impl SubcarrierMask {
    /// The whole resource block.
    pub const ALL: Self = Self((1 << SUBCARRIERS_PER_PRB) - 1);

    /// The subcarriers whose bits are set, subcarrier 0 lowest. Bits beyond the block are dropped.
    #[inline]
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & Self::ALL.0)
    }

    /// Bit k is set if it has subcarrier k.
    #[inline]
    pub const fn bits(self) -> u16 {
        self.0
    }
}

/// The same subcarriers of some PRBs, in each of some symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ReservedPattern {
    /// The carrier's PRBs. They may reach outside the allocation.
    pub prbs: PrbSet,
    /// The symbols.
    pub symbols: SymbolMask,
    /// The subcarriers of each PRB: some for CSI-RS and LTE CRS, all for everything else.
    pub subcarriers: SubcarrierMask,
}

impl ReservedPattern {
    /// Whole PRBs, as an SS/PBCH block, a CORESET or a `RateMatchPattern` takes.
    pub const fn whole_prbs(prbs: PrbSet, symbols: SymbolMask) -> Self {
        Self { prbs, symbols, subcarriers: SubcarrierMask::ALL }
    }

    /// One pattern for the elements of both, if they differ in only one of their three sets.
    fn merged(&self, other: &Self) -> Option<Self> {
        let mut merged = *self;
        match (self.prbs == other.prbs, self.symbols == other.symbols, self.subcarriers == other.subcarriers) {
            (true, true, _) => merged.subcarriers.0 |= other.subcarriers.0,
            (true, false, true) => merged.symbols |= other.symbols,
            (false, true, true) => {
                for run in other.prbs.runs() {
                    merged.prbs.insert(run);
                }
            }
            _ => return None,
        }
        Some(merged)
    }
}

/// A bounded list of patterns, which may overlap.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct ReservedPatterns {
    patterns: [ReservedPattern; Self::CAPACITY],
    len: usize,
}

impl ReservedPatterns {
    /// The most patterns. Those that differ only in their PRBs, their symbols or their subcarriers count as one.
    pub const CAPACITY: usize = 24;

    /// Adds a pattern, unless the list is full.
    pub fn push(&mut self, pattern: ReservedPattern) -> Result<(), PduError> {
        if pattern.prbs.is_empty() || pattern.symbols.is_empty() || pattern.subcarriers.bits() == 0 {
            return Ok(());
        }
        for known in &mut self.patterns[..self.len] {
            if let Some(merged) = known.merged(&pattern) {
                *known = merged;
                return Ok(());
            }
        }
        PduError::check(self.len < Self::CAPACITY, "reserved", "has more than 24 different patterns in one slot")?;
        self.patterns[self.len] = pattern;
        self.len += 1;
        Ok(())
    }

    /// The patterns.
    #[inline]
    pub fn as_slice(&self) -> &[ReservedPattern] {
        &self.patterns[..self.len]
    }
}

impl fmt::Debug for ReservedPatterns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt(f)
    }
}
