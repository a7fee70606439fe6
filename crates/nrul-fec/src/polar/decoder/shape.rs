//! The roles of the bits u_0 to u_N-1, by the nodes of the decoder's tree.

use nrul_core::bits::low_mask;

use crate::polar::code::{MAX_WORDS, PolarCode};

/// log2 of the longest mother code.
pub(super) const MAX_DEPTH: usize = PolarCode::MAX_N.ilog2() as usize;

/// One bit for each position of the mother code.
pub(super) type Mask = [u64; MAX_WORDS];

/// The 2^`depth` bits from `at`, which is a multiple of their number.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub at: usize,
    pub depth: usize,
}

impl Node {
    #[inline(always)]
    pub const fn len(self) -> usize {
        1 << self.depth
    }

    #[inline(always)]
    pub const fn is_second_half(self) -> bool {
        self.at & self.len() != 0
    }

    #[inline(always)]
    pub const fn first_half(self) -> Self {
        Self { at: self.at, depth: self.depth - 1 }
    }

    /// The other half of its parent.
    #[inline(always)]
    pub const fn sibling(self) -> Self {
        Self { at: self.at ^ self.len(), depth: self.depth }
    }

    #[inline(always)]
    pub const fn parent(self) -> Self {
        Self { at: self.at & !self.len(), depth: self.depth + 1 }
    }

    /// Its first 64 bits of `mask`, or as many as it has.
    #[inline(always)]
    pub fn first_word(self, mask: &Mask) -> u64 {
        mask[self.at / 64 % MAX_WORDS] >> (self.at % 64) & low_mask(self.len())
    }

    /// The words of `mask` that it lies in.
    #[inline(always)]
    pub fn words(self, mask: &Mask) -> &[u64] {
        &mask[self.at / 64..][..self.len().div_ceil(64)]
    }
}

pub(super) struct Shape {
    pub root: Node,
    /// The bits that are not frozen to 0.
    pub open: Mask,
    /// Those of them that are parity-check bits.
    pub parity: Option<Mask>,
}

impl Shape {
    #[inline(always)]
    pub fn new(code: &PolarCode) -> Self {
        let root = Node { at: 0, depth: code.n().ilog2() as usize };
        let mut shape = Self { root, open: *code.data_mask(), parity: None };
        for &index in code.parity_checks() {
            shape.open[usize::from(index / 64)] |= 1 << (index % 64);
            shape.parity.get_or_insert_default()[usize::from(index / 64)] |= 1 << (index % 64);
        }
        shape
    }

    #[inline(always)]
    pub fn is_frozen(&self, node: Node) -> bool {
        node.first_word(&self.open) == 0 && node.words(&self.open)[1..].iter().all(|&word| word == 0)
    }

    /// How many frozen bits come before the first open one.
    #[inline(always)]
    pub fn frozen_prefix(&self) -> usize {
        let word = self.open.iter().position(|&word| word != 0).unwrap_or(0);
        64 * word + self.open[word].trailing_zeros() as usize
    }
}

/// Multiplies the bits of `words`, a power of two of them, by G_N. It is its own inverse.
#[inline(always)]
pub(super) fn transform(words: &mut [u64]) {
    const FIRST_HALVES: [u64; 6] = [
        0x5555_5555_5555_5555,
        0x3333_3333_3333_3333,
        0x0f0f_0f0f_0f0f_0f0f,
        0x00ff_00ff_00ff_00ff,
        0x0000_ffff_0000_ffff,
        0x0000_0000_ffff_ffff,
    ];
    for word in words.iter_mut() {
        for (stage, mask) in FIRST_HALVES.into_iter().enumerate() {
            *word ^= *word >> (1 << stage) & mask;
        }
    }
    let mut half = 1;
    while half < words.len() {
        for i in (0..words.len()).filter(|i| i & half == 0) {
            words[i] ^= words[i + half];
        }
        half *= 2;
    }
}
