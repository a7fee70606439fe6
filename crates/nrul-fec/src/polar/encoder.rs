//! Polar encoding on whole words (TS 38.212 5.3.1.1, 5.3.1.2).

use nrul_core::bits::{low_mask, read_word};
use nrul_core::simd::Level;

use super::code::PolarCode;
use super::code::{MAX_WORDS, bit};
use super::gather::{self, Gather};

/// Encodes and rate-matches one code at a time. Changing the code costs about a cycle for each bit, and no heap.
#[derive(Clone, Debug)]
pub struct PolarEncoder {
    level: Level,
    code: PolarCode,
    gather: Gather,
}

impl PolarEncoder {
    /// An encoder of `code`.
    pub fn new(level: Level, code: PolarCode) -> Self {
        let mut gather = Gather::new();
        gather.plan(&code);
        Self { level, code, gather }
    }

    /// The code it encodes.
    #[inline]
    pub fn code(&self) -> &PolarCode {
        &self.code
    }

    /// Changes the code.
    pub fn set_code(&mut self, code: PolarCode) {
        if code != self.code {
            self.code = code;
            self.gather.plan(&self.code);
        }
    }

    /// Encodes the K bits of `c`, and writes the E bits of f to the first words of `out`, zero-padded.
    ///
    /// # Panics
    /// If `out` is too short.
    #[inline]
    pub fn encode(&self, c: &[u64], out: &mut [u64]) {
        let out = &mut out[..self.code.e().div_ceil(64)];
        match self.code.n() {
            ..=128 => self.encode_words::<2>(c, out),
            256 => self.encode_words::<4>(c, out),
            512 => self.encode_words::<8>(c, out),
            _ => self.encode_words::<16>(c, out),
        }
    }

    fn encode_words<const WORDS: usize>(&self, c: &[u64], out: &mut [u64]) {
        let level = self.level;
        level.vectorize(
            #[inline(always)]
            || self.gather.run(level, &self.code.codeword::<WORDS>(level, c), out),
        );
    }
}

impl PolarCode {
    /// [`PolarEncoder::encode`] without a plan: for a code that is used once, or where time does not matter.
    ///
    /// # Panics
    /// If `out` is too short.
    pub fn encode(&self, c: &[u64], out: &mut [u64]) {
        let d = self.codeword::<MAX_WORDS>(Level::PORTABLE, c);
        out[..self.e().div_ceil(64)].fill(0);
        self.for_each_sent_bit(|k, index| out[k / 64] |= u64::from(bit(&d, index)) << (k % 64));
    }

    /// d. A transform longer than N leaves it unchanged, since u is zero above N.
    #[inline(always)]
    fn codeword<const WORDS: usize>(&self, level: Level, c: &[u64]) -> [u64; WORDS] {
        let interleaved;
        let c = if self.is_uplink() {
            c
        } else {
            interleaved = self.interleave_input(c);
            &interleaved
        };
        let (mut u, mut taken) = ([0; WORDS], 0);
        for (word, &mask) in u.iter_mut().zip(self.data_mask()) {
            *word = gather::deposit(level, read_word(c, taken), mask);
            taken += mask.count_ones() as usize;
        }
        // Parity checks exist only where N is at most 256.
        let data: [u64; 4] = std::array::from_fn(|word| u.get(word).copied().unwrap_or(0));
        for &check in self.parity_checks() {
            let (at, parity) = (usize::from(check), parity_check(&data[..WORDS.min(4)], check.into()));
            for (index, word) in u.iter_mut().enumerate().take(4) {
                *word |= if index == at / 64 { parity << (at % 64) } else { 0 };
            }
        }
        transform(&mut u);
        u
    }

    fn interleave_input(&self, c: &[u64]) -> [u64; 3] {
        let mut interleaved = [0; 3];
        for (k, index) in self.input_order().enumerate() {
            interleaved[k / 64] |= u64::from(bit(c, index)) << (k % 64);
        }
        interleaved
    }
}

/// The cyclic register of 5.3.1.2 at index `at`: the sum of every fifth bit before it.
#[inline(always)]
fn parity_check(data: &[u64], at: usize) -> u64 {
    const EVERY_FIFTH: u64 = 0x1084_2108_4210_8421;
    let mut sum = 0;
    for (index, word) in data.iter().enumerate() {
        // 64 is -1 modulo 5.
        sum ^= word & EVERY_FIFTH << ((at + index) % 5) & low_mask(at.saturating_sub(64 * index));
    }
    u64::from(sum.count_ones() & 1)
}

/// u G_N: six butterfly stages inside each word, then those between words.
#[inline(always)]
fn transform<const WORDS: usize>(u: &mut [u64; WORDS]) {
    for stage in 0..6 {
        let span = 1 << stage;
        let lower_halves = u64::MAX / ((1 << span) + 1);
        for word in u.iter_mut() {
            *word ^= *word >> span & lower_halves;
        }
    }
    for stage in 0..WORDS.trailing_zeros() {
        for word in 0..WORDS {
            if word >> stage & 1 == 0 {
                u[word] ^= u[(word | 1 << stage) % WORDS];
            }
        }
    }
}
