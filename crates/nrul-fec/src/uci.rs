//! One UCI payload to its coded bits: segmentation, CRC, coding, rate matching and concatenation (TS 38.212 6.3.1.2
//! to 6.3.1.5, which 6.3.2 repeats for the PUSCH).

use std::fmt;

use nrul_core::bits::{self, write_word};
use nrul_core::simd::Level;
use nrul_core::{Modulation, UciBits};

use crate::crc::Crc;
use crate::polar::{PolarCode, PolarEncoder, PolarError};
use crate::small_block;

/// The longest payload (TS 38.212 5.2.1).
pub const MAX_BITS: usize = 1706;

/// Why a payload cannot be coded to the length asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UciError {
    /// It is empty, or longer than 1706 bits.
    PayloadSize,
    /// It has fewer coded bits than its bits, CRC and parity-check bits.
    TooFewCodedBits,
    /// A polar block would have more than 8192 coded bits.
    TooManyCodedBits,
}

impl UciError {
    /// What is wrong with the payload, worded to follow its name.
    pub const fn reason(self) -> &'static str {
        match self {
            Self::PayloadSize => "must have 1 to 1706 bits",
            Self::TooFewCodedBits => {
                "does not fit: it needs more coded bits than it gets; send fewer bits, or allocate more"
            }
            Self::TooManyCodedBits => "would get more than the 8192 coded bits of a polar block; allocate less to it",
        }
    }
}

impl fmt::Display for UciError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the UCI payload {}", self.reason())
    }
}

impl std::error::Error for UciError {}

impl From<PolarError> for UciError {
    fn from(error: PolarError) -> Self {
        match error {
            PolarError::BlockSize => Self::PayloadSize,
            PolarError::TooFewCodedBits => Self::TooFewCodedBits,
            PolarError::TooManyCodedBits => Self::TooManyCodedBits,
        }
    }
}

/// L as the rate matching clauses count it (6.3.1.4.1, 6.3.2.4.1): one CRC, even for two blocks.
#[inline]
pub const fn crc_bits(payload_bits: usize) -> usize {
    match payload_bits {
        ..=small_block::MAX_BITS => 0,
        12..=19 => Crc::Crc6.bits(),
        _ => Crc::Crc11.bits(),
    }
}

/// Passes if a payload of `payload_bits` can be coded to `e` bits.
#[inline]
pub fn check(payload_bits: usize, e: usize) -> Result<(), UciError> {
    match payload_bits {
        0 => Err(UciError::PayloadSize),
        1..=small_block::MAX_BITS if e < payload_bits => Err(UciError::TooFewCodedBits),
        1..=small_block::MAX_BITS => Ok(()),
        _ => Segmentation::new(payload_bits, e).map(drop),
    }
}

/// The code blocks of a payload of 12 bits or more (5.2.1, 6.3.1.2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segmentation {
    /// C: 1 or 2.
    pub blocks: usize,
    /// The zeros put in front of the payload to even the blocks: 0 or 1.
    pub filler: usize,
    /// The CRC of each block.
    pub crc: Crc,
    /// K_r, CRC included.
    pub k: usize,
    /// E_r. A coded bit left over is sent as 0.
    pub e: usize,
}

impl Segmentation {
    /// The blocks of `payload_bits` that are coded to `e` bits in all.
    #[inline]
    pub fn new(payload_bits: usize, e: usize) -> Result<Self, UciError> {
        if !(small_block::MAX_BITS + 1..=MAX_BITS).contains(&payload_bits) {
            return Err(UciError::PayloadSize);
        }
        let split = usize::from(payload_bits >= 1013 || payload_bits >= 360 && e >= 1088);
        let filler = payload_bits & split;
        let crc = if payload_bits < 20 { Crc::Crc6 } else { Crc::Crc11 };
        let (k, e) = (((payload_bits + filler) >> split) + crc.bits(), e >> split);
        PolarCode::check_uplink(k, e)?;
        Ok(Self { blocks: 1 + split, filler, crc, k, e })
    }

    /// The code of each block.
    pub fn code(&self) -> Result<PolarCode, UciError> {
        Ok(PolarCode::uplink(self.k, self.e)?)
    }
}

/// Encodes UCI payloads of any size. It keeps the polar codes of the last few sizes, which saves constructing them.
#[derive(Clone, Debug)]
pub struct UciEncoder {
    /// One for each part of a PUSCH's UCI, and one to spare.
    recent: [PolarEncoder; 4],
    oldest: usize,
}

impl UciEncoder {
    /// An encoder with all the memory that it will need.
    pub fn new(level: Level) -> Self {
        let code = PolarCode::uplink(18, 32).expect("the shortest payload has this code");
        Self { recent: std::array::from_fn(|_| PolarEncoder::new(level, code)), oldest: 0 }
    }

