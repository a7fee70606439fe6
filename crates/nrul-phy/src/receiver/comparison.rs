//! Whether a transmission carries a transport block that is known already.

use nrul_core::Aligned;
use nrul_core::simd::Level;
use nrul_fec::ldpc::{Encoder, RateMatching, SOFT_UNIT};

use super::demapper::demap_planes;
use super::soft_symbols::SoftSymbols;

/// The log-likelihood ratio that decides: odds of about a thousand to one.
const CLEAR: f32 = 7.0;
/// The symbols that are demapped at a time.
const PIECE: usize = 256;

/// What the soft symbols say of a known block, against random bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Likeness {
    Same,
    /// Some code block is another.
    Different,
    Unknown,
}

pub(crate) struct BlockComparer {
    level: Level,
    encoder: Encoder,
    labels: Aligned<u8>,
}

impl BlockComparer {
    /// For transmissions of up to `capacity` modulation symbols.
    pub fn new(capacity: usize, level: Level) -> Self {
        Self { level, encoder: Encoder::new(level, 8 * capacity), labels: Aligned::new(capacity + Encoder::SPARE) }
    }

    /// Encodes `block` again, and holds `symbols` against it.
    pub fn compare(&mut self, matching: &RateMatching, symbols: &SoftSymbols, block: &[u8]) -> Likeness {
        let mut transmission = self.encoder.start(matching, block);
        let mut planes = [0; 8 * PIECE];
        let mut total = 0.0;
        for share in matching.blocks() {
            transmission.encode(share, &mut self.labels);
            let mut evidence = 0.0;
            for (index, labels) in self.labels[..share.symbols].chunks(PIECE).enumerate() {
                let first = share.start + index * PIECE;
                let stride =
                    demap_planes(self.level, symbols, first..first + labels.len(), matching.modulation(), &mut planes);
                for (bit, plane) in planes.chunks(stride).take(matching.modulation().qm()).enumerate() {
                    evidence += self.level.vectorize(
                        #[inline(always)]
                        || evidence_for(labels, bit, plane),
                    );
                }
            }
            if evidence < -CLEAR {
                return Likeness::Different;
            }
            total += evidence;
        }
        if total > CLEAR { Likeness::Same } else { Likeness::Unknown }
    }
}

/// The log-likelihood ratio of one bit of each label against random bits.
///
/// A bit with the ratio x in its favour adds ln 2 - ln(1 + e^-x): x / 2 - x^2 / 8 up to 2 either way, then straight.
#[inline(always)]
fn evidence_for(labels: &[u8], bit: usize, plane: &[i16]) -> f32 {
    const KNEE: i32 = 2 * SOFT_UNIT as i32;
    let mut sum = 0;
    for (label, &soft) in labels.iter().zip(plane) {
        let x = if label >> bit & 1 == 0 { i32::from(soft) } else { -i32::from(soft) };
        let near = x.clamp(-KNEE, KNEE);
        sum += near * (2 * KNEE - near) + 4 * KNEE * (x + KNEE).min(0);
    }
    sum as f32 / (8.0 * SOFT_UNIT * SOFT_UNIT)
}
