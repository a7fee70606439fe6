//! Inputs, decisions and diagnostics, each as one line.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_config::json::{Integer, Parsed};
use nrul_core::{BitArray, CellIndex, HarqId, Slot};
use nrul_dci::{Field, RarGrant, RntiKind};
use nrul_uci::{Ack, BwpSwitch, Decision, DetectedDci, Diagnostic, Event, PdschResult, SlotPlan, TimingAdvance};
use serde::Serialize;
use serde_json::{Map, Value};

use super::input::{ConfigChange, Input};
use super::input_lines::*;
use super::output_lines::{DecisionLine, DiagnosticLine, FaultLine, SignalLine, to_tenths};
use crate::elements::Footprint;
use crate::pcap::{Direction, MacPdu};
use crate::record::Record;

/// Writes a UE's records as a trace. Given to the same UE as its events, a trace makes it send the same samples.
pub struct TraceWriter<W> {
    out: W,
    /// The configuration in force, which gives each event's numerology.
    config: Option<Arc<UeConfig>>,
    /// The PCell uplink slot that the UE is about to decide.
    deciding: Option<Slot>,
    /// In hexadecimal, the block that each downlink HARQ process decoded last, and then that of the broadcast process.
    blocks: Vec<String>,
}

impl<W: Write> TraceWriter<W> {
    /// A writer for single records, which leaves out when each input was taken.
    pub const fn new(out: W) -> Self {
        Self { out, config: None, deciding: None, blocks: Vec::new() }
    }

    /// A writer for all the records of a UE that starts with `config`.
    pub fn for_run(out: W, config: &UeConfig) -> Self {
        Self { config: Some(Arc::new(config.clone())), ..Self::new(out) }
    }

    /// Writes one line, or nothing for a record that traces do not have.
    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        match *record {
            Record::UplinkSlot(slot) => {
                self.deciding = Some(slot);
                Ok(())
            }
            Record::Event(Event::Pdsch(ref result)) if !self.blocks.is_empty() => self.write_with_data(result),
            Record::Event(event) => self.write_input(&Input::Event(event)),
            Record::DelayCorrection { slot, earlier } => self.write_input(&Input::DelayCorrection { slot, earlier }),
            Record::PathLoss { slot, path_loss_db } => self.write_input(&Input::PathLoss { slot, db: path_loss_db }),
            Record::Preamble { occasion, index, attempt } => {
                self.write_input(&Input::Preamble { slot: occasion.slot(), index, occasion: occasion.place(), attempt })
            }
            Record::Reconfigured { slot, ref config } => {
                let change = match config.delta() {
                    Some(delta) => ConfigChange::Delta(delta.into()),
                    None => ConfigChange::Whole(config.to_json()),
                };
                self.config = Some(Arc::clone(config));
                self.write_input(&Input::Reconfigure { slot, change })
            }
            Record::DciLost(dci) => self.write_input(&Input::MissedDci(dci)),
            Record::Mark(slot) => self.write_input(&Input::Mark { slot }),
            Record::Sent { ref decision, ref footprint, power_dbm, retransmission } => {
                self.write_sent(decision, Some(footprint), power_dbm, retransmission)
            }
            Record::Signal(ref signal) => write_line(&mut self.out, &SignalLine::new(signal)),
            Record::Diagnostic(ref diagnostic) => write_diagnostic(&mut self.out, diagnostic),
            Record::NotSent { slot, cell, reason } => {
                write_line(&mut self.out, &DiagnosticLine::not_sent(slot, cell, reason))
            }
            Record::NotDecoded { slot, reason } => {
                write_line(&mut self.out, &DiagnosticLine::not_decoded(slot, reason))
            }
            Record::RadioFault(ref fault) => write_line(&mut self.out, &FaultLine::new(fault)),
            Record::Synced(_) | Record::SyncLost(_) | Record::Status(_) | Record::Notified => Ok(()),
        }
    }

    /// Writes a step of the host's own procedures, by its name and in words. A replay passes over it.
    pub fn write_step(&mut self, step: &str, slot: Slot, why: &dyn Display) -> io::Result<()> {
        write_line(&mut self.out, &serde_json::json!({ "step": step, "slot": slot.0, "why": why.to_string() }))
    }

    /// Keeps a decoded block for the `data` of the `pdsch` lines that acknowledge it.
    pub fn keep_data(&mut self, pdu: &MacPdu<'_>) {
        if pdu.direction == Direction::Downlink {
            self.blocks.resize(HarqId::COUNT + 1, String::new());
            self.blocks[process_of(pdu.rnti_kind, pdu.harq)] = nrul_rrc::to_hex(pdu.bytes);
        }
    }

    /// What it writes to.
    pub const fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Gives that back.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn write_input(&mut self, input: &Input) -> io::Result<()> {
        self.write_taken_input(input, self.taken(input))
    }

    fn write_with_data(&mut self, result: &PdschResult) -> io::Result<()> {
        let input = Input::Event(Event::Pdsch(*result));
        let mut line = pdsch_line(result, Dating::new(&input, self.taken(&input)));
        if result.ack.0[0].is_ack() {
            line.data = Some(vec![self.blocks[process_of(result.rnti, result.harq.get())].clone()]);
        }
        write_line(&mut self.out, &line)
    }

    /// The slot before which an input was taken, if that is not its own.
    fn taken(&self, input: &Input) -> Option<Slot> {
        let own_slot = self.config.as_ref().and_then(|config| input.uplink_slot(config));
        self.deciding.filter(|&slot| Some(slot) != own_slot)
    }

    pub(crate) fn write_taken_input(&mut self, input: &Input, taken: Option<Slot>) -> io::Result<()> {
        write_input(&mut self.out, input, taken)
    }

    pub(crate) fn write_sent(
        &mut self,
        decision: &Decision,
        footprint: Option<&Footprint>,
        power_dbm: Option<f32>,
        retransmission: bool,
    ) -> io::Result<()> {
        let mut extra = Map::new();
        extra.insert("retransmission".into(), retransmission.into());
        if let Some(dbm) = power_dbm {
            extra.insert("power_dbm".into(), to_tenths(dbm).into());
        }
        if let Some(map) = footprint.and_then(|footprint| footprint.map().ok()) {
            extra.insert("elements".into(), map.rows().collect());
        }
        write_line(&mut self.out, &DecisionLine::new(decision, extra))
    }
}

