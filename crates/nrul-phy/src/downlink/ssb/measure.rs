//! What a block with known contents tells of timing, carrier offset, power and the channel.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, SampleLayout, SampleTime};
use nrul_fft::{Plan, Planner};

use super::block::{Block, EMPTY, Row, SUBCARRIERS, SYNC};
use crate::downlink::demodulator::{Demodulator, Window};
use crate::downlink::dsp::{energy, inner, ramp, turns};

/// Points of the delay profile: about four to a resolvable path.
const PROFILE: usize = 1024;
/// Paths are sought this many points either side of the expected time: a prefix and a half.
const REACH: i32 = 108;
/// The resource elements of symbols 1 to 3. The PSS is left out: its power is free, and a third of all cells share it.
const ELEMENTS: f64 = 703.0;
/// The distance in subcarriers at which the channel's coherence is taken.
pub(in crate::downlink) const COHERENCE_LAG: usize = 12;

/// Where a block is expected.
#[derive(Clone, Copy, Debug)]
pub(in crate::downlink) struct Place {
    /// The start of the first symbol's body.
    pub body: SampleTime,
    /// SS_REF less the stream's centre.
    pub frequency_hz: f64,
    /// The carrier offset.
    pub offset_hz: f64,
}

/// The estimates from one block, relative to its [`Place`].
#[derive(Clone, Copy, Debug)]
pub(in crate::downlink) struct Measurement {
    /// Whether the PBCH held the expected bits. If not, only [`Self::delay`] means anything.
    pub as_expected: bool,
    /// How late the first significant path is, in seconds.
    pub delay: f64,
    /// The variance of that, from noise alone.
    pub delay_variance: f64,
    /// The carrier offset that remains, in Hz.
    pub offset_hz: f64,
    /// Its variance.
    pub offset_variance: f64,
    /// The power of a resource element.
    pub signal: f32,
    /// The noise in one.
    pub noise: f32,
    /// The channel's correlation over one subcarrier and over [`COHERENCE_LAG`].
    pub coherence: [Cf32; 2],
}

/// The paths in a channel estimate, as delays in shares of a symbol's body.
pub(in crate::downlink) struct Paths {
    pub first: f64,
    pub strongest: f64,
    /// The strongest path's power over what noise alone would give there.
    pub prominence: f32,
}

/// Reads and measures blocks of one spacing.
pub(in crate::downlink) struct BlockReader {
    level: Level,
    demodulator: Demodulator,
    /// Undoes the demodulator's advance.
    advance: Row,
    plan: Plan,
    profile: Vec<Cf32>,
    scratch: Vec<Cf32>,
}

impl BlockReader {
    /// Noise alone passes this about once in 30,000 blocks.
    const MIN_PROMINENCE: f32 = 14.0;

    pub fn new(level: Level, layout: SampleLayout, centre_hz: u64, planner: &mut Planner) -> Self {
        let mut advance = EMPTY[0];
        ramp(Cf32::ONE, Demodulator::advance(layout) as f64 / layout.fft_size() as f64, &mut advance);
        let plan = planner.inverse(PROFILE);
        let scratch = vec![Cf32::ZERO; plan.get_inplace_scratch_len()];
        let demodulator = Demodulator::new(level, layout, centre_hz, planner);
        Self { level, demodulator, advance, plan, profile: vec![Cf32::ZERO; PROFILE], scratch }
    }

    pub const fn layout(&self) -> SampleLayout {
        self.demodulator.layout()
    }

    /// Samples from one symbol to the next.
    pub const fn stride(&self) -> usize {
        self.layout().fft_size() + self.layout().short_prefix()
    }

    /// Seconds from one symbol to the next but one.
    pub fn two_symbols(&self) -> f64 {
        2.0 * self.stride() as f64 / f64::from(self.layout().rate_hz())
    }

    /// The samples that symbols 1 to 3 need.
    pub fn span(layout: SampleLayout, body: SampleTime) -> Range<SampleTime> {
        let symbol =
            |l: usize| Demodulator::span(layout, body + (l * (layout.fft_size() + layout.short_prefix())) as i64);
        symbol(1).start..symbol(3).end
    }

    /// The resource elements of `symbols`, all with the phase of the first.
    pub fn read(&mut self, window: Window<'_>, place: Place, symbols: impl Iterator<Item = usize>) -> Option<Block> {
        let lowest_hz = place.frequency_hz + place.offset_hz - 120.0 * f64::from(self.layout().scs().hz());
        let mut block = EMPTY;
        for l in symbols {
            let elapsed = l * self.stride();
            let rotation = self.demodulator.rotation(elapsed, place.offset_hz);
            let bins = self.demodulator.transform(window, place.body + elapsed as i64, lowest_hz)?;
            for ((out, bin), advance) in block[l].iter_mut().zip(bins).zip(&self.advance) {
                *out = bin * advance * rotation;
            }
        }
        Some(block)
    }

