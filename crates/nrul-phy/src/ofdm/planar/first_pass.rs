//! The first pass: eight-point transforms of the grid's interleaved bins, turned into octets.
//!
//! It needs no twiddle factors. Transposing its results both makes their index the lane and parts I from Q.

use std::arch::x86_64::*;
use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use bytemuck::cast;
use nrul_core::Cf32;

use super::inner_pass::Radix;
use super::octet::{BLOCKS, LANES, ORDER, Octet};

/// Neighbouring bins that fill a cache line: one for each block.
type Line = [Cf32; BLOCKS];

/// Read in place of the lines outside the allocation, which then take no room in the cache.
#[repr(align(64))]
struct Empty(Line);
static EMPTY: Empty = Empty([Cf32::ZERO; BLOCKS]);

pub(super) struct FirstPass {
    /// Where in its block the transform of each line goes, so that every later pass joins neighbours.
    places: Vec<usize>,
}

impl FirstPass {
    /// `radices` are those of the inner passes, in their order.
    pub fn new(radices: &[Radix]) -> Self {
        let block_len = radices.iter().map(|radix| radix.get()).product();
        let reversed = |mut line: usize| {
            let mut place = 0;
            for radix in radices.iter().rev() {
                place = place * radix.get() + line % radix.get();
                line /= radix.get();
            }
            place
        };
        Self { places: (0..block_len).map(reversed).collect() }
    }

    /// `bins` start at -N/2, and are zero outside `used`.
    #[target_feature(enable = "avx2,fma")]
    pub fn run(&self, bins: &[Cf32], used: Range<usize>, blocks: &mut [Octet]) {
        let block_len = self.places.len();
        let stride = block_len + 1;
        let first_used = used.start / BLOCKS;
        let used_lines = &bins.as_chunks::<BLOCKS>().0[first_used..used.end.div_ceil(BLOCKS)];
        let blocks = &mut blocks[..BLOCKS * stride];

        for (line, &place) in self.places.iter().enumerate() {
            let mut legs = [&EMPTY.0; LANES];
            for (j, leg) in legs.iter_mut().enumerate() {
                // Bin 0 is in the middle.
                let index = line + (j + LANES / 2) % LANES * block_len;
                *leg = used_lines.get(index.wrapping_sub(first_used)).unwrap_or(&EMPTY.0);
            }

            let octets = &mut blocks[place..][..(BLOCKS - 1) * stride + 1];
            for half in 0..2 {
                let results = eight_points(|j| cast(legs[j].as_chunks::<4>().0[half]));
                store_transposed(results, &mut octets[4 * half * stride..], stride);
            }
        }
    }
}

/// Four inverse DFTs of eight points, side by side.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn eight_points(leg: impl Fn(usize) -> __m256) -> [__m256; LANES] {
    let j_signs = _mm256_setr_ps(-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0);
    let swapped = |value| _mm256_permute_ps::<0b10_11_00_01>(value);
    let plus_and_minus = |a, b| (_mm256_add_ps(a, b), _mm256_sub_ps(a, b));
    let plus_and_minus_scaled = |a, b, scale| (_mm256_fmadd_ps(b, scale, a), _mm256_fnmadd_ps(b, scale, a));
    let plus_and_minus_j = |a, b| plus_and_minus_scaled(a, swapped(b), j_signs);

    let (sum0, difference0) = plus_and_minus(leg(0), leg(4));
    let (sum1, difference1) = plus_and_minus(leg(1), leg(5));
    let (sum2, difference2) = plus_and_minus(leg(2), leg(6));
    let (sum3, difference3) = plus_and_minus(leg(3), leg(7));

    let (even0, even2) = plus_and_minus(sum0, sum2);
    let (odd0, odd2) = plus_and_minus(sum1, sum3);
    let (y0, y4) = plus_and_minus(even0, odd0);
    let (y2, y6) = plus_and_minus_j(even2, odd2);

    // With w an eighth of a turn, w d1 + w^3 d3 is ((d1 - d3) + j (d1 + d3)) / sqrt(2).
    let (even1, even3) = plus_and_minus_j(difference0, difference2);
    let (sum, difference) = plus_and_minus(difference1, difference3);
    let (odd1, odd7) = plus_and_minus_j(difference, sum);
    let (y1, y5) = plus_and_minus_scaled(even1, odd1, _mm256_set1_ps(FRAC_1_SQRT_2));
    let (y7, y3) = plus_and_minus_scaled(even3, odd7, _mm256_set1_ps(FRAC_1_SQRT_2));
    [y0, y1, y2, y3, y4, y5, y6, y7]
}

/// Stores each of the four transforms as an octet, `stride` apart.
///
/// The stores do the step that crosses the halves of a vector, which is slow as a shuffle on some CPUs.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn store_transposed(results: [__m256; LANES], octets: &mut [Octet], stride: usize) {
    let octets = &mut octets[..3 * stride + 1];
    for (half, &[a, b, c, d]) in ORDER.as_chunks::<4>().0.iter().enumerate() {
        let even = [_mm256_unpacklo_ps(results[a], results[b]), _mm256_unpacklo_ps(results[c], results[d])];
        let odd = [_mm256_unpackhi_ps(results[a], results[b]), _mm256_unpackhi_ps(results[c], results[d])];
        for (transform, [low, high]) in [even, odd].into_iter().enumerate() {
            let re: [__m128; 2] = cast(_mm256_shuffle_ps::<0x44>(low, high));
            let im: [__m128; 2] = cast(_mm256_shuffle_ps::<0xee>(low, high));
            for upper in 0..2 {
                let octet = &mut octets[(transform + 2 * upper) * stride];
                bytemuck::cast_mut::<_, [__m128; 2]>(&mut octet.re)[half] = re[upper];
                bytemuck::cast_mut::<_, [__m128; 2]>(&mut octet.im)[half] = im[upper];
            }
        }
    }
}
