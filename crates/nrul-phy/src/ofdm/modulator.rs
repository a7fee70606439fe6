//! One slot of one port, symbol by symbol, so that each stays in the cache from its transform to the output.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16, SYMBOLS_PER_SLOT, SampleLayout, Slot};
use nrul_fft::Planner;
use num_complex::Complex64;

use super::offset::Offset;
use super::output::{self, Format, single};
use super::preambles::{Preambles, Turning};
use super::transform::Transform;
use super::window::Window;
use crate::pdu::PrachPdu;
use crate::{Carrier, Grid, PduError};

/// What a radio needs done to the standard's baseband signal. The default changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// Scales the samples; see [`back_off_gain`](super::back_off_gain).
    pub gain: f32,
    /// Moves the signal up by this frequency.
    pub offset_hz: f64,
    /// The phase of that offset at the slot's first sample, in cycles.
    pub phase_cycles: f64,
}

impl Tuning {
    /// No gain and no offset.
    pub const NONE: Self = Self::new(1.0, 0.0, 0.0);

    /// A gain and a frequency offset.
    pub const fn new(gain: f32, offset_hz: f64, phase_cycles: f64) -> Self {
        Self { gain, offset_hz, phase_cycles }
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self::NONE
    }
}

/// What [`Modulator::modulate`] wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Modulated {
    /// The samples of the slot.
    pub len: usize,
    /// Every sample outside this span is zero.
    pub active: Range<usize>,
    /// The I and Q values that were limited to full scale. Only 16-bit samples clip.
    pub clipped: u32,
}

impl Modulated {
    fn include(&mut self, samples: Range<usize>) {
        let old = if self.active.is_empty() { &samples } else { &self.active };
        self.active = old.start.min(samples.start)..old.end.max(samples.end);
    }
}

/// Turns grids and PRACH preambles into samples. It allocates only when it is set up.
#[derive(Debug)]
pub struct Modulator {
    level: Level,
    layout: SampleLayout,
    /// The carrier's shift, which is applied as part of the frequency offset.
    shift_hz: f64,
    /// exp(-j 2 pi f_0 t) / sqrt(N) for each symbol of a subframe.
    phase_terms: Box<[Complex64]>,
    transform: Transform,
    offset: Offset,
    window: Window,
    preambles: Preambles,
}

impl Modulator {
    /// A modulator of this carrier's grids, for up to `ports` ports.
    pub fn new(carrier: &Carrier, ports: usize, level: Level) -> Self {
        let (mut planner, size) = (Planner::new(), carrier.fft_size());
        Self {
            level,
            layout: carrier.layout(),
            shift_hz: carrier.shift_hz().into(),
            phase_terms: phase_terms(carrier),
            transform: Transform::new(size, level, &mut planner),
            offset: Offset::new(size),
            window: Window::new(0, ports),
            preambles: Preambles::new(carrier, level, &mut planner),
        }
    }

    /// Overlaps neighbouring symbols over the first `samples` of each prefix: 0 for none, and at most half a prefix.
    ///
    /// A quarter of the prefix or less stays clear of the EVM window of TS 38.101-1 annex F. This allocates.
    pub fn set_window(&mut self, samples: usize) -> Result<(), PduError> {
        PduError::check_range("window", samples, 0..=self.layout.short_prefix() / 2)?;
        self.window = Window::new(samples, self.window.tails.len());
        Ok(())
    }

    /// Adds a preamble that starts in `slot` to port 0 of that slot and, if it is long, of those that follow.
    ///
    /// Each slot's share of it is made when that slot is modulated. With more than 512 under way, this allocates.
    pub fn add_prach(&mut self, slot: Slot, pdu: &PrachPdu) -> Result<(), PduError> {
        self.add_late_prach(slot, pdu, 0)
    }

