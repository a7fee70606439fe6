//! One trial: the gNB's DCIs go to a real planner, less those that are lost, and each slot is scored.

use nrul_core::{CellIndex, HarqId, Slot};
use nrul_dci::{Dci, DciOrigin};
use nrul_uci::{Ack, BlockAck, Channel, Decision, DetectedDci, Event, Planner, SlotPlan};
use serde::Serialize;

use super::chance::Luck;
use super::gnb::{Carrier, Expected, Gnb, Policy};
use super::script::Script;
use super::set::Set;

/// Up to this many HARQ-ACK bits puncture a PUSCH, and leave its rate matching alone (TS 38.212 6.2.7).
const PUNCTURING_BITS: usize = 2;

/// What UE and gNB disagree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fault {
    /// HARQ-ACK is on another transmission than the gNB expects, or on none.
    Carrier,
    /// It is where the gNB expects it, with another number of bits.
    Size,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Outcome {
    /// The first disagreement.
    pub fault: Option<Fault>,
    pub dcis: u32,
    /// Scored PDSCHs: those sent, and those decoded.
    pub pdschs: u32,
    pub acks: u32,
    pub acks_lost: u32,
    pub false_acks: u32,
    pub puschs: u32,
    pub puschs_lost: u32,
}

/// Who watches a trial. `()` does not, and costs nothing.
pub(super) trait Witness {
    fn event(&mut self, _event: &Event, _reaches_ue: bool) {}
    fn slot(&mut self, _plan: &SlotPlan) {}
    fn disagreement<'a>(&mut self, _: Slot, _: Fault, _: impl Iterator<Item = &'a Expected>, _: &SlotPlan) {}
}

impl Witness for () {}

/// One thread's UE and gNB, used for trial after trial.
pub(super) struct Bench<'a> {
    script: &'a Script,
    planner: Planner,
    plan: SlotPlan,
    gnb: Gnb<'a>,
    /// The DCI of each assignment and of each grant. The gNB sets the same fields in every trial, so they are kept.
    assignments: Vec<Event>,
    grants: Vec<Event>,
    outcome: Outcome,
    /// The assignments for which the gNB read their own ACK, and another's.
    acknowledged: Set,
    misread: Set,
}

impl<'a> Bench<'a> {
    pub fn new(script: &'a Script, policy: &'a Policy, planner: Planner) -> Self {
        let event = |origin: &DciOrigin, dci: Dci| {
            let mut detected = DetectedDci::new(origin.slot, origin.search_space, dci);
            (detected.cell, detected.symbol, detected.rnti) = (origin.cell, origin.symbol, origin.rnti);
            Event::Dci(detected)
        };
        Self {
            script,
            planner,
            plan: SlotPlan::default(),
            gnb: Gnb::new(script, policy),
            assignments: script.assignments.iter().map(|of| event(&of.origin, of.dci)).collect(),
            grants: script.grants.iter().map(|of| event(&of.origin, of.dci)).collect(),
            outcome: Outcome::default(),
            acknowledged: Set::EMPTY,
            misread: Set::EMPTY,
        }
    }

    pub fn play(&mut self, luck: &Luck, witness: &mut impl Witness) -> Outcome {
        let script = self.script;
        self.planner.reset();
        self.gnb.start(luck.assigned, luck.granted);
        (self.outcome, self.acknowledged, self.misread) = Default::default();
        // The cells on which the UE sent until the end of the last slot. It goes on there without a new LBT.
        let mut occupied = Set::EMPTY;
        for (index, step) in script.steps.iter().enumerate() {
            self.send_dcis(index, luck, witness);
            let blocked = luck.busy[index] - occupied;
            for cell in blocked.iter().filter_map(|cell| CellIndex::new(cell as u8)) {
                let event = Event::LbtFailure { slot: step.slot, cell };
                witness.event(&event, true);
                self.planner.handle(&event);
            }
            self.planner.decide(step.slot, &mut self.plan);
            witness.slot(&self.plan);
            occupied = self.plan.decisions().iter().fold(Set::EMPTY, |cells, decision| {
                cells | Set::only_if(decision.cell.index(), decision.symbols.end() == 14)
            });
            if !step.uplink_cells.is_empty() {
                self.score(index, blocked, witness);
            }
        }
        let sent = script.scored & luck.assigned;
        let decoded = sent - luck.missed_assignments - luck.undecoded;
        Outcome {
            pdschs: sent.len(),
            acks: decoded.len(),
            acks_lost: (decoded - self.acknowledged).len(),
            false_acks: (sent & (self.misread | (self.acknowledged - decoded))).len(),
            ..self.outcome
        }
    }

