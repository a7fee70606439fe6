//! What a block with known contents tells of timing, carrier offset, power and the channel.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, SampleLayout, SampleTime};
use nrul_fft::{Plan, Planner};

use super::block::{Block, Blocks, EMPTY, Row, SUBCARRIERS, SYNC, align};
use crate::downlink::antennas::{MAX_ANTENNAS, PerAntenna, threshold};
use crate::downlink::demodulator::{Demodulator, Window};
use crate::downlink::dsp::{energy, inner, ramp, turns};

/// Points of the delay profile: about four to a resolvable path.
const PROFILE: usize = 1024;
/// Paths are sought this many points either side of the expected time: a prefix and a half.
const REACH: i32 = 108;
/// The resource elements of symbols 1 to 3. The PSS is left out: its power is free, and a third of all cells share it.
const ELEMENTS: f64 = 703.0;
/// The distances in subcarriers at which the channel's coherence is taken.
pub(in crate::downlink) const COHERENCE_LAGS: [usize; 3] = [1, 4, 12];

/// The symbols that hold the PBCH.
pub(in crate::downlink) const PBCH_SYMBOLS: &[usize] = &[1, 2, 3];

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
    /// The power of a resource element, on the antenna with the best SNR.
    pub signal: f32,
    /// The noise in one.
    pub noise: f32,
    /// The channel's correlation over each of [`COHERENCE_LAGS`].
    pub coherence: [Cf32; 3],
    /// The share of the received energy that the block explains, summed over the antennas.
    pub fit: f32,
}

/// The paths in a channel estimate, as delays in shares of a symbol's body.
pub(in crate::downlink) struct Paths {
    pub first: f64,
    pub strongest: f64,
    /// Whether the strongest stands out from the noise.
    pub prominent: bool,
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

    /// The frequency of the block's lowest subcarrier in the stream.
    pub fn lowest_hz(&self, place: Place) -> f64 {
        place.frequency_hz + place.offset_hz - 120.0 * f64::from(self.layout().scs().hz())
    }

    /// What gives symbol `l` the phase of the first.
    pub fn rotation(&self, place: Place, l: usize) -> Cf32 {
        self.demodulator.rotation(l * self.stride(), place.offset_hz)
    }

    /// The resource elements of `symbols`, all with the phase of the first. `None` if a window lacks one.
    pub fn read(&mut self, windows: &[Window<'_>], place: Place, symbols: &[usize]) -> Option<Blocks> {
        let lowest_hz = self.lowest_hz(place);
        let mut blocks = Blocks::new();
        for &window in windows.iter().take(MAX_ANTENNAS) {
            let mut block = EMPTY;
            for &l in symbols {
                let rotation = self.rotation(place, l);
                let bins = self.demodulator.transform(window, place.body + (l * self.stride()) as i64, lowest_hz)?;
                for ((out, bin), advance) in block[l].iter_mut().zip(bins).zip(&self.advance) {
                    *out = bin * advance * rotation;
                }
            }
            blocks.push(block);
        }
        Some(blocks)
    }

    /// Finds the paths near the expected time, in each antenna's channel.
    pub fn paths<'a>(&mut self, channels: impl Iterator<Item = &'a Row>) -> Paths {
        // Powers are relative to what noise alone would give. There is a point to spare each side.
        let mut powers = [0.0; 2 * REACH as usize + 3];
        let mut antennas = 0;
        for channel in channels {
            let floor = energy(channel);
            if !floor.is_normal() {
                continue;
            }
            antennas += 1;
            self.profile[..SUBCARRIERS].copy_from_slice(channel);
            self.profile[SUBCARRIERS..].fill(Cf32::ZERO);
            self.plan.process_with_scratch(&mut self.profile, &mut self.scratch);
            for (point, power) in (-REACH - 1..).zip(&mut powers) {
                *power += self.profile[point as usize % PROFILE].norm_sqr() / floor;
            }
        }

        let power = |point: i32| powers[(point + REACH + 1) as usize];
        let (strongest, peak) =
            (-REACH..=REACH).map(|i| (i, power(i))).fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
        // An earlier path counts if it stands above the strongest one's side lobes, and above the noise.
        let significant = (peak / 7.0).max(threshold(10.0, antennas));
        let first =
            (-REACH..strongest).find(|&i| power(i) > significant && power(i) >= power(i + 1)).unwrap_or(strongest);
        let refine = |point: i32| {
            let [before, at, after] = [-1, 0, 1].map(|i| f64::from(power(point + i).sqrt()));
            let shift = 0.5 * (before - after) / (before - 2.0 * at + after);
            (f64::from(point) + if shift.abs() < 1.0 { shift } else { 0.0 }) / PROFILE as f64
        };
        let prominent = peak > threshold(Self::MIN_PROMINENCE, antennas) && peak.is_finite();
        Paths { first: refine(first), strongest: refine(strongest), prominent }
    }

    /// Holds symbols 1 to 3 against those sent. `None` if the block is absent, or the samples are not finite.
    pub fn measure(&mut self, received: &[Block], sent: &Block, dmrs_shift: usize) -> Option<Measurement> {
        self.level.vectorize(
            #[inline(always)]
            || self.measure_inline(received, sent, dmrs_shift),
        )
    }

