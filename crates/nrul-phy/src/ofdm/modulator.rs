//! One slot of one port, symbol by symbol, so that each stays in the cache from its transform to the output.

use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, SYMBOLS_PER_SLOT, SampleLayout, Slot};
use nrul_fft::{Plan, Planner};
use num_complex::Complex64;

use super::narrow::{self, NarrowTransform};
use super::output::{Output, Rotation, Sample};
use super::window::Window;
use crate::pdu::PrachPdu;
use crate::prach::Preambles;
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
    symbols: Symbols,
    preambles: Preambles,
    /// A slot in which a preamble joins the grid's signal.
    sum: Aligned<Cf32>,
}

impl Modulator {
    /// A modulator of this carrier's grids, for up to `ports` ports.
    pub fn new(carrier: &Carrier, ports: usize, level: Level) -> Self {
        let mut planner = Planner::new();
        Self {
            symbols: Symbols::new(carrier, ports, level, &mut planner),
            preambles: Preambles::new(carrier, &mut planner),
            sum: Aligned::new(carrier.layout().max_slot_len()),
        }
    }

    /// Overlaps neighbouring symbols over the first `samples` of each prefix: 0 for none, and at most half a prefix.
    ///
    /// A quarter of the prefix or less stays clear of the EVM window of TS 38.101-1 annex F. This allocates.
    pub fn set_window(&mut self, samples: usize) -> Result<(), PduError> {
        PduError::check_range("window", samples, 0..=self.symbols.layout.short_prefix() / 2)?;
        self.symbols.window = Window::new(samples, self.symbols.window.tails.len());
        Ok(())
    }

    /// Adds a preamble that starts in `slot` to port 0 of that slot and, if it is long, of those that follow.
    pub fn add_prach(&mut self, slot: Slot, pdu: &PrachPdu) -> Result<(), PduError> {
        self.preambles.add(slot, pdu)
    }

    /// Whether `slot` has samples even with an empty grid: those of a preamble, or a window's last.
    pub fn spills_into(&self, slot: Slot) -> bool {
        self.preambles.within(slot).is_some()
            || self.symbols.window.tails.iter().any(|tail| tail.due == Some((slot, 0)))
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
        let layout = self.symbols.layout;
        let out = &mut out[..layout.slot_len(slot)];
        self.symbols.output.set_offset(tuning.offset_hz / f64::from(layout.rate_hz()));
        let first = Complex64::from_polar(tuning.gain.into(), TAU * tuning.phase_cycles.fract());
        let tuned = Rotation { first, alternating: false, offset: true };
        let mut modulated = self.symbols.modulate(slot, grid, port, tuned, out);

        if let Some((start, preamble)) = self.preambles.within(slot).filter(|_| port == 0) {
            let span = start..start + preamble.len();
            let (output, sum) = (&self.symbols.output, &mut self.sum[..preamble.len()]);
            output.write(preamble, output.advance(tuned, start), sum);
            sum.iter_mut().zip(&out[span.clone()]).for_each(|(sum, sample)| *sum += sample.to_float());
            modulated.clipped += output.write(sum, Rotation::NONE, &mut out[span.clone()]);
            modulated.include(span);
        }
        modulated
    }
}

struct Symbols {
    layout: SampleLayout,
    /// exp(-j 2 pi f_0 t) / sqrt(N) for each symbol of a subframe.
    phase_terms: Box<[Complex64]>,
    transform: Plan,
    narrow: NarrowTransform,
    scratch: Aligned<Cf32>,
    /// The symbol in hand, without its prefix. Grid rows have bin -N/2 first, so every other sample is negated.
    symbol: Aligned<Cf32>,
    output: Output,
    window: Window,
}

impl fmt::Debug for Symbols {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Symbols").field("layout", &self.layout).finish_non_exhaustive()
    }
}

