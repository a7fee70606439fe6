//! The inverse DFT in two steps, of which the second writes the caller's samples.
//!
//! With M = N / 16, sample q + p M is a 16-point transform over p. Its input r is the M-point transform, at q, of
//! the bins that are r modulo 16, times a twiddle factor. Those short transforms are rustfft's. In the second step
//! neighbouring q fill a vector, so its results are runs of the output, and need no further pass.
//!
//! A symbol of one PRB has at most one bin for each r, and skips the first step.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};
use nrul_fft::{Plan, Planner};
use num_complex::Complex64;

use super::destination::Destination;
use super::output::{Format, single};
use super::rows::{Columns, KEPT_ROWS, RADIX};
use super::twiddles::Twiddles;
use super::vector::{self, Factor, Kernel, MAX_LEN, Vector};

pub(super) struct Split {
    level: Level,
    short: Plan,
    scratch: Aligned<Cf32>,
    /// Sixteen rows of M.
    rows: Aligned<Cf32>,
    /// exp(j 2 pi i / N).
    roots: Box<[Cf32]>,
    wide: Twiddles,
    narrow: Twiddles,
}

impl Split {
    pub fn new(size: usize, level: Level, planner: &mut Planner) -> Self {
        let roots: Box<[Cf32]> = (0..size).map(|i| single(Complex64::cis(TAU * i as f64 / size as f64))).collect();
        let (short, wide, narrow) = (planner.inverse(size / RADIX), Twiddles::new(&roots), Twiddles::new(&roots));
        let (scratch, rows) = (Aligned::new(short.get_inplace_scratch_len()), Aligned::new(size + RADIX * MAX_LEN));
        Self { level, short, scratch, rows, roots, wide, narrow }
    }

    /// For up to sixteen `used` bins.
    pub fn narrow<S: Format>(&mut self, bins: &[Cf32], used: Range<usize>, to: Destination<S>) -> u32 {
        self.narrow.move_to(used.start, &self.roots);
        let mut inputs = [Cf32::ZERO; RADIX];
        for bin in used {
            inputs[bin % RADIX] = bins[bin];
        }
        let (inner, twiddles) = (&to.offset.inner_factors(to.factor), self.narrow.with(to.offset, self.level));
        vector::run(self.level, Combine { inputs: &inputs, twiddles, inner, to })
    }

    pub fn wide<S: Format>(&mut self, bins: &[Cf32], used: Range<usize>, to: Destination<S>) -> u32 {
        let (level, columns) = (self.level, self.short.len());
        // Rows that are whole kilobytes apart would crowd a few cache sets, so a line of padding follows each.
        let stride = if columns.is_multiple_of(128) { columns + MAX_LEN } else { columns };
        let rows = &mut self.rows[..RADIX * stride];
        vector::run(level, Deal { bins, used, rows });
        if stride == columns {
            self.short.process_with_scratch(rows, &mut self.scratch);
        } else {
            for row in rows.chunks_exact_mut(stride) {
                self.short.process_with_scratch(&mut row[..columns], &mut self.scratch);
            }
        }
        let mut inputs = [&[][..]; RADIX];
        for (input, row) in inputs.iter_mut().zip(rows.chunks_exact(stride)) {
            *input = row.as_chunks().0;
        }
        let (inner, twiddles) = (&to.offset.inner_factors(to.factor), self.wide.with(to.offset, level));
        vector::run(level, Combine { inputs: &inputs, twiddles, inner, to })
    }
}

/// Deals the bins out to the rows.
struct Deal<'a> {
    bins: &'a [Cf32],
    used: Range<usize>,
    rows: &'a mut [Cf32],
}