/// Writes an event as [`parse_event`](super::parse_event) reads it.
pub fn write_event(out: &mut impl Write, event: &Event) -> io::Result<()> {
    write_input(out, &Input::Event(*event), None)
}

/// Writes a decision. `extra` adds keys, whose values must display as JSON.
pub fn write_decision(out: &mut impl Write, decision: &Decision, extra: &[(&str, &dyn Display)]) -> io::Result<()> {
    let entry = |&(key, value): &(&str, &dyn Display)| Ok((key.to_owned(), serde_json::from_str(&value.to_string())?));
    write_line(out, &DecisionLine::new(decision, extra.iter().map(entry).collect::<io::Result<_>>()?))
}

/// Writes a diagnostic.
pub fn write_diagnostic(out: &mut impl Write, diagnostic: &Diagnostic) -> io::Result<()> {
    write_line(out, &DiagnosticLine::new(diagnostic))
}

/// Writes a slot's diagnostics and then its decisions, as `nrul plan --json` prints them.
pub fn write_plan(out: &mut impl Write, plan: &SlotPlan) -> io::Result<()> {
    for diagnostic in plan.diagnostics() {
        write_diagnostic(out, diagnostic)?;
    }
    for decision in plan.decisions() {
        write_decision(out, decision, &[])?;
    }
    Ok(())
}

fn write_line(out: &mut impl Write, line: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, line)?;
    out.write_all(b"\n")
}

/// What every input line has.
#[derive(Clone, Copy)]
struct Dating {
    slot: SlotNumber,
    taken: Option<SlotNumber>,
}

impl Dating {
    fn new(input: &Input, taken: Option<Slot>) -> Self {
        Self { slot: Integer(input.slot().0), taken: taken.map(|slot| Integer(slot.0)) }
    }
}

fn process_of(rnti: RntiKind, harq: u8) -> usize {
    if rnti.is_broadcast() { HarqId::COUNT } else { usize::from(harq) % HarqId::COUNT }
}