    /// Writes the `e` coded bits of `payload` to the first words of `out`, zero-padded.
    ///
    /// Only payloads of 1 and 2 bits depend on `modulation`; see [`small_block::Placeholders`].
    ///
    /// # Panics
    /// If `out` is too short.
    #[inline]
    pub fn encode(
        &mut self,
        payload: &UciBits,
        e: usize,
        modulation: Modulation,
        out: &mut [u64],
    ) -> Result<(), UciError> {
        if payload.len() > small_block::MAX_BITS {
            return self.encode_polar(payload, e, out);
        }
        check(payload.len(), e)?;
        small_block::encode(payload.words()[0] as u16, payload.len(), modulation, e, out);
        Ok(())
    }

    fn encode_polar(&mut self, payload: &UciBits, e: usize, out: &mut [u64]) -> Result<(), UciError> {
        let segmentation = Segmentation::new(payload.len(), e)?;
        let Segmentation { blocks, filler, crc, k, e: block_e } = segmentation;
        let encoder = self.encoder_of(&segmentation)?;
        let len = k - crc.bits();
        let mut block = [0; PolarCode::MAX_N / 64];
        if blocks == 1 {
            block.copy_from_slice(&payload.words()[..PolarCode::MAX_N / 64]);
            write_word(&mut block, len, crc.parity(payload.words(), len).into(), crc.bits());
            encoder.encode(&block, out);
            return Ok(());
        }
        out[..e.div_ceil(64)].fill(0);
        let mut coded = [0; PolarCode::MAX_E / 64];
        for (from, skip, to) in [(0, filler, 0), (len - filler, 0, block_e)] {
            bits::copy(payload.words(), from, &mut block, skip, len - skip);
            let parity = crc.parity(&block, len);
            write_word(&mut block, len, parity.into(), crc.bits());
            encoder.encode(&block, &mut coded);
            bits::copy(&coded, 0, out, to, block_e);
        }
        Ok(())
    }

    #[inline]
    fn encoder_of(&mut self, blocks: &Segmentation) -> Result<&PolarEncoder, UciError> {
        let known =
            self.recent.iter().position(|encoder| (encoder.code().k(), encoder.code().e()) == (blocks.k, blocks.e));
        let index = known.unwrap_or(self.oldest);
        if known.is_none() {
            self.recent[index].set_code(blocks.code()?);
            self.oldest = (index + 1) % self.recent.len();
        }
        Ok(&self.recent[index])
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::BitArray;

    use super::*;

    #[test]
    fn blocks_follow_the_thresholds() {
        let shape = |a, e| Segmentation::new(a, e).map(|s| (s.blocks, s.filler, s.k, s.e));
        assert_eq!(shape(19, 28), Ok((1, 0, 25, 28)));
        assert_eq!(shape(19, 27), Err(UciError::TooFewCodedBits));
        assert_eq!(shape(360, 1087), Ok((1, 0, 371, 1087)));
        assert_eq!(shape(361, 1089), Ok((2, 1, 192, 544)));
        assert_eq!(shape(1013, 1050), Ok((2, 1, 518, 525)));
        assert_eq!(shape(359, 8193), Err(UciError::TooManyCodedBits));
        assert_eq!(shape(1707, 4000), Err(UciError::PayloadSize));
    }

    #[test]
    fn coded_bits_are_the_blocks_in_turn_whatever_came_before() {
        let mut rng = fastrand::Rng::with_seed(8);
        let sizes = [(12, 21), (16, 300), (40, 96), (200, 512), (361, 1089), (1012, 1087), (1706, 16384)];
        for level in Level::available() {
            let mut encoder = UciEncoder::new(level);
            for _ in 0..60 {
                let (a, e) = rng.choice(sizes).unwrap();
                let payload: UciBits = (0..a).map(|_| rng.bool()).collect();
                let blocks = Segmentation::new(a, e).unwrap();
                let mut source = std::iter::repeat_n(false, blocks.filler).chain(payload.iter());
                let mut expected = BitArray::<256>::EMPTY;
                for _ in 0..blocks.blocks {
                    let mut c: UciBits = source.by_ref().take(blocks.k - blocks.crc.bits()).collect();
                    c.push_word(blocks.crc.parity(c.words(), c.len()).into(), blocks.crc.bits());
                    let mut coded = [0; 128];
                    blocks.code().unwrap().encode(c.words(), &mut coded);
                    expected.extend_from_words(&coded, blocks.e);
                }
                let mut out = vec![u64::MAX; e.div_ceil(64)];
                encoder.encode(&payload, e, Modulation::Qpsk, &mut out).unwrap();
                assert_eq!(out, expected.words()[..out.len()], "{a} bits to {e}");
            }
        }
    }
}
