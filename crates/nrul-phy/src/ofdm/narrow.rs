//! The inverse DFT of a symbol that holds one PRB, as most PUCCHs do.
//!
//! With n = q + p N / 16, x(n) is a 16-point transform over p of the twelve a_k exp(j 2 pi k q / N). Neighbouring q
//! are neighbouring samples, so they fill the lanes of a vector, and nothing is transposed.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, SUBCARRIERS_PER_PRB};

use super::lanes::{Factors, Lanes};

const POINTS: usize = 16;
/// Samples side by side.
const WIDTH: usize = 4;

type Samples = Lanes<{ 2 * WIDTH }>;

#[derive(Clone, Debug)]
pub(super) struct NarrowTransform {
    level: Level,
    /// exp(j 2 pi i / N).
    roots: Box<[Cf32]>,
    /// The lowest bin that `twiddles` was made for.
    first_bin: Option<usize>,
    /// exp(j 2 pi k q / N) by group of q, then by k.
    twiddles: Box<[[Samples; SUBCARRIERS_PER_PRB]]>,
}

impl NarrowTransform {
    pub fn new(fft_size: usize, level: Level) -> Self {
        let root = |i: usize| (TAU * i as f64 / fft_size as f64).sin_cos();
        Self {
            level,
            roots: (0..fft_size).map(root).map(|(im, re)| Cf32::new(re as f32, im as f32)).collect(),
            first_bin: None,
            twiddles: vec![[Lanes::splat(0.0); SUBCARRIERS_PER_PRB]; fft_size / POINTS / WIDTH].into(),
        }
    }

    /// The transform of `elements` on the bins from `first_bin`, and of zero on the others.
    pub fn run(&mut self, first_bin: usize, elements: &[Cf32; SUBCARRIERS_PER_PRB], out: &mut [Cf32]) {
        if self.first_bin != Some(first_bin) {
            self.plan(first_bin);
        }
        let (twiddles, out) = (&*self.twiddles, out.as_chunks_mut::<WIDTH>().0);
        // The bins go in as 0 to 11. Their true place turns row p by exp(j 2 pi first_bin p / 16).
        let (roots, step) = (&*self.roots, self.roots.len() / POINTS);
        self.level.vectorize(
            #[inline(always)]
            || {
                let elements = elements.map(|element| Factors::new(|_| element));
                let turns: [_; POINTS] =
                    std::array::from_fn(|p| Factors::new(|_| roots[first_bin * p % POINTS * step]));
                for (group, row) in twiddles.iter().enumerate() {
                    let mut bins = [Lanes::splat(0.0); SUBCARRIERS_PER_PRB];
                    for k in 0..SUBCARRIERS_PER_PRB {
                        bins[k] = elements[k].times(row[k]);
                    }
                    let rows = sixteen_points(&bins);
                    for p in 0..POINTS {
                        out[p * twiddles.len() + group] = bytemuck::cast(turns[p].times(rows[p]).0);
                    }
                }
            },
        );
    }

    fn plan(&mut self, first_bin: usize) {
        let size = self.roots.len();
        let mut phases = [0; SUBCARRIERS_PER_PRB];
        for row in &mut self.twiddles {
            for (bin, (twiddles, phase)) in (first_bin..).zip(row.iter_mut().zip(&mut phases)) {
                for twiddle in bytemuck::cast_slice_mut::<f32, Cf32>(&mut twiddles.0) {
                    *twiddle = self.roots[*phase];
                    *phase = (*phase + bin).min((*phase + bin).wrapping_sub(size));
                }
            }
        }
        self.first_bin = Some(first_bin);
    }
}

/// The inverse DFT of sixteen points whose last four are zero, as four by four.
#[inline(always)]
fn sixteen_points(x: &[Samples; SUBCARRIERS_PER_PRB]) -> [Samples; POINTS] {
    const COS: f32 = 0.923_879_5;
    const SIN: f32 = 0.382_683_43;
    let turn = |re, im, samples| Factors::new(|_| Cf32::new(re, im)).times(samples);
    let [a, b, c, d] = [three_of_four(x, 0), three_of_four(x, 1), three_of_four(x, 2), three_of_four(x, 3)];
    let half = FRAC_1_SQRT_2;
    let p = four_points(a[0], b[0], c[0], d[0]);
    let q = four_points(a[1], turn(COS, SIN, b[1]), turn(half, half, c[1]), turn(SIN, COS, d[1]));
    let r = four_points(a[2], turn(half, half, b[2]), times_j(c[2]), turn(-half, half, d[2]));
    let s = four_points(a[3], turn(SIN, COS, b[3]), turn(-half, half, c[3]), turn(-COS, -SIN, d[3]));
    [p[0], q[0], r[0], s[0], p[1], q[1], r[1], s[1], p[2], q[2], r[2], s[2], p[3], q[3], r[3], s[3]]
}

/// The four-point transform of every fourth point from `first`.
#[inline(always)]
fn three_of_four(x: &[Samples; SUBCARRIERS_PER_PRB], first: usize) -> [Samples; 4] {
    let (a, b, c) = (x[first], x[first + 4], x[first + 8]);
    let (sum, difference, turned) = (a + c, a - c, times_j(b));
    [sum + b, difference + turned, sum - b, difference - turned]
}

#[inline(always)]
fn four_points(a: Samples, b: Samples, c: Samples, d: Samples) -> [Samples; 4] {
    let (even_sum, even_difference, odd_sum, turned) = (a + c, a - c, b + d, times_j(b - d));
    [even_sum + odd_sum, even_difference + turned, even_sum - odd_sum, even_difference - turned]
}

#[inline(always)]
fn times_j(samples: Samples) -> Samples {
    samples.swap_pairs() * Lanes([-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0])
}
