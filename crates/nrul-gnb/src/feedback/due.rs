//! The HARQ-ACK that is due in one uplink slot.

use nrul_core::Slot;

use super::assignment::AssignedPdsch;
use super::rules::FeedbackRules;

/// What all the unicast DCIs that point at one slot ask for. The scheduler chooses it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FeedbackRequest {
    /// The PUCCH resource indicator.
    pub pri: u8,
    /// Whether they ask for Type-3.
    pub one_shot: bool,
    /// With enhanced Type-2, unless every one of them is DCI 1_0, which has no PDSCH group (TS 38.213 9.1.3.3).
    pub groups: Option<GroupRequest>,
}

/// The fields of enhanced Type-2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GroupRequest {
    /// The PDSCH group that the DCIs schedule, 0 or 1.
    pub scheduled: usize,
    /// Whether its NFI changes, so that its earlier PDSCHs are not asked for again.
    pub toggles_nfi: bool,
    /// Whether the other group is asked for too.
    pub both: bool,
}

/// A PDSCH group: its assignments since its NFI last changed.
#[derive(Clone, Debug, Default)]
pub(super) struct PdschGroup {
    pub pdschs: Vec<AssignedPdsch>,
    pub nfi: bool,
    /// Every DCI with the NFI before this one was dropped, so the UE cannot tell where the group begins.
    pub nfi_change_unseen: bool,
}

impl PdschGroup {
    pub fn clear(&mut self) {
        self.pdschs.clear();
        self.nfi = false;
        self.nfi_change_unseen = false;
    }

    pub fn toggle_nfi(&mut self) {
        self.nfi_change_unseen = !self.pdschs.is_empty() && self.pdschs.iter().all(|pdsch| pdsch.dropped);
        self.pdschs.clear();
        self.nfi = !self.nfi;
    }

    /// As `clone_from`, keeping its memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.pdschs.clone_from(&other.pdschs);
        self.nfi = other.nfi;
        self.nfi_change_unseen = other.nfi_change_unseen;
    }
}

/// The assignments that one slot reports on.
#[derive(Clone, Debug, Default)]
pub(super) struct DueFeedback {
    pub slot: Slot,
    pub request: FeedbackRequest,
    /// As the slot's DCIs show them. Without PDSCH groups, all unicast assignments are in the first.
    pub groups: [PdschGroup; 2],
    pub multicast: Vec<AssignedPdsch>,
}

impl DueFeedback {
    /// Empties it for another slot, keeping its memory.
    pub fn restart(&mut self, slot: Slot) {
        self.slot = slot;
        self.request = FeedbackRequest::default();
        for group in &mut self.groups {
            group.clear();
        }
        self.multicast.clear();
    }

    #[inline]
    pub fn scheduled_group(&self) -> usize {
        self.request.groups.map_or(0, |groups| groups.scheduled)
    }

    /// The unicast assignments that point at the slot, without those that are only asked for again.
    #[inline]
    pub fn own_pdschs(&self) -> &[AssignedPdsch] {
        let pdschs = &self.groups[self.scheduled_group()].pdschs;
        let earlier = pdschs.iter().take_while(|pdsch| pdsch.feedback_slot < self.slot).count();
        &pdschs[earlier..]
    }

    /// For each PDSCH group, whether the codebook holds it.
    #[inline]
    pub fn reported_groups(&self, rules: &FeedbackRules) -> [bool; 2] {
        let asks_for_both = self.request.groups.is_some_and(|groups| groups.both);
        let is_reset =
            rules.fallback_resets_request && self.own_pdschs().last().is_some_and(AssignedPdsch::is_fallback);
        let both = asks_for_both && !is_reset;
        [0, 1].map(|group| both || group == self.scheduled_group())
    }
}
