//! Z_c bits as one value, and their circular shifts.
//!
//! Up to 64 bits are a word. Larger sizes are whole bytes; their columns are stored twice in a row, which makes a
//! circular shift a load and a funnel shift.

use std::marker::PhantomData;

use bytemuck::{Pod, bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};
use nrul_core::bits::low_mask;

/// The room for one column in [`Columns`].
pub(super) const COLUMN_BITS: usize = 1024;

/// The information and core parity columns. A place in it is column x [`COLUMN_BITS`] + shift.
#[derive(Debug)]
#[repr(align(64))]
pub(super) struct Columns([u64; 512 + 16]);

impl Columns {
    pub(super) const fn new() -> Self {
        Self([0; _])
    }
}

/// Arithmetic on lifted rows. A row's bits above Z_c hold anything.
pub(super) trait Lifted: Copy {
    type Row: Pod;

    fn xor(a: Self::Row, b: Self::Row) -> Self::Row;
    /// The row at bit `at`.
    fn read(self, block: &[u64], at: usize) -> Self::Row;
    /// Writes a row at bit `at`, and spoils the bits that follow it.
    fn write(self, block: &mut [u64], at: usize, row: Self::Row);
    /// Stores a column for [`Self::rotated`].
    fn keep(self, columns: &mut Columns, column: usize, row: Self::Row);
    /// A stored column, circularly shifted.
    fn rotated(self, columns: &Columns, place: u16) -> Self::Row;

    #[inline(always)]
    fn sum(self, columns: &Columns, places: &[u16]) -> Self::Row {
        let mut sum = bytemuck::Zeroable::zeroed();
        for &place in places {
            sum = Self::xor(sum, self.rotated(columns, place));
        }
        sum
    }
}

/// Z_c up to 64.
#[derive(Clone, Copy)]
pub(super) struct Narrow(pub usize);

impl Lifted for Narrow {
    type Row = u64;

    #[inline(always)]
    fn xor(a: u64, b: u64) -> u64 {
        a ^ b
    }

    #[inline(always)]
    fn read(self, block: &[u64], at: usize) -> u64 {
        block[at / 64] >> (at % 64) | block[at / 64 + 1] << 1 << (63 - at % 64)
    }

    #[inline(always)]
    fn write(self, block: &mut [u64], at: usize, row: u64) {
        block[at / 64 + 1] = row >> 1 >> (63 - at % 64);
        block[at / 64] = block[at / 64] & low_mask(at % 64) | row << (at % 64);
    }

    #[inline(always)]
    fn keep(self, columns: &mut Columns, column: usize, row: u64) {
        columns.0[column] = row & low_mask(self.0);
    }

