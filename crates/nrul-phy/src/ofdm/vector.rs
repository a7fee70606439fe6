//! Vectors of interleaved samples, so that each kernel of the modulator is written once for every level.
//!
//! Nothing is reordered, and only products with 1 or -1 are fused, so a kernel gives the same bits at every level
//! unless it calls [`Vector::plus_scaled`].

#![allow(unsafe_code)]

use nrul_core::simd::{Level, dispatch};
use nrul_core::{Cf32, Ci16};
use wide::f32x4;

/// Samples in the widest vector.
pub(crate) const MAX_LEN: usize = 8;
/// The largest 16-bit value in either direction.
pub(crate) const LIMIT: f32 = i16::MAX as f32;

/// Work that is generic over the vector. Mark `run`, and what it calls, `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

/// Runs `kernel` on the vectors of `level`.
#[inline]
pub(crate) fn run<K: Kernel>(level: Level, kernel: K) -> K::Output {
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Avx512 => x86::with_avx512(kernel),
        Avx2 => x86::with_avx2(kernel),
    } else {
        kernel.run::<f32x4>()
    })
}

/// The same for a kernel whose vectors hold at most four samples.
#[inline]
pub(crate) fn run_up_to_avx2<K: Kernel>(level: Level, kernel: K) -> K::Output {
    // SAFETY: the kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Avx2 => x86::with_avx2(kernel),
    } else {
        kernel.run::<f32x4>()
    })
}

/// `LEN` samples. Arithmetic is on each of their I and Q values; loads and stores take the start of a slice.
pub trait Vector: Copy {
    /// An even number.
    const LEN: usize;

    fn load(samples: &[Cf32]) -> Self;
    fn splat(sample: Cf32) -> Self;
    fn store(self, out: &mut [Cf32]);
    /// Limits, rounds to the nearest and stores. Adds 1 to each lane of `clipped` whose value was limited.
    fn store_fixed(self, out: &mut [Ci16], clipped: &mut Self);
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn scaled(self, other: Self) -> Self;
    /// Exchanges I and Q.
    fn swapped(self) -> Self;
    /// The complex product, sample by sample.
    fn times_each(self, other: Self) -> Self;
    /// `self` + j `other`, and `self` - j `other`.
    fn plus_and_minus_j(self, other: Self) -> (Self, Self);

    /// The complex product.
    #[inline(always)]
    fn times(self, factor: Factor<Self>) -> Self {
        self.scaled(factor.straight).plus(self.swapped().scaled(factor.crossed))
    }

    /// `self` + `a` x `b`, rounded once or twice.
    #[inline(always)]
    fn plus_scaled(self, a: Self, b: Self) -> Self {
        self.plus(a.scaled(b))
    }

    #[inline(always)]
    fn times_j(self) -> Self {
        self.swapped().scaled(Self::splat(Cf32::new(-1.0, 1.0)))
    }
}

/// Complex factors, laid out so that a product needs one shuffle.
#[derive(Clone, Copy, Debug)]
pub struct Factor<T> {
    /// re, re.
    pub straight: T,
    /// -im, im.
    pub crossed: T,
}

impl Factor<Cf32> {
    #[inline(always)]
    pub const fn of(Cf32 { re, im }: Cf32) -> Self {
        Self { straight: Cf32::new(re, re), crossed: Cf32::new(-im, im) }
    }

    #[inline(always)]
    pub fn splat<V: Vector>(self) -> Factor<V> {
        Factor { straight: V::splat(self.straight), crossed: V::splat(self.crossed) }
    }
}

/// The vector that every target has: SSE2 or NEON, chosen at build time.
impl Vector for f32x4 {
    const LEN: usize = 2;

    #[inline(always)]
    fn load(samples: &[Cf32]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&samples[..2]))
    }

    #[inline(always)]
    fn splat(sample: Cf32) -> Self {
        bytemuck::cast(wide::f64x2::splat(bytemuck::cast(sample)))
    }

    #[inline(always)]
    fn store(self, out: &mut [Cf32]) {
        out[..2].copy_from_slice(bytemuck::cast_slice(self.as_array()));
    }

    #[inline(always)]
    fn store_fixed(self, out: &mut [Ci16], clipped: &mut Self) {
        let limited = self.fast_min(Self::splat(LIMIT)).fast_max(Self::splat(-LIMIT));
        *clipped += limited.simd_ne(self) & Self::ONE;
        let packed = wide::i16x8::from_i32x8_saturate(bytemuck::cast([limited.fast_round_int(); 2]));
        out[..2].copy_from_slice(bytemuck::cast_slice(&packed.as_array()[..4]));
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn scaled(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        let [a, b, c, d] = self.to_array();
        Self::from_array([b, a, d, c])
    }

    #[inline(always)]
    fn times_each(self, other: Self) -> Self {
        let [a, b, c, d] = other.to_array();
        self * Self::from_array([a, a, c, c]) + self.times_j() * Self::from_array([b, b, d, d])
    }

    #[inline(always)]
    fn plus_and_minus_j(self, other: Self) -> (Self, Self) {
        (self + other.times_j(), self - other.times_j())
    }
}

