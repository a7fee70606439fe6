//! The symbols of one UCI payload to its bits: the inverse of TS 38.212 6.3.1.2 to 6.3.1.5.

use std::f32::consts::LN_2;

use nrul_core::simd::Level;
use nrul_core::{Modulation, UciBits};
use nrul_fec::polar::ListDecoder;
use nrul_fec::uci::Segmentation;
use nrul_fec::{small_block, small_block_decoder};

use crate::receiver::{SoftSymbols, demap_control};

pub(super) struct ControlDecoder {
    polar: ListDecoder,
    soft: Vec<f32>,
    coded: Vec<u64>,
}

impl ControlDecoder {
    /// For payloads of up to `symbols` modulation symbols.
    pub fn new(symbols: usize, level: Level) -> Self {
        let bits = 8 * symbols;
        Self {
            polar: ListDecoder::new(level),
            soft: Vec::with_capacity(bits),
            coded: Vec::with_capacity(bits.div_ceil(64)),
        }
    }

    /// The likeliest payload of `len` bits; none if it is empty, or has a CRC that fails.
    pub fn decode(&mut self, symbols: &SoftSymbols, modulation: Modulation, len: usize) -> Option<UciBits> {
        demap_control(symbols, modulation, len, &mut self.soft);
        match len {
            0 => None,
            1..=small_block::MAX_BITS => {
                Some(UciBits::from_words(&[small_block_decoder::decode(&self.soft, len, modulation).into()], len))
            }
            _ => self.decode_polar(len),
        }
    }

    /// Whether the symbols just decoded are likelier to carry `payload` than random bits. A CRC has told that already.
    ///
    /// A UE that knows of no HARQ-ACK leaves data on its resource elements.
    pub fn is_present(&mut self, payload: &UciBits, modulation: Modulation) -> bool {
        if payload.len() > small_block::MAX_BITS {
            return true;
        }
        self.coded.resize(self.soft.len().div_ceil(64), 0);
        small_block::encode(payload.words()[0] as u16, payload.len(), modulation, self.soft.len(), &mut self.coded);
        let evidence = |(i, &llr): (usize, &f32)| {
            let against = if self.coded[i / 64] >> (i % 64) & 1 == 1 { llr } else { -llr };
            LN_2 - against.exp().ln_1p()
        };
        self.soft.iter().enumerate().map(evidence).sum::<f32>() > 0.0
    }

    fn decode_polar(&mut self, len: usize) -> Option<UciBits> {
        let blocks = Segmentation::new(len, self.soft.len()).ok()?;
        let code = blocks.code().ok()?;
        let mut payload = UciBits::EMPTY;
        for soft in self.soft.chunks_exact(blocks.e).take(blocks.blocks) {
            let decoded = self.polar.decode(&code, soft, |bits| blocks.crc.parity(bits.words(), blocks.k) == 0)?;
            payload.extend_from_words(decoded.bits.words(), blocks.k - blocks.crc.bits());
        }
        Some(split(&payload, blocks.filler).1)
    }
}

/// Splits a payload that was coded as one, after its first `len` bits.
pub(super) fn split(bits: &UciBits, len: usize) -> (UciBits, UciBits) {
    (bits.iter().take(len).collect(), bits.iter().skip(len).collect())
}
