//! The memory of one HARQ process.

use nrul_core::simd::Level;
use nrul_core::{BitCount, bits};

use crate::crc::Folded;
use crate::ldpc::rate_matching::CodeBlockGroups;
use crate::ldpc::segmentation::Segmentation;

/// N of the largest code block.
pub(super) const MAX_SOFT_BITS: usize = 66 * 384;
/// K of the largest code block.
const MAX_BLOCK_BITS: usize = 8448;

/// What one HARQ process has received of a transport block.
///
/// The default buffer grows as it is used, and so does a clone.
#[derive(Clone, Debug, Default)]
pub struct SoftBuffer {
    code: Option<Segmentation>,
    pub(super) blocks: Vec<CodeBlock>,
    /// The transport block and its CRC, as far as code blocks have passed.
    pub(super) bits: Vec<u64>,
    /// The transport block, once its CRC has passed.
    bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct CodeBlock {
    /// The soft bits of d, up to the last that was received. Only a failure writes them.
    pub soft: Vec<i16>,
    pub passed: bool,
}

impl SoftBuffer {
    /// A buffer that never allocates for a transport block of up to `tbs`, or up to a third of it at a rate of 1/4.
    pub fn with_capacity(tbs: BitCount) -> Self {
        let blocks = tbs.get().div_ceil(MAX_BLOCK_BITS - 24) + 1;
        let empty_block = |_| CodeBlock { soft: Vec::with_capacity(MAX_SOFT_BITS), passed: false };
        Self {
            code: None,
            blocks: (0..blocks).map(empty_block).collect(),
            bits: Vec::with_capacity(blocks * MAX_BLOCK_BITS / 64),
            bytes: Vec::with_capacity(blocks * MAX_BLOCK_BITS / 8),
        }
    }

    /// Forgets everything, for new data.
    pub fn clear(&mut self) {
        self.code = None;
        self.bytes.clear();
    }

    /// Whether it holds nothing of any code block.
    pub fn is_empty(&self) -> bool {
        let blocks = &self.blocks[..self.code.map_or(0, |code| code.blocks())];
        blocks.iter().all(|block| !block.passed && block.soft.is_empty())
    }

    /// The transport block, most significant bit first; empty until its CRC has passed.
    pub fn transport_block(&self) -> &[u8] {
        &self.bytes
    }

    /// Bit g is set if code block group g, of at most `max_groups`, has a block that has not passed.
    pub fn failed_groups(&self, max_groups: u8) -> u8 {
        let Some(code) = self.code else { return bits::low_mask(max_groups.min(8).into()) as u8 };
        let groups = CodeBlockGroups { max: max_groups, sent: u8::MAX }.sent_blocks(code.blocks());
        groups.enumerate().map(|(g, blocks)| u8::from(self.blocks[blocks].iter().any(|b| !b.passed)) << g).sum()
    }

    /// Moves what it holds of one code block to `other`, so that another core can decode that block, or back again.
    ///
    /// `other` starts afresh if it holds a transport block of another size.
    ///
    /// # Panics
    /// If the transport block has no such code block.
    pub fn move_code_block(&mut self, index: usize, other: &mut Self) {
        let Some(code) = self.code else { return };
        other.prepare(&code);

        let block = &mut self.blocks[..code.blocks()][index];
        std::mem::swap(block, &mut other.blocks[index]);
        block.soft.clear();
        block.passed = false;

        if other.blocks[index].passed {
            let start = index * code.payload_bits();
            bits::copy(&self.bits, start, &mut other.bits, start, code.payload_bits());
        }
    }

    /// Starts afresh, unless it holds a block of this size.
    pub(super) fn prepare(&mut self, code: &Segmentation) {
        if self.code == Some(*code) {
            return;
        }
        self.clear();
        self.code = Some(*code);
        self.blocks.resize_with(self.blocks.len().max(code.blocks()), CodeBlock::default);
        for block in &mut self.blocks {
            block.soft.clear();
            block.passed = false;
        }
        self.bits.resize((code.blocks() * code.payload_bits()).div_ceil(64), 0);
    }

    /// Checks the transport block once every code block has passed.
    pub(super) fn finish(&mut self, level: Level, code: &Segmentation) -> bool {
        let blocks = &mut self.blocks[..code.blocks()];
        if !blocks.iter().all(|block| block.passed) {
            return false;
        }
        if Folded::new(level, &self.bits, code.blocks() * code.payload_bits()).parity(code.transport_crc()) != 0 {
            // Some code block passed by chance, or belongs to another transport block.
            for block in blocks {
                block.passed = false;
            }
            return false;
        }

        self.bytes.resize(8 * self.bits.len(), 0);
        level.vectorize(
            #[inline(always)]
            || {
                for (bytes, word) in self.bytes.as_chunks_mut::<8>().0.iter_mut().zip(&self.bits) {
                    *bytes = word.reverse_bits().to_be_bytes();
                }
            },
        );
        self.bytes.truncate(code.tbs().bytes());
        true
    }
}
