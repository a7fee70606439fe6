//! Which uplink slot the assignments point at, and what they ask it for.

use nrul_config::{Codebook, UeConfig};
use nrul_core::{CellIndex, Slot, SymbolRange};
use nrul_dci::DciFormat;

use crate::feedback::{FeedbackRequest, GroupRequest, k1_set, ue_may_send};
use crate::scheduler::context::SlotContext;
use crate::scheduler::timeline;

/// The chance that an assignment joins the feedback that is already open, which makes for long codebooks.
const JOIN_SHARE: f64 = 0.8;
/// The chance that a slot's feedback is asked for in one shot, where that is configured.
const ONE_SHOT_SHARE: f64 = 0.4;
/// A PDSCH group that has gone unanswered for this many assignments is given up.
const LONGEST_GROUP: usize = 6;

#[derive(Clone, Copy, Default)]
struct GroupState {
    /// The latest uplink slot that was asked for it.
    asked_in: Slot,
    is_answered: bool,
}

#[derive(Default)]
pub(super) struct RequestPolicy {
    /// The latest slot that a DCI has pointed at, and its request.
    latest: Option<(Slot, FeedbackRequest)>,
    groups: [GroupState; 2],
    next_group: usize,
}

impl RequestPolicy {
    /// An uplink slot after `after` that a DCI of this format for `cell` can point at.
    pub fn choose_slot(
        &self,
        context: &mut SlotContext,
        cell: CellIndex,
        format: DciFormat,
        after: Slot,
    ) -> Option<Slot> {
        let config = context.setup.codec.config();
        let pcell = config.pcell();
        let latest = self.latest.map(|(slot, _)| slot);

        let mut usable = Vec::new();
        for k1 in k1_set(config, format).iter().filter_map(|&k1| u8::try_from(k1).ok()) {
            let feedback = context.slot + u64::from(k1);
            let is_in_time = k1 >= context.setup.load.lead_slots
                && timeline::allows_feedback(pcell.dl_bwp().scs, context.slot, SymbolRange::SLOT, feedback);
            let is_in_order = feedback > after && Some(feedback) >= latest;
            let can_carry = context.model.can_report(cell, k1) && ue_may_send(pcell, feedback, SymbolRange::SLOT);
            let has_resource = self.is_open(feedback) || context.reservations.free_indicator(feedback).is_some();
            if is_in_time && is_in_order && can_carry && has_resource && self.admits(config, feedback, format) {
                usable.push(feedback);
            }
        }

        let open = latest.filter(|slot| usable.contains(slot));
        open.filter(|_| context.happens(JOIN_SHARE)).or_else(|| context.rng.choice(usable))
    }

    /// Whether a DCI of this format may point at `feedback`.
    ///
    /// DCI 1_0 cannot name a PDSCH group, so with enhanced Type-2 it never shares a slot with DCI 1_1.
    pub fn admits(&self, config: &UeConfig, feedback: Slot, format: DciFormat) -> bool {
        let open = self.latest.filter(|&(slot, _)| slot == feedback);
        open.is_none_or(|(_, request)| request.groups.is_some() == names_group(config, format))
    }

    pub fn is_open(&self, feedback: Slot) -> bool {
        self.latest.is_some_and(|(slot, _)| slot == feedback)
    }

    /// What a new slot could be asked for by a DCI of this format.
    pub fn draw(&self, context: &mut SlotContext, format: DciFormat, feedback: Slot) -> FeedbackRequest {
        let config = context.setup.codec.config();
        let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
        let smallest_set = pucch.and_then(|pucch| pucch.resource_sets.iter().map(|set| set.resources.len()).min());
        let shared = context.reservations.free_indicator(feedback).filter(|_| context.shares.is_some());
        FeedbackRequest {
            pri: shared.unwrap_or_else(|| context.rng.u8(..smallest_set.unwrap_or(8).clamp(1, 8) as u8)),
            one_shot: config.harq_ack.one_shot && !format.is_fallback() && context.happens(ONE_SHOT_SHARE),
            groups: names_group(config, format).then(|| self.draw_groups(context)),
        }
    }

    /// Slots take the groups in turn. A group keeps its NFI while it is worth asking for again.
    fn draw_groups(&self, context: &mut SlotContext) -> GroupRequest {
        let config = context.setup.codec.config();
        let worth_asking = |group: usize| {
            !self.groups[group].is_answered && (1..=LONGEST_GROUP).contains(&context.model.pdsch_group(group).len())
        };
        // One DAI for the other group cannot count two sub-codebooks.
        let has_cbgs = config.cells.iter().any(|cell| cell.downlink.max_cbgs.is_some());
        let is_countable = !(has_cbgs && config.harq_ack.nfi_total_dai_included);

        let scheduled = self.next_group;
        let toggles_nfi = !worth_asking(scheduled);
        let both = is_countable && worth_asking(1 - scheduled) && context.rng.bool();
        GroupRequest { scheduled, toggles_nfi, both }
    }

    /// Notes the request of a new slot.
    pub fn open(&mut self, feedback: Slot, request: FeedbackRequest) {
        self.latest = Some((feedback, request));
        let Some(groups) = request.groups else { return };
        self.groups[groups.scheduled] = GroupState { asked_in: feedback, is_answered: false };
        self.next_group = 1 - groups.scheduled;
        if groups.both {
            self.groups[self.next_group].asked_in = feedback;
        }
    }

    /// The codebook of a slot was read.
    pub fn answered(&mut self, slot: Slot) {
        for group in &mut self.groups {
            group.is_answered |= group.asked_in == slot;
        }
    }
}

fn names_group(config: &UeConfig, format: DciFormat) -> bool {
    config.harq_ack.codebook == Codebook::EnhancedDynamic && !format.is_fallback()
}
