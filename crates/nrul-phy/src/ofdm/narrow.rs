//! The inverse DFT of a symbol of one PRB, as 16-point transforms that write the caller's samples.
//!
//! With M = N / 16, sample q + p M is a 16-point transform over p. Its input r is the one bin that is r modulo 16,
//! times a twiddle factor. Neighbouring q fill a vector, so the results are runs of the output.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::Cf32;
use nrul_core::simd::Level;
use num_complex::Complex64;

use super::destination::Destination;
use super::output::{Format, single};
use super::rows::{Columns, KEPT_ROWS, RADIX};
use super::twiddles::Twiddles;
use super::vector::{self, Factor, Kernel, MAX_LEN, Vector};

pub(super) struct Narrow {
    level: Level,
    /// exp(j 2 pi i / N).
    roots: Box<[Cf32]>,
    twiddles: Twiddles,
}

impl Narrow {
    pub fn new(size: usize, level: Level) -> Self {
        let roots: Box<[Cf32]> = (0..size).map(|i| single(Complex64::cis(TAU * i as f64 / size as f64))).collect();
        Self { level, twiddles: Twiddles::new(&roots), roots }
    }

    /// For up to sixteen `used` bins.
    pub fn run<S: Format>(&mut self, bins: &[Cf32], used: Range<usize>, to: Destination<S>) -> u32 {
        self.twiddles.move_to(used.start, &self.roots);
        let mut inputs = [Cf32::ZERO; RADIX];
        for bin in used {
            inputs[bin % RADIX] = bins[bin];
        }

        let inner = &to.offset.inner_factors(to.factor);
        let twiddles = self.twiddles.with(to.offset, self.level);
        vector::run(self.level, Combine { inputs: &inputs, twiddles, inner, to })
    }
}

struct Combine<'a, S> {
    inputs: &'a [Cf32; RADIX],
    twiddles: &'a [[Columns; RADIX]],
    inner: &'a [[Factor<Cf32>; 4]; 4],
    to: Destination<'a, S>,
}

impl<S: Format> Kernel for Combine<'_, S> {
    type Output = u32;

    /// Sixteen points as four by four.
    #[inline(always)]
    fn run<V: Vector>(self) -> u32 {
        let groups = self.twiddles.len();
        let inputs = *self.inputs;
        let Destination { offset, out, kept, .. } = self.to;
        let (inner, turns) = (self.inner, offset.quarters());
        let mut out = Rows { out: rows_of(out, groups), kept: rows_of(kept, groups), inner, turns };
        let mut clipped = V::splat(Cf32::ZERO);
        for (group, twiddles) in self.twiddles.iter().enumerate() {
            for part in 0..MAX_LEN / V::LEN {
                let lane = part * V::LEN;
                let a = every_fourth::<V>(&inputs, twiddles, lane, 0);
                let b = every_fourth::<V>(&inputs, twiddles, lane, 1);
                let c = every_fourth::<V>(&inputs, twiddles, lane, 2);
                let d = every_fourth::<V>(&inputs, twiddles, lane, 3);
                let at = (group, lane);
                out.finish(at, 0, [a[0], b[0], c[0], d[0]], &mut clipped);
                out.finish(at, 1, [a[1], b[1], c[1], d[1]], &mut clipped);
                out.finish(at, 2, [a[2], b[2], c[2], d[2]], &mut clipped);
                out.finish(at, 3, [a[3], b[3], c[3], d[3]], &mut clipped);
            }
        }
        S::count(clipped)
    }
}

/// Where the results go.
struct Rows<'a, S> {
    out: [&'a mut [[S; MAX_LEN]]; RADIX],
    kept: [&'a mut [Columns]; KEPT_ROWS.len()],
    inner: &'a [[Factor<Cf32>; 4]; 4],
    turns: Option<&'a [Factor<Cf32>; 3]>,
}

impl<S: Format> Rows<'_, S> {
    /// The last four points of every fourth row from `first`.
    #[inline(always)]
    fn finish<V: Vector>(&mut self, (group, lane): (usize, usize), first: usize, mut points: [V; 4], clipped: &mut V) {
        for (point, factor) in points.iter_mut().zip(&self.inner[first]) {
            *point = point.times(factor.splat());
        }
        let mut results = four_points(points[0], points[1], points[2], points[3]);
        if let Some(turns) = self.turns {
            for (result, turn) in results[1..].iter_mut().zip(turns) {
                *result = result.times(turn.splat());
            }
        }
        for (i, result) in results.into_iter().enumerate() {
            S::store(result, &mut self.out[first + 4 * i][group][lane..], clipped);
        }
        // Each kept row is in another of the four calls.
        let kept = (first + 3) % 4;
        results[KEPT_ROWS[kept] / 4].store(&mut self.kept[kept][group][lane..]);
    }
}

#[inline(always)]
fn rows_of<T, const ROWS: usize>(samples: &mut [T], groups: usize) -> [&mut [[T; MAX_LEN]]; ROWS] {
    let mut rest = samples.as_chunks_mut().0;
    let mut rows: [&mut [[T; MAX_LEN]]; ROWS] = std::array::from_fn(|_| Default::default());
    for row in &mut rows {
        let (first, later) = rest.split_at_mut(groups);
        *row = first;
        rest = later;
    }
    rows
}

/// The four-point transform of every fourth input from `first`.
#[inline(always)]
fn every_fourth<V: Vector>(inputs: &[Cf32; RADIX], twiddles: &[Columns; RADIX], lane: usize, first: usize) -> [V; 4] {
    let mut points = [V::splat(Cf32::ZERO); 4];
    for (i, point) in points.iter_mut().enumerate() {
        let row = first + 4 * i;
        *point = V::splat(inputs[row]).times_each(V::load(&twiddles[row][lane..]));
    }
    four_points(points[0], points[1], points[2], points[3])
}

#[inline(always)]
fn four_points<V: Vector>(a: V, b: V, c: V, d: V) -> [V; 4] {
    let (even_sum, even_difference, odd_sum) = (a.plus(c), a.minus(c), b.plus(d));
    let (ahead, behind) = even_difference.plus_and_minus_j(b.minus(d));
    [even_sum.plus(odd_sum), ahead, even_sum.minus(odd_sum), behind]
}
