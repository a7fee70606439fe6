//! The symbols of a slot that hold a CORESET, in the frequency domain.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, PrbRange, SYMBOLS_PER_SLOT, SampleLayout, SampleTime, Slot};
use nrul_fft::Planner;

use crate::Carrier;
use crate::downlink::demodulator::{Demodulator, Window};
use crate::downlink::dsp::ramp;
use crate::downlink::sync::LinkState;

/// When a slot arrives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SlotTiming {
    /// The slot.
    pub slot: Slot,
    /// A sample at or near its start.
    pub start: SampleTime,
    /// How many samples later it starts exactly.
    pub late: f64,
}

impl SlotTiming {
    fn body(&self, layout: SampleLayout, symbol: usize) -> SampleTime {
        self.start + (layout.symbol_start(self.slot, symbol + 1) - layout.fft_size()) as i64
    }

    /// The samples that the symbols of a mask need. Without any, the span is empty and lies at the slot's start.
    pub fn span(&self, layout: SampleLayout, symbols: u16) -> Range<SampleTime> {
        let Some(last) = symbols.checked_ilog2() else { return self.start..self.start };
        let span = |symbol: u32| Demodulator::span(layout, self.body(layout, symbol as usize));
        span(symbols.trailing_zeros()).start..span(last).end
    }
}

/// Some symbols of one slot, free of carrier offset and of the paths' mean delay.
pub struct ControlSymbols {
    level: Level,
    carrier: Carrier,
    demodulator: Demodulator,
    /// Undoes the delay, for each subcarrier.
    turn: Aligned<Cf32>,
    elements: Aligned<Cf32>,
    pub(super) slot_in_frame: u32,
    /// The RMS delay spread, in bodies.
    pub(super) spread: f32,
}

impl ControlSymbols {
    /// Room for any symbols of `carrier`.
    pub fn new(level: Level, carrier: &Carrier) -> Self {
        let demodulator = Demodulator::new(level, carrier.layout(), carrier.frequency_hz(), &mut Planner::new());
        let (turn, elements) =
            (Aligned::new(carrier.subcarriers()), Aligned::new(SYMBOLS_PER_SLOT * carrier.subcarriers()));
        Self { level, carrier: *carrier, demodulator, turn, elements, slot_in_frame: 0, spread: 0.0 }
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
        let (layout, scs) = (self.carrier.layout(), f64::from(self.carrier.scs().hz()));
        let delay =
            (Demodulator::advance(layout) as f64 + timing.late) / layout.fft_size() as f64 + link.mean_delay * scs;
        let lowest_hz = link.offset_hz - (self.carrier.subcarriers() / 2) as f64 * scs;
        (self.slot_in_frame, self.spread) = (timing.slot.in_frame(layout.scs()), (link.delay_spread * scs) as f32);
        let mut loaded = 0;
        for symbol in (0..SYMBOLS_PER_SLOT).filter(|symbol| symbols >> symbol & 1 == 1) {
            let body = timing.body(layout, symbol);
            let rotation = self.demodulator.rotation((body - timing.start) as usize, link.offset_hz);
            let Some(bins) = self.demodulator.transform(window, body, lowest_hz) else { continue };
            let (bins, turn) = (&bins[prbs.subcarriers()], &mut self.turn[prbs.subcarriers()]);
            let out = &mut self.elements[symbol * self.carrier.subcarriers()..][prbs.subcarriers()];
            self.level.vectorize(
                #[inline(always)]
                || {
                    if loaded == 0 {
                        ramp(Cf32::ONE, delay, turn);
                    }
                    for ((out, bin), turn) in out.iter_mut().zip(bins).zip(&*turn) {
                        *out = bin * turn * rotation;
                    }
                },
            );
            loaded |= 1 << symbol;
        }
        loaded
    }

    /// The subcarriers of a symbol, from the start of a PRB.
    #[inline(always)]
    pub(super) fn at_prb(&self, symbol: usize, prb: usize) -> &[Cf32] {
        &self.elements[symbol * self.carrier.subcarriers() + 12 * prb..]
    }
}
