//! Successive cancellation for as long as one path is all that the limits leave, with its LLRs side by side.
//!
//! That is an eighth of the list's work, and it settles a strong codeword and most of what is no codeword.

use nrul_core::bits::low_mask;

use super::list::spread_over_paths;
use super::paths::{Limits, Paths};
use super::row::{self, LANES, ROW_DEPTH, Row, Shuffles};
use super::shape::{MAX_DEPTH, Mask, Node, Shape, transform};

/// How a single path ends.
pub(super) enum Ending {
    /// With the only codeword within the limits, which has this metric.
    Codeword(i16),
    /// Beyond the limits.
    Lost,
    /// Beyond the limits before it met an open bit.
    LostInPrefix(FrozenPrefix),
    /// Where it takes a list to go on.
    Branched,
}

/// What it costs to take the first `len` bits of u as frozen, in any code.
#[derive(Clone, Copy, Default)]
pub(super) struct FrozenPrefix {
    pub len: usize,
    pub metric: i16,
}

pub(super) struct SingleTree {
    /// Below the root, the current node of each number of rows lies from that number on.
    llrs: Box<[Row]>,
    /// The codewords of the finished nodes, each in its own place.
    bits: Mask,
}

impl SingleTree {
    pub fn new() -> Self {
        Self { llrs: vec![Row::ZERO; 2 << (MAX_DEPTH - ROW_DEPTH)].into(), bits: Mask::default() }
    }

    /// The LLRs of d_0 to d_N-1. Decoding leaves them as they are.
    #[inline(always)]
    pub fn root_mut(&mut self, shape: &Shape) -> &mut [Row] {
        let rows = shape.root.len() / LANES;
        &mut self.llrs[rows..2 * rows]
    }

    #[inline(always)]
    pub fn llrs(&self, node: Node) -> &[Row] {
        let rows = node.len() / LANES;
        &self.llrs[rows..2 * rows]
    }

    /// That of [`Ending::Codeword`].
    #[inline(always)]
    pub const fn codeword(&self) -> Mask {
        self.bits
    }

    /// Decodes a code without parity-check bits.
    #[inline(always)]
    pub fn decode<S: Shuffles>(&mut self, shape: &Shape, limits: Limits) -> Ending {
        self.bits = Mask::default();
        let mut node = shape.root;
        let mut metric = 0i16;
        loop {
            if shape.is_frozen(node) {
                metric = metric.saturating_add(cost_of_zeros(self.llrs(node)));
                if metric > limits.metric {
                    let len = node.at + node.len();
                    let is_prefix = len <= shape.frozen_prefix();
                    return if is_prefix { Ending::LostInPrefix(FrozenPrefix { len, metric }) } else { Ending::Lost };
                }
            } else if self.take_signs::<S>(shape, node, limits.lag.min(limits.metric - metric)) {
                // They contradict no LLR, so the metric stays.
            } else if let &[llrs] = self.llrs(node) {
                let mut paths = Paths::new(metric, limits);
                let decided = paths.decide::<S>(spread_over_paths::<S>(llrs), shape, node);
                paths.prune::<S>();
                let Some((best, lane)) = paths.take_best::<S>() else { return Ending::Lost };
                if !paths.are_lost::<S>() {
                    return Ending::Branched;
                }
                metric = best;
                self.bits[node.at / 64] |= (decided.bits.as_array()[lane % LANES] as u64) << (node.at % 64);
            } else {
                node = node.first_half();
                self.fill_first_half(node);
                continue;
            }

            while node.is_second_half() {
                self.join(node.sibling());
                node = node.parent();
            }
            if node.depth == shape.root.depth {
                return Ending::Codeword(metric);
            }
            node = node.sibling();
            self.fill_second_half(node);
        }
    }

    /// Each row of a node, with the two of its parent that it is made from.
    #[inline(always)]
    fn with_parent(llrs: &mut [Row], node: Node) -> impl Iterator<Item = (&mut Row, (&Row, &Row))> {
        let rows = node.len() / LANES;
        let (own, parent) = llrs[rows..4 * rows].split_at_mut(rows);
        let (a, b) = parent.split_at(rows);
        own.iter_mut().zip(a.iter().zip(b))
    }

