//! Which cells get an assignment in a slot, and what it says.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot, UciBits};

use super::draw::{self, DrawnAssignment, Target};
use super::harq::{DownlinkHarq, HeldBlock};
use super::request::RequestPolicy;
use crate::feedback::{
    AssignedPdsch, CodebookLayout, ExpectedChannel, FeedbackModel, FeedbackRequest, PdschId, k1_set,
};
use crate::log::{SentDci, SentPdsch};
use crate::scheduler::context::{SchedulerSetup, SlotContext};
use crate::scheduler::pdcch::MonitoringOccasion;
use crate::scheduler::pdus::{expected_pucch, is_decodable_pucch};

pub(in crate::scheduler) struct DownlinkScheduler {
    harq: Vec<(CellIndex, DownlinkHarq)>,
    requests: RequestPolicy,
    next_id: PdschId,
}

impl DownlinkScheduler {
    pub fn new(config: &UeConfig) -> Self {
        Self {
            harq: config.cells.iter().map(|cell| (cell.index, DownlinkHarq::new(cell))).collect(),
            requests: RequestPolicy::default(),
            next_id: PdschId(0),
        }
    }

    /// The assignments of a slot, and the PCell's PDSCH. They all point at one uplink slot after `last_granted`.
    pub fn schedule(&mut self, context: &mut SlotContext, last_granted: Slot) -> (Vec<SentDci>, Option<SentPdsch>) {
        let setup = context.setup;
        let mut dcis: Vec<SentDci> = Vec::new();
        let mut on_air = None;
        for (place, cell) in setup.codec.config().cells.iter().enumerate() {
            let Some(occasion) = context.pdcch.occasion(cell.index) else { continue };
            let has_data = context.backlog.has_downlink_data;
            let is_due = !context.backlog.signalling.is_empty()
                || (has_data && context.happens(setup.load.downlink))
                || (!has_data && self.harq[place].1.pending_retransmissions().next().is_some());
            let has_room = context.shares.is_none_or(|shares| !shares.downlink.is_empty());
            if !is_due || !has_room {
                continue;
            }
            let chosen = dcis.first().and_then(|first| first.pdsch).map(|pdsch| pdsch.feedback_slot);
            let format = occasion.downlink_format();
            let feedback_slot = chosen.or_else(|| self.requests.choose_slot(context, cell.index, format, last_granted));
            if let Some(feedback_slot) = feedback_slot
                && let Some((dci, pdsch)) = self.assign(context, place, occasion, feedback_slot)
            {
                dcis.push(dci);
                on_air = on_air.or(pdsch);
            }
        }

        for sent in &mut dcis {
            if let Some(pdsch) = &sent.pdsch {
                context.model.number_assignment(pdsch, &mut sent.dci);
            }
        }
        (dcis, on_air)
    }

    pub fn has_retransmission(&self) -> bool {
        self.harq.iter().any(|(_, harq)| harq.pending_retransmissions().next().is_some())
    }

    /// Takes a codebook that was read in `slot`.
    pub fn take_codebook(&mut self, slot: Slot, layout: &CodebookLayout, codebook: &UciBits) {
        self.requests.answered(slot);
        for (cell, harq) in &mut self.harq {
            for place in layout.places.iter().filter(|place| place.pdsch.cell == *cell) {
                harq.take_feedback(place, codebook);
            }
        }
    }

    /// Every codebook of `slot` has been taken.
    pub fn close_feedback(&mut self, slot: Slot) {
        for (_, harq) in &mut self.harq {
            harq.close_feedback(slot);
        }
    }

    /// An assignment for the cell at `place`. Signalling comes first, then retransmissions, then new data.
    fn assign(
        &mut self,
        context: &mut SlotContext,
        place: usize,
        occasion: MonitoringOccasion,
        feedback_slot: Slot,
    ) -> Option<(SentDci, Option<SentPdsch>)> {
        let setup = context.setup;
        let config = setup.codec.config();
        let cell = &config.cells[place];
        let format = occasion.downlink_format();
        let k1 = feedback_slot - context.slot;
        if !self.requests.admits(config, feedback_slot, format) || !context.model.can_report(cell.index, k1 as u8) {
            return None;
        }
        let harq_timing = k1_set(config, format).iter().position(|&other| i64::from(other) == k1)? as u32;
        let candidate = context.pdcch.choose(cell.index, context.rng)?;
        let target = Target { cell, occasion, candidate, feedback_slot, harq_timing };

        let harq = &self.harq[place].1;
        let has_signalling = !context.backlog.signalling.is_empty();
        let mut pending = harq.pending_retransmissions().filter(|_| !has_signalling);
        let DrawnAssignment { mut block, placed } =
            match pending.find_map(|held| draw::retransmission(context, &target, held)) {
                Some(again) => again,
                None if has_signalling || context.backlog.has_downlink_data => draw::new_data(context, &target, harq)?,
                None => return None,
            };
        drop(pending);
        block.pdsch.id = self.next_id;
        block.pdsch.dropped = context.happens(setup.load.drop_dci);
        if !self.add_to_feedback(context, &block.pdsch) {
            return None;
        }

        let HeldBlock { dci, pdsch, transmissions, .. } = block;
        let on_air = placed.zip(block.payload.as_ref()).map(|(placed, payload)| SentPdsch {
            pdu: placed.pdu,
            block: Arc::clone(&payload.bytes),
            is_retransmission: transmissions > 0,
        });
        context.backlog.signalling.clear();
        self.next_id.0 += 1;
        self.harq[place].1.start(block);
        context.pdcch.take(cell.index, candidate);
        Some((SentDci { origin: occasion.origin, candidate, dci, pdsch: Some(pdsch), dropped: pdsch.dropped }, on_air))
    }

    /// Tells the model of a PDSCH, unless that makes the codebook too large for its PUCCH.
    fn add_to_feedback(&mut self, context: &mut SlotContext, pdsch: &AssignedPdsch) -> bool {
        let slot = pdsch.feedback_slot;
        let drawn = (!self.requests.is_open(slot)).then(|| self.requests.draw(context, pdsch.format, slot));
        let without_type3 = drawn.map(|request| FeedbackRequest { one_shot: false, ..request });
        for request in [drawn, without_type3] {
            let mut model = context.model.clone();
            if let Some(request) = request {
                model.request(slot, request);
            }
            model.assign(pdsch);
            if has_decodable_pucch(context.setup, &mut model, slot) {
                *context.model = model;
                if let Some(request) = request {
                    self.requests.open(slot, request);
                    if context.shares.is_some() {
                        context.reservations.take_indicator(slot);
                    }
                }
                return true;
            }
        }
        false
    }
}

/// Whether the HARQ-ACK of `slot`, which has no PUSCH yet, has a PUCCH that holds it.
fn has_decodable_pucch(setup: &SchedulerSetup, model: &mut FeedbackModel, slot: Slot) -> bool {
    let mut expected = Vec::new();
    model.expect(slot, |_| true, &mut expected);
    let Some(transmission) = expected.iter().find(|transmission| !transmission.harq_ack.is_empty()) else {
        return false;
    };
    let ExpectedChannel::Pucch { resource, sr } = transmission.channel else { return false };
    let pdu = expected_pucch(setup.codec.config(), &resource, sr, transmission).ok();
    setup.uplink_carrier(CellIndex::ZERO).zip(pdu).is_some_and(|(carrier, pdu)| is_decodable_pucch(carrier, &pdu))
}
