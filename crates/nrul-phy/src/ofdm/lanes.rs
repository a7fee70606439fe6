//! Short arrays whose arithmetic the compiler turns into the vector instructions of the caller's level.
//!
//! Nothing here is fused or reordered, so every level gives the same bits.

use std::ops::{Add, Mul, Sub};

use nrul_core::Cf32;

/// `N` values that are computed side by side.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(32))]
pub(super) struct Lanes<const N: usize>(pub [f32; N]);

impl<const N: usize> Lanes<N> {
    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self([value; N])
    }

    /// Exchanges I and Q of interleaved samples.
    #[inline(always)]
    pub fn swap_pairs(self) -> Self {
        let mut swapped = self;
        for lane in 0..N {
            swapped.0[lane] = self.0[lane ^ 1];
        }
        swapped
    }
}

macro_rules! lane_by_lane {
    ($($trait:ident::$method:ident),+) => {$(
        impl<const N: usize> $trait for Lanes<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..N {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    )+};
}

lane_by_lane!(Add::add, Sub::sub, Mul::mul);

/// Complex factors for `N` / 2 interleaved samples, laid out so that a product needs one shuffle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Factors<const N: usize> {
    /// re, re.
    straight: Lanes<N>,
    /// -im, im.
    crossed: Lanes<N>,
}

impl<const N: usize> Factors<N> {
    /// `factor(i)` for sample i.
    #[inline(always)]
    pub fn new(mut factor: impl FnMut(usize) -> Cf32) -> Self {
        let (mut straight, mut crossed) = (Lanes::splat(0.0), Lanes::splat(0.0));
        for sample in 0..N / 2 {
            let Cf32 { re, im } = factor(sample);
            (straight.0[2 * sample], straight.0[2 * sample + 1]) = (re, re);
            (crossed.0[2 * sample], crossed.0[2 * sample + 1]) = (-im, im);
        }
        Self { straight, crossed }
    }

    #[inline(always)]
    pub fn times(&self, samples: Lanes<N>) -> Lanes<N> {
        samples * self.straight + samples.swap_pairs() * self.crossed
    }
}
