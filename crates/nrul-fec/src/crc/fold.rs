//! Shortens a long message by carry-less multiplication, keeping its three UL-SCH parities.
//!
//! The fold is modulo g_CRC16 x g_CRC24A x g_CRC24B, so one pass serves the code block and the transport block.
#![allow(unsafe_code)]

use nrul_core::simd::{Level, dispatch};

use super::polynomial::Crc;

/// 128 bits that stand for the start of a message, and the rest of it.
pub(crate) struct Folded<'a> {
    head: [u64; 2],
    tail: &'a [u64],
    tail_len: usize,
}

impl<'a> Folded<'a> {
    /// Folds the first `len` bits of `words`.
    #[inline]
    pub(crate) fn new(level: Level, words: &'a [u64], len: usize) -> Self {
        let blocks = &words.as_chunks::<2>().0[..len / 128];
        // SAFETY: each kernel needs only the instructions of its level and its guard.
        let (head, done) = dispatch!(level, unsafe {
            Neon if blocks.len() >= 4 && neon::has_pmull() => (neon::fold(blocks), blocks.len()),
            Avx512 if blocks.len() >= 8 => (x86::fold_avx512(blocks), blocks.len()),
            Avx2 if blocks.len() >= 4 => (x86::fold_avx2(blocks), blocks.len()),
        } else {
            if blocks.len() >= 4 { (fold_portable(blocks.as_flattened()), blocks.len()) } else { ([0; 2], 0) }
        });
        Self { head, tail: &words[2 * done..], tail_len: len - 128 * done }
    }

    /// The message's parity under CRC16, CRC24A or CRC24B.
    #[inline]
    pub(crate) fn parity(&self, crc: Crc) -> u32 {
        crc.resume(if self.head == [0; 2] { 0 } else { crc.parity(&self.head, 128) }, self.tail, self.tail_len)
    }
}

/// The carry-less product of two values of up to 24 bits.
#[inline]
pub(super) fn multiply(level: Level, a: u32, b: u32) -> u64 {
    // SAFETY: each kernel needs only the instructions of its level and its guard.
    dispatch!(level, unsafe {
        Neon if neon::has_pmull() => neon::multiply(a, b),
        Avx2 => x86::multiply(a, b),
    } else {
        (0..24).fold(0, |sum, i| sum ^ u64::from(a) << i & u64::from(b >> i & 1).wrapping_neg())
    })
}

const fn product(a: u128, b: u32) -> u128 {
    if b == 0 { 0 } else { (a * (b as u128 & 1)) ^ product(a << 1, b >> 1) }
}

const MODULUS: u128 =
    product(product(Crc::Crc16.polynomial() as u128, Crc::Crc24A.polynomial()), Crc::Crc24B.polynomial());

/// The remainder of D^`exponent`, highest power lowest.
const fn power(mut exponent: usize) -> u64 {
    let mut value = 1u128;
    while exponent > 0 {
        value = (value << 1) ^ (MODULUS * (value >> 63));
        exponent -= 1;
    }
    (value as u64).reverse_bits()
}

/// What each value of each byte of a word adds to the next word.
static NEXT_WORD: [[u64; 256]; 8] = {
    let (mut table, mut bit) = ([[0; 256]; 8], 0);
    while bit < 64 {
        let (remainder, mut value) = (power(127 - bit), 0);
        while value < 256 {
            table[bit / 8][value] ^= remainder * (value as u64 >> (bit % 8) & 1);
            value += 1;
        }
        bit += 1;
    }
    table
};

fn fold_portable(words: &[u64]) -> [u64; 2] {
    let step = |sum: u64, &next| {
        NEXT_WORD.iter().zip(sum.to_le_bytes()).fold(next, |next, (table, byte)| next ^ table[usize::from(byte)])
    };
    [0, words.iter().fold(0, step)]
}

