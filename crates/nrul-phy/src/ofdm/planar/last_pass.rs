//! The last pass: eight-point transforms over the blocks, whose results are the caller's samples.
//!
//! Result p of column q is sample q + p N / 8. The frequency offset's turn of q is in the twiddle factors. That of p
//! multiplies the result, together with the symbol's own factor.

use std::arch::x86_64::*;
use std::f64::consts::TAU;

use bytemuck::cast;
use nrul_core::Aligned;
use num_complex::Complex64;

use super::butterflies;
use super::octet::{BLOCKS, LANES, Octet};
use crate::ofdm::destination::Destination;
use crate::ofdm::offset::Offset;
use crate::ofdm::output::{Format, single};
use crate::ofdm::rows::KEPT_ROWS;
use crate::ofdm::vector::LIMIT;

pub(super) struct LastPass {
    /// For each octet of a block, the factor of each block.
    plain: Aligned<Octet>,
    /// The same times the turn of `tuned_to`; unset while that is 0.
    tuned: Aligned<Octet>,
    tuned_to: f64,
}

impl LastPass {
    pub fn new(size: usize) -> Self {
        let mut plain = Aligned::new(size / LANES);
        for (octet, legs) in plain.chunks_exact_mut(BLOCKS).enumerate() {
            for (leg, twiddle) in legs.iter_mut().enumerate() {
                let turn = |lane| TAU * (leg * (octet * LANES + lane)) as f64 / size as f64;
                *twiddle = Octet::from_fn(|lane| single(Complex64::cis(turn(lane))));
            }
        }
        Self { plain, tuned: Aligned::new(size / LANES), tuned_to: 0.0 }
    }

    /// Returns how many values clipped.
    #[target_feature(enable = "avx2,fma")]
    pub fn run<S: Format>(&mut self, blocks: &[Octet], mut to: Destination<S>) -> u32 {
        let twiddles = self.twiddles(to.offset);
        write_half::<S, 0>(blocks, twiddles, &mut to) + write_half::<S, 1>(blocks, twiddles, &mut to)
    }

    #[target_feature(enable = "avx2,fma")]
    fn twiddles(&mut self, offset: &Offset) -> &[[Octet; BLOCKS]] {
        let plain = self.plain.as_chunks::<BLOCKS>().0;
        if offset.is_zero() {
            return plain;
        }

        let tuned = self.tuned.as_chunks_mut::<BLOCKS>().0;
        if self.tuned_to != offset.cycles_per_sample() {
            self.tuned_to = offset.cycles_per_sample();
            for ((plain, tuned), turns) in plain.iter().zip(&mut *tuned).zip(offset.columns().iter().cycle()) {
                let turns = Octet::from_fn(|lane| turns[lane]);
                for (plain, tuned) in plain.iter().zip(tuned) {
                    *tuned = plain.times(turns);
                }
            }
        }
        tuned
    }
}

/// The first or the second half of the columns. The offset and the kept samples count in sixteen rows, of which result
/// p is then row 2 p + `HALF`.
#[target_feature(enable = "avx2,fma")]
fn write_half<S: Format, const HALF: usize>(
    blocks: &[Octet],
    twiddles: &[[Octet; BLOCKS]],
    to: &mut Destination<S>,
) -> u32 {
    let block_len = twiddles.len();
    let row_len = block_len / 2;
    let out = to.out.as_chunks_mut::<LANES>().0;
    let first_kept = to.needed.start / LANES;
    let kept = &mut to.kept.as_chunks_mut::<LANES>().0[first_kept..to.needed.end.div_ceil(LANES)];
    assert!(blocks.len() == BLOCKS * (block_len + 1) && out.len() == BLOCKS * block_len);

    let mut factors = [Octet::default(); BLOCKS];
    for (p, factor) in factors.iter_mut().enumerate() {
        *factor = Octet::splat(to.factor * to.offset.rows()[2 * p + HALF]);
    }

    let mut clipped = 0;
    for (column, twiddles) in twiddles[HALF * row_len..][..row_len].iter().enumerate() {
        let octet = HALF * row_len + column;
        // SAFETY: `octet` is below `block_len`, and the length of the blocks was checked.
        let leg = |block: usize| unsafe { *blocks.get_unchecked(block * (block_len + 1) + octet) };

        let mut peak = _mm256_setzero_si256();
        let put = |p: usize, result: Octet| {
            let samples = result.times(factors[p]);
            // SAFETY: `p` is below `BLOCKS`, and the length of the output was checked.
            let out = unsafe { out.get_unchecked_mut(p * block_len + octet) };
            if let Some(floats) = S::as_floats(out) {
                floats.copy_from_slice(&samples.interleaved());
            } else {
                let rounded = samples.rounded();
                peak = _mm256_max_epu16(peak, _mm256_abs_epi16(rounded));
                *out = cast(rounded);
            }
            if let Some(place) = KEPT_PLACES[p][HALF]
                && let Some(kept) = kept.get_mut((place * row_len + column).wrapping_sub(first_kept))
            {
                *kept = samples.interleaved();
            }
        };
        let [first_twiddle, later_twiddles @ ..] = twiddles;
        // SAFETY: this function has the butterfly's instructions.
        unsafe { butterflies::eight(leg(0).times(*first_twiddle), leg, later_twiddles, put) };

        if reaches_full_scale(peak) {
            clipped += rewrite_limited(&blocks[octet..], twiddles, &factors, &mut out[octet..], block_len);
        }
    }
    clipped
}

/// Whether any 16-bit magnitude is 32767 or 32768.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn reaches_full_scale(magnitudes: __m256i) -> bool {
    _mm256_testz_si256(_mm256_add_epi16(magnitudes, _mm256_set1_epi16(1)), _mm256_set1_epi16(i16::MIN)) == 0
}

/// Does the first column of 16-bit samples again. Limiting and counting cost more than noticing, and are seldom needed.
#[cold]
#[inline(never)]
#[target_feature(enable = "avx2,fma")]
fn rewrite_limited<S: Format>(
    blocks: &[Octet],
    [first_twiddle, later_twiddles @ ..]: &[Octet; BLOCKS],
    factors: &[Octet; BLOCKS],
    out: &mut [[S; LANES]],
    block_len: usize,
) -> u32 {
    let mut clipped = 0;
    let leg = |block: usize| blocks[block * (block_len + 1)];
    let put = |p: usize, result: Octet| {
        let (samples, count) = result.times(factors[p]).limited(LIMIT);
        out[p * block_len] = cast(samples.rounded());
        clipped += count;
    };
    // SAFETY: this function has the butterfly's instructions.
    unsafe { butterflies::eight(leg(0).times(*first_twiddle), leg, later_twiddles, put) };
    clipped
}

/// The place of row 2 p + h among [`KEPT_ROWS`], by p and h.
const KEPT_PLACES: [[Option<usize>; 2]; BLOCKS] = {
    let mut places = [[None; 2]; BLOCKS];
    let mut place = 0;
    while place < KEPT_ROWS.len() {
        places[KEPT_ROWS[place] / 2][KEPT_ROWS[place] % 2] = Some(place);
        place += 1;
    }
    places
};
