//! CSI of many UEs. They hear the same samples, so those with the same resources share one measurement.

use nrul_core::{BwpId, Slot, SymbolMask};
use nrul_phy::ReceivedGrid;
use nrul_phy::downlink::LinkState;

use crate::csi::{CsiMeasurement, SharedCsi};

/// A UE's share in a measurement.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subscription {
    place: usize,
    pub bwp: BwpId,
    /// The downlink slot from which it would have measured.
    since: Slot,
}

struct Measurement {
    csi: CsiMeasurement,
    bwp: BwpId,
    subscribers: usize,
}

#[derive(Default)]
pub(super) struct Measurements(Vec<Measurement>);

impl Measurements {
    /// `own` is what the UE would measure alone.
    pub fn subscribe(&mut self, own: CsiMeasurement, bwp: BwpId, since: Slot) -> Subscription {
        let alike = self.0.iter().position(|it| it.subscribers > 0 && it.bwp == bwp && it.csi.measures_like(&own));
        let place = alike.unwrap_or_else(|| self.add(Measurement { csi: own, bwp, subscribers: 0 }));
        self.0[place].subscribers += 1;
        Subscription { place, bwp, since }
    }

    pub fn cancel(&mut self, subscription: Subscription) {
        self.0[subscription.place].subscribers -= 1;
    }

    pub fn of(&self, subscription: Subscription) -> SharedCsi<'_> {
        SharedCsi { measurement: &self.0[subscription.place].csi, since: subscription.since }
    }

    pub fn symbols(&self, slot: Slot) -> SymbolMask {
        let in_use = self.0.iter().filter(|it| it.subscribers > 0);
        in_use.fold(SymbolMask::EMPTY, |all, it| all | it.csi.symbols_needed(slot, it.bwp))
    }

    pub fn handle_link(&mut self, slot: Slot, link: &LinkState) {
        for it in self.in_use() {
            it.csi.handle_link(slot, link);
        }
    }

    pub fn handle_grid(&mut self, grid: &ReceivedGrid) {
        for it in self.in_use() {
            it.csi.handle_grid(it.bwp, grid);
        }
    }

    fn in_use(&mut self) -> impl Iterator<Item = &mut Measurement> {
        self.0.iter_mut().filter(|it| it.subscribers > 0)
    }

    fn add(&mut self, measurement: Measurement) -> usize {
        let Some(unused) = self.0.iter().position(|it| it.subscribers == 0) else {
            self.0.push(measurement);
            return self.0.len() - 1;
        };
        self.0[unused] = measurement;
        unused
    }
}
