//! What the cell sends for every UE: SS/PBCH blocks, CSI-RS, and SIB1 once in each beam's pair of slots of search
//! space 0 (TS 38.213 clause 13).

use nrul::pdsch::Sib1Schedule;
use nrul_core::Slot;
use nrul_dci::{Dci, DciFormat, RntiKind};

use super::common_space::CommonSpace;
use super::csi_rs;
use super::slot::{ScheduledSlot, SlotResources};
use crate::cell::PrimaryCell;

pub(crate) struct Broadcast {
    /// None for a cell that has no CORESET 0 at the carrier's spacing, or not all that SIB1 tells.
    sib1: Option<Sib1>,
}

struct Sib1 {
    message: Vec<u8>,
    space: CommonSpace,
    /// Each SS/PBCH block that is sent, and the latest slot with its SIB1.
    beams: Vec<(u8, Option<Slot>)>,
}

impl Broadcast {
    pub fn new(pcell: &PrimaryCell) -> Self {
        let beams = pcell.ssb_indices().map(|index| (index, None)).collect();
        let parts = pcell.config.sib1().ok().zip(CommonSpace::new(pcell, |set| set.id == 0));
        Self { sib1: parts.map(|(message, space)| Sib1 { message, space, beams }) }
    }

    pub fn schedule(&mut self, pcell: &PrimaryCell, resources: &mut SlotResources, out: &mut ScheduledSlot) {
        let slot = resources.slot;
        let occupancy = &mut resources.downlink;
        occupancy.take(pcell.ssb_footprint(slot));
        out.csi_rs = csi_rs::schedule(pcell, slot, occupancy);

        let Some(Sib1 { message, space, beams }) = &mut self.sib1 else { return };
        for (ssb_index, latest) in beams {
            let was_in_first_slot = latest.is_some_and(|latest| latest + 1 == slot);
            if !was_in_first_slot
                && let Some(occasion) = space.occasion(slot, *ssb_index, (RntiKind::Si, Sib1Schedule::RNTI), occupancy)
                && let Some(assignment) = space.assign(&occasion, Dci::new(DciFormat::F1_0), message.len(), occupancy)
                && let Some(pdcch) = space.take_pdcch(&occasion, &assignment.dci, occupancy)
            {
                let mut block = message.clone();
                block.resize(assignment.block_len(), 0);
                out.common_pdcchs.push(pdcch);
                out.sib1s.push(assignment.take_pdsch(block.into(), occupancy));
                *latest = Some(slot);
            }
        }
    }
}
