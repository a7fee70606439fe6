//! The factors between the two steps of the [transform](super::transform), with the frequency offset folded in.

use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};
use num_complex::Complex64;

use super::output::single;
use super::vector::{self, Factor, Kernel, MAX_LEN, Vector};

/// The points of the second step, and so the rows of the first.
pub(super) const RADIX: usize = 16;

/// Samples of neighbouring q.
pub(super) type Columns = [Cf32; MAX_LEN];

/// A frequency offset over one symbol.
///
/// At sample q + p N / 16 it is the product of the turns of column q, of row p mod 4 and of quarter p / 4.
#[derive(Debug)]
pub(super) struct Offset {
    cycles_per_sample: f64,
    columns: Box<[Columns]>,
    /// exp(j 2 pi p r / 16) times the turn of row p, for p and r below 4: the factors inside the sixteen points.
    inner: [[Cf32; 4]; 4],
    quarters: [Factor<Cf32>; 3],
}

impl Offset {
    /// No offset.
    pub fn new(fft_size: usize) -> Self {
        let columns = vec![[Cf32::ONE; MAX_LEN]; fft_size / RADIX / MAX_LEN].into();
        let mut offset = Self {
            cycles_per_sample: f64::NAN,
            columns,
            inner: [[Cf32::ONE; 4]; 4],
            quarters: [Factor::of(Cf32::ONE); 3],
        };
        offset.set(0.0);
        offset
    }

    pub fn set(&mut self, cycles_per_sample: f64) {
        if cycles_per_sample == self.cycles_per_sample {
            return;
        }
        self.cycles_per_sample = cycles_per_sample;
        let row_len = self.columns.len() * MAX_LEN;
        let (per_column, per_row, per_quarter) = (self.turns(1), self.over(row_len), self.turns(4 * row_len));
        self.columns.as_flattened_mut().iter_mut().zip(per_column).for_each(|(column, turn)| *column = turn);
        self.quarters.iter_mut().zip(per_quarter.skip(1)).for_each(|(quarter, turn)| *quarter = Factor::of(turn));
        let root = Complex64::cis(TAU / RADIX as f64);
        self.inner = [0, 1, 2, 3].map(|p| [0, 1, 2, 3].map(|r| single(per_row.powu(p) * root.powu(p * r))));
    }

    /// Its turn over `samples`.
    #[inline]
    pub fn over(&self, samples: usize) -> Complex64 {
        if self.is_zero() { Complex64::ONE } else { Complex64::cis(TAU * self.cycles_per_sample * samples as f64) }
    }

    /// Its turn over 0, `step`, 2 `step`, .. samples.
    pub fn turns(&self, step: usize) -> impl Iterator<Item = Cf32> + use<> {
        let step = self.over(step);
        std::iter::successors(Some(Complex64::ONE), move |turn| Some(turn * step)).map(single)
    }

    /// The factors inside the sixteen points, which also carry a symbol's own `factor`.
    #[inline]
    pub fn inner_factors(&self, factor: Cf32) -> [[Factor<Cf32>; 4]; 4] {
        let mut factors = [[Factor::of(factor); 4]; 4];
        let pairs = factors.as_flattened_mut().iter_mut().zip(self.inner.as_flattened());
        pairs.for_each(|(product, inner)| *product = Factor::of(inner * factor));
        factors
    }

    /// The turns of the last three quarters of the symbol, unless there is no offset.
    #[inline]
    pub fn quarters(&self) -> Option<&[Factor<Cf32>; 3]> {
        (!self.is_zero()).then_some(&self.quarters)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.cycles_per_sample == 0.0
    }
}

/// exp(j 2 pi (k - N / 2) q / N) for sixteen neighbouring k, by group of q and then by k mod 16.
#[derive(Debug)]
pub(super) struct Twiddles {
    first_bin: usize,
    plain: Aligned<Cf32>,
    /// The same times the turn of `tuned_to`; unset while that is 0.
    tuned: Aligned<Cf32>,
    tuned_to: f64,
}

impl Twiddles {
    /// For k from 0. `roots` holds exp(j 2 pi i / N).
    pub fn new(roots: &[Cf32]) -> Self {
        let mut twiddles =
            Self { first_bin: 0, plain: Aligned::new(roots.len()), tuned: Aligned::new(roots.len()), tuned_to: 0.0 };
        twiddles.fill(roots);
        twiddles
    }

    /// Makes them those of k from `first_bin`.
    #[inline]
    pub fn move_to(&mut self, first_bin: usize, roots: &[Cf32]) {
        if first_bin != self.first_bin {
            (self.first_bin, self.tuned_to) = (first_bin, 0.0);
            self.fill(roots);
        }
    }

    fn fill(&mut self, roots: &[Cf32]) {
        let size = roots.len();
        let wrap = |index: usize| index.min(index.wrapping_sub(size));
        let steps: [usize; RADIX] = std::array::from_fn(|row| {
            wrap(self.first_bin + row.wrapping_sub(self.first_bin) % RADIX + size / 2) % size
        });
        let mut phases = [0; RADIX];
        for group in bytemuck::cast_slice_mut::<_, [Columns; RADIX]>(&mut self.plain[..size]) {
            for ((columns, phase), step) in group.iter_mut().zip(&mut phases).zip(steps) {
                for twiddle in columns {
                    (*twiddle, *phase) = (roots[*phase], wrap(*phase + step));
                }
            }
        }
    }

    /// The factors, each times its column's turn of `offset`.
    #[inline]
    pub fn with(&mut self, offset: &Offset, level: Level) -> &[[Columns; RADIX]] {
        let size = offset.columns.len() * MAX_LEN * RADIX;
        let plain = bytemuck::cast_slice(&self.plain[..size]);
        if offset.is_zero() {
            return plain;
        }
        let tuned = bytemuck::cast_slice_mut(&mut self.tuned[..size]);
        if std::mem::replace(&mut self.tuned_to, offset.cycles_per_sample) != offset.cycles_per_sample {
            vector::dispatch(level, Tune { plain, turns: &offset.columns, tuned });
        }
        tuned
    }
}

struct Tune<'a> {
    plain: &'a [[Columns; RADIX]],
    turns: &'a [Columns],
    tuned: &'a mut [[Columns; RADIX]],
}

impl Kernel for Tune<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for ((plain, tuned), turns) in self.plain.iter().zip(self.tuned).zip(self.turns) {
            for (plain, tuned) in plain.iter().zip(tuned) {
                for lane in (0..MAX_LEN).step_by(V::LEN) {
                    V::load(&plain[lane..]).times_each(V::load(&turns[lane..])).store(&mut tuned[lane..]);
                }
            }
        }
    }
}
