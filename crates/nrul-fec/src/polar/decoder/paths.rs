//! The list: eight hypotheses on the bits so far, one in each lane, and how they branch at a node of eight bits.
//!
//! A path's metric is the sum of |l| over the LLRs that it contradicts. It only grows along the tree, so a path that
//! is already worse than the codeword sent can be is dropped at once. Noise and foreign signals thus end in the first
//! frozen bits, and a strong signal never branches.

use super::row::{self, LANES, Order, Row, Shuffles};
use super::shape::{Node, Shape};

/// The metric of a lane that holds no path.
const DROPPED: i16 = i16::MAX;

/// When a path is given up.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The worst metric that the codeword sent may have. It is below [`DROPPED`].
    pub metric: i16,
    /// How far it may fall behind the best path.
    pub lag: i16,
}

impl Limits {
    /// Only the list's length limits it.
    pub const NONE: Self = Self { metric: DROPPED - 1, lag: DROPPED - 1 };

    #[inline(always)]
    pub fn new(metric: f32, lag: f32) -> Self {
        Self { metric: (metric as i16).min(Self::NONE.metric), lag: lag as i16 }
    }
}

/// What the paths have made of a node.
#[derive(Clone, Copy)]
pub(super) struct Decided {
    /// Each path's codeword, first bit lowest.
    pub bits: Row,
    /// The paths at the start of the node that they descend from.
    pub order: Order,
}

/// The roles of some bits from `at` on, first lowest.
#[derive(Clone, Copy)]
struct Roles {
    at: usize,
    open: u64,
    parity: Option<u64>,
}

impl Roles {
    #[inline(always)]
    fn after(self, bits: usize) -> Self {
        Self { at: self.at + bits, open: self.open >> bits, parity: self.parity.map(|parity| parity >> bits) }
    }
}

pub(super) struct Paths {
    metrics: Row,
    /// The parity-check register of TS 38.212 5.3.1.2: bit r is the sum of the information bits at n = r mod 5.
    registers: Row,
    limits: Limits,
}

/// Defines the decoding of a node by that of its halves. All of it stays in registers.
macro_rules! by_halves {
    ($name:ident, $half:ident, $half_len:literal) => {
        #[inline(always)]
        fn $name<S: Shuffles>(&mut self, llrs: [Row; 2 * $half_len], roles: Roles) -> Decided {
            let mut half = [Row::ZERO; $half_len];
            for (i, half) in half.iter_mut().enumerate() {
                *half = row::first_half(llrs[i], llrs[i + $half_len]);
            }
            let first = self.$half::<S>(half, roles);

            for (i, half) in half.iter_mut().enumerate() {
                let ones = row::has_bit(first.bits, Row::splat(1 << i));
                *half =
                    row::second_half(S::pick(llrs[i], first.order), S::pick(llrs[i + $half_len], first.order), ones);
            }
            let second = self.$half::<S>(half, roles.after($half_len));

            let sums = S::pick(first.bits, second.order) ^ second.bits;
            Decided { bits: sums | second.bits << $half_len, order: first.order.then::<S>(second.order) }
        }
    };
}

impl Paths {
    /// One path, in lane 0.
    #[inline(always)]
    pub fn new(metric: i16, limits: Limits) -> Self {
        let metrics = Order::SAME.mask_of(0).select(Row::splat(metric), Row::splat(DROPPED));
        Self { metrics, registers: Row::ZERO, limits }
    }

    /// Frozen bits.
    #[inline(always)]
    pub fn freeze(&mut self, llrs: &[Row]) {
        for &llrs in llrs {
            self.metrics = row::add_cost_of_zero(self.metrics, llrs);
        }
    }

    /// A node of [`LANES`] bits.
    #[inline(always)]
    pub fn decide<S: Shuffles>(&mut self, llrs: [Row; LANES], shape: &Shape, node: Node) -> Decided {
        let parity = shape.parity.as_ref().map(|parity| node.first_word(parity));
        self.decide_8::<S>(llrs, Roles { at: node.at, open: node.first_word(&shape.open), parity })
    }

    /// Drops the paths that are beyond the limits, and returns the worst metric within them.
    #[inline(always)]
    pub fn prune<S: Shuffles>(&mut self) -> i16 {
        let (best, _) = S::least(self.metrics);
        let allowed = self.limits.metric.min(best.saturating_add(self.limits.lag));
        self.metrics |= self.metrics.simd_gt(Row::splat(allowed)) & Row::splat(DROPPED);
        allowed
    }

    /// Whether no path is left.
    #[inline(always)]
    pub fn are_lost<S: Shuffles>(&self) -> bool {
        S::least(self.metrics).0 > self.limits.metric
    }

    /// Removes the best path, and gives its metric and its lane.
    #[inline(always)]
    pub fn take_best<S: Shuffles>(&mut self) -> Option<(i16, usize)> {
        let (metric, lane) = S::least(self.metrics);
        self.metrics |= Order::SAME.mask_of(lane) & Row::splat(DROPPED);
        (metric != DROPPED).then_some((metric, lane))
    }

    by_halves!(decide_8, decide_4, 4);
    by_halves!(decide_4, decide_2, 2);
    by_halves!(decide_2, decide_1, 1);

    #[inline(always)]
    fn decide_1<S: Shuffles>(&mut self, [llrs]: [Row; 1], roles: Roles) -> Decided {
        if roles.open & 1 == 0 {
            self.freeze(&[llrs]);
            return Decided { bits: Row::ZERO, order: Order::SAME };
        }

        let tap = || Row::splat(1 << (roles.at % 5));
        if roles.parity.is_some_and(|parity| parity & 1 == 1) {
            let ones = row::has_bit(self.registers, tap());
            self.freeze(&[row::second_half(llrs, Row::ZERO, ones)]);
            return Decided { bits: ones & Row::ONE, order: Order::SAME };
        }

        let (ones, order) = self.branch::<S>(llrs);
        if roles.parity.is_some() {
            self.registers = S::pick(self.registers, order) ^ ones & tap();
        }
        Decided { bits: ones & Row::ONE, order }
    }

    /// Each path takes its better bit. The metrics of the other bits then compete for lanes. Gives a mask of the 1s.
    #[inline(always)]
    fn branch<S: Shuffles>(&mut self, llrs: Row) -> (Row, Order) {
        let mut others = self.metrics.saturating_add(row::magnitude(llrs));
        let allowed = self.prune::<S>();
        let mut order = Order::SAME;
        let mut flipped = Row::ZERO;
        loop {
            let (metric, parent) = S::least(others);
            let (room, worst) = S::least(Row::splat(DROPPED) - self.metrics);
            if metric > allowed.min(DROPPED - room - 1) {
                break;
            }

            let place = Order::SAME.mask_of(worst);
            self.metrics = place.select(Row::splat(metric), self.metrics);
            others |= (place | Order::SAME.mask_of(parent)) & Row::splat(DROPPED);
            order = order.with(place, parent);
            flipped |= place;
        }
        (S::pick(llrs, order).is_negative() ^ flipped, order)
    }
}