    fn send_dcis(&mut self, index: usize, luck: &Luck, witness: &mut impl Witness) {
        let step = &self.script.steps[index];
        let mut deliver = |event: &Event, missed: bool| {
            self.outcome.dcis += 1;
            witness.event(event, !missed);
            if !missed {
                self.planner.handle(event);
            }
        };
        for place in (step.assignments & luck.assigned).iter() {
            if let Event::Dci(detected) = &mut self.assignments[place] {
                self.gnb.assign(place, &mut detected.dci);
                detected.ack = outcome(!luck.undecoded.contains(place), self.script.assignments[place].groups);
            }
            deliver(&self.assignments[place], luck.missed_assignments.contains(place));
        }
        for place in (step.grants & luck.granted).iter() {
            if let Event::Dci(detected) = &mut self.grants[place] {
                self.gnb.grant(place, &mut detected.dci);
            }
            deliver(&self.grants[place], luck.missed_grants.contains(place));
        }
    }

    /// Compares what is on air with what the gNB expects. A codebook is read only if carrier and size agree.
    fn score(&mut self, index: usize, blocked: Set, witness: &mut impl Witness) {
        let (script, decisions) = (self.script, self.plan.decisions());
        let step = &script.steps[index];
        let carrier = |decision: &Decision| {
            let is_this = |&pusch: &usize| {
                (script.puschs[pusch].cell, script.puschs[pusch].symbols) == (decision.cell, decision.symbols)
            };
            match decision.channel {
                Channel::Pucch(_) => Some(Carrier::Pucch),
                Channel::Pusch(_) => step.puschs.iter().find(is_this).map(Carrier::Pusch),
            }
        };
        let on_air = decisions.iter().fold(Set::EMPTY, |on_air, decision| match carrier(decision) {
            Some(Carrier::Pusch(pusch)) => on_air | Set::only(pusch),
            _ => on_air,
        });
        self.gnb.listen(index, on_air);

        let (mut fault, mut heard, mut found) = (None, Set::EMPTY, 0);
        for decision in decisions {
            let carrier = carrier(decision);
            let expected = self.gnb.expected(index).find(|expected| Some(expected.carrier) == carrier);
            let (sent, wanted) = (decision.harq_ack.len(), expected.map_or(0, |expected| expected.bits.into()));
            if matches!(decision.channel, Channel::Pusch(_)) {
                self.outcome.puschs += 1;
                self.outcome.puschs_lost += u32::from(sent != wanted && sent.max(wanted) > PUNCTURING_BITS);
            }
            found += usize::from(expected.is_some());
            if sent != wanted {
                fault = fault.or(Some(if sent.min(wanted) == 0 { Fault::Carrier } else { Fault::Size }));
            } else if let Some(expected) = expected {
                let acknowledged = self.gnb.read(expected, &decision.harq_ack);
                let misread =
                    if expected.one_shot { stale(script, expected, acknowledged, decision) } else { Set::EMPTY };
                self.acknowledged |= acknowledged - misread;
                self.misread |= misread;
                heard |= expected.held;
            }
        }
        // Silence on a cell that LBT blocked is a loss, but no disagreement.
        let is_blocked = |expected: &&Expected| match expected.carrier {
            Carrier::Pucch => blocked.contains(CellIndex::ZERO.index()),
            Carrier::Pusch(pusch) => blocked.contains(script.puschs[pusch].cell.index()),
        };
        if self.gnb.expected(index).filter(|expected| !is_blocked(expected)).count() > found {
            fault = fault.or(Some(Fault::Carrier));
        }
        if let Some(fault) = fault {
            self.outcome.fault.get_or_insert(fault);
            witness.disagreement(step.slot, fault, self.gnb.expected(index), &self.plan);
        }
        self.gnb.close(index, heard);
    }
}

/// A PDSCH is decoded whole or not at all. A written event still tells how many groups it has.
fn outcome(decoded: bool, groups: Option<u8>) -> Ack {
    let by_group = groups.and_then(|groups| BlockAck::of_groups(if decoded { u8::MAX } else { 0 }, groups));
    by_group.map_or(Ack::whole(decoded), |block| Ack([block; 2]))
}

/// The ACKs of a Type-3 codebook that the UE gave for an earlier PDSCH of the process than the gNB thinks.
fn stale(script: &Script, expected: &Expected, acknowledged: Set, decision: &Decision) -> Set {
    let source = |bit: u16| -> Option<(Slot, HarqId)> {
        let mut end = 0;
        let run = decision.why.bits().iter().find(|run| {
            end += run.len;
            bit < end
        });
        run.map(|run| (run.slot, run.harq))
    };
    acknowledged.iter().fold(Set::EMPTY, |stale, place| {
        let of = &script.assignments[place];
        let earlier = script.kin[place].process.through(place) - Set::only(place);
        let is_earlier =
            |source| earlier.iter().any(|other| source == (script.assignments[other].origin.slot, of.harq));
        stale | Set::only_if(place, !earlier.is_empty() && source(expected.places[place]).is_some_and(is_earlier))
    })
}
