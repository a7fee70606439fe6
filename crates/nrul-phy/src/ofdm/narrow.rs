//! The inverse DFT of a symbol that holds one PRB, as most PUCCHs do.
//!
//! With n = q + p N / 16, x(n) is a 16-point transform over p whose input k mod 16 is a_k exp(j 2 pi k q / N).
//! Neighbouring q are neighbouring samples, so they fill the lanes of a vector, and nothing is transposed.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};

use super::vector::{self, Factor, Kernel, MAX_LEN, Vector};

/// The most bins that it takes.
pub(super) const POINTS: usize = 16;

/// exp(j 2 pi k q / N) for each input and some neighbouring q.
type Twiddles = [[Cf32; MAX_LEN]; POINTS];

#[derive(Debug)]
pub(super) struct NarrowTransform {
    level: Level,
    /// exp(j 2 pi i / N).
    roots: Box<[Cf32]>,
    /// The lowest bin that `twiddles` was made for.
    first_bin: Option<usize>,
    twiddles: Aligned<Cf32>,
}

impl NarrowTransform {
    pub fn new(fft_size: usize, level: Level) -> Self {
        let root = |i: usize| (TAU * i as f64 / fft_size as f64).sin_cos();
        let roots = (0..fft_size).map(root).map(|(im, re)| Cf32::new(re as f32, im as f32)).collect();
        Self { level, roots, first_bin: None, twiddles: Aligned::new(fft_size) }
    }

    /// The transform of `elements` on the bins from `first_bin`, and of zero on the others.
    pub fn run(&mut self, first_bin: usize, elements: &[Cf32], out: &mut [Cf32]) {
        let twiddles = bytemuck::cast_slice_mut(&mut self.twiddles[..self.roots.len()]);
        if self.first_bin.replace(first_bin) != Some(first_bin) {
            plan(&self.roots, first_bin, twiddles);
        }
        let mut inputs = [Factor::of(Cf32::ZERO); POINTS];
        (first_bin..).zip(elements).for_each(|(bin, &element)| inputs[bin % POINTS] = Factor::of(element));
        vector::dispatch(self.level, Transform { inputs: &inputs, twiddles, out });
    }
}

fn plan(roots: &[Cf32], first_bin: usize, twiddles: &mut [Twiddles]) {
    let wrap = |index: usize| index.min(index.wrapping_sub(roots.len()));
    let mut phases = [0; POINTS];
    for group in twiddles {
        for bin in first_bin..first_bin + POINTS {
            let (phase, step) = (&mut phases[bin % POINTS], wrap(bin));
            for twiddle in &mut group[bin % POINTS] {
                (*twiddle, *phase) = (roots[*phase], wrap(*phase + step));
            }
        }
    }
}

struct Transform<'a> {
    inputs: &'a [Factor<Cf32>; POINTS],
    twiddles: &'a [Twiddles],
    out: &'a mut [Cf32],
}

impl Kernel for Transform<'_> {
    type Output = ();

    /// Sixteen points as four by four.
    #[inline(always)]
    fn run<V: Vector>(self) {
        const COS: f32 = 0.923_879_5;
        const SIN: f32 = 0.382_683_43;
        const HALF: f32 = FRAC_1_SQRT_2;
        let (groups, out) = (self.twiddles.len(), self.out.as_chunks_mut::<MAX_LEN>().0);
        for (group, twiddles) in self.twiddles.iter().enumerate() {
            for part in 0..MAX_LEN / V::LEN {
                let lane = part * V::LEN;
                let a = every_fourth::<V>(self.inputs, twiddles, lane, 0);
                let b = every_fourth::<V>(self.inputs, twiddles, lane, 1);
                let c = every_fourth::<V>(self.inputs, twiddles, lane, 2);
                let d = every_fourth::<V>(self.inputs, twiddles, lane, 3);
                let rows = [
                    four_points(a[0], b[0], c[0], d[0]),
                    four_points(a[1], turn(b[1], COS, SIN), turn(c[1], HALF, HALF), turn(d[1], SIN, COS)),
                    four_points(a[2], turn(b[2], HALF, HALF), c[2].times_j(), turn(d[2], -HALF, HALF)),
                    four_points(a[3], turn(b[3], SIN, COS), turn(c[3], -HALF, HALF), turn(d[3], -COS, -SIN)),
                ];
                for p in 0..POINTS {
                    rows[p % 4][p / 4].store(&mut out[p * groups + group][lane..]);
                }
            }
        }
    }
}

/// The four-point transform of every fourth input from `first`.
#[inline(always)]
fn every_fourth<V: Vector>(inputs: &[Factor<Cf32>; POINTS], twiddles: &Twiddles, lane: usize, first: usize) -> [V; 4] {
    let mut points = [V::splat(Cf32::ZERO); 4];
    for (i, point) in points.iter_mut().enumerate() {
        *point = V::load(&twiddles[first + 4 * i][lane..]).times(inputs[first + 4 * i].splat());
    }
    four_points(points[0], points[1], points[2], points[3])
}

#[inline(always)]
fn four_points<V: Vector>(a: V, b: V, c: V, d: V) -> [V; 4] {
    let (even_sum, even_difference, odd_sum, turned) = (a.plus(c), a.minus(c), b.plus(d), b.minus(d).times_j());
    [even_sum.plus(odd_sum), even_difference.plus(turned), even_sum.minus(odd_sum), even_difference.minus(turned)]
}

#[inline(always)]
fn turn<V: Vector>(samples: V, cos: f32, sin: f32) -> V {
    samples.times(Factor::of(Cf32::new(cos, sin)).splat())
}
