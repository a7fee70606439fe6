//! A stream of events through the clause 9 core alone, as `nrul plan` runs it.

use std::io::{self, BufRead, Write};
use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_phy::Carrier;
use nrul_uci::{BwpSwitch, Decision, Event, Planner, Rules, SlotPlan, Unsupported};

use crate::elements::Footprint;
use crate::encode::{BlockRequest, EncoderOptions, UplinkEncoder};
use crate::record::Record;
use crate::trace::{EventReader, Input, Line, ReadError, ReadWarning, TimedInput, TraceWriter};

/// Why a [`PlanRun`] did not reach its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// The events are wrong. The caller adds the file's name.
    #[error(transparent)]
    Events(#[from] ReadError),
    /// The trace cannot be written.
    #[error(transparent)]
    Trace(io::Error),
    /// The caller's function failed.
    #[error(transparent)]
    Output(io::Error),
}

/// Decides every slot that a stream of events asks for, and passes over the others at no cost.
pub struct PlanRun<'a> {
    planner: Planner,
    plan: SlotPlan,
    /// The first slot that is not decided.
    next: Slot,
    last: Option<Slot>,
    trace: Option<PlanTrace<'a>>,
    commands: Option<CommandOutput<'a>>,
    warnings: Option<&'a mut dyn FnMut(ReadWarning)>,
}

/// The decisions of a trace pass the encode stage, which tells their resource elements.
struct PlanTrace<'a> {
    writer: TraceWriter<&'a mut dyn Write>,
    encoder: UplinkEncoder,
}

type CommandOutput<'a> = &'a mut dyn FnMut(&Line) -> io::Result<()>;
type SlotOutput<'a> = &'a mut dyn FnMut(&SlotPlan) -> io::Result<()>;

impl<'a> PlanRun<'a> {
    /// A run up to the last slot that an event names or asks for.
    pub fn new(config: &UeConfig, rules: Rules) -> Result<Self, Unsupported> {
        Ok(Self {
            planner: Planner::new(config, rules)?,
            plan: SlotPlan::default(),
            next: Slot(0),
            last: None,
            trace: None,
            commands: None,
            warnings: None,
        })
    }

    /// Ends with this PCell uplink slot instead. The events after it are still read, and refused if they are wrong.
    pub fn end_with(&mut self, last: Slot) {
        self.last = Some(last);
    }

    /// Also writes the events, and the decisions with their resource elements.
    pub fn trace_to(&mut self, out: &'a mut dyn Write) {
        let config = self.planner.config();
        let encoder = UplinkEncoder::new(config, &EncoderOptions::default());
        self.trace = Some(PlanTrace { writer: TraceWriter::new(out), encoder });
    }

    /// Also gives `output` each PDSCH result, each missed DCI and each command of the MAC or RRC, as it is taken.
    pub fn commands_to(&mut self, output: CommandOutput<'a>) {
        self.commands = Some(output);
    }

    /// Also gives `output` each warning about the events.
    pub fn warnings_to(&mut self, output: &'a mut dyn FnMut(ReadWarning)) {
        self.warnings = Some(output);
    }

    /// Gives `output` each slot that may have a decision or a diagnostic.
    pub fn run(mut self, events: impl BufRead, output: SlotOutput<'_>) -> Result<(), PlanError> {
        let mut reader = EventReader::new(events, self.planner.config())?;
        let end = self.last.unwrap_or(Planner::LAST_SLOT) + 1;
        let mut last_event = None;
        while let Some(timed) = reader.next_input()? {
            if let Some(output) = &mut self.warnings {
                for warning in reader.take_warnings() {
                    output(warning);
                }
            }

            let settled = self.settled_before(&timed);
            self.decide_before(settled.min(end), output)?;
            if settled < end {
                self.take(&timed, reader.config())?;
            }
            last_event = last_event.max(Some(timed.uplink_slot));
        }

        let last = self.last.or(last_event.max(self.planner.last_asked()));
        self.decide_before(last.map_or(Slot(0), |last| last + 1), output)
    }

    /// The first slot that a line, or any after it, can bear on.
    fn settled_before(&self, timed: &TimedInput) -> Slot {
        if timed.was_taken || matches!(timed.input, Input::Reconfigure { .. }) {
            return timed.uplink_slot;
        }
        // Every slot lies within one subframe, and slots that overlap come in any order.
        let subframe = u64::from(self.planner.numerology().slots_per_subframe());
        Slot(timed.uplink_slot.0 / subframe * subframe)
    }

