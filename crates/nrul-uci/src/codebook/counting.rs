//! Counting DCIs by their DAIs: the pseudo-code of TS 38.213 9.1.3.1, apart from what goes in each place.

use arrayvec::ArrayVec;
use nrul_core::{Slot, UciBits};
use nrul_dci::DaiValue;

use super::sink::MAX_UCI_BITS;
use crate::event::Ack;

/// The DCIs that the gNB has sent so far: the pseudo-code's T_D x j + V_temp.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Count(pub usize);

impl Count {
    /// Counts a detected DCI, whose counter wraps at `period`. Gives how many were missed before it.
    #[inline]
    pub fn detect(&mut self, counter: DaiValue, period: usize) -> usize {
        let missed = usize::from(counter.get()).wrapping_sub(self.0 + 1) & (period - 1);
        self.0 += missed + 1;
        missed
    }

    /// Ends at a total or uplink DAI, V_temp2. Gives how many were missed after the last that was detected.
    #[inline]
    pub fn finish(&mut self, total: DaiValue) -> usize {
        let total = usize::from(total.get());
        let missed = if self.0 == 0 { total } else { total.wrapping_sub(self.0) & 3 };
        self.0 += missed;
        missed
    }
}

/// Its slot, counter DAI and outcome.
type Assignment = (Slot, DaiValue, bool);

/// The Type-2 codebook of one cell with one transport block, for a caller that has resolved its assignments.
///
/// It counts as the [`Planner`](crate::Planner) does, but checks no processing time and records no reasons.
#[derive(Debug)]
pub struct Type2Codebook {
    /// In the order of their slots.
    assignments: ArrayVec<Assignment, { Type2Codebook::CAPACITY }>,
    bits: UciBits,
}

impl Default for Type2Codebook {
    fn default() -> Self {
        Self { assignments: ArrayVec::new(), bits: UciBits::EMPTY }
    }
}

impl Type2Codebook {
    /// Each assignment may show three missed ones, and so may the uplink DAI.
    const CAPACITY: usize = MAX_UCI_BITS / 4 - 1;

    /// Adds the assignment detected in `slot`, in any order. False if there are too many.
    #[inline]
    pub fn add(&mut self, slot: Slot, counter: DaiValue, ack: Ack) -> bool {
        if self.assignments.last().is_some_and(|&(last, ..)| last > slot) {
            return self.insert(slot, counter, ack.0[0].is_ack());
        }
        self.assignments.try_push((slot, counter, ack.0[0].is_ack())).is_ok()
    }

    /// A tuple would be passed through memory, and stall the usual path too.
    #[cold]
    fn insert(&mut self, slot: Slot, counter: DaiValue, ack: bool) -> bool {
        let at = self.assignments.partition_point(|&(earlier, ..)| earlier <= slot);
        self.assignments.try_insert(at, (slot, counter, ack)).is_ok()
    }

    /// The codebook of the assignments added since the last call; on a PUSCH, with its grant's DAI.
    #[inline]
    pub fn pack(&mut self, uplink_dai: Option<DaiValue>) -> &UciBits {
        self.bits.clear();
        let mut count = Count::default();
        let mut word = 0u64;
        let mut pending = 0;
        for &(_, counter, ack) in &self.assignments {
            pending += count.detect(counter, 4) + 1;
            word |= u64::from(ack) << (pending - 1);
            if pending > 60 {
                self.bits.push_word(std::mem::take(&mut word), std::mem::take(&mut pending));
            }
        }
        self.bits.push_word(word, pending);
        self.assignments.clear();
        if let Some(total) = uplink_dai.filter(|&total| count.0 > 0 || total != DaiValue::FOUR) {
            count.finish(total);
            self.bits.resize(count.0);
        }
        &self.bits
    }
}
