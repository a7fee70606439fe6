//! The symbols of a slot that hold a CORESET, in the frequency domain.

use nrul_core::simd::Level;
use nrul_core::{Cf32, PrbRange, SymbolMask};

use crate::downlink::demodulator::Window;
use crate::downlink::slot_demodulator::{SlotDemodulator, SlotTiming};
use crate::downlink::sync::LinkState;
use crate::{Carrier, ReceivedGrid};

/// Some symbols of one slot on one antenna: a [`ReceivedGrid`] with its own [`SlotDemodulator`].
pub struct ControlSymbols {
    demodulator: SlotDemodulator,
    grid: ReceivedGrid,
    pub(super) slot_in_frame: u32,
    /// The RMS delay spread, in bodies.
    pub(super) spread: f32,
}

impl ControlSymbols {
    /// Room for any symbols of `carrier`.
    pub fn new(level: Level, carrier: &Carrier) -> Self {
        let demodulator = SlotDemodulator::new(level, carrier);
        Self { demodulator, grid: ReceivedGrid::new(carrier, 1), slot_in_frame: 0, spread: 0.0 }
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
        let scs = self.grid.carrier().scs();
        self.slot_in_frame = timing.slot.in_frame(scs);
        self.spread = (link.delay_spread * f64::from(scs.hz())) as f32;

        self.demodulator.start_slot(timing, link, &mut self.grid);
        self.demodulator.load_prbs(&[window], SymbolMask::from_bits(symbols), prbs, &mut self.grid);
        self.grid.loaded().bits()
    }

    /// The subcarriers of a symbol, from the start of a PRB.
    #[inline(always)]
    pub(super) fn at_prb(&self, symbol: usize, prb: usize) -> &[Cf32] {
        &self.grid.symbol(0, symbol)[12 * prb..]
    }
}
