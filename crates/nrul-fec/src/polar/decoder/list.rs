//! Successive-cancellation list decoding of the mother code, with the eight paths side by side in a vector.
//!
//! When paths branch nothing is copied. A node tells the order in which it has left them, and its parent's LLRs are
//! read in that order.

use super::paths::{Limits, Paths};
use super::row::{self, LANES, Order, ROW_DEPTH, Row, Shuffles};
use super::shape::{MAX_DEPTH, Mask, Node, Shape};

pub(super) struct ListTree {
    /// The current node of each length lies from that length on, a row for each bit.
    llrs: Box<[Row]>,
    /// The codewords of the finished nodes, each in its own place, a row for each eight bits.
    bits: Box<[Row]>,
    /// At each depth, the order that the latest first half left.
    orders: [Order; MAX_DEPTH],
}

impl ListTree {
    pub fn new() -> Self {
        Self {
            llrs: vec![Row::ZERO; 2 << MAX_DEPTH].into(),
            bits: vec![Row::ZERO; 1 << (MAX_DEPTH - ROW_DEPTH)].into(),
            orders: [Order::SAME; _],
        }
    }

    /// The paths that survive, if any do. `root` has the LLRs of d, eight in a row.
    #[inline(always)]
    pub fn decode<S: Shuffles>(&mut self, shape: &Shape, root: &[Row], limits: Limits) -> Option<Paths> {
        let mut node = shape.root;
        for (spread, &llrs) in self.llrs[node.len()..].as_chunks_mut().0.iter_mut().zip(root) {
            *spread = spread_over_paths::<S>(llrs);
        }

        let mut paths = Paths::new(0, limits);
        loop {
            let llrs = &self.llrs[node.len()..2 * node.len()];
            let mut order = Order::SAME;
            if shape.is_frozen(node) {
                paths.freeze(llrs);
                self.bits[node.at / LANES..][..node.len() / LANES].fill(Row::ZERO);
            } else if let Ok(llrs) = llrs.try_into() {
                let decided = paths.decide::<S>(llrs, shape, node);
                self.bits[node.at / LANES] = decided.bits;
                order = decided.order;
            } else {
                node = node.first_half();
                self.fill_first_half(node);
                continue;
            }
            if paths.are_lost::<S>() {
                return None;
            }

            while node.is_second_half() {
                self.join::<S>(node, order);
                order = self.orders[node.depth].then::<S>(order);
                node = node.parent();
            }
            if node.depth == shape.root.depth {
                paths.prune::<S>();
                return Some(paths);
            }
            self.orders[node.depth] = order;
            node = node.sibling();
            self.fill_second_half::<S>(node, order);
        }
    }

    /// The codeword of a path that has survived.
    #[inline(always)]
    pub fn codeword(&self, shape: &Shape, lane: usize) -> Mask {
        let mut words = Mask::default();
        let bytes = bytemuck::cast_slice_mut::<u64, u8>(&mut words);
        for (byte, row) in bytes.iter_mut().zip(&self.bits[..shape.root.len() / LANES]) {
            *byte = row.as_array()[lane % LANES] as u8;
        }
        words.map(u64::from_le)
    }

    /// The LLRs of a node, and the two halves of its parent's.
    #[inline(always)]
    fn with_parent(llrs: &mut [Row], node: Node) -> (&mut [Row], &[Row], &[Row]) {
        let (own, parent) = llrs[node.len()..4 * node.len()].split_at_mut(node.len());
        let (a, b) = parent.split_at(node.len());
        (own, a, b)
    }

    #[inline(always)]
    fn fill_first_half(&mut self, node: Node) {
        let (own, a, b) = Self::with_parent(&mut self.llrs, node);
        let parents = a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0);
        for (own, (a, b)) in own.as_chunks_mut::<LANES>().0.iter_mut().zip(parents) {
            for i in 0..LANES {
                own[i] = row::first_half(a[i], b[i]);
            }
        }
    }

    #[inline(always)]
    fn fill_second_half<S: Shuffles>(&mut self, node: Node, order: Order) {
        let (own, a, b) = Self::with_parent(&mut self.llrs, node);
        let parents = a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0);
        let known = &self.bits[node.sibling().at / LANES..];
        for ((own, (a, b)), &known) in own.as_chunks_mut::<LANES>().0.iter_mut().zip(parents).zip(known) {
            for i in 0..LANES {
                let ones = row::has_bit(known, Row::splat(1 << i));
                own[i] = row::second_half(S::pick(a[i], order), S::pick(b[i], order), ones);
            }
        }
    }

    /// Makes one codeword of those of a second half, which left the paths in `order`, and of the first.
    #[inline(always)]
    fn join<S: Shuffles>(&mut self, second: Node, order: Order) {
        let rows = second.len() / LANES;
        let (first, second) = self.bits[second.sibling().at / LANES..][..2 * rows].split_at_mut(rows);
        for (first, &second) in first.iter_mut().zip(&*second) {
            *first = S::pick(*first, order) ^ second;
        }
    }
}

/// Eight LLRs of one path, each in every lane of a row.
#[inline(always)]
pub(super) fn spread_over_paths<S: Shuffles>(llrs: Row) -> [Row; LANES] {
    let mut rows = [Row::ZERO; LANES];
    for (lane, row) in rows.iter_mut().enumerate() {
        *row = S::pick(llrs, Order::all_from(lane));
    }
    rows
}
