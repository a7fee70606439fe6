//! Soft bits to a transport block: rate recovery, HARQ combining, decoding and the CRCs (TS 38.212 6.2.1 to 6.2.6).

mod min_sum;
#[cfg(test)]
mod tests;
mod vector;

use nrul_core::bits;
use nrul_core::simd::Level;

use self::min_sum::{BLOCK_WORDS, CERTAIN, MinSum};
use super::{CircularBuffer, RateMatching, Segmentation};

/// The soft bit whose log-likelihood ratio is 1. Positive soft bits stand for 0.
pub const SOFT_UNIT: f32 = 16.0;

const MAX_ITERATIONS: u32 = 20;

/// What one HARQ process has received of a transport block.
#[derive(Clone, Debug, Default)]
pub struct SoftBuffer {
    code: Option<Segmentation>,
    blocks: Vec<Block>,
    /// The transport block and its CRC, as far as code blocks have passed.
    bits: Vec<u64>,
    /// The transport block, once its CRC has passed.
    bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
struct Block {
    /// The soft bits of d, up to the last that was received.
    soft: Vec<i16>,
    passed: bool,
}

impl SoftBuffer {
    /// Forgets everything, for new data.
    pub fn clear(&mut self) {
        self.code = None;
        self.bytes.clear();
    }

    /// The transport block, most significant bit first; empty until its CRC has passed.
    pub fn transport_block(&self) -> &[u8] {
        &self.bytes
    }

    /// Bit g is set if code block group g, of at most `max_groups`, has a block that has not passed.
    pub fn failed_groups(&self, max_groups: u8) -> u8 {
        let Some(code) = self.code else { return bits::low_mask(max_groups.min(8).into()) as u8 };
        let groups = super::CodeBlockGroups { max: max_groups, sent: u8::MAX }.sent_blocks(code.blocks());
        groups.enumerate().map(|(g, blocks)| u8::from(self.blocks[blocks].iter().any(|b| !b.passed)) << g).sum()
    }

    fn start(&mut self, code: &Segmentation) {
        self.clear();
        self.code = Some(*code);
        self.blocks.resize_with(self.blocks.len().max(code.blocks()), Block::default);
        for block in &mut self.blocks {
            block.soft.clear();
            block.passed = false;
        }
        self.bits.resize((code.blocks() * code.payload_bits()).div_ceil(64), 0);
    }

    /// Checks the transport block once every code block has passed.
    fn finish(&mut self, code: &Segmentation) -> bool {
        let blocks = &mut self.blocks[..code.blocks()];
        if !blocks.iter().all(|block| block.passed) {
            return false;
        }
        if code.transport_crc().parity(&self.bits, code.blocks() * code.payload_bits()) != 0 {
            // Some code block passed by chance.
            blocks.iter_mut().for_each(|block| block.passed = false);
            return false;
        }
        self.bytes.clear();
        for word in &self.bits {
            self.bytes.extend_from_slice(&word.reverse_bits().to_be_bytes());
        }
        self.bytes.truncate(code.tbs().bytes());
        true
    }
}

/// Decodes transport blocks of any size.
#[derive(Debug)]
pub struct TransportDecoder {
    level: Level,
    min_sum: MinSum,
}

impl TransportDecoder {
    /// A decoder whose kernels use `level`. Every level gives the same result.
    pub fn new(level: Level) -> Self {
        Self { level, min_sum: MinSum::new(level) }
    }

    /// Adds a transmission to `buffer`, decodes the code blocks that have yet to pass, and tells if every CRC holds.
    ///
    /// `planes` has Q_m equal parts: bit 0 of every modulation symbol, then bit 1, and so on. That order undoes the
    /// interleaver of 5.4.2.2. A buffer that holds a block of another size starts afresh.
    ///
    /// # Panics
    /// If `planes` has fewer symbols than `matching` shares out.
    pub fn decode(&mut self, matching: &RateMatching, planes: &[i16], buffer: &mut SoftBuffer) -> bool {
        let code = matching.segmentation();
        if buffer.code != Some(*code) {
            buffer.start(code);
        }
        let crc = code.block_crc().unwrap_or(code.transport_crc());
        let accept = |bits: &[u64]| crc.parity(bits, code.k_prime()) == 0;
        for share in matching.blocks() {
            let block = &mut buffer.blocks[share.index];
            if block.passed {
                continue;
            }
            let mut at = matching.buffer().k0();
            for plane in planes.chunks_exact(planes.len() / matching.modulation().qm()) {
                let received = &plane[share.start..][..share.symbols];
                at = self.level.vectorize(
                    #[inline(always)]
                    || combine(matching.buffer(), at, received, &mut block.soft),
                );
            }
            let mut decoded = [0; BLOCK_WORDS];
            block.passed = self.min_sum.decode(code, &block.soft, MAX_ITERATIONS, &mut decoded, &accept);
            if block.passed {
                bits::copy(&decoded, 0, &mut buffer.bits, share.index * code.payload_bits(), code.payload_bits());
            }
        }
        buffer.finish(code)
    }
}

/// Undoes the bit selection of 5.4.2.1 from position `at` of the circular buffer, and returns the next position.
#[inline(always)]
fn combine(circle: &CircularBuffer, mut at: usize, mut received: &[i16], soft: &mut Vec<i16>) -> usize {
    let filler = circle.filler();
    while !received.is_empty() {
        if filler.contains(&at) {
            at = filler.end;
        }
        if at >= circle.n_cb() {
            at = 0;
        }
        let end = if at < filler.start { filler.start.min(circle.n_cb()) } else { circle.n_cb() };
        let (now, later) = received.split_at(received.len().min(end - at));
        soft.resize(soft.len().max(at + now.len()), 0);
        for (soft, &new) in soft[at..].iter_mut().zip(now) {
            *soft = soft.saturating_add(new).clamp(-CERTAIN, CERTAIN);
        }
        (at, received) = (at + now.len(), later);
    }
    at
}
