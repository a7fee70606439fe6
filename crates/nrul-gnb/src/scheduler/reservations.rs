//! The PRBs and the PUCCH resource indicators of coming uplink slots that are taken.

use nrul_core::{PrbRange, PrbSet, Slot};

use crate::pucch_pool::INDICATORS;

/// Of the primary cell, by PRBs of the carrier. A PRB is taken for a whole slot.
#[derive(Clone, Debug, Default)]
pub(crate) struct UplinkReservations {
    always: PrbSet,
    prbs: Vec<(Slot, PrbSet)>,
    /// A slot is here once for each of its indicators that is taken, which are the lowest.
    indicators: Vec<Slot>,
}

impl UplinkReservations {
    pub const fn take_always(&mut self, prbs: PrbSet) {
        self.always = prbs;
    }

    pub fn take(&mut self, slot: Slot, prbs: PrbSet) {
        self.prbs.push((slot, prbs));
    }

    pub fn forget_before(&mut self, slot: Slot) {
        self.prbs.retain(|(taken, _)| *taken >= slot);
        self.indicators.retain(|taken| *taken >= slot);
    }

    /// Those of `within` that are free in `slot`.
    pub fn free(&self, slot: Slot, within: PrbRange) -> PrbSet {
        let without = |free: PrbSet, taken: &PrbSet| free.iter().filter(|&prb| !taken.contains(prb)).collect();
        self.taken_in(slot).fold(within.into(), without)
    }

    pub fn is_free(&self, slot: Slot, prbs: &PrbSet) -> bool {
        !self.taken_in(slot).any(|taken| prbs.iter().any(|prb| taken.contains(prb)))
    }

    /// The PRBs that no slot has free.
    pub fn always_taken(&self) -> u16 {
        self.always.len()
    }

    pub fn free_indicator(&self, slot: Slot) -> Option<u8> {
        let taken = self.indicators.iter().filter(|&&taken| taken == slot).count();
        (taken < INDICATORS).then_some(taken as u8)
    }

    /// Takes the one that is [free](Self::free_indicator).
    pub fn take_indicator(&mut self, slot: Slot) {
        self.indicators.push(slot);
    }

    fn taken_in(&self, slot: Slot) -> impl Iterator<Item = &PrbSet> {
        self.prbs.iter().filter(move |(taken, _)| *taken == slot).map(|(_, prbs)| prbs).chain([&self.always])
    }
}
