//! Complex numbers with their real and imaginary parts apart, so that plain loops fill the vector registers.

use std::ops::{Add, Mul, Sub};

use nrul_core::Cf32;

pub(super) const LANES: usize = 16;

/// A real number for each of some neighbouring subcarriers.
pub(super) type Reals = [f32; LANES];

#[inline(always)]
pub(super) fn each(lane: impl Fn(usize) -> f32) -> Reals {
    let mut out = [0.0; LANES];
    for (i, out) in out.iter_mut().enumerate() {
        *out = lane(i);
    }
    out
}

/// A complex number for each of some neighbouring subcarriers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lanes {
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
    pub fn conj(self) -> Self {
        Self { re: self.re, im: each(|i| -self.im[i]) }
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

/// A row of complex numbers, padded with zeros to whole [`Lanes`].
#[derive(Clone, Debug, Default)]
pub(super) struct Planar {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
}

impl Planar {
    /// Makes room for `len` numbers, which the caller then writes.
    #[inline(always)]
    pub fn prepare(&mut self, len: usize) {
        for part in [&mut self.re, &mut self.im] {
            part.resize(len.next_multiple_of(LANES), 0.0);
            part[len..].fill(0.0);
        }
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Cf32 {
        Cf32::new(self.re[at], self.im[at])
    }

    #[inline(always)]
    pub fn write(&mut self, at: usize, values: &[Cf32]) {
        for ((re, im), value) in self.re[at..].iter_mut().zip(&mut self.im[at..]).zip(values) {
            (*re, *im) = (value.re, value.im);
        }
    }

    #[inline(always)]
    pub fn lanes(&self, index: usize) -> Lanes {
        Lanes { re: self.re.as_chunks().0[index], im: self.im.as_chunks().0[index] }
    }

    #[inline(always)]
    pub fn set_lanes(&mut self, index: usize, value: Lanes) {
        self.re.as_chunks_mut().0[index] = value.re;
        self.im.as_chunks_mut().0[index] = value.im;
    }
}
