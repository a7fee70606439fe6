//! Successive-cancellation list decoding of the mother code, with pruning.
//!
//! A path's metric is the sum of |l| over the LLRs that it contradicts. It only grows along the tree, so a path that
//! is already worse than the codeword sent can be is dropped at once. Noise and foreign signals thus end in the first
//! frozen bits, and a strong signal never branches.

use std::hint::select_unpredictable as select;

use nrul_core::Aligned;
use nrul_core::bits::low_mask;

use super::kernels;

/// The most paths kept.
pub(super) const LIST: usize = 8;
/// log2 of the longest mother code.
const MAX_DEPTH: usize = 10;

/// One bit for each position of the mother code.
pub(super) type Mask = [u64; 16];

/// The roles of the bits u_0 to u_N-1.
pub(super) struct Shape {
    /// log2 N.
    pub depth: usize,
    /// The bits that are not frozen to 0.
    pub open: Mask,
    /// Those of them that are parity-check bits.
    pub parity: Mask,
}

/// When a path is given up.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The worst metric that the codeword sent may have.
    pub metric: f32,
    /// How far it may fall behind the best path.
    pub lag: f32,
}

impl Limits {
    /// Only the list's length limits it.
    pub const NONE: Self = Self { metric: f32::MAX, lag: f32::MAX };
}

/// A hypothesis on the bits so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Path {
    pub metric: f32,
    /// The parity-check register of TS 38.212 5.3.1.2: bit r is the sum of the information bits at n = r mod 5.
    register: u8,
    /// For each depth, the slot that holds this path's LLRs. Paths share a slot until they next write to it.
    slots: [u8; MAX_DEPTH + 1],
    /// The codewords of the finished subtrees, each in its own place.
    pub bits: Mask,
}

/// The decoder's working memory.
pub(super) struct Tree {
    /// Nodes of 2^s bits have [`LIST`] slots from `LIST << s`.
    llrs: Aligned<f32>,
    paths: [Path; LIST],
    count: usize,
}

impl Tree {
    pub fn new() -> Self {
        Self { llrs: Aligned::new((LIST + 1) << MAX_DEPTH), paths: [Path::default(); LIST], count: 0 }
    }

    /// Where the LLRs of d_0 to d_N-1 go.
    #[inline(always)]
    pub fn root(&mut self, depth: usize) -> &mut [f32] {
        &mut self.llrs[LIST << depth..][..1 << depth]
    }

    /// The codewords that survive.
    #[inline(always)]
    pub fn decode(&mut self, shape: &Shape, limits: Limits) -> &[Path] {
        self.paths[0] = Path::default();
        self.count = 1;
        let has_parity = shape.parity != [0; 16];
        let (mut at, mut depth) = (0, shape.depth);
        loop {
            let open = &shape.open[at / 64..][..(1usize << depth).div_ceil(64)];
            let first_word = open[0] >> (at % 64) & low_mask(1 << depth);
            let (last, rest) = match open {
                [_] => (first_word, 0),
                [rest @ .., last] => (*last, rest.iter().fold(0, |any, word| any | word)),
                [] => (0, 0),
            };
            if rest | last == 0 {
                self.freeze(depth, limits);
            } else if rest == 0 && last == 1 << ((1 << depth.min(6)) - 1) {
                self.repeat(shape, at, depth, limits);
            } else if has_parity || self.count > 1 || !self.take_hard_decisions(open, first_word, at, depth, limits) {
                depth -= 1;
                self.descend(depth, None);
                continue;
            }
            if self.count == 0 {
                return &[];
            }
            while at >> depth & 1 == 1 {
                at -= 1 << depth;
                self.join(at, depth);
                depth += 1;
            }
            if depth == shape.depth {
                break;
            }
            self.descend(depth, Some(at));
            at += 1 << depth;
        }
        &self.paths[..self.count]
    }

    #[inline(always)]
    fn node(&self, path: usize, depth: usize) -> &[f32] {
        &self.llrs[(LIST + usize::from(self.paths[path].slots[depth])) << depth..][..1 << depth]
    }

    /// Fills each path's node at `depth`: its parent's first half, or the second if the first was decided at `known`.
    #[inline(always)]
    fn descend(&mut self, depth: usize, known: Option<usize>) {
        let (children, parents) = self.llrs.split_at_mut(LIST << (depth + 1));
        for (slot, path) in self.paths[..self.count].iter_mut().enumerate() {
            let parent = &parents[usize::from(path.slots[depth + 1]) << (depth + 1)..][..2 << depth];
            let child = &mut children[(LIST + slot) << depth..][..1 << depth];
            match known {
                None => kernels::first_half(parent, child),
                Some(at) => kernels::second_half(parent, &path.bits, at, child),
            }
            path.slots[depth] = slot as u8;
        }
    }

