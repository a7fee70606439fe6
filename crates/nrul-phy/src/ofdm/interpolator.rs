//! Raises the rate of a narrow periodic signal by a whole factor, with a short polyphase filter.
//!
//! The filter only has to suppress the images. Its droop is undone on the tones, before their short transform. Its
//! shape is exp(beta sqrt(1 - z^2)), whose response falls off nearly as fast as that of any filter of its length.

use std::f64::consts::{PI, TAU};

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};
use num_complex::Complex64;

use super::vector::{self, Kernel, Vector};

/// The coarse samples that make one fine sample.
pub(super) const TAPS: usize = 6;
/// How many of them come before the interval that is filled.
pub(super) const LEADING: usize = TAPS / 2 - 1;

/// Coarse samples for each tone, at least. The images are then more than 100 dB down.
const OVERSAMPLING: f64 = 2.4;
/// Fine samples that are made at once. The factor is a multiple of this.
const GROUP: usize = 4;
/// Intervals that are filled side by side, which share each load of a weight.
const ABREAST: usize = 4;

pub(super) struct Interpolator {
    factor: usize,
    /// By group of phases and then by tap. Each weight stands twice, for I and for Q.
    weights: Aligned<Cf32>,
    /// The reciprocal of the response at 0, 1, 2, .. tones from the centre.
    boosts: Box<[f32]>,
}

impl Interpolator {
    /// For an odd number of `tones` around 0, of a signal with `period` fine samples. None if they are too wide.
    pub fn new(tones: usize, period: usize) -> Option<Self> {
        let largest = (period as f64 / (OVERSAMPLING * tones as f64)) as usize;
        let factor = (GROUP..=largest).step_by(GROUP).filter(|&factor| period.is_multiple_of(factor)).last()?;

        let oversampling = (period / factor) as f64 / tones as f64;
        let beta = 0.97 * PI * TAPS as f64 * (1.0 - 0.5 / oversampling);
        let reach = TAPS / 2 * factor;
        let shape = |distance: usize| (beta * ((1.0 - (distance as f64 / reach as f64).powi(2)).sqrt() - 1.0)).exp();
        let half_filter: Vec<f64> = (0..reach).map(shape).collect();

        let mut weights = Aligned::new(factor * TAPS);
        for phase in 0..factor {
            for tap in 0..TAPS {
                let distance = (LEADING * factor + phase).abs_diff(tap * factor);
                let weight = half_filter.get(distance).map_or(0.0, |&weight| weight as f32);
                weights[(phase / GROUP * TAPS + tap) * GROUP + phase % GROUP] = Cf32::new(weight, weight);
            }
        }

        let boost = |tone: usize| factor as f64 / response(&half_filter, tone as f64 / period as f64);
        let boosts = (0..=tones / 2).map(|tone| boost(tone) as f32).collect();
        Some(Self { factor, weights, boosts })
    }

    /// Fine samples for each coarse one.
    pub fn factor(&self) -> usize {
        self.factor
    }

    /// What to multiply a tone by that is `distance` from the centre, so that it comes out unchanged.
    #[inline]
    pub fn boost(&self, distance: usize) -> f32 {
        self.boosts[distance]
    }

    /// Fills the whole intervals of `fine`, of which the first begins at sample [`LEADING`] of `coarse`.
    pub fn run(&self, level: Level, coarse: &[Cf32], fine: &mut [Cf32]) {
        let coarse = &coarse[..fine.len() / self.factor + TAPS - 1];
        vector::run_up_to_avx2(level, Filter { weights: bytemuck::cast_slice(&self.weights), coarse, fine });
    }
}

/// Of the even filter that begins at its middle with `half_filter`.
fn response(half_filter: &[f64], cycles_per_sample: f64) -> f64 {
    let step = Complex64::cis(TAU * cycles_per_sample);
    let one_side = half_filter.iter().rfold(Complex64::ZERO, |sum, weight| sum * step + weight);
    2.0 * one_side.re - half_filter[0]
}

struct Filter<'a> {
    weights: &'a [[[Cf32; GROUP]; TAPS]],
    coarse: &'a [Cf32],
    fine: &'a mut [Cf32],
}

impl Kernel for Filter<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let groups = self.weights.len();
        let mut coarse = self.coarse;
        let mut batches = self.fine.as_chunks_mut::<GROUP>().0.chunks_exact_mut(ABREAST * groups);
        for batch in &mut batches {
            fill::<V, ABREAST>(self.weights, coarse, batch);
            coarse = &coarse[ABREAST..];
        }
        for interval in batches.into_remainder().chunks_exact_mut(groups) {
            fill::<V, 1>(self.weights, coarse, interval);
            coarse = &coarse[1..];
        }
    }
}

/// The first `INTERVALS` of `fine`.
#[inline(always)]
fn fill<V: Vector, const INTERVALS: usize>(
    weights: &[[[Cf32; GROUP]; TAPS]],
    coarse: &[Cf32],
    fine: &mut [[Cf32; GROUP]],
) {
    let zero = V::splat(Cf32::ZERO);
    let mut samples = [zero; ABREAST + TAPS - 1];
    for (sample, &neighbour) in samples.iter_mut().zip(&coarse[..INTERVALS + TAPS - 1]) {
        *sample = V::splat(neighbour);
    }

    let groups = weights.len();
    for (group, weights) in weights.iter().enumerate() {
        for part in 0..GROUP / V::LEN {
            let lane = part * V::LEN;
            let mut sums = [zero; INTERVALS];
            for (tap, weights) in weights.iter().enumerate() {
                let weights = V::load(&weights[lane..]);
                for (interval, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus_scaled(samples[interval + tap], weights);
                }
            }
            for (interval, sum) in sums.into_iter().enumerate() {
                sum.store(&mut fine[interval * groups + group][lane..]);
            }
        }
    }
}
