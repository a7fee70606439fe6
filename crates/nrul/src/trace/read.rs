//! A stream of events, in time order.

use std::io::BufRead;
use std::time::Duration;

use nrul_config::UeConfig;
use nrul_core::{Numerology, Slot};
use nrul_uci::Event;

use super::entries::Entries;
use super::error::{ReadError, ReadWarning};
use super::input::{ConfigChange, DatedInput, Input};
use super::many::split_ue;
use super::typed::{DciTranslator, TypedInput, parse_typed, parse_without_config};
use crate::encode::prach_occasions;
use crate::host::Command;
use crate::ue_id::UeId;

/// The event that a line holds, or what is wrong with it.
///
/// The other lines of a trace give none: decisions, signals, diagnostics, missed DCIs, and commands for the UE as a
/// whole. A DCI that is given in values needs an [`EventReader`], which has the configuration.
pub fn parse_event(line: &str) -> Result<Option<Event>, String> {
    Ok(parse_without_config(&split_ue(line).1)?.and_then(|dated| dated.input.event()))
}

/// An event with its place in time and in the file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimedEvent {
    /// The event.
    pub event: Event,
    /// The PCell uplink slot before whose decision it is to be given: that in which its own slot begins, unless its
    /// line says when it was taken.
    pub uplink_slot: Slot,
    /// The number of its line.
    pub line: u64,
}

/// Any input, with its place in time and in the file.
pub(crate) struct TimedInput {
    pub input: Input,
    pub uplink_slot: Slot,
    /// Whether its line says when it was taken.
    pub was_taken: bool,
    pub line: u64,
}

/// Reads events a line at a time. The decisions, signals and diagnostics of a trace are passed over.
///
/// Events of slots that overlap may come in any order. One whose slot has ended when an earlier line's began is refused,
/// unless it tells what a PDSCH of that slot held: its result or its timing advance command.
pub struct EventReader<R> {
    entries: Entries<R>,
    translator: DciTranslator,
    /// The configuration after the lines so far.
    config: UeConfig,
    /// The latest start of a slot so far, at the finest numerology, and its line.
    latest: (Slot, u64),
    /// The latest slot that any line has named, at the finest numerology.
    furthest: Option<Slot>,
    longest_gap: Duration,
    /// Whose lines these are, in a trace of many UEs.
    ue: Option<UeId>,
}

impl<R: BufRead> EventReader<R> {
    const FINEST: Numerology = Numerology::Khz120;

    /// A reader for the events of one UE.
    pub fn new(reader: R, config: &UeConfig) -> Result<Self, ReadError> {
        Ok(Self {
            entries: Entries::new(reader)?,
            translator: DciTranslator::new(config),
            config: config.clone(),
            latest: (Slot(0), 0),
            furthest: None,
            longest_gap: Duration::MAX,
            ue: None,
        })
    }

    /// Refuses a line that lies more than this after all those before it.
    pub const fn limit_gaps(&mut self, longest: Duration) {
        self.longest_gap = longest;
    }

    /// The warnings about the lines that were read since the last call. Each kind is given once in a stream.
    pub fn take_warnings(&mut self) -> Vec<ReadWarning> {
        self.translator.take_warnings()
    }

    /// The next event, or none at the end. Commands for the UE as a whole are passed over.
    pub fn next_event(&mut self) -> Result<Option<TimedEvent>, ReadError> {
        while let Some(TimedInput { input, uplink_slot, line, .. }) = self.next_input()? {
            if let Some(event) = input.event() {
                return Ok(Some(TimedEvent { event, uplink_slot, line }));
            }
        }
        Ok(None)
    }

    /// The next event or other command, with the PCell uplink slot before which it is due; none at the end.
    pub fn next_command(&mut self) -> Result<Option<(Slot, Command)>, ReadError> {
        while let Some(timed) = self.next_input()? {
            let uplink_slot = timed.uplink_slot;
            if let Some(command) = self.command(timed)? {
                return Ok(Some((uplink_slot, command)));
            }
        }
        Ok(None)
    }

