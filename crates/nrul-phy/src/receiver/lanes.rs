//! Complex numbers with their real and imaginary parts apart, so that plain loops fill the vector registers.

use std::ops::{Add, Mul, Range, Sub};

use nrul_core::{Aligned, Cf32};

pub(crate) const LANES: usize = 16;

/// A real number for each of some neighbouring subcarriers.
pub(crate) type Reals = [f32; LANES];

#[inline(always)]
pub(crate) fn each(lane: impl Fn(usize) -> f32) -> Reals {
    let mut out = [0.0; LANES];
    for (i, out) in out.iter_mut().enumerate() {
        *out = lane(i);
    }
    out
}

/// The sum of the lanes, by halves so that the additions are side by side.
#[inline(always)]
pub(crate) fn total(lanes: Reals) -> f32 {
    let quarter = |i: usize| (lanes[i] + lanes[i + 8]) + (lanes[i + 4] + lanes[i + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

/// The lanes that begin at `at`.
#[inline(always)]
pub(crate) fn reals_at(values: &[f32], at: usize) -> Reals {
    values[at..at + LANES].try_into().expect("the range has that length")
}

/// A complex number for each of some neighbouring subcarriers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lanes {
    pub re: Reals,
    pub im: Reals,
}

impl Lanes {
    pub const ZERO: Self = Self::splat(Cf32::ZERO);

    #[inline(always)]
    pub const fn splat(value: Cf32) -> Self {
        Self { re: [value.re; LANES], im: [value.im; LANES] }
    }

    #[inline(always)]
    pub fn times_conj(self, other: Self) -> Self {
        Self {
            re: each(|i| self.re[i] * other.re[i] + self.im[i] * other.im[i]),
            im: each(|i| self.im[i] * other.re[i] - self.re[i] * other.im[i]),
        }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Cf32 {
        Cf32::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Reals {
        each(|i| self.re[i] * self.re[i] + self.im[i] * self.im[i])
    }

    #[inline(always)]
    pub fn scale(self, by: Reals) -> Self {
        Self { re: each(|i| self.re[i] * by[i]), im: each(|i| self.im[i] * by[i]) }
    }
}

impl Add for Lanes {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: each(|i| self.re[i] + other.re[i]), im: each(|i| self.im[i] + other.im[i]) }
    }
}

impl Sub for Lanes {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: each(|i| self.re[i] - other.re[i]), im: each(|i| self.im[i] - other.im[i]) }
    }
}

impl Mul for Lanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: each(|i| self.re[i] * other.re[i] - self.im[i] * other.im[i]),
            im: each(|i| self.re[i] * other.im[i] + self.im[i] * other.re[i]),
        }
    }
}

/// A row of complex numbers. Whole [`Lanes`] can be read from any place in it; those past its end hold any values.
#[derive(Debug)]
pub(crate) struct Planar {
    pub re: Aligned<f32>,
    pub im: Aligned<f32>,
}

impl Planar {
    pub fn new(len: usize) -> Self {
        Self { re: Aligned::new(len + LANES), im: Aligned::new(len + LANES) }
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Cf32 {
        Cf32::new(self.re[at], self.im[at])
    }

    #[inline(always)]
    pub fn write(&mut self, at: usize, values: &[Cf32]) {
        for ((re, im), value) in self.re[at..].iter_mut().zip(&mut self.im[at..]).zip(values) {
            *re = value.re;
            *im = value.im;
        }
    }

    /// Turns some of its numbers by `phase` radians.
    #[inline(always)]
    pub fn rotate(&mut self, range: Range<usize>, phase: f32) {
        let turn = Cf32::cis(phase);
        for (re, im) in self.re[range.clone()].iter_mut().zip(&mut self.im[range]) {
            let turned = Cf32::new(*re, *im) * turn;
            *re = turned.re;
            *im = turned.im;
        }
    }

    /// Its first `count` [`Lanes`].
    #[inline(always)]
    pub fn lanes(&self, count: usize) -> PlanarLanes<'_> {
        PlanarLanes { re: &self.re.as_chunks().0[..count], im: &self.im.as_chunks().0[..count] }
    }
}

/// A borrowed [`Planar`], whose length is known before a loop begins.
#[derive(Clone, Copy, Default)]
pub(crate) struct PlanarLanes<'a> {
    re: &'a [Reals],
    im: &'a [Reals],
}

impl PlanarLanes<'_> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> Lanes {
        Lanes { re: self.re[index], im: self.im[index] }
    }
}