    #[inline(always)]
    fn measure_inline(&mut self, received: &[Block], sent: &Block, dmrs_shift: usize) -> Option<Measurement> {
        let mut estimates = PerAntenna::new();
        for block in received {
            estimates.push(RawEstimate::new(block, sent));
        }
        let paths = self.paths(estimates.iter().map(|estimate| &estimate.mean));
        if !paths.prominent {
            return None;
        }

        let mut branches = PerAntenna::new();
        for estimate in &mut estimates {
            branches.extend(estimate.reduce(paths.strongest, dmrs_shift));
        }
        let best = branches.iter().max_by(|a, b| a.snr().total_cmp(&b.snr()))?;
        // Each antenna counts by the inverse of its noise.
        let combined = |value: &dyn Fn(&Branch) -> Cf32| -> Cf32 {
            branches.iter().map(|branch| value(branch) * (best.noise / branch.noise)).sum()
        };
        let agreement = combined(&|branch| branch.data * branch.pilots.conj());
        let pilot_power = combined(&|branch| branch.pilots.norm_sqr().into());

        let snr = f64::from(branches.iter().map(Branch::snr).sum::<f32>());
        let scs = f64::from(self.layout().scs().hz());
        let rms_bandwidth = SUBCARRIERS as f64 * scs / 12f64.sqrt();
        let phase_variance = (1.0 + 1.0 / (24.0 * snr)) / (SUBCARRIERS as f64 * snr);
        let measurement = Measurement {
            as_expected: agreement.re > 0.45 * pilot_power.re,
            delay: paths.first / scs,
            delay_variance: 1.0 / (2.0 * ELEMENTS * snr * (TAU * rms_bandwidth).powi(2)),
            offset_hz: turns(combined(&|branch| branch.drift)) / self.two_symbols(),
            offset_variance: phase_variance / (TAU * self.two_symbols()).powi(2),
            signal: best.signal,
            noise: best.noise,
            coherence: std::array::from_fn(|lag| combined(&|branch| branch.coherence[lag])),
            fit: branches.iter().map(|branch| branch.fit).sum(),
        };
        measurement.offset_hz.is_finite().then_some(measurement)
    }
}

/// One antenna's channel, element by element.
struct RawEstimate {
    rows: Block,
    /// The mean over symbols 1 to 3.
    mean: Row,
}

/// What one antenna's block comes down to.
struct Branch {
    signal: f32,
    noise: f32,
    /// The turn from symbol 1 to symbol 3.
    drift: Cf32,
    /// The mean channel by the DM-RS and the SSS, and by the PBCH's data.
    pilots: Cf32,
    data: Cf32,
    coherence: [Cf32; 3],
    fit: f32,
}

impl Branch {
    fn snr(&self) -> f32 {
        self.signal / self.noise
    }
}

impl RawEstimate {
    #[inline(always)]
    fn new(received: &Block, sent: &Block) -> Self {
        let mut rows = EMPTY;
        for l in 1..4 {
            for k in 0..SUBCARRIERS {
                rows[l][k] = received[l][k] * sent[l][k].conj();
            }
        }

        let mut mean = EMPTY[0];
        for (k, mean) in mean.iter_mut().enumerate() {
            *mean = (rows[1][k] + rows[2][k] + rows[3][k]) / (2.0 + sent[2][k].norm_sqr());
        }
        Self { rows, mean }
    }

    /// `None` if the antenna is silent, or its samples are not finite.
    #[inline(always)]
    fn reduce(&mut self, strongest_path: f64, dmrs_shift: usize) -> Option<Branch> {
        let Self { rows, mean } = self;
        align(&mut rows[1..], strongest_path);
        let by_prb = |row: &Row| std::array::from_fn::<Cf32, 20, _>(|prb| row[12 * prb..][..12].iter().sum());
        let early = by_prb(&rows[1]);
        let middle = by_prb(&rows[2]);
        let late = by_prb(&rows[3]);
        let drift = inner(&late, &early);

        let dmrs: Cf32 = (dmrs_shift..SUBCARRIERS).step_by(4).map(|k| rows[1][k] + rows[3][k]).sum();
        let pilots = (dmrs + rows[2][SYNC].iter().sum::<Cf32>()) / 247.0;
        let data = (early.iter().chain(&late).sum::<Cf32>() - dmrs) / 360.0;

        // Symbols 1 and 3 see the same channel, so that what they share is signal and the rest is noise.
        let shared = (inner(&rows[3], &rows[1]) * drift.conj()).re / drift.norm() / SUBCARRIERS as f32;
        let total = (energy(&rows[1]) + energy(&rows[3])) / (2 * SUBCARRIERS) as f32;
        let signal = shared.max(0.5 * pilots.norm_sqr());
        let noise = (total - shared).max(1e-6 * signal);

        let coherent: f32 = (0..20).map(|prb| (early[prb] + middle[prb] + late[prb]).norm_sqr()).sum();
        let fit = coherent / (36.0 * energy(rows[1..].as_flattened()));
        let coherence = COHERENCE_LAGS.map(|lag| coherence(mean, lag));
        (signal / noise).is_normal().then_some(Branch { signal, noise, drift, pilots, data, coherence, fit })
    }
}

/// The correlation of `channel` over `lag` subcarriers, as if the power at its edges were its mean power.
#[inline(always)]
fn coherence(channel: &Row, lag: usize) -> Cf32 {
    let lower = &channel[..SUBCARRIERS - lag];
    let upper = &channel[lag..];
    let power = energy(channel) / SUBCARRIERS as f32;
    inner(upper, lower) * (2.0 * power / (energy(lower) + energy(upper)))
}