fn write_input(out: &mut impl Write, input: &Input, taken: Option<Slot>) -> io::Result<()> {
    let dating = Dating::new(input, taken);
    let Dating { slot, taken } = dating;
    match *input {
        Input::Event(ref event) => write_dated_event(out, event, dating),
        Input::MissedDci(ref dci) => write_line(out, &DciLine { missed: Some(true), ..dci_line(dci, dating) }),
        Input::Response { grant, tc_rnti, .. } => {
            write_line(out, &response_line(grant, Some(Integer(tc_rnti.0)), dating))
        }
        Input::DelayCorrection { earlier, .. } => {
            write_line(out, &DelayCorrectionLine { event: EventName::DelayCorrection, slot, tc: earlier.0, taken })
        }
        Input::PathLoss { db, .. } => write_line(out, &PathLossLine { event: EventName::PathLoss, slot, db, taken }),
        Input::Preamble { index, occasion, attempt, .. } => {
            let index = Integer(index);
            let occasion = Some(occasion);
            let attempt = Some(attempt);
            write_line(out, &PreambleLine { event: EventName::Preamble, slot, index, occasion, attempt, taken })
        }
        Input::Reconfigure { ref change, .. } => {
            // JSON stays JSON, and hexadecimal becomes a string.
            let value = |text: &str| serde_json::from_str(text).map_or_else(|_| text.into(), Value::Object);
            let (delta, description) = match change {
                ConfigChange::Delta(text) => (Some(value(text)), None),
                ConfigChange::Whole(text) => (None, Some(value(text))),
            };
            write_line(out, &ReconfigureLine { event: EventName::Reconfigure, slot, delta, description, taken })
        }
        Input::Mark { .. } => write_line(out, &SlotLine { event: EventName::Mark, slot, taken }),
    }
}

fn write_dated_event(out: &mut impl Write, event: &Event, dating: Dating) -> io::Result<()> {
    let Dating { slot, taken } = dating;
    match *event {
        Event::Dci(ref dci) => write_line(out, &dci_line(dci, dating)),
        Event::Pdsch(ref result) => write_line(out, &pdsch_line(result, dating)),
        Event::Sps { cell, config, ack, .. } => {
            let cell = number(cell);
            let config = Some(Integer(config));
            let ack = acks_unless_all(ack, false);
            write_line(out, &SpsLine { event: EventName::Sps, slot, cell, config, ack, taken })
        }
        Event::Sr { id, .. } => write_line(out, &SrLine { event: EventName::Sr, slot, id: Integer(id), taken }),
        Event::Csi { report, part1, part2, .. } => {
            let report = Integer(report);
            let part1 = Parsed(part1);
            let part2 = Some(Parsed(part2));
            write_line(out, &CsiLine { event: EventName::Csi, slot, cell: None, report, part1, part2, taken })
        }
        Event::CellCsi { cell, report, part1, part2, .. } => {
            let cell = Some(Integer(cell.get()));
            let report = Integer(report);
            let part1 = Parsed(part1);
            let part2 = Some(Parsed(part2));
            write_line(out, &CsiLine { event: EventName::Csi, slot, cell, report, part1, part2, taken })
        }
        Event::Rar { grant, .. } => write_line(out, &response_line(grant, None, dating)),
        Event::LbtFailure { cell, .. } => {
            write_line(out, &LbtFailureLine { event: EventName::LbtFailure, slot, cell: number(cell), taken })
        }
        Event::CRnti { rnti, .. } => {
            write_line(out, &RntiLine { event: EventName::CRnti, slot, rnti: Some(Integer(rnti.0)), taken })
        }
        Event::TemporaryRnti { rnti, .. } => {
            write_line(out, &RntiLine { event: EventName::TcRnti, slot, rnti: rnti.map(|it| Integer(it.0)), taken })
        }
        Event::BwpSwitch { cell, switch, .. } => write_line(out, &bwp_switch_line(cell, switch, dating)),
        Event::ScellActivation { cell, active, .. } => {
            write_line(out, &ScellLine { event: EventName::Scell, slot, cell: Integer(cell.get()), active, taken })
        }
        Event::MacReset { .. } => write_line(out, &SlotLine { event: EventName::MacReset, slot, taken }),
        Event::PucchRelease { .. } => write_line(out, &SlotLine { event: EventName::PucchRelease, slot, taken }),
        Event::TimeAlignmentExpiry { .. } => {
            write_line(out, &SlotLine { event: EventName::TimeAlignmentExpiry, slot, taken })
        }
        Event::TimingAdvance { command, .. } => {
            write_line(out, &advance_line(EventName::TimingAdvance, None, command, dating))
        }
        Event::TagTimingAdvance { tag, command, .. } => {
            write_line(out, &advance_line(EventName::TimingAdvance, Some(tag), command, dating))
        }
        Event::TimingAdvanceCommand { command, .. } => {
            write_line(out, &advance_line(EventName::TimingAdvanceCommand, None, command, dating))
        }
        Event::TagTimingAdvanceCommand { tag, command, .. } => {
            write_line(out, &advance_line(EventName::TimingAdvanceCommand, Some(tag), command, dating))
        }
        Event::SemiPersistentCsi { cell, report, active, .. } => {
            let report = Integer(report);
            write_line(out, &SpCsiLine { event: EventName::SpCsi, slot, report, active, cell: number(cell), taken })
        }
        Event::SemiPersistentSrs { cell, bwp, set, active, .. } => {
            let cell = number(cell);
            let bwp = Some(Integer(bwp.get()));
            write_line(out, &SpSrsLine { event: EventName::SpSrs, slot, set: Integer(set), active, cell, bwp, taken })
        }
        Event::TriggerStateSubselection { cell, bwp, states, .. } => {
            let cell = number(cell);
            let bwp = Some(Integer(bwp.get()));
            let selected = Parsed(states);
            write_line(out, &TriggerStatesLine { event: EventName::TriggerStates, slot, selected, cell, bwp, taken })
        }
        _ => Err(io::Error::other("an event of a kind that traces do not have")),
    }
}