    /// Finds the paths near the expected time.
    pub fn paths(&mut self, channel: &[Cf32]) -> Paths {
        self.profile[..channel.len()].copy_from_slice(channel);
        self.profile[channel.len()..].fill(Cf32::ZERO);
        self.plan.process_with_scratch(&mut self.profile, &mut self.scratch);
        let power = |point: i32| self.profile[point as usize % PROFILE].norm_sqr();
        let (strongest, peak) =
            (-REACH..=REACH).map(|i| (i, power(i))).fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
        // An earlier path counts if it stands above the strongest one's side lobes, and above the noise.
        let floor = energy(channel);
        let significant = (peak / 7.0).max(10.0 * floor);
        let first =
            (-REACH..strongest).find(|&i| power(i) > significant && power(i) >= power(i + 1)).unwrap_or(strongest);
        let refine = |point: i32| {
            let [before, at, after] = [-1, 0, 1].map(|i| f64::from(power(point + i).sqrt()));
            let shift = 0.5 * (before - after) / (before - 2.0 * at + after);
            (f64::from(point) + if shift.abs() < 1.0 { shift } else { 0.0 }) / PROFILE as f64
        };
        Paths { first: refine(first), strongest: refine(strongest), prominence: peak / floor }
    }

    /// Holds symbols 1 to 3 against those sent. `None` if the block is absent, or the samples are not finite.
    pub fn measure(&mut self, received: &Block, sent: &Block, dmrs_shift: usize) -> Option<Measurement> {
        self.level.vectorize(
            #[inline(always)]
            || self.measure_inline(received, sent, dmrs_shift),
        )
    }

    #[inline(always)]
    fn measure_inline(&mut self, received: &Block, sent: &Block, dmrs_shift: usize) -> Option<Measurement> {
        let (mut rows, mut channel) = (EMPTY, EMPTY[0]);
        for l in 1..4 {
            for k in 0..SUBCARRIERS {
                rows[l][k] = received[l][k] * sent[l][k].conj();
            }
        }
        for (k, mean) in channel.iter_mut().enumerate() {
            *mean = (rows[1][k] + rows[2][k] + rows[3][k]) / (2.0 + sent[2][k].norm_sqr());
        }
        let paths = self.paths(&channel);
        if !(paths.prominence > Self::MIN_PROMINENCE && paths.prominence.is_finite()) {
            return None;
        }

        // With the strongest path at delay 0, neighbouring subcarriers add up.
        let mut turn = EMPTY[0];
        ramp(Cf32::ONE, paths.strongest, &mut turn);
        for row in &mut rows[1..] {
            row.iter_mut().zip(&turn).for_each(|(value, turn)| *value *= turn);
        }
        let by_prb = |row: &Row| std::array::from_fn::<Cf32, 20, _>(|prb| row[12 * prb..][..12].iter().sum());
        let (early, late) = (by_prb(&rows[1]), by_prb(&rows[3]));
        let drift = inner(&late, &early);

        let dmrs: Cf32 = (dmrs_shift..SUBCARRIERS).step_by(4).map(|k| rows[1][k] + rows[3][k]).sum();
        let pilots = (dmrs + rows[2][SYNC].iter().sum::<Cf32>()) / 247.0;
        let data = (early.iter().chain(&late).sum::<Cf32>() - dmrs) / 360.0;

        // Symbols 1 and 3 see the same channel, so that what they share is signal and the rest is noise.
        let shared = (inner(&rows[3], &rows[1]) * drift.conj()).re / drift.norm() / SUBCARRIERS as f32;
        let total = (energy(&rows[1]) + energy(&rows[3])) / (2 * SUBCARRIERS) as f32;
        let signal = shared.max(0.5 * pilots.norm_sqr());
        let noise = (total - shared).max(1e-6 * signal);

        let (snr, scs) = (f64::from(signal / noise), f64::from(self.layout().scs().hz()));
        let rms_bandwidth = SUBCARRIERS as f64 * scs / 12f64.sqrt();
        let phase_variance = (1.0 + 1.0 / (24.0 * snr)) / (SUBCARRIERS as f64 * snr);
        let measurement = Measurement {
            as_expected: (data * pilots.conj()).re > 0.45 * pilots.norm_sqr(),
            delay: paths.first / scs,
            delay_variance: 1.0 / (2.0 * ELEMENTS * snr * (TAU * rms_bandwidth).powi(2)),
            offset_hz: turns(drift) / self.two_symbols(),
            offset_variance: phase_variance / (TAU * self.two_symbols()).powi(2),
            signal,
            noise,
            coherence: [1, COHERENCE_LAG].map(|lag| inner(&channel[lag..], &channel) / (SUBCARRIERS - lag) as f32),
        };
        (snr.is_normal() && measurement.offset_hz.is_finite()).then_some(measurement)
    }
}
