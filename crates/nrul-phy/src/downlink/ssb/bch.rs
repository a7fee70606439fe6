//! The broadcast channel (TS 38.212 7.1), both ways.

use nrul_core::Pci;
use nrul_core::simd::Level;
use nrul_fec::crc::Crc;
use nrul_fec::polar::{ListDecoder, PolarCode, PolarEncoder};

use super::block::{Block, BlockId, Blocks, PBCH_BITS, PbchBits, Row, align, smoothed_channel};
use super::mib::Mib;
use super::pattern::SsbPattern;
use crate::downlink::dsp::energy;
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
    pub fn decode(&mut self, pci: Pci, pattern: SsbPattern, received: &[Block], delay: f64) -> Option<(u8, Mib)> {
        let mut blocks: Blocks = received.iter().filter(|block| block_energy(block).is_normal()).copied().collect();
        for block in &mut blocks {
            align(block, delay);
        }

        let dmrs_match = |id: BlockId| {
            let pilots = id.pilots();
            let share = |block: &Block| energy(&smoothed_channel(block, &pilots, SMOOTHING)) / block_energy(block);
            (id, blocks.iter().map(share).sum::<f32>())
        };
        let (id, _) = BlockId::all(pci, pattern).map(dmrs_match).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let llrs = combine(id, &blocks)?;

        let code = self.encoder.code();
        let decoded = self.decoder.decode(code, &llrs, |bits| Crc::Crc24C.parity(bits.words(), bits.len()) == 0)?;
        let bits = scramble(decoded.bits.words()[0], pci);
        let payload = (0..PAYLOAD_BITS).fold(0, |payload, i| payload << 1 | (bits >> place(i) & 1) as u32);
        Some((id.index, Mib::from_payload(payload)))
    }
}

fn block_energy(block: &Block) -> f32 {
    energy(block[1..].as_flattened())
}

/// The descrambled soft bits of all antennas, each weighted by its own noise. `None` without an antenna.
fn combine(id: BlockId, blocks: &[Block]) -> Option<[f32; PBCH_BITS]> {
    let pilots = id.pilots();
    let mut llrs = [0.0; PBCH_BITS];
    let mut total = 0.0;
    for block in blocks {
        let channel = smoothed_channel(block, &pilots, SMOOTHING);
        let weight = residual(block, &pilots, &channel).max(1e-3 * energy(&channel)).recip();
        total += weight * energy(&channel);
        id.for_each_data_element(|n, l, k| {
            let value = block[l][k] * channel[k].conj() * weight;
            llrs[2 * n] += value.re;
            llrs[2 * n + 1] += value.im;
        });
    }

    let scrambling = id.scrambling();
    for (bit, llr) in llrs.iter_mut().enumerate() {
        *llr /= if scrambling[bit / 64] >> (bit % 64) & 1 == 1 { -total } else { total };
    }
    total.is_normal().then_some(llrs)
}

/// The energy of the pilots that `channel` does not explain.
fn residual(block: &Block, pilots: &Block, channel: &Row) -> f32 {
    let elements = (1..4).flat_map(|l| block[l].iter().zip(&pilots[l]).zip(channel));
    elements.map(|((received, pilot), channel)| pilot.norm_sqr() * (received - pilot * channel).norm_sqr()).sum()
}

#[cfg(test)]
mod tests {
    use nrul_core::Numerology;

    use super::*;

    #[test]
    fn any_payload_and_index_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bch = Bch::new(Level::selected());
        for carrier_hz in [1_500_000_000, 3_500_000_000].repeat(40) {
            let pattern = SsbPattern::new(Numerology::Khz30, None, false, carrier_hz).unwrap();
            let pci = Pci::new(rng.u16(..1008)).unwrap();
            let index = rng.u8(..pattern.candidates());
            let payload = rng.u32(..);
            let mib = Mib::from_payload(payload);
            assert_eq!(mib.to_payload(), payload);
            let block = bch.block(pci, pattern, index, mib);
            assert_eq!(block.map(|row| energy(&row).round() as u32), [127, 240, 223, 240]);
            assert_eq!(bch.decode(pci, pattern, &[block], 0.0), Some((index, mib)));
        }
    }
}
