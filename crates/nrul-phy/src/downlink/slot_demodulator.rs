//! A slot's samples to its resource grid: the inverse of TS 38.211 5.3.1 and 5.4.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{PrbRange, SampleLayout, SampleTime, Slot, SymbolMask};
use nrul_fft::Planner;

use super::demodulator::{Demodulator, Window};
use super::dsp::phasor;
use super::rotator::Rotator;
use super::sync::LinkState;
use crate::{Carrier, ReceivedGrid};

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

/// The OFDM demodulator. It removes the carrier offset, the timing error with its drift, and the paths' mean delay.
///
/// For each slot call [`Self::start_slot`], then [`Self::load`] as often as more symbols are wanted. All symbols of a
/// slot get the same corrections, so one channel estimate serves them whenever they were loaded.
pub struct SlotDemodulator {
    carrier: Carrier,
    demodulator: Demodulator,
    timing: SlotTiming,
    link: LinkState,
    /// Undoes one symbol's delay and phase.
    correction: Rotator,
}

impl SlotDemodulator {
    /// A demodulator for a stream that is centred on `carrier`, at its sample rate.
    pub fn new(level: Level, carrier: &Carrier) -> Self {
        Self {
            carrier: *carrier,
            demodulator: Demodulator::new(level, carrier.layout(), carrier.frequency_hz(), &mut Planner::new()),
            timing: SlotTiming { slot: Slot(0), start: SampleTime(0), late: 0.0 },
            link: LinkState::default(),
            correction: Rotator::new(level, carrier.subcarriers()),
        }
    }

    /// Empties `grid` for another slot.
    pub fn start_slot(&mut self, timing: SlotTiming, link: &LinkState, grid: &mut ReceivedGrid) {
        self.timing = timing;
        self.link = *link;
        grid.start_slot(timing.slot, link.delay_spread);
    }

    /// Adds those of `symbols` that `grid` lacks and that every antenna's window holds ([`SlotTiming::span`]).
    ///
    /// # Panics
    /// If `grid` is of another carrier, or has more antennas than there are windows.
    pub fn load(&mut self, windows: &[Window<'_>], symbols: SymbolMask, grid: &mut ReceivedGrid) {
        self.load_prbs(windows, symbols, PrbRange::new(0, self.carrier.prbs()), grid);
    }

    /// As [`Self::load`], for a reader of only `prbs`.
    pub(crate) fn load_prbs(
        &mut self,
        windows: &[Window<'_>],
        symbols: SymbolMask,
        prbs: PrbRange,
        grid: &mut ReceivedGrid,
    ) {
        let windows = &windows[..grid.antennas()];
        let layout = self.carrier.layout();
        let centre_hz = self.link.offset_hz + f64::from(self.carrier.shift_hz());
        let lowest_hz = centre_hz - (self.carrier.subcarriers() / 2) as f64 * f64::from(layout.scs().hz());

        for symbol in symbols.without(grid.loaded()).iter() {
            let body = self.timing.body(layout, symbol);
            if windows.iter().any(|window| window.get(Demodulator::span(layout, body)).is_none()) {
                continue;
            }
            self.prepare_correction(body, prbs.subcarriers().start);
            for (antenna, &window) in windows.iter().enumerate() {
                let bins = self.demodulator.transform(window, body, lowest_hz).expect("the window holds the symbol");
                let elements = &mut grid.symbol_mut(antenna, symbol)[prbs.subcarriers()];
                self.correction.apply(&bins[prbs.subcarriers()], elements);
            }
            grid.mark_loaded(symbol);
        }
    }

    fn prepare_correction(&mut self, body: SampleTime, first_subcarrier: usize) {
        let layout = self.carrier.layout();
        let elapsed = (body - self.timing.start) as usize;
        let advance = Demodulator::advance(layout) as f64;
        let late = self.timing.late + self.link.drift * elapsed as f64;
        let turns_per_subcarrier =
            (advance + late) / layout.fft_size() as f64 + self.link.mean_delay * f64::from(layout.scs().hz());

        // A delay turns the subcarriers about the carrier's centre.
        let shift = f64::from(self.carrier.shift_hz()) / f64::from(layout.scs().hz());
        let from_centre = first_subcarrier as f64 + shift - (self.carrier.subcarriers() / 2) as f64;
        let first =
            self.demodulator.rotation(elapsed, self.link.offset_hz) * phasor(turns_per_subcarrier * from_centre);
        self.correction.set(first, turns_per_subcarrier);
    }
}