impl Symbols {
    fn new(carrier: &Carrier, ports: usize, level: Level, planner: &mut Planner) -> Self {
        let (layout, size) = (carrier.layout(), carrier.fft_size());
        let rate = u64::from(layout.rate_hz());
        let phase_term = |(slot, symbol)| {
            let t = (layout.in_subframe(slot, symbol) + layout.prefix(slot, symbol)) as u64;
            let cycles = (carrier.frequency_hz() % rate * t % rate) as f64 / rate as f64;
            Complex64::from_polar((size as f64).sqrt().recip(), -TAU * cycles)
        };
        let slots = (0..carrier.scs().slots_per_subframe().into()).map(Slot);
        let transform = planner.inverse(size);
        Self {
            layout,
            phase_terms: slots.flat_map(|slot| (0..SYMBOLS_PER_SLOT).map(move |l| (slot, l))).map(phase_term).collect(),
            narrow: NarrowTransform::new(size, level),
            scratch: Aligned::new(transform.get_immutable_scratch_len()),
            transform,
            symbol: Aligned::new(size),
            output: Output::new(level),
            window: Window::new(0, ports),
        }
    }

    fn modulate<S: Sample>(
        &mut self,
        slot: Slot,
        grid: &Grid,
        port: usize,
        tuned: Rotation,
        out: &mut [S],
    ) -> Modulated {
        let (layout, overlap) = (self.layout, self.window.len());
        let first_term = slot.in_subframe(layout.scs()) as usize * SYMBOLS_PER_SLOT;
        let mut modulated = Modulated { len: out.len(), ..Modulated::default() };
        let mut written = 0;
        for symbol in 0..SYMBOLS_PER_SLOT {
            let has_signal = !grid.used(port, symbol).is_empty();
            if !has_signal && self.window.tails[port].due != Some((slot, symbol)) {
                continue;
            }
            let (start, prefix) = (layout.symbol_start(slot, symbol), layout.prefix(slot, symbol));
            out[written..start].fill(S::zeroed());
            written = start + if has_signal { prefix + layout.fft_size() } else { overlap };
            let out = &mut out[start..written];
            modulated.clipped += if has_signal {
                self.transform(grid, port, symbol);
                let sign = if prefix % 2 == 1 { -1.0 } else { 1.0 };
                let first = tuned.first * self.phase_terms[first_term + symbol] * sign;
                let rotation = self.output.advance(Rotation { first, ..tuned }, start);
                self.write_symbol(port, (slot, symbol), Rotation { alternating: true, ..rotation }, out)
            } else {
                self.window.head.fill(Cf32::ZERO);
                self.write_overlap(port, (slot, symbol), out)
            };
            modulated.include(start..written);
        }
        out[written..].fill(S::zeroed());
        modulated
    }

    fn transform(&mut self, grid: &Grid, port: usize, symbol: usize) {
        let (row, used) = (grid.padded_symbol(port, symbol), grid.used(port, symbol));
        assert_eq!(row.len(), self.layout.fft_size(), "the grid is another carrier's");
        let out = &mut self.symbol[..row.len()];
        let first_bin = (row.len() - grid.subcarriers()) / 2 + used.start;
        if used.len() <= narrow::POINTS {
            self.narrow.run(first_bin, &row[first_bin..][..used.len()], out);
        } else {
            self.transform.process_immutable_with_scratch(row, out, &mut self.scratch);
        }
    }

    /// Writes the prefix and the symbol in hand; `rotation` is that of the prefix's first sample.
    fn write_symbol<S: Sample>(&mut self, port: usize, place: (Slot, usize), rotation: Rotation, out: &mut [S]) -> u32 {
        let (size, len, overlap) = (self.layout.fft_size(), out.len(), self.window.len());
        let (prefix, body) = out.split_at_mut(len - size);
        let (wrapped, mut clipped) = (size - prefix.len(), 0);
        if overlap > 0 {
            self.output.write(&self.symbol[wrapped..], rotation, &mut self.window.head);
            clipped = self.write_overlap(port, place, &mut prefix[..overlap]);
            let tail = &mut self.window.tails[port];
            self.output.write(&self.symbol, self.output.advance(rotation, len), &mut tail.samples);
            let (slot, next) = (place.0, place.1 + 1);
            tail.due = Some((slot + (next / SYMBOLS_PER_SLOT) as u64, next % SYMBOLS_PER_SLOT));
        }
        let (output, symbol) = (&self.output, &self.symbol);
        clipped +=
            output.write(&symbol[wrapped + overlap..], output.advance(rotation, overlap), &mut prefix[overlap..]);
        clipped + output.write(symbol, output.advance(rotation, len - size), body)
    }

    fn write_overlap<S: Sample>(&mut self, port: usize, place: (Slot, usize), out: &mut [S]) -> u32 {
        self.window.blend(port, place);
        self.output.write(&self.window.head, Rotation::NONE, out)
    }
}
