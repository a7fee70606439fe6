//! Eight LLRs of 16 bits, and the arithmetic of successive cancellation on them. Sums saturate.
#![allow(unsafe_code)]

use nrul_core::simd::{Level, dispatch};

pub(super) const LANES: usize = 8;
/// log2 of [`LANES`].
pub(super) const ROW_DEPTH: usize = 3;

/// One LLR of each of eight paths, or eight neighbouring LLRs of one path.
pub(super) type Row = wide::i16x8;

/// The LLR of the sum of two bits, by the min-sum rule.
#[inline(always)]
pub(super) fn first_half(a: Row, b: Row) -> Row {
    a.min(b).max(Row::ZERO.saturating_sub(a.max(b)))
}

/// The LLR of the second of two bits, whose sum is 1 in the lanes of the mask `ones`.
#[inline(always)]
pub(super) fn second_half(a: Row, b: Row, ones: Row) -> Row {
    b.saturating_add((a ^ ones).saturating_sub(ones))
}

#[inline(always)]
pub(super) fn magnitude(llrs: Row) -> Row {
    llrs.max(Row::ZERO.saturating_sub(llrs))
}

/// Adds to `metrics` what it costs to call these bits 0.
#[inline(always)]
pub(super) fn add_cost_of_zero(metrics: Row, llrs: Row) -> Row {
    metrics.saturating_sub(llrs.min(Row::ZERO))
}

/// A mask of the lanes that have the one bit of `bit` set.
#[inline(always)]
pub(super) fn has_bit(bits: Row, bit: Row) -> Row {
    (bits & bit).simd_eq(bit)
}

/// For each lane, the lane that it is taken from: as the places of its two bytes.
#[derive(Clone, Copy)]
pub(super) struct Order(Row);

impl Order {
    pub const SAME: Self = Self(Row::from_array([0x0100, 0x0302, 0x0504, 0x0706, 0x0908, 0x0b0a, 0x0d0c, 0x0f0e]));

    /// Every lane from `lane`.
    #[inline(always)]
    pub fn all_from(lane: usize) -> Self {
        Self(Row::splat(0x0100 + 0x0202 * (lane % LANES) as i16))
    }

    /// A mask of the lanes that are taken from `lane`.
    #[inline(always)]
    pub fn mask_of(self, lane: usize) -> Row {
        self.0.simd_eq(Self::all_from(lane).0)
    }

    /// The same, but that the lanes of `mask` are taken from `lane`.
    #[inline(always)]
    pub fn with(self, mask: Row, lane: usize) -> Self {
        Self(mask.select(Self::all_from(lane).0, self.0))
    }

    /// This order, and then `next`.
    #[inline(always)]
    pub fn then<S: Shuffles>(self, next: Self) -> Self {
        Self(S::pick(self.0, next))
    }
}

/// The operations across lanes. Only [`run`] can name the type that uses vector instructions.
pub(super) trait Shuffles {
    fn pick(row: Row, order: Order) -> Row;
    /// The least value of a row with none below 0, and the first lane that has it.
    fn least(row: Row) -> (i16, usize);
}

/// Work that is written once for all [`Shuffles`]. Mark `run`, and all that it calls, `#[inline(always)]`.
pub(super) trait Kernel {
    type Output;
    fn run<S: Shuffles>(self) -> Self::Output;
}

pub(super) fn run<K: Kernel>(level: Level, kernel: K) -> K::Output {
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Avx2 => x86::run_avx2(kernel),
    } else {
        kernel.run::<Portable>()
    })
}

struct Portable;

impl Shuffles for Portable {
    #[inline(always)]
    fn pick(row: Row, order: Order) -> Row {
        let row = row.to_array();
        Row::from_array(order.0.to_array().map(|bytes| row[bytes as usize / 2 % LANES]))
    }

    #[inline(always)]
    fn least(row: Row) -> (i16, usize) {
        let least = row.reduce_min();
        (least, row.simd_eq(Row::splat(least)).to_bitmask().trailing_zeros() as usize)
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Kernel, Order, Row, Shuffles};

    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    struct Avx2;

    impl Shuffles for Avx2 {
        #[inline(always)]
        fn pick(row: Row, order: Order) -> Row {
            // SAFETY: the type is used only by the function above that has its instructions.
            cast(unsafe { _mm_shuffle_epi8(cast(row), cast(order.0)) })
        }

        #[inline(always)]
        fn least(row: Row) -> (i16, usize) {
            // SAFETY: the type is used only by the function above that has its instructions.
            let both = unsafe { _mm_cvtsi128_si32(_mm_minpos_epu16(cast(row))) };
            (both as i16, (both >> 16) as usize)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Everything(Row, Order);

    impl Kernel for Everything {
        type Output = (Row, (i16, usize));

        #[inline(always)]
        fn run<S: Shuffles>(self) -> Self::Output {
            (S::pick(self.0, self.1), S::least(self.0))
        }
    }

    #[test]
    fn every_level_equals_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for largest in [3, i16::MAX].repeat(50) {
            let row = Row::from_array(std::array::from_fn(|_| rng.i16(0..=largest)));
            let order =
                (0..LANES).fold(Order::SAME, |order, lane| order.with(Order::SAME.mask_of(lane), rng.usize(..LANES)));
            for level in Level::available() {
                assert_eq!(run(level, Everything(row, order)), run(Level::PORTABLE, Everything(row, order)));
            }
        }
    }
}
