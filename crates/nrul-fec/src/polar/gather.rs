//! The polar encoder's kernels. All of rate matching is one gather of bits, done by byte shuffles.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use nrul_core::bits::low_mask;
use nrul_core::simd::{Level, dispatch};

use super::code::PolarCode;

/// Where 64 sent bits are found in d.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct Sources {
    byte: [u8; 64],
    /// The bit within that byte, as a mask; 0 past the last sent bit.
    mask: [u8; 64],
}

#[derive(Clone, Debug)]
pub(super) struct Gather(Box<[Sources; PolarCode::MAX_E / 64]>);

impl Gather {
    pub fn new() -> Self {
        Self(Box::new([Sources { byte: [0; 64], mask: [0; 64] }; PolarCode::MAX_E / 64]))
    }

    pub fn plan(&mut self, code: &PolarCode) {
        let words = &mut *self.0;
        words[(code.e() - 1) / 64].mask = [0; 64];
        code.for_each_sent_bit(|k, index| {
            let sources = &mut words[k % PolarCode::MAX_E / 64];
            sources.byte[k % 64] = (index / 8) as u8;
            sources.mask[k % 64] = 1 << (index % 8);
        });
    }

    /// Fills `out` from the codeword `d`, which is an even number of words.
    #[inline(always)]
    pub fn run<const WORDS: usize>(&self, level: Level, d: &[u64; WORDS], out: &mut [u64]) {
        // SAFETY: each kernel needs only the instructions of its level.
        dispatch!(level, unsafe {
            Avx512 => gather_avx512(&*self.0, d, out),
            Avx2 => gather_avx2(&*self.0, d, out),
        } else {
            gather_portable(&*self.0, d, out)
        })
    }
}

fn gather_portable(plan: &[Sources], d: &[u64], out: &mut [u64]) {
    let mut bytes = [0; 256];
    for (chunk, word) in bytes.chunks_exact_mut(8).zip(d) {
        chunk.copy_from_slice(&word.to_le_bytes());
    }
    for (word, sources) in out.iter_mut().zip(plan) {
        let bits = sources.byte.iter().zip(sources.mask).rev();
        *word = bits.fold(0, |word, (&byte, mask)| word << 1 | u64::from(bytes[usize::from(byte)] & mask != 0));
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn gather_avx2<const WORDS: usize>(plan: &[Sources], d: &[u64; WORDS], out: &mut [u64]) {
    for (word, sources) in out.iter_mut().zip(plan) {
        // SAFETY: `Sources` is 128 bytes without padding, and any bytes are a vector.
        let [bytes @ .., mask_low, mask_high]: [__m256i; 4] = unsafe { std::mem::transmute(*sources) };
        let mut found = [_mm256_setzero_si256(); 2];
        for lane in 0..WORDS / 2 {
            let source = _mm256_broadcastsi128_si256(_mm_set_epi64x(d[2 * lane + 1] as i64, d[2 * lane] as i64));
            for half in 0..2 {
                // An index into another lane gets its top bit set, which shuffles in a zero.
                let within = _mm256_xor_si256(bytes[half], _mm256_set1_epi8(16 * lane as i8));
                let index = _mm256_adds_epu8(within, _mm256_set1_epi8(0x70));
                found[half] = _mm256_or_si256(found[half], _mm256_shuffle_epi8(source, index));
            }
        }
        let zeros = |found, mask| {
            u64::from(
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(found, mask), _mm256_setzero_si256())) as u32
            )
        };
        *word = !(zeros(found[0], mask_low) | zeros(found[1], mask_high) << 32);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
#[inline]
fn gather_avx512<const WORDS: usize>(plan: &[Sources], d: &[u64; WORDS], out: &mut [u64]) {
    let padded: [u64; 16] = std::array::from_fn(|word| d.get(word).copied().unwrap_or(0));
    // SAFETY: the sizes are equal, and any bytes are a vector.
    let [low, high]: [__m512i; 2] = unsafe { std::mem::transmute(padded) };
    for (word, sources) in out.iter_mut().zip(plan) {
        // SAFETY: as above.
        let [bytes, masks]: [__m512i; 2] = unsafe { std::mem::transmute(*sources) };
        *word = _mm512_test_epi8_mask(_mm512_permutex2var_epi8(low, bytes, high), masks);
    }
}

/// Spreads the lowest bits of `bits` over the set bits of `mask`.
#[inline(always)]
pub(super) fn deposit(level: Level, bits: u64, mask: u64) -> u64 {
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Avx2 => _pdep_u64(bits, mask),
    } else {
        deposit_by_runs(bits, mask)
    })
}

fn deposit_by_runs(mut bits: u64, mut mask: u64) -> u64 {
    let mut word = 0;
    while mask != 0 {
        let start = mask.trailing_zeros();
        let len = (mask >> start).trailing_ones();
        let run = low_mask(len as usize) << start;
        word |= bits << start & run;
        bits = bits.unbounded_shr(len);
        mask ^= run;
    }
    word
}
