//! The broadcast channel (TS 38.212 7.1), both ways.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Pci};
use nrul_fec::crc::Crc;
use nrul_fec::polar::{ListDecoder, PolarCode, PolarEncoder};

use super::block::{Block, BlockId, EMPTY, PBCH_BITS, PbchBits, SUBCARRIERS};
use super::{Mib, SsbPattern};
use crate::downlink::dsp::{energy, ramp};
use crate::sequence::Gold;

/// A, the payload with its timing bits.
const PAYLOAD_BITS: usize = 32;
/// G(j) of table 7.1.1-1.
const PATTERN: [u8; PAYLOAD_BITS] = [
    16, 23, 18, 17, 8, 30, 10, 6, 24, 7, 0, 5, 3, 2, 1, 4, 9, 11, 12, 13, 14, 15, 19, 20, 21, 22, 25, 26, 27, 28, 29,
    31,
];
/// Where the third and second lowest bits of the SFN, and the half frame bit, are after interleaving.
const UNSCRAMBLED: [u8; 3] = [PATTERN[7], PATTERN[8], PATTERN[10]];
/// The channel is smoothed over this many subcarriers each side.
const SMOOTHING: usize = 16;

/// Where payload bit `i` goes (7.1.1).
const fn place(i: usize) -> u8 {
    PATTERN[match i {
        0 => 14,
        1..=6 => i - 1,
        7..=23 => i + 8,
        _ => i - 18,
    }]
}

/// Scrambles the interleaved payload, or descrambles it (7.1.2).
fn scramble(bits: u64, pci: Pci) -> u64 {
    let v = 2 * (bits >> UNSCRAMBLED[0] & 1) + (bits >> UNSCRAMBLED[1] & 1);
    let sequence = Gold::at(pci.get().into(), v as usize * (PAYLOAD_BITS - UNSCRAMBLED.len())).next_word();
    let places = (0..PAYLOAD_BITS as u8).filter(|i| !UNSCRAMBLED.contains(i));
    places.enumerate().fold(bits, |bits, (j, i)| bits ^ (sequence >> j & 1) << i)
}

/// Codes and decodes the MIB.
pub(in crate::downlink) struct Bch {
    encoder: PolarEncoder,
    decoder: ListDecoder,
}

impl Bch {
    pub fn new(level: Level) -> Self {
        let code = PolarCode::downlink(PAYLOAD_BITS + Crc::Crc24C.bits(), PBCH_BITS).expect("the BCH has this code");
        Self { encoder: PolarEncoder::new(level, code), decoder: ListDecoder::new(level) }
    }

    /// The block that carries `mib`.
    pub fn block(&self, pci: Pci, pattern: SsbPattern, index: u8, mib: Mib) -> Block {
        let payload = u64::from(mib.to_payload());
        let interleaved = (0..PAYLOAD_BITS).fold(0, |bits, i| bits | (payload >> (31 - i) & 1) << place(i));
        let scrambled = scramble(interleaved, pci);
        let parity = Crc::Crc24C.parity(&[scrambled], PAYLOAD_BITS);
        let mut coded = PbchBits::default();
        self.encoder.encode(&[scrambled | u64::from(parity) << PAYLOAD_BITS], &mut coded);
        BlockId::new(pci, pattern, index, mib.second_half_frame).elements(coded)
    }

    /// The index and the MIB of a block whose paths lie about `delay` bodies late.
    pub fn decode(&mut self, pci: Pci, pattern: SsbPattern, received: &Block, delay: f64) -> Option<(u8, Mib)> {
        let (mut turn, mut block) = (EMPTY[0], *received);
        ramp(Cf32::ONE, delay, &mut turn);
        for row in &mut block {
            row.iter_mut().zip(&turn).for_each(|(value, turn)| *value *= turn);
        }
        let estimates = BlockId::all(pci, pattern).map(|id| (id, channel(&block, &id.pilots())));
        let (id, channel) = estimates.max_by(|a, b| energy(&a.1).total_cmp(&energy(&b.1)))?;

        let (scrambling, scale) = (id.scrambling(), energy(&channel).recip());
        let mut llrs = [0.0; PBCH_BITS];
        id.for_each_data_element(|n, l, k| {
            let value = block[l][k] * channel[k].conj() * scale;
            for (bit, part) in [(2 * n, value.re), (2 * n + 1, value.im)] {
                llrs[bit] = if scrambling[bit / 64] >> (bit % 64) & 1 == 1 { -part } else { part };
            }
        });
        let code = self.encoder.code();
        let decoded = self.decoder.decode(code, &llrs, |bits| Crc::Crc24C.parity(bits.words(), bits.len()) == 0)?;
        let bits = scramble(decoded.bits.words()[0], pci);
        let payload = (0..PAYLOAD_BITS).fold(0, |payload, i| payload << 1 | (bits >> place(i) & 1) as u32);
        Some((id.index, Mib::from_payload(payload)))
    }
}

/// The channel by the DM-RS and the SSS: a moving mean over frequency, across symbols 1 to 3.
fn channel(block: &Block, pilots: &Block) -> [Cf32; SUBCARRIERS] {
    let mut running = [(Cf32::ZERO, 0.0); SUBCARRIERS + 1];
    for k in 0..SUBCARRIERS {
        let add = |(sum, count), l: usize| (sum + block[l][k] * pilots[l][k].conj(), count + pilots[l][k].norm_sqr());
        running[k + 1] = (1..4).fold(running[k], add);
    }
    std::array::from_fn(|k| {
        let (low, high) = (running[k.saturating_sub(SMOOTHING)], running[(k + SMOOTHING + 1).min(SUBCARRIERS)]);
        (high.0 - low.0) / (high.1 - low.1)
    })
}

#[cfg(test)]
mod tests {
    use nrul_core::Numerology;

    use super::*;

    #[test]
    fn any_payload_and_index_come_back() {
        let (mut rng, mut bch) = (fastrand::Rng::with_seed(1), Bch::new(Level::selected()));
        for carrier_hz in [1_500_000_000, 3_500_000_000].repeat(40) {
            let pattern = SsbPattern::new(Numerology::Khz30, None, false, carrier_hz).unwrap();
            let (pci, index, payload) =
                (Pci::new(rng.u16(..1008)).unwrap(), rng.u8(..pattern.candidates()), rng.u32(..));
            let mib = Mib::from_payload(payload);
            assert_eq!(mib.to_payload(), payload);
            let block = bch.block(pci, pattern, index, mib);
            assert_eq!(block.map(|row| energy(&row).round() as u32), [127, 240, 223, 240]);
            assert_eq!(bch.decode(pci, pattern, &block, 0.0), Some((index, mib)));
        }
    }
}
