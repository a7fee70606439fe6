//! The symbols of a slot that hold a CORESET, in the frequency domain.

use nrul_core::simd::Level;
use nrul_core::{PrbRange, SymbolMask};

use crate::downlink::demodulator::Window;
use crate::downlink::slot_demodulator::{SlotDemodulator, SlotTiming};
use crate::downlink::sync::LinkState;
use crate::{Carrier, ReceivedGrid};

/// Some symbols of one slot on one antenna: a [`ReceivedGrid`] with its own [`SlotDemodulator`].
pub struct ControlSymbols {
    demodulator: SlotDemodulator,
    grid: ReceivedGrid,
}

impl ControlSymbols {
    /// Room for any symbols of `carrier`.
    pub fn new(level: Level, carrier: &Carrier) -> Self {
        let demodulator = SlotDemodulator::new(level, carrier);
        Self { demodulator, grid: ReceivedGrid::new(carrier, 1) }
    }

    /// Transforms the symbols of a mask, keeps `prbs` of them, and returns the symbols that `window` holds.
    pub fn load(
        &mut self,
        window: Window<'_>,
        timing: SlotTiming,
        symbols: u16,
        prbs: PrbRange,
        link: &LinkState,
    ) -> u16 {
        self.demodulator.start_slot(timing, link, &mut self.grid);
        self.demodulator.load_prbs(&[window], SymbolMask::from_bits(symbols), prbs, &mut self.grid);
        self.grid.loaded().bits()
    }

    pub(super) const fn grid(&self) -> &ReceivedGrid {
        &self.grid
    }
}
