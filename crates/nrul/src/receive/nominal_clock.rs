//! The slots of a UE that has no downlink.

use nrul_core::{SampleLayout, SampleTime, Slot, SymbolMask};
use nrul_phy::downlink::LinkState;

use super::cell_receiver::SlotHeader;

/// Stands in for a cell's receiver: slots follow one another at their nominal length.
pub(crate) struct NominalClock {
    layout: SampleLayout,
    slot: Slot,
    start: SampleTime,
}

impl NominalClock {
    pub const fn new(layout: SampleLayout, slot: Slot, start: SampleTime) -> Self {
        Self { layout, slot, start }
    }

    pub const fn slot(&self) -> Slot {
        self.slot
    }

    /// When the next slot has begun.
    pub fn next_due(&self) -> SampleTime {
        self.start + 1
    }

    /// Makes a later slot the next one.
    pub fn skip_to(&mut self, slot: Slot) {
        self.start += self.layout.slot_start(slot) - self.layout.slot_start(self.slot);
        self.slot = slot;
    }

    pub fn next_slot(&mut self) -> SlotHeader {
        let Self { slot, start, .. } = *self;
        self.start += self.layout.slot_len(slot) as i64;
        self.slot += 1;
        SlotHeader { slot, start, ready: start, requested: SymbolMask::SLOT, link: LinkState::default() }
    }
}