/// These vectors are named only by their entries, so their methods run only where their instructions exist.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Cf32, Ci16, Kernel, LIMIT, Vector};

    #[target_feature(enable = "avx2,fma")]
    pub fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    #[target_feature(enable = "avx512f")]
    pub fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx512>()
    }

    /// Methods that are one expression of intrinsics.
    macro_rules! methods {
        ($(fn $name:ident($($argument:tt)*) $(-> $output:ty)? $body:block)+) => {$(
            #[inline(always)]
            fn $name($($argument)*) $(-> $output)? {
                // SAFETY: the entry that names this vector has its instructions, and memory is touched only through
                // slices that are cut to the vector's length.
                unsafe { $body }
            }
        )+};
    }

    #[derive(Clone, Copy)]
    struct Avx2(__m256);

    impl Vector for Avx2 {
        const LEN: usize = 4;

        methods! {
            fn load(samples: &[Cf32]) -> Self { Self(_mm256_loadu_ps(samples[..4].as_ptr().cast())) }
            fn splat(sample: Cf32) -> Self {
                // A cast to f64 would go through the stack, where the load waits for both stores.
                let Cf32 { re, im } = sample;
                Self(_mm256_setr_ps(re, im, re, im, re, im, re, im))
            }
            fn store(self, out: &mut [Cf32]) { _mm256_storeu_ps(out[..4].as_mut_ptr().cast(), self.0) }
            fn plus(self, other: Self) -> Self { Self(_mm256_add_ps(self.0, other.0)) }
            fn minus(self, other: Self) -> Self { Self(_mm256_sub_ps(self.0, other.0)) }
            fn scaled(self, other: Self) -> Self { Self(_mm256_mul_ps(self.0, other.0)) }
            fn plus_scaled(self, a: Self, b: Self) -> Self { Self(_mm256_fmadd_ps(a.0, b.0, self.0)) }
            fn swapped(self) -> Self { Self(_mm256_permute_ps::<0b10_11_00_01>(self.0)) }
            fn times_each(self, other: Self) -> Self {
                let straight = _mm256_mul_ps(self.0, _mm256_moveldup_ps(other.0));
                Self(_mm256_addsub_ps(straight, _mm256_mul_ps(self.swapped().0, _mm256_movehdup_ps(other.0))))
            }
            fn plus_and_minus_j(self, other: Self) -> (Self, Self) {
                let (swapped, signs) = (other.swapped().0, Self::splat(Cf32::new(-1.0, 1.0)).0);
                (Self(_mm256_fmadd_ps(swapped, signs, self.0)), Self(_mm256_fnmadd_ps(swapped, signs, self.0)))
            }
            fn store_fixed(self, out: &mut [Ci16], clipped: &mut Self) {
                let limited = _mm256_max_ps(_mm256_min_ps(self.0, _mm256_set1_ps(LIMIT)), _mm256_set1_ps(-LIMIT));
                let changed = _mm256_cmp_ps::<_CMP_NEQ_UQ>(limited, self.0);
                clipped.0 = _mm256_add_ps(clipped.0, _mm256_and_ps(changed, _mm256_set1_ps(1.0)));
                let whole = _mm256_cvtps_epi32(limited);
                let packed = _mm_packs_epi32(_mm256_castsi256_si128(whole), _mm256_extracti128_si256::<1>(whole));
                _mm_storeu_si128(out[..4].as_mut_ptr().cast(), packed);
            }
        }
    }

    #[derive(Clone, Copy)]
    struct Avx512(__m512);

    impl Vector for Avx512 {
        const LEN: usize = 8;

        methods! {
            fn load(samples: &[Cf32]) -> Self { Self(_mm512_loadu_ps(samples[..8].as_ptr().cast())) }
            fn splat(sample: Cf32) -> Self { Self(_mm512_castpd_ps(_mm512_set1_pd(bytemuck::cast(sample)))) }
            fn store(self, out: &mut [Cf32]) { _mm512_storeu_ps(out[..8].as_mut_ptr().cast(), self.0) }
            fn plus(self, other: Self) -> Self { Self(_mm512_add_ps(self.0, other.0)) }
            fn minus(self, other: Self) -> Self { Self(_mm512_sub_ps(self.0, other.0)) }
            fn scaled(self, other: Self) -> Self { Self(_mm512_mul_ps(self.0, other.0)) }
            fn swapped(self) -> Self { Self(_mm512_permute_ps::<0b10_11_00_01>(self.0)) }
            fn times_each(self, other: Self) -> Self {
                let straight = _mm512_mul_ps(self.0, _mm512_moveldup_ps(other.0));
                let crossed = _mm512_mul_ps(self.swapped().0, _mm512_movehdup_ps(other.0));
                Self(_mm512_fmadd_ps(crossed, Self::splat(Cf32::new(-1.0, 1.0)).0, straight))
            }
            fn plus_and_minus_j(self, other: Self) -> (Self, Self) {
                let (swapped, signs) = (other.swapped().0, Self::splat(Cf32::new(-1.0, 1.0)).0);
                (Self(_mm512_fmadd_ps(swapped, signs, self.0)), Self(_mm512_fnmadd_ps(swapped, signs, self.0)))
            }
            fn store_fixed(self, out: &mut [Ci16], clipped: &mut Self) {
                let limited = _mm512_max_ps(_mm512_min_ps(self.0, _mm512_set1_ps(LIMIT)), _mm512_set1_ps(-LIMIT));
                let changed = _mm512_cmp_ps_mask::<_CMP_NEQ_UQ>(limited, self.0);
                clipped.0 = _mm512_mask_add_ps(clipped.0, changed, clipped.0, _mm512_set1_ps(1.0));
                _mm256_storeu_si256(out[..8].as_mut_ptr().cast(), _mm512_cvtepi32_epi16(_mm512_cvtps_epi32(limited)));
            }
        }
    }
}
