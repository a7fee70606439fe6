//! The scheduler of a study's gNB. It follows a script, and never learns which DCIs were lost.
//!
//! It chooses what to ask for again and which grants count a slot's feedback. The DAIs, and the codebooks that it
//! expects, are those of the built-in gNB's [`FeedbackModel`].

use nrul_config::{Codebook, HarqAckConfig};
use nrul_core::Slot;
use nrul_dci::{Dci, Field};
use nrul_gnb::feedback::{AssignedPdsch, ExpectedTransmission, FeedbackModel, FeedbackRequest, GroupRequest};
use nrul_gnb::feedback::{GrantedPusch, UplinkDais, select_pusch};

use super::document::UplinkDaiPolicy;
use super::index_set::IndexSet;
use super::script::{GrantDai, Script, ScriptSlot};

/// What the gNB is free to choose.
#[derive(Clone, Copy, Debug)]
pub(super) struct SchedulerPolicy {
    pub harq_ack: HarqAckConfig,
    pub uplink_dai: UplinkDaiPolicy,
    /// It notices that a granted PUSCH is absent, and looks for HARQ-ACK where a UE without that grant puts it.
    pub detects_dtx: bool,
}

/// What one trial has sent and heard.
#[derive(Clone, Copy, Debug, Default)]
struct TrialState {
    /// What it schedules in this trial, earlier or later.
    assigned: IndexSet,
    puschs: IndexSet,
    /// The assignments that it has sent so far, and of those the ones whose feedback slot has passed.
    sent: IndexSet,
    past: IndexSet,
    /// Those that a codebook has reported on.
    reported: IndexSet,
    next_group: usize,
}

/// After [`Self::start`], in each slot: `assign` every PDSCH, `number` their DCIs, `grant`, `expect`, and `close`.
#[derive(Debug)]
pub(super) struct ScriptedScheduler<'a> {
    script: &'a Script,
    policy: &'a SchedulerPolicy,
    model: FeedbackModel,
    trial: TrialState,
}

impl<'a> ScriptedScheduler<'a> {
    pub fn new(script: &'a Script, policy: &'a SchedulerPolicy) -> Self {
        Self { script, policy, model: script.model.clone(), trial: TrialState::default() }
    }

    /// Starts a trial in which it sends these assignments and grants.
    pub fn start(&mut self, assigned: IndexSet, granted: IndexSet) {
        let puschs = IndexSet::matching(&self.script.puschs, |pusch| granted.contains(pusch.grant));
        self.trial = TrialState { assigned, puschs, ..TrialState::default() };
        self.model.reset();
    }

    /// Schedules the PDSCH at this place in the script.
    pub fn assign(&mut self, place: usize) {
        let pdsch = self.pdsch(place);
        let feedback = self.script.slot(pdsch.feedback_slot);
        let earlier_unicast = (feedback.due & self.trial.sent) - self.script.multicast;
        if !pdsch.is_multicast() && earlier_unicast.is_empty() {
            let request = self.choose_request(feedback);
            self.model.request(feedback.slot, request);
        }
        self.model.assign(&pdsch);
        self.trial.sent |= IndexSet::only(place);
    }

    /// Sets the fields of an assignment's DCI that differ from trial to trial.
    pub fn number(&self, place: usize, dci: &mut Dci) {
        let pdsch = self.pdsch(place);
        if dci.has(Field::Ndi) {
            dci.set(Field::Ndi, pdsch.ndi[0].into());
        }
        self.model.number_assignment(&pdsch, dci);
    }

    /// Sends a grant. One DAI serves all its PUSCHs: unless its entry says otherwise, the first with feedback has it.
    pub fn grant(&mut self, place: usize, dci: &mut Dci) {
        let script = self.script;
        let parts = || script.puschs_of_grant[place].iter().flat_map(|pusch| &script.puschs[pusch].parts);
        let dais = match script.grants[place].dai {
            GrantDai::Fixed(dais) => dais,
            GrantDai::Counting(slot) => self.model.uplink_dais(slot),
            GrantDai::ByPolicy => {
                let counted = parts().find(|part| self.counts_its_slot(part));
                counted.map_or(UplinkDais::NONE, |part| self.model.uplink_dais(part.slot))
            }
        };
        self.model.number_grant(&dais, dci);

        for &(mut part) in parts() {
            part.dais = dci.has(Field::Dai1).then_some(dais);
            self.model.grant(part);
        }
    }

