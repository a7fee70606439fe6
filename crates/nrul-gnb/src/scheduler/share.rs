//! How much of a slot one of many UEs may take.

use nrul_core::{PrbRange, PrbSet};

/// The UEs that fill a slot in one direction.
const MOST_PARTS: usize = 4;

/// The equal parts of a slot.
#[derive(Clone, Debug)]
pub(crate) struct Shares {
    /// Those of the downlink BWP that have no PDSCH yet, by its own PRBs.
    pub(super) downlink: Vec<PrbRange>,
    first_prb: u16,
    uplink_parts: u16,
}

impl Shares {
    /// For so many UEs that have data in the downlink and in the uplink. `downlink_bwp` is by PRBs of the carrier.
    pub fn new(downlink_bwp: PrbRange, downlink_ues: usize, uplink_ues: usize) -> Self {
        let parts = downlink_ues.clamp(1, MOST_PARTS) as u16;
        let edge = |part: u16| part * downlink_bwp.len / parts;
        Self {
            downlink: (0..parts).map(|part| PrbRange::new(edge(part), edge(part + 1) - edge(part))).collect(),
            first_prb: downlink_bwp.start,
            uplink_parts: uplink_ues.clamp(1, MOST_PARTS) as u16,
        }
    }

    /// A PDSCH has taken these PRBs of the carrier.
    pub(super) fn take_downlink(&mut self, prbs: &PrbSet) {
        let first_prb = self.first_prb;
        self.downlink.retain(|part| !(part.start..part.end()).any(|prb| prbs.contains(first_prb + prb)));
    }

    /// The most that one grant takes of so many PRBs.
    pub(super) const fn uplink_prbs(&self, all: u16) -> u16 {
        all.div_ceil(self.uplink_parts)
    }
}
