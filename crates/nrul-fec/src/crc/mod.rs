//! Cyclic redundancy checks on packed bits (TS 38.212 5.1).
//!
//! The first bit is the lowest of its word, so every polynomial here is held with its highest power lowest.

mod fold;

use nrul_core::bits::low_mask;
use nrul_core::simd::Level;

pub(crate) use fold::Folded;

/// A generator polynomial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Crc {
    /// g_CRC6: UCI of 12 to 19 bits.
    Crc6,
    /// g_CRC11: longer UCI.
    Crc11,
    /// g_CRC16: transport blocks of up to 3824 bits.
    Crc16,
    /// g_CRC24A: longer transport blocks.
    Crc24A,
    /// g_CRC24B: code blocks.
    Crc24B,
    /// g_CRC24C: DCI and BCH.
    Crc24C,
}

const ALL: [Crc; 6] = [Crc::Crc6, Crc::Crc11, Crc::Crc16, Crc::Crc24A, Crc::Crc24B, Crc::Crc24C];

/// The parity of each value of each byte of a word, for each polynomial.
static TABLES: [[[u32; 256]; 8]; 6] = {
    let mut tables = [[[0; 256]; 8]; 6];
    let mut which = 0;
    while which < ALL.len() {
        let (mut parity, mut bit) = (1, 64);
        while bit > 0 {
            bit -= 1;
            parity = ALL[which].times_x(parity);
            let mut value = 0;
            while value < 256 {
                if value >> (bit % 8) & 1 == 1 {
                    tables[which][bit / 8][value] ^= parity;
                }
                value += 1;
            }
        }
        which += 1;
    }
    tables
};

impl Crc {
    /// The polynomial: bit i is the coefficient of D^i.
    const fn polynomial(self) -> u32 {
        match self {
            Self::Crc6 => 0x61,
            Self::Crc11 => 0xe21,
            Self::Crc16 => 0x1_1021,
            Self::Crc24A => 0x186_4cfb,
            Self::Crc24B => 0x180_0063,
            Self::Crc24C => 0x1b2_b117,
        }
    }

    /// The number of parity bits, L.
    #[inline]
    pub const fn bits(self) -> usize {
        self.polynomial().ilog2() as usize
    }

    /// The parity of the first `len` bits of `words`, with p_0 lowest, ready to append.
    ///
    /// It is 0 for a message that ends in its own parity.
    #[inline]
    pub fn parity(self, words: &[u64], len: usize) -> u32 {
        self.resume(0, words, len)
    }

    /// As [`Self::parity`], for bits that follow a message whose parity was `parity`.
    #[inline]
    pub fn resume(self, parity: u32, words: &[u64], len: usize) -> u32 {
        let parity = words[..len / 64].iter().fold(parity, |parity, word| self.of_word(word ^ u64::from(parity)));
        match len % 64 {
            0 => parity,
            // Zeros in front change nothing, so the last bits are moved to the end of a word.
            rest => {
                let word = words[len / 64] & low_mask(rest) ^ u64::from(parity);
                self.of_word(word << (64 - rest)) ^ (word >> rest) as u32
            }
        }
    }

    #[inline]
    fn of_word(self, word: u64) -> u32 {
        let bytes = TABLES[self as usize].iter().zip(word.to_le_bytes());
        bytes.fold(0, |parity, (table, byte)| parity ^ table[usize::from(byte)])
    }

    #[inline]
    const fn times_x(self, value: u32) -> u32 {
        let feedback = self.polynomial().reverse_bits() >> (32 - self.bits());
        value >> 1 ^ feedback & (value & 1).wrapping_neg()
    }
}

/// The remainders of D^(8 i) under g_CRC24A, up to the longest code block.
static POWERS: [u32; 1056] = {
    let (mut powers, mut power, mut exponent) = ([0; 1056], 1 << 23, 0);
    while exponent < 8 * powers.len() {
        if exponent % 8 == 0 {
            powers[exponent / 8] = power;
        }
        (power, exponent) = (Crc::Crc24A.times_x(power), exponent + 1);
    }
    powers
};

/// The CRC24A of a message that has `parity`, once `zeros` zeros follow it: fewer than a code block's 8448.
#[inline]
pub(crate) fn crc24a_after_zeros(level: Level, parity: u32, zeros: usize) -> u32 {
    let product = fold::multiply(level, parity, POWERS[zeros / 8]) << 1;
    let parity = Crc::Crc24A.of_word(product << 40) ^ (product >> 24) as u32;
    (0..zeros % 8).fold(parity, |parity, _| Crc::Crc24A.times_x(parity))
}

#[cfg(test)]
mod tests {
    use nrul_core::bits::{read_word, write_word};

    use super::*;

    /// Long division by the powers that 5.1 lists.
    fn divide(crc: Crc, words: &[u64], len: usize) -> u32 {
        let powers: &[usize] = match crc {
            Crc::Crc6 => &[6, 5, 0],
            Crc::Crc11 => &[11, 10, 9, 5, 0],
            Crc::Crc16 => &[16, 12, 5, 0],
            Crc::Crc24A => &[24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0],
            Crc::Crc24B => &[24, 23, 6, 5, 1, 0],
            Crc::Crc24C => &[24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0],
        };
        let mut bits: Vec<u32> = (0..len).map(|i| read_word(words, i) as u32 & 1).chain(vec![0; powers[0]]).collect();
        for i in 0..len {
            let lead = bits[i];
            powers.iter().for_each(|power| bits[i + powers[0] - power] ^= lead);
        }
        bits[len..].iter().rev().fold(0, |parity, bit| parity << 1 | bit)
    }

    #[test]
    fn parity_is_the_remainder_and_checks_to_zero() {
        let mut rng = fastrand::Rng::with_seed(3);
        for crc in ALL {
            for len in 0..200 {
                let mut words = [(); 4].map(|()| rng.u64(..));
                let parity = crc.parity(&words, len);
                assert_eq!(parity, divide(crc, &words, len), "{crc:?} {len}");
                write_word(&mut words, len, parity.into(), crc.bits());
                assert_eq!(crc.parity(&words, len + crc.bits()), 0);
            }
        }
    }

    #[test]
    fn parities_of_parts_join() {
        let mut rng = fastrand::Rng::with_seed(4);
        for level in Level::available().cycle().take(100) {
            let (crc, words, rest) = (Crc::Crc24A, [(); 134].map(|()| rng.u64(..)), rng.usize(..8448));
            let moved = crc24a_after_zeros(level, crc.parity(&words, 128), rest);
            assert_eq!(moved ^ crc.parity(&words[2..], rest), crc.parity(&words, 128 + rest));
        }
    }

    #[test]
    fn folding_keeps_the_parity_at_every_level() {
        let mut rng = fastrand::Rng::with_seed(5);
        let words = [(); 140].map(|()| rng.u64(..));
        for level in Level::available() {
            for len in (0..8900).step_by(37) {
                let folded = Folded::new(level, &words, len);
                for crc in [Crc::Crc16, Crc::Crc24A, Crc::Crc24B] {
                    assert_eq!(folded.parity(crc), crc.parity(&words, len), "{level} {crc:?} {len}");
                }
            }
        }
    }
}
