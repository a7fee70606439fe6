//! One trial: the gNB's DCIs go to a real planner, less those that are lost, and each slot is scored.

use nrul_core::{CellIndex, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::{Dci, DciOrigin};
use nrul_gnb::feedback::{ExpectedTransmission, Place};
use nrul_uci::{Ack, BitRun, BitSource, BlockAck, Channel, Decision, DetectedDci, Event, Planner, SlotPlan};
use serde::Serialize;

use super::draws::Draws;
use super::index_set::IndexSet;
use super::long_puschs::LongPuschs;
use super::scheduler::{SchedulerPolicy, ScriptedScheduler, pdschs_of};
use super::script::{DciSlot, Script, ScriptSlot};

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
pub(super) struct TrialOutcome {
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

impl TrialOutcome {
    /// Whether a study counts the two differently.
    pub fn differs_from(&self, other: &Self) -> bool {
        let losses = |outcome: &Self| [outcome.acks_lost, outcome.false_acks, outcome.puschs_lost];
        self.fault != other.fault || losses(self) != losses(other)
    }
}

/// Who watches a trial. `()` does not, and costs nothing.
pub(super) trait TrialObserver {
    fn event(&mut self, _event: &Event, _reaches_ue: bool) {}
    fn slot(&mut self, _plan: &SlotPlan) {}
    fn disagreement(&mut self, _: Slot, _: Fault, _: &[ExpectedTransmission], _sent: &[Decision]) {}
}

impl TrialObserver for () {}

/// One thread's UE and gNB, used for trial after trial.
pub(super) struct TrialRunner<'a> {
    script: &'a Script,
    planner: Planner,
    plan: SlotPlan,
    gnb: ScriptedScheduler<'a>,
    expected: Vec<ExpectedTransmission>,
    long_puschs: LongPuschs,
    /// The DCI of each assignment and of each grant. The gNB sets the same fields in every trial, so they are kept.
    assignments: Vec<Event>,
    grants: Vec<Event>,
    outcome: TrialOutcome,
    /// The assignments for which the gNB read their own ACK, and another's.
    acknowledged: IndexSet,
    misread: IndexSet,
}

impl<'a> TrialRunner<'a> {
    pub fn new(script: &'a Script, policy: &'a SchedulerPolicy, planner: Planner) -> Self {
        Self {
            script,
            planner,
            plan: SlotPlan::default(),
            gnb: ScriptedScheduler::new(script, policy),
            expected: Vec::new(),
            long_puschs: LongPuschs::default(),
            assignments: script.assignments.iter().map(|entry| dci_event(&entry.origin, entry.dci)).collect(),
            grants: script.grants.iter().map(|entry| dci_event(&entry.origin, entry.dci)).collect(),
            outcome: TrialOutcome::default(),
            acknowledged: IndexSet::EMPTY,
            misread: IndexSet::EMPTY,
        }
    }

    pub fn play(&mut self, draws: &Draws, observer: &mut impl TrialObserver) -> TrialOutcome {
        let script = self.script;
        self.planner.reset();
        self.gnb.start(draws.assigned, draws.granted);
        self.outcome = TrialOutcome::default();
        self.acknowledged = IndexSet::EMPTY;
        self.misread = IndexSet::EMPTY;

        // The cells on which the UE sent until the end of the last slot. It goes on there without a new LBT.
        let mut occupied_cells = IndexSet::EMPTY;
        for (slot, &busy_cells) in script.slots.iter().zip(&draws.busy_cells) {
            for dcis in &slot.dcis {
                self.send_dcis(dcis, draws, observer);
            }
            let blocked_cells = busy_cells - occupied_cells;
            for cell in blocked_cells.iter().filter_map(|cell| CellIndex::new(cell as u8)) {
                let event = Event::LbtFailure { slot: slot.slot, cell };
                observer.event(&event, true);
                self.planner.handle(&event);
            }

            self.planner.decide(slot.slot, &mut self.plan);
            observer.slot(&self.plan);
            let to_the_end = |decision: &&Decision| usize::from(decision.symbols.end()) == SYMBOLS_PER_SLOT;
            occupied_cells = self.plan.decisions().iter().filter(to_the_end).map(|it| it.cell.index()).collect();
            if !(slot.due | slot.puschs).is_empty() {
                self.score(slot, blocked_cells, observer);
            }
        }

        let sent = script.scored & draws.assigned;
        let decoded = sent - draws.missed_assignments - draws.undecoded;
        TrialOutcome {
            pdschs: sent.len(),
            acks: decoded.len(),
            acks_lost: (decoded - self.acknowledged).len(),
            false_acks: (sent & (self.misread | (self.acknowledged - decoded))).len(),
            ..self.outcome
        }
    }

    fn send_dcis(&mut self, slot: &DciSlot, draws: &Draws, observer: &mut impl TrialObserver) {
        let mut deliver = |event: &Event, missed: bool| {
            self.outcome.dcis += 1;
            observer.event(event, !missed);
            if !missed {
                self.planner.handle(event);
            }
        };

        let assignments = slot.assignments & draws.assigned;
        for place in assignments.iter() {
            self.gnb.assign(place);
        }
        for place in assignments.iter() {
            if let Event::Dci(detected) = &mut self.assignments[place] {
                self.gnb.number(place, &mut detected.dci);
                detected.ack = pdsch_ack(!draws.undecoded.contains(place), self.script.assignments[place].pdsch.groups);
            }
            deliver(&self.assignments[place], draws.missed_assignments.contains(place));
        }

        for place in (slot.grants & draws.granted).iter() {
            if let Event::Dci(detected) = &mut self.grants[place] {
                self.gnb.grant(place, &mut detected.dci);
            }
            deliver(&self.grants[place], draws.missed_grants.contains(place));
        }
    }

    /// Compares what is on air with what the gNB expects. A codebook is read only if channel and size agree.
    fn score(&mut self, slot: &ScriptSlot, blocked_cells: IndexSet, observer: &mut impl TrialObserver) {
        let script = self.script;
        let pusch_of = |decision: &Decision| script.pusch_of(slot, decision);
        let mut decisions = self.plan.decisions();
        if script.has_mixed_uplink {
            self.long_puschs.begin(decisions);
            decisions = &self.long_puschs.sent;
        }

        let on_air = decisions.iter().filter_map(pusch_of).collect();
        self.gnb.expect(slot.slot, on_air, &mut self.expected);
        if script.has_mixed_uplink {
            self.long_puschs.settle(script, slot, &mut self.expected);
        }
        let decisions = if script.has_mixed_uplink { &self.long_puschs.sent } else { self.plan.decisions() };

        let mut fault = None;
        let mut reported = IndexSet::EMPTY;
        let mut found = 0;
        for decision in decisions {
            let is_this = |expected: &&ExpectedTransmission| match expected.pusch() {
                Some(pusch) => pusch_of(decision) == Some(pusch.0),
                None => !is_pusch(decision),
            };
            let expected = self.expected.iter().find(is_this);
            let sent = decision.harq_ack.len();
            let wanted = expected.map_or(0, |expected| expected.harq_ack.size.get());
            found += usize::from(expected.is_some());
            if is_pusch(decision) {
                self.outcome.puschs += 1;
                self.outcome.puschs_lost += u32::from(sent != wanted && sent.max(wanted) > PUNCTURING_BITS);
            }

            if sent != wanted {
                fault.get_or_insert(if sent.min(wanted) == 0 { Fault::Carrier } else { Fault::Size });
            } else if let Some(expected) = expected {
                reported |= pdschs_of(expected);
                for place in expected.harq_ack.places.iter().filter(|place| is_ack(place, decision)) {
                    let is_stale = match expected.harq_ack.one_shot {
                        true => is_of_earlier_pdsch(script, place, decision),
                        false => script.has_mixed_uplink && is_of_other_pdsch(script, place, decision),
                    };
                    let read = if is_stale { &mut self.misread } else { &mut self.acknowledged };
                    *read |= IndexSet::only(place.pdsch.id.0);
                }
            }
        }

        // Silence on a cell that LBT blocked is a loss, but no disagreement.
        if self.expected.iter().filter(|expected| !blocked_cells.contains(expected.cell.index())).count() > found {
            fault.get_or_insert(Fault::Carrier);
        }
        if let Some(fault) = fault {
            self.outcome.fault.get_or_insert(fault);
            observer.disagreement(slot.slot, fault, &self.expected, decisions);
        }
        self.gnb.close(slot, &self.expected, reported);
    }
}

fn dci_event(origin: &DciOrigin, dci: Dci) -> Event {
    let mut detected = DetectedDci::new(origin.slot, origin.search_space, dci);
    detected.cell = origin.cell;
    detected.symbol = origin.symbol;
    detected.rnti = origin.rnti;
    Event::Dci(detected)
}

fn is_pusch(decision: &Decision) -> bool {
    matches!(decision.channel, Channel::Pusch(_))
}

/// A PDSCH is decoded whole or not at all. A written event still tells how many groups it has.
fn pdsch_ack(decoded: bool, groups: Option<u8>) -> Ack {
    let by_group = groups.and_then(|groups| BlockAck::of_groups(if decoded { u8::MAX } else { 0 }, groups));
    by_group.map_or(Ack::whole(decoded), |block| Ack([block; 2]))
}

/// Since a PDSCH is decoded whole or not at all, its first bit tells.
fn is_ack(place: &Place, decision: &Decision) -> bool {
    decision.harq_ack.get(place.first_bit) && place.is_current(&decision.harq_ack)
}

/// Whether the UE gave this place of a Type-3 codebook to an earlier PDSCH of the process than the gNB thinks.
fn is_of_earlier_pdsch(script: &Script, place: &Place, decision: &Decision) -> bool {
    let own = place.pdsch.id.0;
    let earlier = script.same_process[own].through(own) - IndexSet::only(own);
    if earlier.is_empty() {
        return false;
    }

    source_of(place, decision).is_some_and(|run| {
        run.harq == place.pdsch.harq && earlier.iter().any(|other| script.assignments[other].origin.slot == run.slot)
    })
}

/// Whether the UE gave this place to another PDSCH, as when a long PUSCH has the codebook of another slot.
fn is_of_other_pdsch(script: &Script, place: &Place, decision: &Decision) -> bool {
    let origin = &script.assignments[place.pdsch.id.0].origin;
    let source = source_of(place, decision).filter(|run| run.source == BitSource::Pdsch);
    source.is_some_and(|run| run.slot != origin.slot || run.cell != origin.cell)
}

/// What the UE says that the first bit of a place stands for.
fn source_of<'a>(place: &Place, decision: &'a Decision) -> Option<&'a BitRun> {
    let mut end = 0;
    decision.why.bits().iter().find(|run| {
        end += usize::from(run.len);
        place.first_bit < end
    })
}
