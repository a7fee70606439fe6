//! Keeps the PRACH occasions free, gathers their samples, and has their preambles detected.

use std::collections::VecDeque;

use nrul::encode::{PrachOccasion, prach_occasions};
use nrul_core::{Cf32, Rnti, Slot};
use nrul_phy::PduError;
use nrul_phy::prach::{DetectedPreamble, PrachDetector, PreamblePlacement};

use super::setup::AccessSetup;
use crate::receiver::UplinkCell;
use crate::scheduler::SlotResources;

/// Occasions are reserved this far ahead: beyond the longest K2.
const LOOKAHEAD_SLOTS: u64 = 40;
/// A weaker preamble is not answered. Its Msg3 would fail, and a PUCCH on the PRBs of an occasion can look like one.
const LEAST_SNR_DB: f32 = -10.0;

/// A preamble that waits for its response.
#[derive(Clone, Copy, Debug)]
pub(super) struct HeardPreamble {
    pub preamble: DetectedPreamble,
    pub ra_rnti: Rnti,
    /// The last slot of its occasion.
    pub slot: Slot,
}

struct OpenOccasion {
    occasion: PrachOccasion,
    last_slot: Slot,
    /// Each antenna's samples so far, from the start of its first slot.
    antennas: Vec<Vec<Cf32>>,
}

pub(super) struct PrachListener {
    uplink: UplinkCell,
    /// Made for the first occasion. The others differ only in their place, and in a format of the same spacing.
    detector: Option<PrachDetector>,
    /// By first slot.
    open: VecDeque<OpenOccasion>,
    next_unreserved: Slot,
}

impl PrachListener {
    pub const fn new(uplink: UplinkCell) -> Self {
        Self { uplink, detector: None, open: VecDeque::new(), next_unreserved: Slot(0) }
    }

    /// Opens the occasions that a grant of this slot could reach.
    pub fn reserve(&mut self, setup: &AccessSetup, resources: &mut SlotResources) -> Result<(), PduError> {
        let carrier = &self.uplink.carrier;
        let layout = carrier.layout();
        let first = self.next_unreserved.max(resources.slot);
        self.next_unreserved = resources.slot + LOOKAHEAD_SLOTS;

        for slot in (first.0..self.next_unreserved.0).map(Slot) {
            for occasion in prach_occasions(setup.cell(), setup.bwp(), slot) {
                let placement = PreamblePlacement::new(carrier, slot, &occasion.pdu(0))?;
                let end = layout.slot_start(slot) + placement.samples().end as i64;
                let mut last_slot = slot;
                for covered in (slot.0..).map(Slot).take_while(|&covered| layout.slot_start(covered) < end) {
                    resources.uplink.take(covered, placement.prbs().into());
                    last_slot = covered;
                }
                self.open.push_back(OpenOccasion { occasion, last_slot, antennas: Vec::new() });
            }
        }
        Ok(())
    }

    pub fn listens(&self, slot: Slot) -> bool {
        self.open.front().is_some_and(|open| open.occasion.slot() <= slot)
    }

    pub fn load(&mut self, slot: Slot, antennas: &[Vec<Cf32>]) {
        for open in self.open.iter_mut().take_while(|open| open.occasion.slot() <= slot) {
            open.antennas.resize(antennas.len(), Vec::new());
            for (gathered, samples) in open.antennas.iter_mut().zip(antennas) {
                gathered.extend(samples);
            }
        }
    }

    /// The preambles of the occasions that end in `slot`.
    pub fn detect(&mut self, slot: Slot) -> Result<Vec<HeardPreamble>, PduError> {
        let mut heard = Vec::new();
        while let Some(OpenOccasion { occasion, antennas, .. }) = self.open.pop_front_if(|open| open.last_slot <= slot)
        {
            let pdu = occasion.pdu(0);
            let detector = match &mut self.detector {
                Some(detector) => detector,
                none => none.insert(PrachDetector::new(&self.uplink.carrier, &pdu, self.uplink.antennas)?),
            };
            let found = detector.detect(occasion.slot(), &pdu, &antennas)?;
            for &preamble in found.iter().filter(|preamble| preamble.snr_db >= LEAST_SNR_DB) {
                heard.push(HeardPreamble { preamble, ra_rnti: occasion.ra_rnti(), slot });
            }
        }
        Ok(heard)
    }
}