    #[inline(always)]
    fn rotated(self, columns: &Columns, place: u16) -> u64 {
        let (column, shift) = (columns.0[usize::from(place) / COLUMN_BITS], u32::from(place));
        column.wrapping_shr(shift) | column.wrapping_shl((self.0 as u32).wrapping_sub(shift))
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn load<V: Pod>(words: &[u64]) -> V {
    pod_read_unaligned(&cast_slice(words)[..size_of::<V>()])
}

/// At least Z_c bits, in words.
pub(super) trait Vector: Pod {
    fn xor(self, other: Self) -> Self;
    /// The bits of `words` from bit `count` mod 64 on.
    fn shifted(words: &[u64; 9], count: u16) -> Self;
}

impl<const N: usize> Vector for [u64; N] {
    #[inline(always)]
    fn xor(mut self, other: Self) -> Self {
        for (a, b) in self.iter_mut().zip(&other) {
            *a ^= b;
        }
        self
    }

    #[inline(always)]
    fn shifted(words: &[u64; 9], count: u16) -> Self {
        let mut row = [0; N];
        for i in 0..N {
            row[i] = words[i] >> (count % 64) | words[i + 1] << 1 << (63 - count % 64);
        }
        row
    }
}

/// Z_c above 64.
#[derive(Clone, Copy)]
pub(super) struct Wide<V> {
    bytes: usize,
    vector: PhantomData<V>,
}

impl<const N: usize> Wide<[u64; N]> {
    #[inline(always)]
    pub(super) fn new(z: usize) -> Self {
        Self { bytes: z / 8, vector: PhantomData }
    }
}

impl<V: Vector> Lifted for Wide<V> {
    type Row = V;

    #[inline(always)]
    fn xor(a: V, b: V) -> V {
        a.xor(b)
    }

    #[inline(always)]
    fn read(self, block: &[u64], at: usize) -> V {
        pod_read_unaligned(&cast_slice(block)[at / 8..][..size_of::<V>()])
    }

    #[inline(always)]
    fn write(self, block: &mut [u64], at: usize, row: V) {
        cast_slice_mut(block)[at / 8..][..size_of::<V>()].copy_from_slice(bytes_of(&row));
    }

    #[inline(always)]
    fn keep(self, columns: &mut Columns, column: usize, row: V) {
        let room = &mut columns.0[column % 32 * (COLUMN_BITS / 64)..][..COLUMN_BITS / 64];
        self.write(room, 0, row);
        self.write(room, 8 * (self.bytes % 64), row);
    }

    #[inline(always)]
    fn rotated(self, columns: &Columns, place: u16) -> V {
        V::shifted(columns.0[usize::from(place) / 64 % 512..].first_chunk().unwrap_or(&[0; 9]), place)
    }
}

/// Only a function that has NEON can make a [`Wide`] of these vectors, and only a `Wide` uses them.
#[cfg(target_arch = "aarch64")]
#[allow(unsafe_code)]
pub(super) mod neon {
    use std::arch::aarch64::*;

    use super::{Lifted, PhantomData, Vector, Wide, load};

    /// For Z_c up to 128 `N`.
    #[inline]
    #[target_feature(enable = "neon")]
    pub(in crate::ldpc) fn wide<const N: usize>(z: usize) -> impl Lifted {
        Wide::<[uint64x2_t; N]> { bytes: z / 8, vector: PhantomData }
    }

    impl<const N: usize> Vector for [uint64x2_t; N] {
        #[inline(always)]
        fn xor(mut self, other: Self) -> Self {
            for (a, b) in self.iter_mut().zip(other) {
                // SAFETY: the `Wide` that calls this was made with NEON.
                *a = unsafe { veorq_u64(*a, b) };
            }
            self
        }

        #[inline(always)]
        fn shifted(words: &[u64; 9], count: u16) -> Self {
            let count = i64::from(count % 64);
            // SAFETY: as above.
            std::array::from_fn(|i| unsafe {
                // A negative count shifts down, and one of 64 leaves nothing.
                let low = vshlq_u64(load(&words[2 * i..]), vdupq_n_s64(-count));
                let high = vshlq_u64(load(&words[2 * i + 1..]), vdupq_n_s64(64 - count));
                vorrq_u64(low, high)
            })
        }
    }
}

/// Only a function that has the instructions can make a [`Wide`] of these vectors, and only a `Wide` uses them.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub(super) mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Lifted, PhantomData, Vector, Wide, load};

    #[inline]
    #[target_feature(enable = "avx2")]
    pub(in crate::ldpc) fn avx2_256(z: usize) -> impl Lifted {
        Wide::<[__m256i; 1]> { bytes: z / 8, vector: PhantomData }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub(in crate::ldpc) fn avx2_384(z: usize) -> impl Lifted {
        Wide::<[__m256i; 2]> { bytes: z / 8, vector: PhantomData }
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2")]
    pub(in crate::ldpc) fn avx512(z: usize) -> impl Lifted {
        Wide::<__m512i> { bytes: z / 8, vector: PhantomData }
    }

    /// The counts of the two shifts that make a funnel shift.
    static COUNTS: [[u64; 2]; 64] = {
        let (mut counts, mut n) = ([[0; 2]; 64], 0);
        while n < 64 {
            counts[n] = [n as u64, 64 - n as u64];
            n += 1;
        }
        counts
    };

    impl<const N: usize> Vector for [__m256i; N] {
        #[inline(always)]
        fn xor(mut self, other: Self) -> Self {
            for (a, b) in self.iter_mut().zip(other) {
                // SAFETY: the `Wide` that calls this was made with AVX2.
                *a = unsafe { _mm256_xor_si256(*a, b) };
            }
            self
        }

        #[inline(always)]
        fn shifted(words: &[u64; 9], count: u16) -> Self {
            let [down, up] = COUNTS[usize::from(count % 64)];
            let mut row = [cast([0u64; 4]); N];
            for (i, row) in row.iter_mut().enumerate() {
                // SAFETY: as above.
                *row = unsafe {
                    // Half of a second vector is in use, so it holds its own next words.
                    let low = load(&words[4 * i..]);
                    let high = if i == 0 { load(&words[1..]) } else { _mm256_permute4x64_epi64::<0b1001>(low) };
                    _mm256_or_si256(_mm256_srlv_epi64(low, cast([down; 4])), _mm256_sllv_epi64(high, cast([up; 4])))
                };
            }
            row
        }
    }

    impl Vector for __m512i {
        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            // SAFETY: the `Wide` that calls this was made with AVX-512.
            unsafe { _mm512_xor_si512(self, other) }
        }

        #[inline(always)]
        fn shifted(words: &[u64; 9], count: u16) -> Self {
            let low = load(words);
            // SAFETY: as above.
            unsafe { _mm512_shrdv_epi64(low, _mm512_alignr_epi64::<1>(low, low), _mm512_set1_epi16(count as i16)) }
        }
    }
}