impl Kernel for Deal<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        const BLOCK: usize = RADIX * MAX_LEN;
        let zero = V::splat(Cf32::ZERO);
        let (blocks, stride) = (self.bins.as_chunks::<BLOCK>().0, self.rows.len() / BLOCK);
        let mut rows: [_; RADIX] = rows_of(self.rows, stride);
        let (first, end) = (self.used.start / BLOCK, self.used.end.div_ceil(BLOCK));
        for row in &mut rows {
            row[..first].fill([Cf32::ZERO; MAX_LEN]);
            row[end..blocks.len()].fill([Cf32::ZERO; MAX_LEN]);
        }
        for (group, block) in blocks.iter().enumerate().take(end).skip(first) {
            for part in 0..RADIX / V::LEN {
                for piece in 0..MAX_LEN / V::LEN {
                    let (row, lane) = (part * V::LEN, piece * V::LEN);
                    let mut square = [zero; MAX_LEN];
                    for i in 0..V::LEN {
                        square[i] = V::load(&block[(lane + i) * RADIX + row..]);
                    }
                    V::transpose(&mut square);
                    for i in 0..V::LEN {
                        square[i].store(&mut rows[row + i][group][lane..]);
                    }
                }
            }
        }
    }
}

/// One input of the second step, at every q.
trait Input: Copy {
    /// Cuts it to `groups`, so that indexing needs no check.
    fn cut(self, groups: usize) -> Self;
    fn at<V: Vector>(self, group: usize, lane: usize) -> V;
}

/// The transform of a lone bin is that bin times a phase, which the twiddle factor includes.
impl Input for Cf32 {
    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }

    #[inline(always)]
    fn at<V: Vector>(self, _: usize, _: usize) -> V {
        V::splat(self)
    }
}

impl Input for &[Columns] {
    #[inline(always)]
    fn cut(self, groups: usize) -> Self {
        &self[..groups]
    }

    #[inline(always)]
    fn at<V: Vector>(self, group: usize, lane: usize) -> V {
        V::load(&self[group][lane..])
    }
}

/// The second step.
struct Combine<'a, I, S> {
    inputs: &'a [I; RADIX],
    twiddles: &'a [[Columns; RADIX]],
    inner: &'a [[Factor<Cf32>; 4]; 4],
    to: Destination<'a, S>,
}

impl<I: Input, S: Format> Kernel for Combine<'_, I, S> {
    type Output = u32;

    /// Sixteen points as four by four.
    #[inline(always)]
    fn run<V: Vector>(self) -> u32 {
        let groups = self.twiddles.len();
        let mut inputs = *self.inputs;
        for input in inputs.iter_mut() {
            *input = input.cut(groups);
        }
        let Destination { offset, out, kept, .. } = self.to;
        let (inner, turns) = (self.inner, offset.quarters());
        let mut out = Rows { out: rows_of(out, groups), kept: rows_of(kept, groups), inner, turns };
        let mut clipped = V::splat(Cf32::ZERO);
        for (group, twiddles) in self.twiddles.iter().enumerate() {
            for part in 0..MAX_LEN / V::LEN {
                let at = (group, part * V::LEN);
                let a = every_fourth::<V>(&inputs, twiddles, at, 0);
                let b = every_fourth::<V>(&inputs, twiddles, at, 1);
                let c = every_fourth::<V>(&inputs, twiddles, at, 2);
                let d = every_fourth::<V>(&inputs, twiddles, at, 3);
                out.finish(at, 0, [a[0], b[0], c[0], d[0]], &mut clipped);
                out.finish(at, 1, [a[1], b[1], c[1], d[1]], &mut clipped);
                out.finish(at, 2, [a[2], b[2], c[2], d[2]], &mut clipped);
                out.finish(at, 3, [a[3], b[3], c[3], d[3]], &mut clipped);
            }
        }
        S::count(clipped)
    }
}

/// Where the second step's results go.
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
fn every_fourth<V: Vector>(
    inputs: &[impl Input; RADIX],
    twiddles: &[Columns; RADIX],
    (group, lane): (usize, usize),
    first: usize,
) -> [V; 4] {
    let mut points = [V::splat(Cf32::ZERO); 4];
    for (i, point) in points.iter_mut().enumerate() {
        let row = first + 4 * i;
        *point = inputs[row].at::<V>(group, lane).times_each(V::load(&twiddles[row][lane..]));
    }
    four_points(points[0], points[1], points[2], points[3])
}

#[inline(always)]
fn four_points<V: Vector>(a: V, b: V, c: V, d: V) -> [V; 4] {
    let (even_sum, even_difference, odd_sum) = (a.plus(c), a.minus(c), b.plus(d));
    let (ahead, behind) = even_difference.plus_and_minus_j(b.minus(d));
    [even_sum.plus(odd_sum), ahead, even_sum.minus(odd_sum), behind]
}
