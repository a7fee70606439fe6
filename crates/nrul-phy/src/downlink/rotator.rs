//! Turns each value of a row further than the one before: a shift in frequency on samples, and a delay on subcarriers.
//!
//! The factor is the product of one for the place in a chunk and one for the chunk. That is more arithmetic than a
//! table of the row's length takes, but less time: such a table lies outside the first cache, and is slow to make.

use nrul_core::Cf32;
use nrul_core::simd::Level;

use super::dsp::ramp;
use crate::ofdm::vector::{self, Factor, Kernel, Vector};

const CHUNK_LEN: usize = 16;
/// Samples often come from another core or from memory, so this many stretches are read side by side: the misses overlap.
const STRETCHES: usize = 4;

pub(super) struct Rotator {
    level: Level,
    in_chunk: Factor<[Cf32; CHUNK_LEN]>,
    of_chunks: Vec<Cf32>,
}

impl Rotator {
    /// For rows of up to `len`. Until it is [`set`](Self::set) it gives zeros.
    pub fn new(level: Level, len: usize) -> Self {
        let in_chunk = Factor { straight: [Cf32::ZERO; _], crossed: [Cf32::ZERO; _] };
        Self { level, in_chunk, of_chunks: vec![Cf32::ZERO; len.div_ceil(CHUNK_LEN)] }
    }

    /// Makes the factor of value n `first` x exp(j 2 pi `step` n).
    pub fn set(&mut self, first: Cf32, step: f64) {
        let mut in_chunk = [Cf32::ZERO; CHUNK_LEN];
        ramp(Cf32::ONE, step, &mut in_chunk);
        self.in_chunk.straight = in_chunk.map(|factor| Factor::of(factor).straight);
        self.in_chunk.crossed = in_chunk.map(|factor| Factor::of(factor).crossed);

        self.level.vectorize(
            #[inline(always)]
            || ramp(first, step * CHUNK_LEN as f64, &mut self.of_chunks),
        );
    }

    /// `values` and `out` are of one length, a multiple of four.
    pub fn apply(&self, values: &[Cf32], out: &mut [Cf32]) {
        vector::run_up_to_avx2(self.level, Rotation { rotator: self, values, out });
    }
}

/// One call of [`Rotator::apply`].
struct Rotation<'a> {
    rotator: &'a Rotator,
    values: &'a [Cf32],
    out: &'a mut [Cf32],
}

impl Kernel for Rotation<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let in_chunk = self.rotator.in_chunk;
        let (chunks, rest) = self.values.as_chunks::<CHUNK_LEN>();
        let (out, out_rest) = self.out[..self.values.len()].as_chunks_mut::<CHUNK_LEN>();
        let (of_chunks, of_rest) = self.rotator.of_chunks.split_at(chunks.len());

        let stretch = chunks.len().div_ceil(STRETCHES);
        for first in 0..stretch {
            let mut index = first;
            while index < chunks.len() {
                turn::<V>(&chunks[index], &in_chunk, of_chunks[index], &mut out[index]);
                index += stretch;
            }
        }
        if !rest.is_empty() {
            turn::<V>(rest, &in_chunk, of_rest[0], out_rest);
        }
    }
}

#[inline(always)]
fn turn<V: Vector>(values: &[Cf32], in_chunk: &Factor<[Cf32; CHUNK_LEN]>, of_chunk: Cf32, out: &mut [Cf32]) {
    let crossed = V::splat(Cf32::new(of_chunk.im, of_chunk.im)).scaled(V::splat(Cf32::new(-1.0, 1.0)));
    let of_chunk = Factor { straight: V::splat(Cf32::new(of_chunk.re, of_chunk.re)), crossed };
    for at in (0..values.len() / V::LEN).map(|index| index * V::LEN) {
        let value = V::load(&values[at..]);
        let value = value
            .scaled(V::load(&in_chunk.straight[at..]))
            .plus_scaled(value.swapped(), V::load(&in_chunk.crossed[at..]));
        value.scaled(of_chunk.straight).plus_scaled(value.swapped(), of_chunk.crossed).store(&mut out[at..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::downlink::dsp::phasor;

    #[test]
    fn each_value_is_turned_by_its_own_phase() {
        let mut rng = fastrand::Rng::with_seed(1);
        for level in Level::available() {
            let mut rotator = Rotator::new(level, 8192);
            for len in [12, 132, 3276, 8192] {
                let values: Vec<Cf32> = (0..len).map(|_| phasor(rng.f64())).collect();
                let first = Cf32::new(0.6, -0.8);
                let step = rng.f64() - 0.5;

                let mut out = vec![Cf32::ZERO; len];
                rotator.set(first, step);
                rotator.apply(&values, &mut out);
                for (n, (out, value)) in out.iter().zip(&values).enumerate() {
                    assert!((out - value * first * phasor(step * n as f64)).norm() < 1e-5, "{n} of {len} at {level}");
                }
            }
        }
    }
}
