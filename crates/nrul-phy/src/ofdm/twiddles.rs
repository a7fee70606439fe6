//! The twiddle factors of the [narrow transform](super::narrow), with the frequency offset folded in.

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};

use super::offset::Offset;
use super::rows::{Columns, RADIX};
use super::vector::{self, Kernel, MAX_LEN, Vector};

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
            self.first_bin = first_bin;
            self.tuned_to = 0.0;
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
                    *twiddle = roots[*phase];
                    *phase = wrap(*phase + step);
                }
            }
        }
    }

    /// The factors, each times its column's turn of `offset`.
    #[inline]
    pub fn with(&mut self, offset: &Offset, level: Level) -> &[[Columns; RADIX]] {
        let size = offset.columns().len() * MAX_LEN * RADIX;
        let plain = bytemuck::cast_slice(&self.plain[..size]);
        if offset.is_zero() {
            return plain;
        }
        let tuned = bytemuck::cast_slice_mut(&mut self.tuned[..size]);
        if std::mem::replace(&mut self.tuned_to, offset.cycles_per_sample()) != offset.cycles_per_sample() {
            vector::run(level, Tune { plain, turns: offset.columns(), tuned });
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