/// What moves the two words of a block 1, 2, 3 and 4 blocks later. A product of reflected values gains a factor D.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
const BY: [[u64; 2]; 4] = {
    const fn distance(blocks: usize) -> [u64; 2] {
        [power(128 * blocks + 63), power(128 * blocks - 1)]
    }
    [distance(1), distance(2), distance(3), distance(4)]
};

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use bytemuck::cast;

    use super::BY;

    /// Products of 64 bits come with the cryptographic extension, which some CPUs lack.
    #[inline]
    pub(super) fn has_pmull() -> bool {
        std::arch::is_aarch64_feature_detected!("aes")
    }

    #[target_feature(enable = "neon,aes")]
    pub(super) fn multiply(a: u32, b: u32) -> u64 {
        vmull_p64(a.into(), b.into()) as u64
    }

    #[inline]
    #[target_feature(enable = "neon,aes")]
    fn step(sum: uint64x2_t, by: [u64; 2], next: uint64x2_t) -> uint64x2_t {
        let low = vmull_p64(vgetq_lane_u64::<0>(sum), by[0]);
        let high = vmull_high_p64(vreinterpretq_p64_u64(sum), vreinterpretq_p64_u64(cast(by)));
        veorq_u64(veorq_u64(vreinterpretq_u64_p128(low), next), vreinterpretq_u64_p128(high))
    }

    #[target_feature(enable = "neon,aes")]
    pub(super) fn fold(blocks: &[[u64; 2]]) -> [u64; 2] {
        let (groups, rest) = blocks.as_chunks::<4>();
        let mut sums: [uint64x2_t; 4] = cast(groups[0]);
        for group in &groups[1..] {
            for (sum, &block) in sums.iter_mut().zip(group) {
                *sum = step(*sum, BY[3], cast(block));
            }
        }

        let [a, b, c, d] = sums;
        let joined = step(a, BY[2], step(b, BY[1], step(c, BY[0], d)));
        cast(rest.iter().fold(joined, |sum, &block| step(sum, BY[0], cast(block))))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::BY;

    #[target_feature(enable = "pclmulqdq")]
    pub(super) fn multiply(a: u32, b: u32) -> u64 {
        _mm_cvtsi128_si64(_mm_clmulepi64_si128::<0>(_mm_cvtsi32_si128(a as i32), _mm_cvtsi32_si128(b as i32))) as u64
    }

    #[inline]
    #[target_feature(enable = "avx2,pclmulqdq")]
    fn step(sum: __m128i, by: [u64; 2], next: __m128i) -> __m128i {
        let (low, high) = (_mm_clmulepi64_si128::<0>(sum, cast(by)), _mm_clmulepi64_si128::<0x11>(sum, cast(by)));
        _mm_xor_si128(_mm_xor_si128(low, next), high)
    }

    #[inline]
    #[target_feature(enable = "avx2,pclmulqdq")]
    fn finish([a, b, c, d]: [__m128i; 4], rest: &[[u64; 2]]) -> [u64; 2] {
        let mut sum = step(a, BY[2], step(b, BY[1], step(c, BY[0], d)));
        for &block in rest {
            sum = step(sum, BY[0], cast(block));
        }
        cast(sum)
    }

    #[target_feature(enable = "avx2,pclmulqdq")]
    pub(super) fn fold_avx2(blocks: &[[u64; 2]]) -> [u64; 2] {
        let (groups, rest) = blocks.as_chunks::<4>();
        let mut sums: [__m128i; 4] = cast(groups[0]);
        for group in &groups[1..] {
            for (sum, &block) in sums.iter_mut().zip(group) {
                *sum = step(*sum, BY[3], cast(block));
            }
        }
        finish(sums, rest)
    }

    #[target_feature(enable = "avx2,pclmulqdq,avx512f,vpclmulqdq")]
    pub(super) fn fold_avx512(blocks: &[[u64; 2]]) -> [u64; 2] {
        let (groups, rest) = blocks.as_chunks::<4>();
        let (mut sum, by): (__m512i, __m512i) = (cast(groups[0]), cast([BY[3]; 4]));
        for &group in &groups[1..] {
            let (low, high) = (_mm512_clmulepi64_epi128::<0>(sum, by), _mm512_clmulepi64_epi128::<0x11>(sum, by));
            sum = _mm512_ternarylogic_epi64::<0x96>(low, high, cast(group));
        }
        finish(cast(sum), rest)
    }
}