    /// As [`Self::add_prach`], for a preamble that begins up to 1 ms after its place, as that of a distant UE does.
    pub fn add_late_prach(&mut self, slot: Slot, pdu: &PrachPdu, late_samples: usize) -> Result<(), PduError> {
        self.preambles.add(slot, pdu, late_samples)
    }

    /// Forgets every preamble, which would otherwise be sent again if its slot's number came back.
    pub fn clear_preambles(&mut self) {
        self.preambles.clear();
    }

    /// Lets `slot` follow the last slot whatever its number, as where a waveform loops.
    pub fn continue_in(&mut self, slot: Slot) {
        for tail in &mut self.window.tails {
            tail.due = tail.due.map(|(_, symbol)| (slot, symbol));
        }
    }

    /// Whether `slot` has samples even with an empty grid: those of a preamble, or a window's last.
    pub fn spills_into(&self, slot: Slot) -> bool {
        self.preambles.span(slot).is_some() || self.window.tails.iter().any(|tail| tail.due == Some((slot, 0)))
    }

    /// Writes one port's samples of `slot` to the start of `out`, from the slot's first sample to its last.
    ///
    /// Subcarrier k is on bin k - 6 x PRBs, and the inverse DFT is unitary.
    ///
    /// # Panics
    /// If `out` is shorter than the slot, if the grid is another carrier's, or if there is no such port.
    pub fn modulate<S: Sample>(
        &mut self,
        slot: Slot,
        grid: &Grid,
        port: usize,
        tuning: &Tuning,
        out: &mut [S],
    ) -> Modulated {
        S::modulate(self, slot, grid, port, tuning, out)
    }

    fn modulate_to<S: Format>(
        &mut self,
        slot: Slot,
        grid: &Grid,
        port: usize,
        tuning: &Tuning,
        out: &mut [S],
    ) -> Modulated {
        let layout = self.layout;
        let out = &mut out[..layout.slot_len(slot)];
        self.offset.set((tuning.offset_hz + self.shift_hz) / f64::from(layout.rate_hz()));
        let tuned = Complex64::from_polar((tuning.gain * S::FULL_SCALE).into(), TAU * tuning.phase_cycles.fract());
        let first_term = slot.in_subframe(layout.scs()) as usize * SYMBOLS_PER_SLOT;
        let (mut modulated, mut written) = (Modulated { len: out.len(), ..Modulated::default() }, 0);
        for symbol in 0..SYMBOLS_PER_SLOT {
            let used = grid.used_bins(port, symbol);
            if used.is_empty() && self.window.tails[port].due != Some((slot, symbol)) {
                continue;
            }
            let start = layout.symbol_start(slot, symbol);
            out[written..start].fill(S::zeroed());
            if used.is_empty() {
                written = start + self.window.len();
                modulated.clipped += self.write_tail(port, (slot, symbol), &mut out[start..written]);
            } else {
                written = layout.symbol_start(slot, symbol + 1);
                let body_start = written - layout.fft_size();
                let (prefix, body) = out[start..written].split_at_mut(body_start - start);
                let factor = single(tuned * self.phase_terms[first_term + symbol] * self.offset.over(body_start));
                self.transform.keep_only(prefix.len(), self.window.len());
                modulated.clipped +=
                    self.transform.run(grid.padded_symbol(port, symbol), used, factor, &self.offset, body);
                modulated.clipped += self.write_prefix(port, (slot, symbol), prefix);
            }
            modulated.include(start..written);
        }

        let preambles = if port == 0 { self.preambles.span(slot) } else { None };
        let Some(span) = preambles else {
            out[written..].fill(S::zeroed());
            return modulated;
        };

        let turning = Turning { factor: tuned, cycles_per_sample: self.offset.cycles_per_sample() };
        if written <= span.start {
            out[written..span.start].fill(S::zeroed());
            modulated.clipped += self.preambles.write(slot, turning, out);
            out[span.end..].fill(S::zeroed());
        } else {
            out[written..].fill(S::zeroed());
            modulated.clipped += self.preambles.add_to(slot, turning, out);
        }
        modulated.include(span);
        modulated
    }

