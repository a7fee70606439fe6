//! One time axis for cells of different numerologies. A trial steps through the slots of the PUCCH.

use nrul_config::UeConfig;
use nrul_core::{Numerology, SYMBOLS_PER_SLOT, Slot, SymbolRange};

const SYMBOLS: u64 = SYMBOLS_PER_SLOT as u64;

/// A time in the UE's shortest symbols, from slot 0. Longer symbols begin where one of these does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::study) struct Time(u64);

impl Time {
    /// The shortest slot that holds it.
    pub const fn shortest_slot(self) -> Slot {
        Slot(self.0 / SYMBOLS)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TimeAxis {
    pub pucch_scs: Numerology,
    finest: Numerology,
}

impl TimeAxis {
    pub fn new(config: &UeConfig) -> Self {
        let pcell = config.pcell();
        let pucch_scs = pcell.ul_bwp().map_or(pcell.dl_bwp().scs, |bwp| bwp.scs);
        let bwps = config.cells.iter().flat_map(|cell| [Some(cell.dl_bwp().scs), cell.ul_bwp().map(|bwp| bwp.scs)]);
        Self { pucch_scs, finest: bwps.flatten().fold(pucch_scs, Numerology::max) }
    }

    /// The start of a symbol.
    pub const fn time(self, scs: Numerology, slot: Slot, symbol: u8) -> Time {
        Time((slot.0 * SYMBOLS + symbol as u64) * self.symbol_len(scs))
    }

    /// The PUCCH slot that holds a time, and how far into it that lies, in the shortest symbols.
    pub const fn in_pucch_slot(self, time: Time) -> (Slot, u8) {
        let slot_len = SYMBOLS * self.symbol_len(self.pucch_scs);
        (Slot(time.0 / slot_len), (time.0 % slot_len) as u8)
    }

    /// The last PUCCH slot that overlaps a slot, from which K1 counts (TS 38.213 9.2.3).
    pub fn last_pucch_slot(self, scs: Numerology, slot: Slot) -> Slot {
        let Time(end) = self.time(scs, slot + 1, 0);
        self.in_pucch_slot(Time(end - 1)).0
    }

    /// The PUCCH slots that some symbols overlap, each with the symbols that they touch there.
    pub fn on_pucch_slots(self, scs: Numerology, slot: Slot, symbols: SymbolRange) -> Vec<(Slot, SymbolRange)> {
        let pucch_symbol = self.symbol_len(self.pucch_scs);
        let first = self.time(scs, slot, symbols.start).0 / pucch_symbol;
        let end = self.time(scs, slot, symbols.end()).0.div_ceil(pucch_symbol);

        let part = |slot: u64| {
            let start = first.max(slot * SYMBOLS);
            let len = end.min((slot + 1) * SYMBOLS) - start;
            (Slot(slot), SymbolRange::new((start % SYMBOLS) as u8, len as u8))
        };
        (first / SYMBOLS..end.div_ceil(SYMBOLS)).map(part).collect()
    }

    const fn symbol_len(self, scs: Numerology) -> u64 {
        1 << (self.finest.mu() - scs.mu())
    }
}

#[cfg(test)]
mod tests {
    use Numerology::{Khz15, Khz30, Khz60};

    use super::*;

    #[test]
    fn longer_symbols_are_split_and_shorter_ones_rounded_outwards() {
        let axis = TimeAxis { pucch_scs: Khz30, finest: Khz60 };
        let long = [(Slot(8), SymbolRange::new(10, 4)), (Slot(9), SymbolRange::new(0, 4))];
        assert_eq!(axis.on_pucch_slots(Khz15, Slot(4), SymbolRange::new(5, 4)), long);
        assert_eq!(axis.on_pucch_slots(Khz60, Slot(9), SymbolRange::new(1, 4)), [(Slot(4), SymbolRange::new(7, 3))]);
        assert_eq!([Khz15, Khz30, Khz60].map(|scs| axis.last_pucch_slot(scs, Slot(4)).0), [9, 4, 2]);
    }
}