    #[inline(always)]
    fn fill_first_half(&mut self, node: Node) {
        for (own, (&a, &b)) in Self::with_parent(&mut self.llrs, node) {
            *own = row::first_half(a, b);
        }
    }

    #[inline(always)]
    fn fill_second_half(&mut self, node: Node) {
        const EACH_BIT: Row = Row::from_array([1, 2, 4, 8, 16, 32, 64, 128]);
        let mut at = node.sibling().at;
        for (own, (&a, &b)) in Self::with_parent(&mut self.llrs, node) {
            let known = Row::splat((self.bits[at / 64 % self.bits.len()] >> (at % 64)) as i16);
            *own = row::second_half(a, b, row::has_bit(known, EACH_BIT));
            at += LANES;
        }
    }

    /// Makes one codeword of those of a first half and of the second.
    #[inline(always)]
    fn join(&mut self, first: Node) {
        let (at, len) = (first.at, first.len());
        if len < 64 {
            self.bits[at / 64] ^= self.bits[at / 64] >> len & low_mask(len) << (at % 64);
        } else {
            for word in at / 64..(at + len) / 64 {
                self.bits[word] ^= self.bits[word + len / 64];
            }
        }
    }

    /// Settles a whole node, if its signs are a codeword and every other costs more than `room`.
    #[inline(always)]
    fn take_signs<S: Shuffles>(&mut self, shape: &Shape, node: Node, room: i16) -> bool {
        let llrs = self.llrs(node);
        let first_word = node.first_word(&shape.open);

        // The sum of the rows is the codeword of the first eight bits of u, which is a quick first test.
        let sum = llrs.iter().fold(Row::ZERO, |sum, &llrs| sum ^ llrs);
        let mut first_bits = [sum.to_bitmask().into()];
        transform(&mut first_bits);
        if first_bits[0] & !first_word != 0 {
            return false;
        }

        let open = if node.len() < 64 { &[first_word] } else { node.words(&shape.open) };
        let weakest = llrs.iter().fold(Row::MAX, |weakest, &llrs| weakest.min(row::magnitude(llrs)));
        if i32::from(S::least(weakest).0) * minimum_distance(open) <= i32::from(room) {
            return false;
        }

        let mut signs = Mask::default();
        for (word, llrs) in signs.iter_mut().zip(llrs.chunks(64 / LANES)) {
            *word = llrs.iter().rev().fold(0, |word, llrs| word << LANES | u64::from(llrs.to_bitmask()));
        }
        let mut message = signs;
        transform(&mut message[..open.len()]);
        if message.iter().zip(open).any(|(bits, open)| bits & !open != 0) {
            return false;
        }

        for (word, signs) in self.bits[node.at / 64..].iter_mut().zip(&signs[..open.len()]) {
            *word |= signs << (node.at % 64);
        }
        true
    }
}

#[inline(always)]
fn cost_of_zeros(llrs: &[Row]) -> i16 {
    let costs = llrs.iter().fold(Row::ZERO, |costs, &llrs| row::add_cost_of_zero(costs, llrs));
    costs.dot(Row::ONE).reduce_add().min(i16::MAX.into()) as i16
}

/// The weight of the lightest open row of G_N. Row n has weight 2^(ones in n).
#[inline(always)]
fn minimum_distance(open: &[u64]) -> i32 {
    /// Bit n of entry w is set if n has at most w ones.
    const AT_MOST: [u64; 7] = {
        let (mut masks, mut i) = ([0; 7], 0);
        while i < 7 * 64 {
            masks[i / 64] |= (((i % 64).count_ones() as usize <= i / 64) as u64) << (i % 64);
            i += 1;
        }
        masks
    };
    let mut least = MAX_DEPTH as u32;
    for (index, &word) in open.iter().enumerate().filter(|(_, word)| **word != 0) {
        least = least.min(index.count_ones() + AT_MOST.iter().map(|mask| u32::from(word & mask == 0)).sum::<u32>());
    }
    1 << least
}
