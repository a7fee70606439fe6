//! Cyclic redundancy checks on packed bits (TS 38.212 5.1).
//!
//! The first bit is the lowest of its word, so every polynomial here is held with its highest power lowest.

mod fold;
mod polynomial;

use nrul_core::simd::Level;

pub(crate) use fold::Folded;
pub use polynomial::Crc;

/// The remainders of D^(8 i) under g_CRC24A, up to the longest code block.
static POWERS: [u32; 1056] = {
    let (mut powers, mut power, mut exponent) = ([0; 1056], 1 << 23, 0);
    while exponent < 8 * powers.len() {
        if exponent % 8 == 0 {
            powers[exponent / 8] = power;
        }
        power = Crc::Crc24A.times_x(power);
        exponent += 1;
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

    use super::polynomial::ALL;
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
            for power in powers.iter() {
                bits[i + powers[0] - power] ^= lead;
            }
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
