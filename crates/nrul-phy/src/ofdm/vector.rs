//! Vectors of interleaved samples, so that each kernel of the modulator is written once for every level.
//!
//! Nothing here is fused or reordered, so every level gives the same bits.

#![allow(unsafe_code)]

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16};

/// Samples in the widest vector.
pub(super) const MAX_LEN: usize = 8;
/// The largest 16-bit value in either direction.
pub(super) const LIMIT: f32 = i16::MAX as f32;

/// Work that is generic over the vector. Mark `run`, and what it calls, `#[inline(always)]`.
pub(super) trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

/// Runs `kernel` on the vectors of `level`.
#[inline]
pub(super) fn dispatch<K: Kernel>(level: Level, kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(run) = x86::entry(level) {
        // SAFETY: the level proves that the CPU has the instructions of its entry.
        return unsafe { run(kernel) };
    }
    let _ = level;
    kernel.run::<Portable>()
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

    /// The complex product.
    #[inline(always)]
    fn times(self, factor: Factor<Self>) -> Self {
        self.scaled(factor.straight).plus(self.swapped().scaled(factor.crossed))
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

/// As wide as the vectors that every target has.
#[derive(Clone, Copy)]
struct Portable([f32; 4]);

impl Portable {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Self([combine(a, e), combine(b, f), combine(c, g), combine(d, h)])
    }
}

impl Vector for Portable {
    const LEN: usize = 2;

    #[inline(always)]
    fn load(samples: &[Cf32]) -> Self {
        Self(bytemuck::cast([samples[0], samples[1]]))
    }

    #[inline(always)]
    fn splat(Cf32 { re, im }: Cf32) -> Self {
        Self([re, im, re, im])
    }

    #[inline(always)]
    fn store(self, out: &mut [Cf32]) {
        out[..2].copy_from_slice(bytemuck::cast_slice(&self.0));
    }

    #[inline(always)]
    fn store_fixed(self, out: &mut [Ci16], clipped: &mut Self) {
        /// Adding 1.5 x 2^23 leaves the nearest integer in the low bits; a cast would not vectorise.
        const ROUNDER: f32 = 12_582_912.0;
        let below = self.zip(Self([LIMIT; 4]), |x, limit| if x < limit { x } else { limit });
        let limited = below.zip(Self([-LIMIT; 4]), |x, limit| if x > limit { x } else { limit });
        *clipped = clipped.plus(self.zip(limited, |x, limited| if x == limited { 0.0 } else { 1.0 }));
        out[..2].copy_from_slice(bytemuck::cast_slice(&limited.0.map(|x| (x + ROUNDER).to_bits() as i16)));
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }

    #[inline(always)]
    fn scaled(self, other: Self) -> Self {
        self.zip(other, |a, b| a * b)
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([b, a, d, c])
    }
}

/// These vectors are named only by their entries, so their methods run only where their instructions exist.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use nrul_core::simd::Isa;

    use super::{Cf32, Ci16, Kernel, LIMIT, Level, Vector};

    #[inline]
    pub fn entry<K: Kernel>(level: Level) -> Option<unsafe fn(K) -> K::Output> {
        match level.isa() {
            Isa::Portable => None,
            Isa::Avx2 => Some(with_avx2),
            Isa::Avx512 => Some(with_avx512),
        }
    }

    #[target_feature(enable = "avx2")]
    fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    #[target_feature(enable = "avx512f")]
    fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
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
            fn splat(sample: Cf32) -> Self { Self(_mm256_castpd_ps(_mm256_set1_pd(bytemuck::cast(sample)))) }
            fn store(self, out: &mut [Cf32]) { _mm256_storeu_ps(out[..4].as_mut_ptr().cast(), self.0) }
            fn plus(self, other: Self) -> Self { Self(_mm256_add_ps(self.0, other.0)) }
            fn minus(self, other: Self) -> Self { Self(_mm256_sub_ps(self.0, other.0)) }
            fn scaled(self, other: Self) -> Self { Self(_mm256_mul_ps(self.0, other.0)) }
            fn swapped(self) -> Self { Self(_mm256_permute_ps::<0b10_11_00_01>(self.0)) }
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
            fn store_fixed(self, out: &mut [Ci16], clipped: &mut Self) {
                let limited = _mm512_max_ps(_mm512_min_ps(self.0, _mm512_set1_ps(LIMIT)), _mm512_set1_ps(-LIMIT));
                let changed = _mm512_cmp_ps_mask::<_CMP_NEQ_UQ>(limited, self.0);
                clipped.0 = _mm512_mask_add_ps(clipped.0, changed, clipped.0, _mm512_set1_ps(1.0));
                _mm256_storeu_si256(out[..8].as_mut_ptr().cast(), _mm512_cvtepi32_epi16(_mm512_cvtps_epi32(limited)));
            }
        }
    }
}