fn dci_line(detected: &DetectedDci, Dating { slot, taken }: Dating) -> DciLine {
    let dci = &detected.dci;
    // Fields that were never unpacked do not tell how many blocks there are.
    let may_have_two_blocks = dci.has(Field::Mcs2) || dci.fields().next().is_none();
    DciLine {
        event: EventName::Dci,
        slot,
        symbol: Some(Integer(detected.symbol)),
        cell: number(detected.cell),
        search_space: Some(Integer(detected.search_space)),
        cce: Some(Integer(detected.cce)),
        al: Some(detected.aggregation_level),
        rnti: rnti_name(detected.rnti),
        format: Some(dci.format().name().into()),
        bits: detected.bits.map(Parsed),
        fields: Some(dci.fields().map(|(field, codepoint)| (field.name().into(), codepoint.into())).collect()),
        ack: acks_unless_all(detected.ack, may_have_two_blocks),
        missed: None,
        taken,
    }
}

fn pdsch_line(result: &PdschResult, Dating { slot, taken }: Dating) -> PdschLine {
    PdschLine {
        event: EventName::Pdsch,
        slot,
        cell: number(result.cell),
        harq: Some(Integer(result.harq.get())),
        rnti: rnti_name(result.rnti),
        tbs: result.tbs.map(|size| size.0),
        ack: Some(acks(result.ack, false)),
        late: result.late.then_some(true),
        data: None,
        taken,
    }
}

fn response_line(grant: RarGrant, tc_rnti: Option<RntiNumber>, Dating { slot, taken }: Dating) -> RarLine {
    let mut bits = BitArray::EMPTY;
    bits.push_field(grant.bits().into(), 27);
    RarLine { event: EventName::Rar, slot, grant: Parsed(bits), tc_rnti, taken }
}

fn bwp_switch_line(cell: CellIndex, switch: BwpSwitch, Dating { slot, taken }: Dating) -> BwpSwitchLine {
    let (cause, bwps) = match switch {
        BwpSwitch::Rrc { downlink, uplink } => (BwpSwitchCause::Rrc, [downlink, uplink]),
        BwpSwitch::InactivityTimer => (BwpSwitchCause::Timer, [None; 2]),
        _ => (BwpSwitchCause::RandomAccess, [None; 2]),
    };
    let [downlink, uplink] = bwps.map(|id| id.map(|id| Integer(id.get())));
    BwpSwitchLine { event: EventName::BwpSwitch, slot, cause, cell: number(cell), downlink, uplink, taken }
}

/// A value that is out of range is written as the UE takes it.
fn advance_line(
    event: EventName,
    tag: Option<u8>,
    command: TimingAdvance,
    Dating { slot, taken }: Dating,
) -> TimingAdvanceLine {
    let mut line =
        TimingAdvanceLine { event, slot, tag: tag.map(Integer), absolute: None, relative: None, n_ta: None, taken };
    match command {
        TimingAdvance::Absolute(t_a) => line.absolute = Some(Integer(t_a.min(3846))),
        TimingAdvance::Relative(t_a) => line.relative = Some(Integer(t_a.min(63))),
        TimingAdvance::Set(n_ta) => line.n_ta = Some(n_ta.0.clamp(0, TimingAdvance::MAX_N_TA.0)),
        _ => {}
    }
    line
}

fn number(cell: CellIndex) -> Option<CellNumber> {
    Some(Integer(cell.get()))
}

fn rnti_name(kind: RntiKind) -> Option<String> {
    (kind != RntiKind::C).then(|| kind.name().into())
}

/// Left out, everything is ACK.
fn acks_unless_all(ack: Ack, may_have_two_blocks: bool) -> Option<Acks> {
    (ack != Ack::ALL).then(|| acks(ack, may_have_two_blocks))
}

fn acks(Ack([first, second]): Ack, may_have_two_blocks: bool) -> Acks {
    let has_two = second.groups().is_some() || may_have_two_blocks && !second.is_ack();
    if has_two { vec![Parsed(first), Parsed(second)] } else { vec![Parsed(first)] }
}
