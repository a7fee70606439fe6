//! Thirty-two soft bits at a time, in each instruction set.

#![allow(unsafe_code)]

use nrul_core::simd::{Level, dispatch};

pub(super) const LANES: usize = 32;
pub(super) type Lanes = [i16; LANES];

/// Lane-wise operations. Sums wrap.
///
/// Only [`run`] can name the types that use vector instructions, and it has a [`Level`] as proof of them.
pub(super) trait Vector: Copy {
    fn load(from: &Lanes) -> Self;
    fn store(self, to: &mut Lanes);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn half(self) -> Self;
    /// `then` where `self` equals `other`, and `otherwise` elsewhere.
    fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// Negated where `signs` is negative.
    fn negate_by(self, signs: Self) -> Self;
    /// Bit i is set if lane i is negative.
    fn negatives(self) -> u32;

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self::load(&[value; LANES])
    }
}

/// Work that is written once for every [`Vector`]. Mark `run`, and all that it calls, `#[inline(always)]`.
pub(super) trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

pub(super) fn run<K: Kernel>(level: Level, kernel: K) -> K::Output {
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Neon => neon::run(kernel),
        Avx512 => x86::run_avx512(kernel),
        Avx2 => x86::run_avx2(kernel),
    } else {
        kernel.run::<Portable>()
    })
}

#[derive(Clone, Copy)]
struct Portable(Lanes);

/// Defines methods by what they do to lane `i`.
macro_rules! portable {
    ($(fn $name:ident($this:ident $(, $arg:ident)*) |$i:ident| $lane:expr;)*) => {$(
        #[inline(always)]
        fn $name($this $(, $arg: Self)*) -> Self {
            let mut out = [0; LANES];
            for ($i, out) in out.iter_mut().enumerate() {
                *out = $lane;
            }
            Self(out)
        }
    )*};
}

impl Vector for Portable {
    #[inline(always)]
    fn load(from: &Lanes) -> Self {
        Self(*from)
    }

    #[inline(always)]
    fn store(self, to: &mut Lanes) {
        *to = self.0;
    }

    portable! {
        fn add(self, other) |i| self.0[i].wrapping_add(other.0[i]);
        fn sub(self, other) |i| self.0[i].wrapping_sub(other.0[i]);
        fn min(self, other) |i| self.0[i].min(other.0[i]);
        fn max(self, other) |i| self.0[i].max(other.0[i]);
        fn xor(self, other) |i| self.0[i] ^ other.0[i];
        fn abs(self) |i| self.0[i].wrapping_abs();
        fn half(self) |i| self.0[i] >> 1;
        fn if_equal(self, other, then, otherwise) |i| if self.0[i] == other.0[i] { then.0[i] } else { otherwise.0[i] };
        fn negate_by(self, signs) |i| (self.0[i] ^ signs.0[i] >> 15).wrapping_sub(signs.0[i] >> 15);
    }

    #[inline(always)]
    fn negatives(self) -> u32 {
        self.0.iter().rev().fold(0, |mask, &lane| mask << 1 | u32::from(lane < 0))
    }
}