    fn command(&self, TimedInput { input, was_taken, line, .. }: TimedInput) -> Result<Option<Command>, ReadError> {
        let command = match input {
            Input::MissedDci(_) => return Ok(None),
            Input::Event(Event::TimingAdvance { command, .. }) if !was_taken => Command::TimingAdvance(command),
            Input::Event(event) => Command::Event(event),
            Input::Response { slot, grant, tc_rnti } => {
                Command::RandomAccessResponse { slot, grant, tc_rnti: Some(tc_rnti) }
            }
            Input::DelayCorrection { earlier, .. } => Command::DelayCorrection(earlier),
            Input::PathLoss { db, .. } => Command::PathLoss(db),
            Input::Preamble { slot, index, occasion, attempt } => {
                // The UE moves it to the BWP that is active by then.
                let cell = self.config.pcell();
                let mut bwps = cell.ul_bwp().into_iter().chain(cell.uplink.iter().flat_map(|uplink| &uplink.bwps));
                let found = bwps.find_map(|bwp| prach_occasions(cell, bwp, slot).nth(occasion.into()));
                let reason = format!("slot {slot} has no PRACH occasion {occasion}: follow prach-ConfigurationIndex");
                Command::Preamble { occasion: found.ok_or(ReadError::Line { line, reason })?, index, attempt }
            }
            Input::Reconfigure { slot, .. } => Command::Reconfigure(slot, Box::new(self.config.clone())),
            Input::Mark { .. } => Command::Mark,
        };
        Ok(Some(command))
    }

    pub(crate) const fn config(&self) -> &UeConfig {
        &self.config
    }

    pub(crate) fn next_input(&mut self) -> Result<Option<TimedInput>, ReadError> {
        while let Some((line, text)) = self.entries.next_entry()? {
            let refusal = |reason| ReadError::Line { line, reason };
            let (ue, text) = split_ue(text);
            if let Some((ue, first)) = ue.map(|ue| (ue, *self.ue.get_or_insert(ue))).filter(|(ue, first)| ue != first) {
                return Err(refusal(format!(
                    "it is of UE {ue}, and those before it are of UE {first}: keep one UE's lines, as by grep '^{{\"ue\":{ue},'"
                )));
            }
            let Some(TypedInput { mut dated, values }) = parse_typed(&text).map_err(refusal)? else { continue };
            let uplink_slot = self.date(&dated, line).map_err(refusal)?;
            self.translator.take(&mut dated.input, &values, line).map_err(refusal)?;

            if let Input::Reconfigure { slot, change } = &dated.input {
                let next = match change {
                    ConfigChange::Delta(text) => self.config.apply(text),
                    ConfigChange::Whole(text) => UeConfig::parse(text),
                };
                self.config = next.map_err(|error| refusal(format!("the reconfiguration is refused: {error}")))?;
                self.translator.reconfigure(*slot, &self.config);
            }
            return Ok(Some(TimedInput { input: dated.input, uplink_slot, was_taken: dated.taken.is_some(), line }));
        }
        Ok(None)
    }

    /// Checks a line's place in time, and gives its PCell uplink slot.
    fn date(&mut self, DatedInput { input, taken }: &DatedInput, line: u64) -> Result<Slot, String> {
        let uplink_scs = self.config.pcell().ul_bwp().map_or(Self::FINEST, |bwp| bwp.scs);
        let (latest, latest_line) = self.latest;
        let (slot, scs) = match (*taken, input.numerology(&self.config)) {
            (Some(taken), _) => (taken, uplink_scs),
            (None, Some(scs)) => (input.slot(), scs),
            // An event of a cell that the UE does not have has no time of its own. The planner diagnoses it.
            (None, None) => return Ok(latest.convert(Self::FINEST, uplink_scs)),
        };

        let [start, end] = [slot, slot + 1].map(|slot| slot.convert(scs, Self::FINEST));
        let follows_decoding = matches!(
            input,
            Input::Event(Event::Pdsch(_) | Event::TimingAdvanceCommand { .. } | Event::TagTimingAdvanceCommand { .. })
        );
        if end <= latest && !follows_decoding {
            return Err(format!(
                "time runs backwards: slot {slot} ends before that of line {latest_line} begins; put the events in time order"
            ));
        }

        // A line that was taken early still keeps the run going until its own slot.
        let own_scs = input.numerology(&self.config).unwrap_or(uplink_scs);
        self.check_gap(start.max(input.slot().convert(own_scs, Self::FINEST)))?;

        // What a host learns at a mark may be of earlier slots.
        if !matches!(input, Input::Mark { .. }) {
            self.latest = self.latest.max((start, line));
        }
        Ok(start.convert(Self::FINEST, uplink_scs))
    }

    fn check_gap(&mut self, named: Slot) -> Result<(), String> {
        let before = self.furthest.unwrap_or(named);
        self.furthest = Some(before.max(named));

        let gap = Duration::from_millis(named.0.saturating_sub(before.0)) / (1 << Self::FINEST.mu());
        if gap > self.longest_gap {
            let gap = gap.as_secs_f64();
            let limit = self.longest_gap.as_secs_f64();
            return Err(format!(
                "its slot lies {gap:.3} s after the lines before it, and the limit is {limit} s: correct it, or raise --max-gap"
            ));
        }
        Ok(())
    }
}
