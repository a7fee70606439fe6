//! One transmission of a transport block, code block by code block.

use nrul_core::bits;
use nrul_core::simd::Level;

use super::min_sum::{CERTAIN, MinSum};
use super::sizes::BLOCK_WORDS;
use super::soft_buffer::{MAX_SOFT_BITS, SoftBuffer};
use crate::crc::Folded;
use crate::ldpc::rate_matching::{BlockShare, CircularBuffer, RateMatching};

const MAX_ITERATIONS: u32 = 20;

/// Decodes transport blocks of any size.
#[derive(Debug)]
pub struct TransportDecoder {
    level: Level,
    min_sum: MinSum,
    max_iterations: u32,
    /// The latest code block's soft bits of d, earlier transmissions included.
    combined: Vec<i16>,
}

impl TransportDecoder {
    /// A decoder whose kernels use `level`. Every level gives the same result.
    pub fn new(level: Level) -> Self {
        Self {
            level,
            min_sum: MinSum::new(level),
            max_iterations: MAX_ITERATIONS,
            combined: Vec::with_capacity(MAX_SOFT_BITS),
        }
    }

    /// Gives a code block up after this many iterations instead of 20.
    #[must_use]
    pub fn with_max_iterations(self, max_iterations: u32) -> Self {
        Self { max_iterations, ..self }
    }

    /// Adds a transmission to `buffer`, decodes the code blocks that have yet to pass, and tells if every CRC holds.
    ///
    /// `planes` has Q_m equal parts: bit 0 of every modulation symbol, then bit 1, and so on. That order undoes the
    /// interleaver of 5.4.2.2. A buffer that holds a block of another size starts afresh.
    ///
    /// # Panics
    /// If `planes` has fewer symbols than `matching` shares out.
    pub fn decode(&mut self, matching: &RateMatching, planes: &[i16], buffer: &mut SoftBuffer) -> bool {
        let stride = planes.len() / matching.modulation().qm();
        let mut reception = self.start(matching, buffer);
        for share in matching.blocks() {
            if reception.needs(share) && !reception.decode(share, &planes[share.start..], stride) {
                reception.keep(share);
            }
        }
        reception.finish()
    }

    /// Begins a transmission whose soft bits are made a code block at a time, as [`Self::decode`] would take them.
    pub fn start<'a>(&'a mut self, matching: &'a RateMatching, buffer: &'a mut SoftBuffer) -> Reception<'a> {
        buffer.prepare(matching.segmentation());
        Reception { decoder: self, matching, buffer }
    }
}

/// A transmission being decoded.
///
/// For each code block that it [`needs`](Self::needs), call [`decode`](Self::decode) and, if that fails and the soft
/// bits deserve it, [`keep`](Self::keep). Then call [`finish`](Self::finish).
#[derive(Debug)]
pub struct Reception<'a> {
    decoder: &'a mut TransportDecoder,
    matching: &'a RateMatching,
    buffer: &'a mut SoftBuffer,
}

impl Reception<'_> {
    /// Forgets the earlier soft bits of the code blocks that this transmission carries. Those that passed stay.
    pub fn flush(&mut self) {
        for share in self.matching.blocks() {
            self.buffer.blocks[share.index].soft.clear();
        }
    }

    /// Whether a code block has yet to pass.
    pub fn needs(&self, share: BlockShare) -> bool {
        !self.buffer.blocks[share.index].passed
    }

    /// Decodes a code block from its earlier soft bits and these, and tells if its CRC holds.
    ///
    /// Bit i of its modulation symbol j is `planes[i * stride + j]`.
    pub fn decode(&mut self, share: BlockShare, planes: &[i16], stride: usize) -> bool {
        let TransportDecoder { level, min_sum, max_iterations, combined } = self.decoder;
        let code = self.matching.segmentation();
        let block = &mut self.buffer.blocks[share.index];

        combined.clear();
        combined.extend_from_slice(&block.soft);
        let mut position = self.matching.buffer().k0();
        for bit in 0..self.matching.modulation().qm() {
            let received = &planes[bit * stride..][..share.symbols];
            position = level.vectorize(
                #[inline(always)]
                || combine(self.matching.buffer(), position, received, combined),
            );
        }

        let crc = code.block_crc().unwrap_or(code.transport_crc());
        let accept = |bits: &[u64]| Folded::new(*level, bits, code.k_prime()).parity(crc) == 0;
        let mut decoded = [0; BLOCK_WORDS];
        block.passed = min_sum.decode(code, combined, *max_iterations, &mut decoded, &accept);
        if block.passed {
            bits::copy(&decoded, 0, &mut self.buffer.bits, share.index * code.payload_bits(), code.payload_bits());
        }
        block.passed
    }

    /// Stores the soft bits of the code block that was just decoded, for the next transmission.
    pub fn keep(&mut self, share: BlockShare) {
        let soft = &mut self.buffer.blocks[share.index].soft;
        soft.clear();
        soft.extend_from_slice(&self.decoder.combined);
    }

    /// Whether every CRC holds, so that the buffer has the transport block.
    pub fn finish(self) -> bool {
        self.buffer.finish(self.decoder.level, self.matching.segmentation())
    }
}

/// Undoes the bit selection of 5.4.2.1 from `position` in the circular buffer, and returns the next position.
#[inline(always)]
fn combine(circle: &CircularBuffer, mut position: usize, mut received: &[i16], soft: &mut Vec<i16>) -> usize {
    let filler = circle.filler();
    while !received.is_empty() {
        if filler.contains(&position) {
            position = filler.end;
        }
        if position >= circle.n_cb() {
            position = 0;
        }
        let end = if position < filler.start { filler.start.min(circle.n_cb()) } else { circle.n_cb() };
        let (now, later) = received.split_at(received.len().min(end - position));

        soft.resize(soft.len().max(position + now.len()), 0);
        for (soft, &new) in soft[position..].iter_mut().zip(now) {
            *soft = soft.saturating_add(new).clamp(-CERTAIN, CERTAIN);
        }
        position += now.len();
        received = later;
    }
    position
}
