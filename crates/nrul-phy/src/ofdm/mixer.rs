//! An oscillator that multiplies a signal, one stretch after another.

use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};
use num_complex::Complex64;

use super::output::{self, Format, single};
use super::vector::{self, Factor, Kernel, MAX_LEN, Vector};

/// The order of calls: [`Self::start`], then [`Self::write`] for each stretch. Only the last may be short.
pub(super) struct Mixer {
    level: Level,
    cycles_per_sample: f64,
    /// Its turn from a stretch's first sample to each of the others.
    turns: Aligned<Cf32>,
    /// Its turn over a stretch.
    step: Complex64,
    /// Its value at the next stretch's first sample.
    factor: Complex64,
}

impl Mixer {
    /// For stretches of `len` samples, a multiple of [`MAX_LEN`].
    pub fn new(len: usize, level: Level) -> Self {
        Self { level, cycles_per_sample: 0.0, turns: Aligned::new(len), step: Complex64::ONE, factor: Complex64::ONE }
    }

    pub fn start(&mut self, factor: Complex64, cycles_per_sample: f64) {
        self.factor = factor;
        self.cycles_per_sample = cycles_per_sample;
        let over = |samples: usize| Complex64::cis(TAU * cycles_per_sample * samples as f64);
        self.step = over(self.turns.len());
        if cycles_per_sample == 0.0 {
            return;
        }

        let mut lanes: [Complex64; MAX_LEN] = std::array::from_fn(over);
        let step = over(MAX_LEN);
        for turns in self.turns.as_chunks_mut::<MAX_LEN>().0 {
            for (turn, lane) in turns.iter_mut().zip(&mut lanes) {
                *turn = single(*lane);
                *lane *= step;
            }
        }
    }

    /// Fills `out` with the next `stretch` times the oscillator, and returns how many values clipped.
    pub fn write<S: Format>(&mut self, stretch: &[Cf32], out: &mut [S]) -> u32 {
        let factor = single(self.factor);
        self.factor *= self.step;
        if self.cycles_per_sample == 0.0 {
            return output::write(self.level, stretch, factor, out);
        }

        let whole = stretch.len() / MAX_LEN * MAX_LEN;
        let mix = Mix { stretch: &stretch[..whole], turns: &self.turns, factor, out };
        let mut clipped = vector::run_up_to_avx2(self.level, mix);
        for i in whole..stretch.len() {
            clipped += output::write(self.level, &stretch[i..], factor * self.turns[i], &mut out[i..=i]);
        }
        clipped
    }
}

struct Mix<'a, S> {
    stretch: &'a [Cf32],
    turns: &'a [Cf32],
    factor: Cf32,
    out: &'a mut [S],
}

impl<S: Format> Kernel for Mix<'_, S> {
    type Output = u32;

    #[inline(always)]
    fn run<V: Vector>(self) -> u32 {
        let Factor { straight, crossed } = Factor::of(self.factor).splat::<V>();
        let mut clipped = V::splat(Cf32::ZERO);
        let inputs = self.stretch.chunks_exact(V::LEN).zip(self.turns.chunks_exact(V::LEN));
        for ((samples, turns), out) in inputs.zip(self.out.chunks_exact_mut(V::LEN)) {
            let turned = V::load(samples).times_each(V::load(turns));
            S::store(turned.scaled(straight).plus_scaled(turned.swapped(), crossed), out, &mut clipped);
        }
        S::count(clipped)
    }
}
