//! The generator polynomials, and their parity a word at a time.

use nrul_core::bits::low_mask;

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

pub(super) const ALL: [Crc; 6] = [Crc::Crc6, Crc::Crc11, Crc::Crc16, Crc::Crc24A, Crc::Crc24B, Crc::Crc24C];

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
    pub(super) const fn polynomial(self) -> u32 {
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
    pub(super) fn of_word(self, word: u64) -> u32 {
        let bytes = TABLES[self as usize].iter().zip(word.to_le_bytes());
        bytes.fold(0, |parity, (table, byte)| parity ^ table[usize::from(byte)])
    }

    #[inline]
    pub(super) const fn times_x(self, value: u32) -> u32 {
        let feedback = self.polynomial().reverse_bits() >> (32 - self.bits());
        value >> 1 ^ feedback & (value & 1).wrapping_neg()
    }
}