    /// The transmissions on which it expects HARQ-ACK. `on_air` are the PUSCHs whose energy arrives.
    pub fn expect(&mut self, slot: Slot, on_air: IndexSet, out: &mut Vec<ExpectedTransmission>) {
        let noticed = if self.policy.detects_dtx { on_air } else { IndexSet::ALL };
        self.model.expect(slot, |pusch| noticed.contains(pusch.0), out);
        out.retain(|transmission| !transmission.harq_ack.is_empty());

        // The model knows only the part of a PUSCH that lies in this slot.
        for transmission in out {
            if let Some(pusch) = transmission.pusch() {
                transmission.symbols = self.script.puschs[pusch.0].granted.symbols;
            }
        }
    }

    /// Ends a slot, in which it read the codebooks that report on `reported`.
    pub fn close(&mut self, slot: &ScriptSlot, expected: &[ExpectedTransmission], reported: IndexSet) {
        self.trial.past |= slot.due & self.trial.sent;
        self.trial.reported |= reported;

        let mut type3 = expected.iter().filter(|transmission| transmission.harq_ack.one_shot);
        if type3.any(|transmission| (pdschs_of(transmission) - reported).is_empty()) {
            // What Type-3 does not hold has lost its process, and cannot be asked for.
            self.trial.reported |= self.trial.past;
        }
        self.model.close(slot.slot);
    }

    /// Every PDSCH is new data, and a UE that has seen none reports NDI 0.
    fn pdsch(&self, place: usize) -> AssignedPdsch {
        let on_process = (self.trial.assigned & self.script.same_process[place]).through(place);
        let mut pdsch = self.script.assignments[place].pdsch;
        pdsch.ndi[0] = on_process.len() % 2 == 1;
        pdsch
    }

    /// What a slot will be asked for.
    ///
    /// Slots take the PDSCH groups in turn. A group keeps its NFI until all of it has been reported. Once a slot has
    /// passed unheard, the next asks for its group as well, or for Type-3.
    fn choose_request(&mut self, feedback: &ScriptSlot) -> FeedbackRequest {
        let script = self.script;
        let own = (feedback.due & self.trial.assigned) - script.multicast;
        let mut request = FeedbackRequest::default();
        if (own - script.fallback).is_empty() {
            return request;
        }

        let overdue = self.trial.past - self.trial.reported;
        request.one_shot = self.policy.harq_ack.one_shot && !(overdue | own & script.one_shot).is_empty();
        if self.policy.harq_ack.codebook == Codebook::EnhancedDynamic {
            // DCI 1_0 can only schedule group 0.
            let scheduled = if (own & script.fallback).is_empty() { self.trial.next_group } else { 0 };
            let members = |group| self.model.pdsch_group(group).iter().map(|pdsch| pdsch.id.0).collect::<IndexSet>();
            let toggles_nfi = (members(scheduled) - self.trial.reported).is_empty();
            let both = !(members(1 - scheduled) & overdue).is_empty();
            request.groups = Some(GroupRequest { scheduled, toggles_nfi, both });
            self.trial.next_group = 1 - scheduled;
        }
        request
    }

    /// Whether the grant of a PUSCH is to count the feedback of the slot in which this part of it lies.
    fn counts_its_slot(&self, part: &GrantedPusch) -> bool {
        let Some(pucch) = self.model.harq_ack_symbols(part.slot) else { return false };
        match self.policy.uplink_dai {
            UplinkDaiPolicy::Target => {
                let in_slot = self.script.slot(part.slot).puschs & self.trial.puschs;
                let rivals = in_slot.iter().filter_map(|other| self.script.puschs[other].part_in(part.slot));
                select_pusch(pucch, rivals) == Some(part)
            }
            UplinkDaiPolicy::Overlapping => part.symbols.overlaps(pucch),
            UplinkDaiPolicy::Every => true,
        }
    }
}

/// The assignments that the codebook on a transmission reports on.
pub(super) fn pdschs_of(transmission: &ExpectedTransmission) -> IndexSet {
    transmission.harq_ack.places.iter().map(|place| place.pdsch.id.0).collect()
}
