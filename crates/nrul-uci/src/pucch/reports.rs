//! The bits of each CSI report, as the host last gave them.

use std::ops::BitOrAssign;

use nrul_core::{Slot, UciBits};

use crate::Decision;
use crate::codebook::MAX_UCI_BITS;

/// Some of a BWP's periodic reports, by their places in priority order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ReportSet(u64);

impl ReportSet {
    pub const CAPACITY: usize = 64;

    #[inline]
    pub const fn of(place: usize) -> Self {
        Self(1 << place)
    }

    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    #[inline]
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// The places, highest priority first.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let rest = std::iter::successors(Some(self.0), |rest| Some(rest & rest.wrapping_sub(1)));
        rest.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
    }
}

impl BitOrAssign for ReportSet {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

type Parts = [UciBits; 2];

#[derive(Debug)]
pub(crate) struct CsiValues {
    /// By `reportConfigId`.
    values: Vec<Parts>,
    /// Those for slots still to come, in the order given.
    coming: Vec<(Slot, u8, Parts)>,
}

impl CsiValues {
    /// `maxNrofCSI-ReportConfigurations`.
    const REPORTS: usize = 48;

    pub fn new() -> Self {
        Self { values: vec![[UciBits::EMPTY; 2]; Self::REPORTS], coming: Vec::with_capacity(4 * Self::REPORTS) }
    }

    /// Sets a report from `slot` on.
    pub fn set(&mut self, slot: Slot, report: u8, parts: Parts) {
        if self.coming.len() == self.coming.capacity() {
            self.advance(self.coming[0].0);
        }
        self.coming.push((slot, report, parts));
    }

    #[inline]
    pub fn advance(&mut self, now: Slot) {
        if self.coming.is_empty() {
            return;
        }
        for (_, report, parts) in self.coming.extract_if(.., |(slot, ..)| *slot <= now) {
            self.values.get_mut(usize::from(report)).into_iter().for_each(|value| *value = parts);
        }
    }

    /// The first slot of the values still to come.
    pub fn next_change(&self) -> Option<Slot> {
        self.coming.iter().map(|(slot, ..)| *slot).min()
    }

    /// The sizes of both parts; 0 before the report's first event.
    #[inline]
    pub fn sizes(&self, report: u8) -> [usize; 2] {
        self.values.get(usize::from(report)).map_or([0; 2], |[first, second]| [first.len(), second.len()])
    }

    /// Appends a report to a decision, with or without its part 2. False if that would be more than can be coded.
    #[inline]
    pub fn append(&self, report: u8, with_part2: bool, decision: &mut Decision) -> bool {
        let Some([first, second]) = self.values.get(usize::from(report)) else { return true };
        let fits =
            decision.csi1.len() + first.len() <= MAX_UCI_BITS && decision.csi2.len() + second.len() <= MAX_UCI_BITS;
        if fits {
            decision.csi1.append(first);
            if with_part2 {
                decision.csi2.append(second);
            }
        }
        fits
    }
}