/// Implements [`Vector`] for an array of registers, by what each method does to register `i`.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! vector {
    ($type:ident([$register:ty; $count:literal]), negatives |$whole:ident| $negatives:expr;
     $(fn $name:ident($this:ident $(, $arg:ident)*) |$i:ident| $each:expr;)*) => {
        #[derive(Clone, Copy)]
        struct $type([$register; $count]);

        impl Vector for $type {
            #[inline(always)]
            fn load(from: &Lanes) -> Self {
                // SAFETY: both are 64 bytes of plain integers.
                Self(unsafe { transmute::<Lanes, [$register; $count]>(*from) })
            }

            #[inline(always)]
            fn store(self, to: &mut Lanes) {
                // SAFETY: both are 64 bytes of plain integers.
                *to = unsafe { transmute::<[$register; $count], Lanes>(self.0) };
            }

            #[inline(always)]
            fn negatives(self) -> u32 {
                let $whole = self.0;
                // SAFETY: the type is used only by the entry that has its instructions.
                unsafe { $negatives }
            }

            $(#[inline(always)]
            fn $name($this $(, $arg: Self)*) -> Self {
                let mut out = $this;
                for $i in 0..$count {
                    // SAFETY: the type is used only by the entry that has its instructions.
                    out.0[$i] = unsafe { $each };
                }
                out
            })*
        }
    };
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::{Kernel, Lanes, Vector};

    #[target_feature(enable = "neon")]
    pub fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Neon>()
    }

    /// Each negative lane keeps its own bit of a byte, and sums of neighbours gather those.
    #[inline]
    #[target_feature(enable = "neon")]
    fn negatives([a, b, c, d]: [int16x8_t; 4]) -> u32 {
        let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
        let bits = |low, high| {
            let high_bytes = vuzp2q_s8(vreinterpretq_s8_s16(low), vreinterpretq_s8_s16(high));
            vandq_u8(vcltzq_s8(high_bytes), places)
        };
        let twos = vpaddq_u8(bits(a, b), bits(c, d));
        let fours = vpaddq_u8(twos, twos);
        vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
    }

    vector! {
        Neon([int16x8_t; 4]),
        negatives |v| negatives(v);
        fn add(self, other) |i| vaddq_s16(self.0[i], other.0[i]);
        fn sub(self, other) |i| vsubq_s16(self.0[i], other.0[i]);
        fn min(self, other) |i| vminq_s16(self.0[i], other.0[i]);
        fn max(self, other) |i| vmaxq_s16(self.0[i], other.0[i]);
        fn xor(self, other) |i| veorq_s16(self.0[i], other.0[i]);
        fn abs(self) |i| vabsq_s16(self.0[i]);
        fn half(self) |i| vshrq_n_s16::<1>(self.0[i]);
        fn if_equal(self, other, then, otherwise) |i|
            vbslq_s16(vceqq_s16(self.0[i], other.0[i]), then.0[i], otherwise.0[i]);
        fn negate_by(self, signs) |i| vbslq_s16(vcltzq_s16(signs.0[i]), vnegq_s16(self.0[i]), self.0[i]);
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Kernel, Lanes, Vector};

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vl,bmi2,popcnt")]
    pub fn run_avx512<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx512>()
    }

    vector! {
        Avx2([__m256i; 2]),
        negatives |v| _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(v[0], v[1]))) as u32;
        fn add(self, other) |i| _mm256_add_epi16(self.0[i], other.0[i]);
        fn sub(self, other) |i| _mm256_sub_epi16(self.0[i], other.0[i]);
        fn min(self, other) |i| _mm256_min_epi16(self.0[i], other.0[i]);
        fn max(self, other) |i| _mm256_max_epi16(self.0[i], other.0[i]);
        fn xor(self, other) |i| _mm256_xor_si256(self.0[i], other.0[i]);
        fn abs(self) |i| _mm256_abs_epi16(self.0[i]);
        fn half(self) |i| _mm256_srai_epi16::<1>(self.0[i]);
        fn if_equal(self, other, then, otherwise) |i|
            _mm256_blendv_epi8(otherwise.0[i], then.0[i], _mm256_cmpeq_epi16(self.0[i], other.0[i]));
        fn negate_by(self, signs) |i| _mm256_sign_epi16(self.0[i], _mm256_or_si256(signs.0[i], _mm256_set1_epi16(1)));
    }

    vector! {
        Avx512([__m512i; 1]),
        negatives |v| _mm512_movepi16_mask(v[0]);
        fn add(self, other) |i| _mm512_add_epi16(self.0[i], other.0[i]);
        fn sub(self, other) |i| _mm512_sub_epi16(self.0[i], other.0[i]);
        fn min(self, other) |i| _mm512_min_epi16(self.0[i], other.0[i]);
        fn max(self, other) |i| _mm512_max_epi16(self.0[i], other.0[i]);
        fn xor(self, other) |i| _mm512_xor_si512(self.0[i], other.0[i]);
        fn abs(self) |i| _mm512_abs_epi16(self.0[i]);
        fn half(self) |i| _mm512_srai_epi16::<1>(self.0[i]);
        fn if_equal(self, other, then, otherwise) |i|
            _mm512_mask_blend_epi16(_mm512_cmpeq_epi16_mask(self.0[i], other.0[i]), otherwise.0[i], then.0[i]);
        fn negate_by(self, signs) |i|
            _mm512_mask_sub_epi16(self.0[i], _mm512_movepi16_mask(signs.0[i]), _mm512_setzero_si512(), self.0[i]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Everything([Lanes; 3]);

    impl Kernel for Everything {
        type Output = ([Lanes; 9], u32);

        #[inline(always)]
        fn run<V: Vector>(self) -> Self::Output {
            let (a, b, c) = (V::load(&self.0[0]), V::load(&self.0[1]), V::load(&self.0[2]));
            let results = [
                a.add(b),
                a.sub(b),
                a.min(b),
                a.max(b),
                a.xor(b),
                a.abs(),
                a.half(),
                a.if_equal(b, c, a),
                a.negate_by(b),
            ];
            let mut out = [[0; LANES]; 9];
            for (result, out) in results.into_iter().zip(&mut out) {
                result.store(out);
            }
            (out, a.negatives())
        }
    }

    #[test]
    fn every_level_equals_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for size in [2, 300, i16::MAX].repeat(20) {
            let inputs = [(); 3].map(|()| std::array::from_fn(|_| rng.i16(-size..=size)));
            for level in Level::available() {
                assert_eq!(run(level, Everything(inputs)), run(Level::PORTABLE, Everything(inputs)));
            }
        }
    }
}
