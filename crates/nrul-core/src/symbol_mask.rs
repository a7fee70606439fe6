//! A set of the symbols of one slot.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign};

use crate::allocation::SymbolRange;
use crate::numerology::SYMBOLS_PER_SLOT;

/// Any of the 14 symbols of a slot.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct SymbolMask(u16);

impl SymbolMask {
    /// No symbol.
    pub const EMPTY: Self = Self(0);
    /// The whole slot.
    pub const SLOT: Self = Self((1 << SYMBOLS_PER_SLOT) - 1);

    /// The symbols whose bits are set, symbol 0 lowest. Bits beyond the slot are dropped.
    #[inline]
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & Self::SLOT.0)
    }

    /// Bit l is set if it has symbol l.
    #[inline]
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// Whether it has no symbol.
    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// How many symbols it has.
    #[inline]
    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether it has `symbol`.
    #[inline]
    pub const fn contains(self, symbol: usize) -> bool {
        symbol < SYMBOLS_PER_SLOT && self.0 >> symbol & 1 == 1
    }

    /// Whether it has every symbol of `other`.
    #[inline]
    pub const fn covers(self, other: Self) -> bool {
        other.without(self).is_empty()
    }

    /// Whether the two share a symbol.
    #[inline]
    pub const fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Its symbols that `other` lacks.
    #[inline]
    #[must_use]
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Its symbols, in order.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..SYMBOLS_PER_SLOT).filter(move |&symbol| self.contains(symbol))
    }
}

impl From<SymbolRange> for SymbolMask {
    #[inline]
    fn from(range: SymbolRange) -> Self {
        Self::from_bits(range.mask())
    }
}

impl BitOr for SymbolMask {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for SymbolMask {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for SymbolMask {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl fmt::Debug for SymbolMask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_holds_the_symbols_of_a_slot_and_no_others() {
        let mask = SymbolMask::from(SymbolRange::new(2, 3)) | SymbolMask::from_bits(0xe000);
        assert_eq!(mask.iter().collect::<Vec<_>>(), [2, 3, 4, 13]);
        assert!(SymbolMask::SLOT.covers(mask) && !mask.covers(SymbolMask::SLOT));
        assert_eq!(SymbolMask::SLOT.without(mask).len(), 10);
    }
}
