//! The PRBs of coming uplink slots that are taken.

use nrul_core::{PrbRange, PrbSet, Slot};

/// Of the primary cell, by PRBs of the carrier. A PRB is taken for a whole slot.
#[derive(Clone, Debug, Default)]
pub(crate) struct UplinkReservations(Vec<(Slot, PrbSet)>);

impl UplinkReservations {
    pub fn take(&mut self, slot: Slot, prbs: PrbSet) {
        self.0.push((slot, prbs));
    }

    pub fn forget_before(&mut self, slot: Slot) {
        self.0.retain(|(taken, _)| *taken >= slot);
    }

    /// Those of `within` that are free in `slot`.
    pub fn free(&self, slot: Slot, within: PrbRange) -> PrbSet {
        let mut free = PrbSet::from(within);
        for (_, taken) in self.0.iter().filter(|(taken, _)| *taken == slot) {
            free = free.iter().filter(|&prb| !taken.contains(prb)).collect();
        }
        free
    }

    pub fn is_free(&self, slot: Slot, prbs: &PrbSet) -> bool {
        !self.0.iter().any(|(taken, theirs)| *taken == slot && prbs.iter().any(|prb| theirs.contains(prb)))
    }
}
