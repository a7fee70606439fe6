//! The formats of output samples.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16};
use num_complex::Complex64;

use super::vector::{self, Factor, Kernel, LIMIT, MAX_LEN, Vector};

/// How samples of one type are stored.
pub trait Format: bytemuck::Pod {
    const FULL_SCALE: f32;

    fn store<V: Vector>(samples: V, out: &mut [Self], clipped: &mut V);
    /// The sum of what `store` has counted.
    fn count<V: Vector>(clipped: V) -> u32;
    /// In the same units.
    fn to_float(self) -> Cf32;
    /// `out`, if a transform can write straight into it.
    fn as_floats(out: &mut [Self]) -> Option<&mut [Cf32]>;
}

impl Format for Cf32 {
    const FULL_SCALE: f32 = 1.0;

    #[inline(always)]
    fn store<V: Vector>(samples: V, out: &mut [Self], _: &mut V) {
        samples.store(out);
    }

    #[inline(always)]
    fn count<V: Vector>(_: V) -> u32 {
        0
    }

    #[inline(always)]
    fn to_float(self) -> Cf32 {
        self
    }

    #[inline(always)]
    fn as_floats(out: &mut [Self]) -> Option<&mut [Cf32]> {
        Some(out)
    }
}

impl Format for Ci16 {
    const FULL_SCALE: f32 = LIMIT;

    #[inline(always)]
    fn store<V: Vector>(samples: V, out: &mut [Self], clipped: &mut V) {
        samples.store_fixed(out, clipped);
    }

    #[inline(always)]
    fn count<V: Vector>(clipped: V) -> u32 {
        let mut lanes = [Cf32::ZERO; MAX_LEN];
        clipped.store(&mut lanes);
        lanes.iter().map(|lane| lane.re + lane.im).sum::<f32>() as u32
    }

    #[inline(always)]
    fn to_float(self) -> Cf32 {
        Cf32::new(self.re.into(), self.im.into())
    }

    #[inline(always)]
    fn as_floats(_: &mut [Self]) -> Option<&mut [Cf32]> {
        None
    }
}

/// Fills `out` with the first samples of `source` times `factor`, and returns how many values clipped.
#[inline]
pub(super) fn write<S: Format>(level: Level, source: &[Cf32], factor: Cf32, out: &mut [S]) -> u32 {
    vector::run(level, Write { source: &source[..out.len()], factor, out })
}

struct Write<'a, S> {
    source: &'a [Cf32],
    factor: Cf32,
    out: &'a mut [S],
}

impl<S: Format> Kernel for Write<'_, S> {
    type Output = u32;

    #[inline(always)]
    fn run<V: Vector>(self) -> u32 {
        let (factor, mut clipped) = (Factor::of(self.factor).splat::<V>(), V::splat(Cf32::ZERO));
        for (source, out) in self.source.chunks_exact(V::LEN).zip(self.out.chunks_exact_mut(V::LEN)) {
            S::store(V::load(source).times(factor), out, &mut clipped);
        }
        // The rest goes a sample at a time, in every lane, and is counted once.
        let (whole, mut repeated) = (self.source.len() / V::LEN * V::LEN, V::splat(Cf32::ZERO));
        for (&source, out) in self.source[whole..].iter().zip(&mut self.out[whole..]) {
            let mut lanes = [S::zeroed(); MAX_LEN];
            S::store(V::splat(source).times(factor), &mut lanes, &mut repeated);
            *out = lanes[0];
        }
        S::count(clipped) + S::count(repeated) / V::LEN as u32
    }
}

#[inline(always)]
pub(super) fn single(value: Complex64) -> Cf32 {
    Cf32::new(value.re as f32, value.im as f32)
}
