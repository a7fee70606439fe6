//! Where SS/PBCH blocks may lie: in time (TS 38.213 4.1) and on the sync raster (TS 38.101-1 5.4.3.1).

use std::ops::RangeInclusive;

use nrul_core::{Numerology, SYMBOLS_PER_SLOT, SampleLayout, Slot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Case {
    A,
    B,
    C,
}

/// The candidate blocks of a half frame in frequency range 1: case A, B or C with its L_max.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SsbPattern {
    case: Case,
    candidates: u8,
}

impl SsbPattern {
    /// The pattern of a spacing in a band, if the spacing is 15 or 30 kHz.
    ///
    /// By TS 38.101-1 table 5.4.3.3-1 every band of case C is unpaired, and only n51 and n54 are unpaired without it.
    pub fn new(scs: Numerology, band: Option<u16>, paired: bool, carrier_hz: u64) -> Option<Self> {
        let case = match scs {
            Numerology::Khz15 => Case::A,
            Numerology::Khz30 if paired || matches!(band, Some(51 | 54)) => Case::B,
            Numerology::Khz30 => Case::C,
            _ => return None,
        };
        let eight = if case == Case::C { carrier_hz >= 1_880_000_000 } else { carrier_hz > 3_000_000_000 };
        Some(Self { case, candidates: if eight { 8 } else { 4 } })
    }

    /// The blocks' subcarrier spacing.
    pub const fn scs(self) -> Numerology {
        match self.case {
            Case::A => Numerology::Khz15,
            Case::B | Case::C => Numerology::Khz30,
        }
    }

    /// L_max.
    pub const fn candidates(self) -> u8 {
        self.candidates
    }

    /// The first symbol of block `index`, counted from the start of its half frame.
    pub const fn first_symbol(self, index: u8) -> usize {
        let index = index as usize;
        match self.case {
            Case::A | Case::C => [2, 8][index % 2] + 14 * (index / 2),
            Case::B => [4, 8, 16, 20][index % 4] + 28 * (index / 4),
        }
    }

    /// Samples from SFN 0 to the end of the block's first prefix. No block holds a long prefix.
    pub(in crate::downlink) fn body_start(self, layout: SampleLayout, half_frame: u64, index: u8) -> i64 {
        let symbol = self.first_symbol(index);
        let slot = Slot(half_frame * u64::from(self.scs().slots_per_frame() / 2) + (symbol / SYMBOLS_PER_SLOT) as u64);
        layout.slot_start(slot) + (layout.symbol_start(slot, symbol % SYMBOLS_PER_SLOT) + layout.short_prefix()) as i64
    }
}

/// Every SS_REF of the global sync raster within `range`, in Hz, lowest first.
pub fn sync_raster(range: RangeInclusive<u64>) -> impl Iterator<Item = u64> {
    let low = (1..=2499).flat_map(|n| [1, 3, 5].map(|m| n * 1_200_000 + m * 50_000));
    let high = (0..=14_756).map(|n| 3_000_000_000 + n * 1_440_000);
    low.chain(high).filter(move |hz| range.contains(hz))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cases_follow_band_and_frequency() {
        let symbols = |scs, band, paired, mhz: u64| {
            let pattern = SsbPattern::new(scs, Some(band), paired, mhz * 1_000_000).unwrap();
            (0..pattern.candidates()).map(|index| pattern.first_symbol(index)).collect::<Vec<_>>()
        };
        assert_eq!(symbols(Numerology::Khz15, 3, true, 1842), [2, 8, 16, 22]);
        assert_eq!(symbols(Numerology::Khz30, 66, true, 2150), [4, 8, 16, 20]);
        assert_eq!(symbols(Numerology::Khz30, 50, false, 1450), [2, 8, 16, 22]);
        assert_eq!(symbols(Numerology::Khz30, 40, false, 2350), [2, 8, 16, 22, 30, 36, 44, 50]);
    }

    #[test]
    fn the_raster_changes_its_step_at_3_ghz() {
        let points: Vec<u64> = sync_raster(2_998_000_000..=3_002_000_000).map(|hz| hz / 1000).collect();
        assert_eq!(points, [2_998_850, 2_998_950, 2_999_050, 3_000_000, 3_001_440]);
    }
}
