//! Eight neighbouring samples, with I and Q in separate vectors.

use std::arch::x86_64::*;

use bytemuck::{Zeroable, cast};
use nrul_core::Cf32;

/// Samples in an [`Octet`].
pub(super) const LANES: usize = 8;
/// The radix of the first and of the last pass.
pub(super) const BLOCKS: usize = 8;

/// The sample in each lane. In this order, unpacking I with Q gives the first four samples and then the others.
pub(super) const ORDER: [usize; LANES] = [0, 1, 4, 5, 2, 3, 6, 7];

/// One cache line.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(super) struct Octet {
    pub re: __m256,
    pub im: __m256,
}

impl Default for Octet {
    fn default() -> Self {
        Self { re: Zeroable::zeroed(), im: Zeroable::zeroed() }
    }
}

impl Octet {
    /// The octet whose sample i is `sample(i)`.
    #[inline(always)]
    pub fn from_fn(sample: impl Fn(usize) -> Cf32) -> Self {
        let mut re = [0.0; LANES];
        let mut im = [0.0; LANES];
        for (lane, i) in ORDER.into_iter().enumerate() {
            let sample = sample(i);
            re[lane] = sample.re;
            im[lane] = sample.im;
        }
        Self { re: cast(re), im: cast(im) }
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn splat(sample: Cf32) -> Self {
        Self { re: _mm256_set1_ps(sample.re), im: _mm256_set1_ps(sample.im) }
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn interleaved(self) -> [Cf32; LANES] {
        cast([_mm256_unpacklo_ps(self.re, self.im), _mm256_unpackhi_ps(self.re, self.im)])
    }

    /// The samples as pairs of 16 bits. A value that is out of range becomes 32767 or -32768, not always by its sign.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn rounded(self) -> __m256i {
        const PAIRS: [[u8; 16]; 2] = [[0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15]; 2];
        let packed = _mm256_packs_epi32(_mm256_cvtps_epi32(self.re), _mm256_cvtps_epi32(self.im));
        _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_shuffle_epi8(packed, cast(PAIRS)))
    }

    /// Each value limited to `limit` either way, and how many that changed.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn limited(self, limit: f32) -> (Self, u32) {
        let limited = |values| _mm256_max_ps(_mm256_min_ps(values, _mm256_set1_ps(limit)), _mm256_set1_ps(-limit));
        let changed = |values| _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_NEQ_UQ>(limited(values), values)).count_ones();
        (Self { re: limited(self.re), im: limited(self.im) }, changed(self.re) + changed(self.im))
    }

    /// The complex product, sample by sample.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: _mm256_fmsub_ps(self.re, other.re, _mm256_mul_ps(self.im, other.im)),
            im: _mm256_fmadd_ps(self.re, other.im, _mm256_mul_ps(self.im, other.re)),
        }
    }

    /// `self` + `other`, and `self` - `other`.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn plus_and_minus(self, other: Self) -> (Self, Self) {
        let sum = Self { re: _mm256_add_ps(self.re, other.re), im: _mm256_add_ps(self.im, other.im) };
        let difference = Self { re: _mm256_sub_ps(self.re, other.re), im: _mm256_sub_ps(self.im, other.im) };
        (sum, difference)
    }

    /// The same with j `other`.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn plus_and_minus_j(self, other: Self) -> (Self, Self) {
        let sum = Self { re: _mm256_sub_ps(self.re, other.im), im: _mm256_add_ps(self.im, other.re) };
        let difference = Self { re: _mm256_add_ps(self.re, other.im), im: _mm256_sub_ps(self.im, other.re) };
        (sum, difference)
    }

    /// The same with `other` x `twiddle`, in six operations: the difference is twice `self` less the sum.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn plus_and_minus_product(self, other: Self, twiddle: Self) -> (Self, Self) {
        let sum = Self {
            re: _mm256_fnmadd_ps(other.im, twiddle.im, _mm256_fmadd_ps(other.re, twiddle.re, self.re)),
            im: _mm256_fmadd_ps(other.im, twiddle.re, _mm256_fmadd_ps(other.re, twiddle.im, self.im)),
        };
        let two = _mm256_set1_ps(2.0);
        (sum, Self { re: _mm256_fmsub_ps(self.re, two, sum.re), im: _mm256_fmsub_ps(self.im, two, sum.im) })
    }

    /// `self` + `scale` x `other`.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn plus_scaled(self, other: Self, scale: f32) -> Self {
        let scale = _mm256_set1_ps(scale);
        Self { re: _mm256_fmadd_ps(other.re, scale, self.re), im: _mm256_fmadd_ps(other.im, scale, self.im) }
    }

    /// `self` + `scale` x `other`, and `self` - `scale` x `other`.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn plus_and_minus_scaled(self, other: Self, scale: f32) -> (Self, Self) {
        let sum = self.plus_scaled(other, scale);
        let scale = _mm256_set1_ps(scale);
        (sum, Self { re: _mm256_fnmadd_ps(other.re, scale, self.re), im: _mm256_fnmadd_ps(other.im, scale, self.im) })
    }

    /// The same with j `other`.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn plus_and_minus_scaled_j(self, other: Self, scale: f32) -> (Self, Self) {
        let by = _mm256_set1_ps(scale);
        let sum = Self { re: _mm256_fnmadd_ps(other.im, by, self.re), im: _mm256_fmadd_ps(other.re, by, self.im) };
        (sum, Self { re: _mm256_fmadd_ps(other.im, by, self.re), im: _mm256_fnmadd_ps(other.re, by, self.im) })
    }

    /// `self` x (1 + j).
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn times_one_plus_j(self) -> Self {
        Self { re: _mm256_sub_ps(self.re, self.im), im: _mm256_add_ps(self.re, self.im) }
    }
}
