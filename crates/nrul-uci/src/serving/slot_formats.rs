//! The slot formats that DCIs 2_0 have indicated (TS 38.213 11.1.1).

use arrayvec::ArrayVec;
use nrul_config::{Direction, SlotFormatCombinations};
use nrul_core::{CellIndex, SYMBOLS_PER_SLOT};
use nrul_dci::SlotFormatIndices;

use super::bwps::LinkDirection;
use crate::time::{Pdcch, Tick};

const SYMBOLS: u64 = SYMBOLS_PER_SLOT as u64;

/// What one DCI says of a symbol.
#[derive(Clone, Copy, Debug)]
pub(super) struct Indicated {
    /// None for format 255, which leaves it to the TDD pattern.
    pub direction: Option<Direction>,
    pub pdcch: Pdcch,
}

#[derive(Clone, Copy, Debug)]
struct Indication {
    cell: CellIndex,
    /// `slotFormatCombinationId`.
    index: u16,
    pdcch: Pdcch,
}

impl Indication {
    /// What it says of the symbol at `at`, unless its slots end before that or begin later.
    fn of(&self, entry: &SlotFormatCombinations, link: Option<LinkDirection>, at: Tick) -> Option<Indicated> {
        // In paired spectrum the formats of the two links take turns, in rounds of one slot of the lower spacing.
        let downlink_scs = entry.reference_scs;
        let uplink_scs = if link.is_some() { entry.uplink_reference_scs } else { downlink_scs };
        let round_scs = downlink_scs.min(uplink_scs);
        let downlink_slots = 1 << (downlink_scs.mu() - round_scs.mu());
        let uplink_slots = if link.is_some() { 1 << (uplink_scs.mu() - round_scs.mu()) } else { 0 };
        let (scs, own_slots, skipped) = match link {
            Some(LinkDirection::Uplink) => (uplink_scs, uplink_slots, downlink_slots),
            _ => (downlink_scs, downlink_slots, 0),
        };

        let first = Tick::slot(self.pdcch.start.to_slot(round_scs), round_scs);
        let symbol = at.to_symbol(scs).checked_sub(first.to_symbol(scs))?;
        let slot = symbol / SYMBOLS;
        let place = slot / own_slots * (downlink_slots + uplink_slots) + skipped + slot % own_slots;
        let format = entry.combination(self.index)?.formats.get(place as usize)?;
        Some(Indicated { direction: format.map(|it| it.direction((symbol % SYMBOLS) as u8)), pdcch: self.pdcch })
    }
}

/// The latest indications, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct SlotFormats(ArrayVec<Indication, 128>);

impl SlotFormats {
    pub fn add(&mut self, indices: &SlotFormatIndices, pdcch: Pdcch) {
        for (cell, index) in indices.iter() {
            if self.0.is_full() {
                self.0.remove(0);
            }
            self.0.push(Indication { cell, index, pdcch });
        }
    }

    /// What they say of the symbol at `at` in the cell of `entry`, newest first. `link` is for paired spectrum.
    pub fn of<'a>(
        &'a self,
        entry: &'a SlotFormatCombinations,
        link: Option<LinkDirection>,
        at: Tick,
    ) -> impl Iterator<Item = Indicated> + 'a {
        self.0.iter().rev().filter(|it| it.cell == entry.cell).filter_map(move |it| it.of(entry, link, at))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