    /// Repeats the end of the latest symbol, and keeps its continuation for the window.
    fn write_prefix<S: Format>(&mut self, port: usize, place: (Slot, usize), out: &mut [S]) -> u32 {
        let (end, start) = self.transform.ends();
        let (source, overlap) = (&end[end.len() - out.len()..], self.window.len());
        let later = single(self.offset.over(self.layout.fft_size()));
        let mut clipped = output::write(self.level, &source[overlap..], later.conj(), &mut out[overlap..]);
        if overlap > 0 {
            output::write(self.level, source, later.conj() / S::FULL_SCALE, &mut self.window.head);
            self.window.blend(port, place);
            clipped += output::write(self.level, &self.window.head, S::FULL_SCALE.into(), &mut out[..overlap]);
            let (tail, next) = (&mut self.window.tails[port], place.1 + 1);
            output::write(self.level, start, later / S::FULL_SCALE, &mut tail.samples);
            tail.due = Some((place.0 + (next / SYMBOLS_PER_SLOT) as u64, next % SYMBOLS_PER_SLOT));
        }
        clipped
    }

    /// Lets the symbol before an empty one fade out.
    fn write_tail<S: Format>(&mut self, port: usize, place: (Slot, usize), out: &mut [S]) -> u32 {
        self.window.head.fill(Cf32::ZERO);
        self.window.blend(port, place);
        output::write(self.level, &self.window.head, S::FULL_SCALE.into(), out)
    }
}

/// f_0 t is taken modulo 1 in integers: single precision would lose all of its fraction.
///
/// A shift has phase 0 where each symbol's prefix ends, so the terms take out what it has turned since the slot began.
fn phase_terms(carrier: &Carrier) -> Box<[Complex64]> {
    let (layout, rate) = (carrier.layout(), u64::from(carrier.layout().rate_hz()));
    let term = |slot, symbol| {
        let t = (layout.in_subframe(slot, symbol) + layout.prefix(slot, symbol)) as u64;
        let in_slot = t - layout.in_subframe(slot, 0) as u64;
        let turned = carrier.frequency_hz() % rate * t + u64::from(carrier.shift_hz()) * in_slot;
        let cycles = (turned % rate) as f64 / rate as f64;
        Complex64::from_polar((layout.fft_size() as f64).sqrt().recip(), -TAU * cycles)
    };
    let slots = (0..carrier.scs().slots_per_subframe().into()).map(Slot);
    slots.flat_map(|slot| (0..SYMBOLS_PER_SLOT).map(move |symbol| term(slot, symbol))).collect()
}

/// A format of output samples: [`Cf32`], or [`Ci16`] with 32767 for 1.
pub trait Sample: sealed::Modulate {}

impl Sample for Cf32 {}
impl Sample for Ci16 {}

mod sealed {
    use super::*;

    pub trait Modulate: Format {
        /// Not generic, so that the kernels are compiled once, in this crate.
        fn modulate(
            with: &mut Modulator,
            slot: Slot,
            grid: &Grid,
            port: usize,
            tuning: &Tuning,
            out: &mut [Self],
        ) -> Modulated;
    }

    impl Modulate for Cf32 {
        #[inline(never)]
        fn modulate(
            with: &mut Modulator,
            slot: Slot,
            grid: &Grid,
            port: usize,
            tuning: &Tuning,
            out: &mut [Self],
        ) -> Modulated {
            with.modulate_to(slot, grid, port, tuning, out)
        }
    }

    impl Modulate for Ci16 {
        #[inline(never)]
        fn modulate(
            with: &mut Modulator,
            slot: Slot,
            grid: &Grid,
            port: usize,
            tuning: &Tuning,
            out: &mut [Self],
        ) -> Modulated {
            with.modulate_to(slot, grid, port, tuning, out)
        }
    }
}