    /// Makes one codeword of the two at `at`, each of 2^`depth` bits.
    #[inline(always)]
    fn join(&mut self, at: usize, depth: usize) {
        let half = 1 << depth;
        for path in &mut self.paths[..self.count] {
            if half < 64 {
                path.bits[at / 64] ^= path.bits[at / 64] >> half & low_mask(half) << (at % 64);
            } else {
                for word in at / 64..(at + half) / 64 {
                    path.bits[word] ^= path.bits[word + half / 64];
                }
            }
        }
    }

    /// A node of frozen bits only.
    #[inline(always)]
    fn freeze(&mut self, depth: usize, limits: Limits) {
        for path in 0..self.count {
            self.paths[path].metric += kernels::costs(self.node(path, depth))[0];
        }
        self.prune(self.worst_allowed(limits));
    }

    /// A node whose last bit alone is open, so that its codewords are all 0 and all 1.
    #[inline(always)]
    fn repeat(&mut self, shape: &Shape, at: usize, depth: usize, limits: Limits) {
        let position = at + (1 << depth) - 1;
        let is_parity = shape.parity[position / 64] >> (position % 64) & 1 == 1;
        let tap = 1 << (position % 5);
        let (ones, feedback) = (low_mask(1 << depth) << (at % 64), if is_parity { 0 } else { tap });
        // Without a branch: the bits are random.
        let flip = |path: &mut Path, bit: bool| {
            let ones = select(bit, ones, 0);
            path.bits[at / 64 % 16] ^= ones;
            if depth > 6 {
                for word in &mut path.bits[at / 64 + 1..=position / 64] {
                    *word ^= ones;
                }
            }
            path.register ^= select(bit, feedback, 0);
        };

        // Each path takes its better bit. The metrics of the other bits then compete for places.
        let (mut kept, mut others) = ([0.0; LIST], [f32::INFINITY; LIST]);
        for index in 0..self.count.min(LIST) {
            let [zero, one] = kernels::costs(self.node(index, depth));
            let path = &mut self.paths[index];
            let bit = if is_parity { path.register & tap != 0 } else { one < zero };
            others[index] = if is_parity { f32::INFINITY } else { path.metric + select(bit, zero, one) };
            path.metric += select(bit, one, zero);
            kept[index] = path.metric;
            flip(path, bit);
        }
        let allowed = self.worst_allowed(limits);
        loop {
            let parent = ranked(&others).fold(u32::MAX, u32::min) as usize % LIST;
            let worst = ranked(&kept).fold(0, u32::max) as usize % LIST;
            let metric = std::mem::replace(&mut others[parent], f32::INFINITY);
            if metric > allowed || self.count == LIST && metric >= kept[worst] {
                break;
            }
            let place = if self.count == LIST { worst } else { self.count };
            self.count = LIST.min(self.count + 1);
            self.paths[place] = self.paths[parent];
            self.paths[place].metric = metric;
            kept[place] = metric;
            others[place] = f32::INFINITY;
            flip(&mut self.paths[place], true);
        }
        if kept.iter().any(|&metric| metric > allowed) {
            self.prune(allowed);
        }
    }

    /// Settles a whole node of the only path, if its signs are a codeword and every other would be pruned.
    #[inline(always)]
    fn take_hard_decisions(&mut self, open: &[u64], first_word: u64, at: usize, depth: usize, limits: Limits) -> bool {
        let open = if depth < 6 { &[first_word] } else { open };
        let llrs = self.node(0, depth);
        let room = limits.lag.min(limits.metric - self.paths[0].metric);
        if kernels::weakest(llrs) * minimum_distance(open) <= room {
            return false;
        }
        let mut signs = [0; 16];
        for (word, llrs) in signs.iter_mut().zip(llrs.chunks(64)) {
            *word = kernels::signs(llrs);
        }
        let mut message = signs;
        kernels::transform(&mut message[..open.len()]);
        if message.iter().zip(open).any(|(bits, open)| bits & !open != 0) {
            return false;
        }
        for (word, signs) in self.paths[0].bits[at / 64..].iter_mut().zip(&signs[..open.len()]) {
            *word |= signs << (at % 64);
        }
        true
    }

    #[inline(always)]
    fn worst_allowed(&self, limits: Limits) -> f32 {
        let best = self.paths[..self.count]
            .iter()
            .fold(f32::MAX, |best, path| if path.metric < best { path.metric } else { best });
        limits.metric.min(best + limits.lag)
    }

    #[inline(always)]
    fn prune(&mut self, allowed: f32) {
        for index in (0..self.count).rev() {
            let keep = self.paths[index].metric <= allowed;
            if !keep {
                self.count -= 1;
                self.paths[index] = self.paths[self.count];
            }
        }
    }
}

/// Metrics as integers that sort as they do, each with its index in place of its last three bits.
#[inline(always)]
fn ranked(metrics: &[f32; LIST]) -> impl Iterator<Item = u32> {
    (0..).zip(metrics).map(|(index, metric)| metric.to_bits() & !(LIST as u32 - 1) | index)
}

/// The weight of the lightest open row of G_N. Row n has weight 2^(ones in n).
#[inline(always)]
fn minimum_distance(open: &[u64]) -> f32 {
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
    (1 << least) as f32
}
