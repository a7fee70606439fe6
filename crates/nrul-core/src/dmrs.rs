//! Which symbols of a PUSCH hold DM-RS (TS 38.211 6.4.1.1.3).

use crate::allocation::SymbolRange;
use crate::numerology::SYMBOLS_PER_SLOT;

/// The mapping type of a PUSCH or PDSCH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum MappingType {
    /// DM-RS positions count from the start of the slot.
    #[default]
    A,
    /// DM-RS positions count from the start of the allocation.
    B,
}

/// The DM-RS configuration type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum DmrsType {
    /// Two CDM groups, on alternate subcarriers.
    #[default]
    Type1,
    /// Three CDM groups, on pairs of subcarriers.
    Type2,
}

impl DmrsType {
    /// The subcarriers of one CDM group in a resource block.
    #[inline]
    pub const fn subcarriers_per_group(self) -> u32 {
        match self {
            Self::Type1 => 6,
            Self::Type2 => 4,
        }
    }
}

/// What places the DM-RS in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DmrsPositions {
    /// The mapping type.
    pub mapping: MappingType,
    /// `dmrs-TypeA-Position`: 2 or 3.
    pub type_a_position: u8,
    /// `dmrs-AdditionalPosition`: 0 to 3.
    pub additional: u8,
    /// Whether the DM-RS is double-symbol.
    pub double_symbol: bool,
}

impl DmrsPositions {
    /// Bit l is set for each DM-RS symbol l of the slot; `None` where the tables have no entry.
    /// With `intra_slot_hopping` the first hop has half the symbols, rounded down.
    #[inline]
    pub fn symbols(self, allocation: SymbolRange, intra_slot_hopping: bool) -> Option<u16> {
        let (origin, first) = match self.mapping {
            MappingType::A if matches!(self.type_a_position, 2 | 3) => (0, self.type_a_position),
            MappingType::A => return None,
            MappingType::B => (allocation.start, 0),
        };
        if allocation.len == 0 || usize::from(allocation.end()) > SYMBOLS_PER_SLOT || self.additional > 3 {
            return None;
        }
        let mask = if intra_slot_hopping {
            let half = allocation.len / 2;
            self.hop(first, half)? << allocation.start
                | self.hop(0, allocation.len - half)? << (allocation.start + half)
        } else if self.double_symbol {
            (3 << first | self.later_pairs(allocation.end() - origin)?) << origin
        } else {
            (1 << first | self.later_singles(allocation.end() - origin)?) << origin
        };
        (mask & !allocation.mask() == 0).then_some(mask)
    }

    /// Table 6.4.1.1.3-3 without l_0, for the duration l_d.
    fn later_singles(self, duration: u8) -> Option<u16> {
        use MappingType::{A, B};
        let later: &[u8] = match (self.mapping, duration, self.additional) {
            (A, ..4, _) => return None,
            (A, _, 3) if self.type_a_position == 3 => return None,
            (_, _, 0) | (A, ..8, _) | (B, ..5, _) => &[],
            (A, 8..10, _) => &[7],
            (A, 10..13, 1) => &[9],
            (A, 10..12, _) | (A, 12, 2) => &[6, 9],
            (A, _, 1) => &[11],
            (A, _, 2) => &[7, 11],
            (A, _, _) => &[5, 8, 11],
            (B, 5..8, _) => &[4],
            (B, 8..10, 1) => &[6],
            (B, 8..10, _) => &[3, 6],
            (B, 10..12, 1) => &[8],
            (B, 10..12, 2) => &[4, 8],
            (B, _, 1) => &[10],
            (B, _, 2) => &[5, 10],
            (B, _, _) => &[3, 6, 9],
        };
        Some(later.iter().fold(0, |mask, l| mask | 1 << l))
    }

    /// Table 6.4.1.1.3-4 without l_0.
    fn later_pairs(self, duration: u8) -> Option<u16> {
        use MappingType::{A, B};
        Some(match (self.mapping, duration, self.additional) {
            (A, ..4, _) | (B, ..5, _) | (_, _, 2..) => return None,
            (_, _, 0) | (A, ..10, _) | (B, ..8, _) => 0,
            (A, 10..13, _) => 3 << 8,
            (A, _, _) => 3 << 10,
            (B, 8..10, _) => 3 << 5,
            (B, 10..12, _) => 3 << 7,
            (B, _, _) => 3 << 9,
        })
    }

    /// Table 6.4.1.1.3-6, for a hop whose first DM-RS is at `first`. Any additional position counts as pos1.
    fn hop(self, first: u8, duration: u8) -> Option<u16> {
        let shortest = if self.mapping == MappingType::A { 4 } else { 1 };
        let second = u16::from(self.additional > 0 && first + 4 < duration) << (first + 4);
        (!self.double_symbol && duration >= shortest).then_some(1 << first | second)
    }
}

#[cfg(test)]
mod tests {
    use super::MappingType::{A, B};
    use super::*;

    fn symbols(mapping: MappingType, additional: u8, double: bool, (s, l): (u8, u8), hop: bool) -> Option<Vec<u8>> {
        let positions = DmrsPositions { mapping, type_a_position: 2, additional, double_symbol: double };
        positions.symbols(SymbolRange::new(s, l), hop).map(|mask| (0..16).filter(|l| mask >> l & 1 == 1).collect())
    }

    #[test]
    fn rows_of_the_tables() {
        assert_eq!(symbols(A, 2, false, (0, 14), false), Some(vec![2, 7, 11]));
        assert_eq!(symbols(A, 3, false, (0, 12), false), Some(vec![2, 5, 8, 11]));
        assert_eq!(symbols(B, 2, false, (3, 10), false), Some(vec![3, 7, 11]));
        assert_eq!(symbols(A, 1, true, (0, 13), false), Some(vec![2, 3, 10, 11]));
        assert_eq!(symbols(A, 2, false, (0, 14), true), Some(vec![2, 6, 7, 11]));
        assert_eq!(symbols(A, 1, false, (0, 11), true), Some(vec![2, 5, 9]));
        assert_eq!(symbols(B, 1, false, (2, 9), true), Some(vec![2, 6, 10]));
    }

    #[test]
    fn empty_cells_give_nothing() {
        assert_eq!(symbols(A, 0, false, (0, 3), false), None);
        assert_eq!(symbols(A, 0, false, (0, 7), true), None);
        assert_eq!(symbols(B, 0, true, (0, 4), false), None);
        assert_eq!(symbols(B, 0, false, (10, 5), false), None);
    }
}
