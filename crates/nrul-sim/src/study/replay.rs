//! One trial, recorded so that `nrul plan` and `nrul explain` can show it.

use std::fmt;
use std::io::{self, Write};

use nrul::trace;
use nrul_core::{BitCount, CellIndex, Slot};
use nrul_gnb::feedback::ExpectedTransmission;
use nrul_uci::{Channel, Decision, Diagnostic, Event, SlotPlan};

use super::trial::{Fault, TrialObserver};

/// All that happened in one trial. [`Variant::config`](super::Variant::config) is the UE that goes with it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// Its number.
    pub trial: u64,
    /// What reached the UE, in time order.
    pub events: Vec<Event>,
    /// The DCIs that the gNB sent and the UE missed.
    pub missed: Vec<Event>,
    /// What the UE sent.
    pub decisions: Vec<Decision>,
    /// What it did not expect.
    pub diagnostics: Vec<Diagnostic>,
    /// The slots in which UE and gNB disagree.
    pub disagreements: Vec<Disagreement>,
    /// For each decision, how many events came before it.
    events_before: Vec<usize>,
}

/// A slot in which HARQ-ACK is not as the gNB expects it. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Disagreement {
    /// The PUCCH slot; for a PUSCH that overlaps several, the last.
    pub slot: Slot,
    /// What differs.
    pub fault: Fault,
    /// What the gNB expects.
    pub expected: Vec<Report>,
    /// What is on air.
    pub sent: Vec<Report>,
}

/// A codebook on a transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The cell and first symbol of its PUSCH; none on a PUCCH.
    pub pusch: Option<(CellIndex, u8)>,
    /// Its size.
    pub bits: BitCount,
}

impl Report {
    pub(super) fn of(decision: &Decision) -> Option<Self> {
        let pusch = matches!(decision.channel, Channel::Pusch(_)).then_some((decision.cell, decision.symbols.start));
        (!decision.harq_ack.is_empty()).then(|| Self { pusch, bits: decision.harq_ack.count() })
    }

    fn expected_on(transmission: &ExpectedTransmission) -> Option<Self> {
        let pusch = transmission.pusch().map(|_| (transmission.cell, transmission.symbols.start));
        (!transmission.harq_ack.is_empty()).then_some(Self { pusch, bits: transmission.harq_ack.size })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bit{} on the ", self.bits.0, if self.bits.0 == 1 { "" } else { "s" })?;
        match self.pusch {
            Some((cell, symbol)) => write!(f, "PUSCH at symbol {symbol} of cell {cell}"),
            None => write!(f, "PUCCH"),
        }
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [expected, sent] = [&self.expected, &self.sent].map(|reports| match reports.is_empty() {
            true => "no HARQ-ACK".into(),
            false => reports.iter().map(Report::to_string).collect::<Vec<_>>().join(" and "),
        });
        write!(f, "slot {}: the gNB expects {expected}; the UE sends {sent}", self.slot)
    }
}

impl Replay {
    /// Writes the events, as `nrul plan` reads them.
    pub fn write_events(&self, out: &mut impl Write) -> io::Result<()> {
        self.events.iter().try_for_each(|event| trace::write_event(out, event))
    }

    /// Writes the DCIs that were missed, as events.
    pub fn write_missed(&self, out: &mut impl Write) -> io::Result<()> {
        self.missed.iter().try_for_each(|event| trace::write_event(out, event))
    }

    /// Writes the events and the decisions in time order, as `nrul explain` reads them.
    pub fn write_trace(&self, out: &mut impl Write) -> io::Result<()> {
        let mut events = self.events.iter().enumerate().peekable();
        for (place, decision) in self.decisions.iter().enumerate() {
            let before = self.events_before.get(place).copied().unwrap_or(usize::MAX);
            while let Some((_, event)) = events.next_if(|&(earlier, _)| earlier < before) {
                trace::write_event(out, event)?;
            }
            trace::write_decision(out, decision, &[])?;
        }
        events.try_for_each(|(_, event)| trace::write_event(out, event))?;
        self.diagnostics.iter().try_for_each(|diagnostic| trace::write_diagnostic(out, diagnostic))
    }
}

/// Makes the [`Replay`] of the trial that it observes.
pub(super) struct Recorder(pub Replay);

impl Recorder {
    pub const fn new(trial: u64) -> Self {
        Self(Replay {
            trial,
            events: Vec::new(),
            missed: Vec::new(),
            decisions: Vec::new(),
            diagnostics: Vec::new(),
            disagreements: Vec::new(),
            events_before: Vec::new(),
        })
    }
}

impl TrialObserver for Recorder {
    fn event(&mut self, event: &Event, reaches_ue: bool) {
        let list = if reaches_ue { &mut self.0.events } else { &mut self.0.missed };
        list.push(*event);
    }

    fn slot(&mut self, plan: &SlotPlan) {
        self.0.decisions.extend_from_slice(plan.decisions());
        self.0.events_before.resize(self.0.decisions.len(), self.0.events.len());
        self.0.diagnostics.extend_from_slice(plan.diagnostics());
    }

    fn disagreement(&mut self, slot: Slot, fault: Fault, expected: &[ExpectedTransmission], sent: &[Decision]) {
        let expected = expected.iter().filter_map(Report::expected_on).collect();
        let sent = sent.iter().filter_map(Report::of).collect();
        self.0.disagreements.push(Disagreement { slot, fault, expected, sent });
    }
}
