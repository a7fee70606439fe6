//! Soft symbols to a transport block, a code block at a time so that its soft bits stay in the cache.

use nrul_core::Aligned;
use nrul_core::simd::Level;
use nrul_fec::ldpc::{BlockShare, RateMatching, SoftBuffer, TransportDecoder};

use super::demapper::demap_planes;
use super::lanes::LANES;
use super::soft_symbols::SoftSymbols;

/// What becomes of the soft bits of a code block that fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OnFailure {
    /// They are combined with the next transmission.
    Keep,
    /// They are dropped, and the soft buffer stays as it was.
    Discard,
}

pub(crate) struct TransportReceiver {
    level: Level,
    decoder: TransportDecoder,
    planes: Aligned<i16>,
}

impl TransportReceiver {
    /// For transmissions of up to `capacity` modulation symbols.
    pub fn new(capacity: usize, level: Level) -> Self {
        Self {
            level,
            decoder: TransportDecoder::new(level),
            planes: Aligned::new(8 * capacity.next_multiple_of(LANES)),
        }
    }

    /// Forgets the earlier soft bits of the code blocks that `matching` carries.
    pub fn flush(&mut self, matching: &RateMatching, buffer: &mut SoftBuffer) {
        self.decoder.start(matching, buffer).flush();
    }

    /// Whether `buffer` has the transport block, with what has been decoded so far.
    pub fn has_passed(&mut self, matching: &RateMatching, buffer: &mut SoftBuffer) -> bool {
        self.decoder.start(matching, buffer).finish()
    }

    /// Decodes the code blocks that have yet to pass, and tells if every CRC holds.
    pub fn decode(
        &mut self,
        matching: &RateMatching,
        symbols: &SoftSymbols,
        on_failure: OnFailure,
        buffer: &mut SoftBuffer,
    ) -> bool {
        self.decode_blocks(matching, matching.blocks(), symbols, on_failure, buffer);
        self.has_passed(matching, buffer)
    }

    /// Replaces `needed` with the code blocks that have yet to pass.
    pub fn list_needed(&mut self, matching: &RateMatching, buffer: &mut SoftBuffer, needed: &mut Vec<BlockShare>) {
        let reception = self.decoder.start(matching, buffer);
        needed.clear();
        needed.extend(matching.blocks().filter(|&share| reception.needs(share)));
    }

    /// Decodes those of `shares` that have yet to pass.
    pub fn decode_blocks(
        &mut self,
        matching: &RateMatching,
        shares: impl Iterator<Item = BlockShare>,
        symbols: &SoftSymbols,
        on_failure: OnFailure,
        buffer: &mut SoftBuffer,
    ) {
        let mut reception = self.decoder.start(matching, buffer);
        for share in shares {
            if !reception.needs(share) {
                continue;
            }
            let range = share.start..share.start + share.symbols;
            let stride = demap_planes(self.level, symbols, range, matching.modulation(), &mut self.planes);
            let passed = reception.decode(share, &self.planes, stride);
            if !passed && on_failure == OnFailure::Keep {
                reception.keep(share);
            }
        }
    }
}