    /// `config` is the one that holds after this line.
    fn take(&mut self, timed: &TimedInput, config: &UeConfig) -> Result<(), PlanError> {
        if let Some(output) = self.commands.as_mut().filter(|_| is_command(&timed.input)) {
            output(&Line::of_input(timed.input.clone())).map_err(PlanError::Output)?;
        }

        let mut input = timed.input.clone();
        match &mut input {
            Input::Event(Event::Dci(dci)) if self.trace.is_some() => {
                // A trace has each DCI with its fields unpacked.
                dci.dci = self.planner.read(dci).unwrap_or(dci.dci);
                if let Some((resolved, trace)) = self.planner.take_dci(dci).zip(self.trace.as_mut()) {
                    trace.encoder.handle_dci(self.planner.serving(), &resolved);
                }
            }
            Input::MissedDci(dci) => dci.dci = self.planner.read(dci).unwrap_or(dci.dci),
            Input::Event(event) => self.handle(event),
            &mut Input::Response { slot, grant, tc_rnti } => {
                if self.planner.take_rar(slot, grant).is_some() {
                    self.handle(&Event::TemporaryRnti { slot, rnti: Some(tc_rnti) });
                }
            }
            Input::Preamble { slot, .. } => {
                let slot = slot.convert(self.planner.numerology(), config.pcell().dl_bwp().scs);
                if self.planner.serving().random_access_switches_bwp(slot) {
                    self.handle(&Event::BwpSwitch { slot, cell: CellIndex::ZERO, switch: BwpSwitch::RandomAccess });
                }
            }
            Input::Reconfigure { slot, .. } => {
                let refusal = |error: Unsupported| ReadError::Line { line: timed.line, reason: error.to_string() };
                self.planner.reconfigure_from(*slot, Arc::new(config.clone())).map_err(refusal)?;
                if let Some(trace) = &mut self.trace {
                    trace.encoder.reconfigure(self.planner.serving(), *slot);
                }
            }
            Input::PathLoss { .. } | Input::DelayCorrection { .. } | Input::Mark { .. } => {}
        }

        let Some(trace) = &mut self.trace else { return Ok(()) };
        trace.writer.write_taken_input(&input, timed.was_taken.then_some(timed.uplink_slot)).map_err(PlanError::Trace)
    }

    fn handle(&mut self, event: &Event) {
        self.planner.handle(event);
        if let Some(trace) = &mut self.trace {
            trace.encoder.handle_event(self.planner.serving(), event);
        }
    }

    fn decide_before(&mut self, end: Slot, output: SlotOutput<'_>) -> Result<(), PlanError> {
        while self.next < end {
            let Some(slot) = self.planner.next_busy(self.next).filter(|&slot| slot < end) else { break };
            self.planner.decide(slot, &mut self.plan);
            output(&self.plan).map_err(PlanError::Output)?;
            if let Some(trace) = &mut self.trace {
                trace.write_slot(&self.planner, &self.plan).map_err(PlanError::Trace)?;
            }
            self.next = slot + 1;
        }

        self.next = self.next.max(end);
        Ok(())
    }
}

impl PlanTrace<'_> {
    fn write_slot(&mut self, planner: &Planner, plan: &SlotPlan) -> io::Result<()> {
        for diagnostic in plan.diagnostics() {
            self.writer.write(&Record::Diagnostic(*diagnostic))?;
        }
        for decision in plan.decisions() {
            self.write_decision(planner, decision)?;
        }
        Ok(())
    }

    fn write_decision(&mut self, planner: &Planner, decision: &Decision) -> io::Result<()> {
        let carrier = carrier_of(planner.config(), decision);
        let mut footprint = None;
        let mut retransmission = false;

        let alone = std::slice::from_ref(decision);
        let mut any_block = |_: &BlockRequest, _: &mut [u8]| true;
        self.encoder.encode(planner.serving(), decision.cell, decision.slot, alone, &mut any_block, &mut |sent| {
            if sent.decision.is_some() {
                footprint = carrier.zip(sent.pdu.ok()).and_then(|(carrier, pdu)| Footprint::new(&carrier, pdu));
                retransmission = sent.retransmission;
            }
        });
        self.writer.write_sent(decision, footprint.as_ref(), None, retransmission)
    }
}

/// False for what the decisions themselves answer.
fn is_command(input: &Input) -> bool {
    use Event::{Csi, Dci, LbtFailure, Rar, Sps, Sr};
    !matches!(
        input,
        Input::Mark { .. }
            | Input::Event(Dci(_) | Sps { .. } | Sr { .. } | Csi { .. } | Rar { .. } | LbtFailure { .. })
    )
}

/// None for a BWP of another spacing than its carrier's, which is planned but never sent.
fn carrier_of(config: &UeConfig, decision: &Decision) -> Option<Carrier> {
    let grid = Some(config.cell(decision.cell)?.uplink.as_ref()?.carrier).filter(|grid| grid.scs == decision.scs)?;
    Carrier::new(grid.scs, grid.prbs).ok()?.with_offset_to_carrier(grid.offset_to_carrier).ok()
}
