//! A stream of events, in time order.

use std::io::BufRead;

use nrul_config::UeConfig;
use nrul_config::text::{Lines, TextError};
use nrul_core::{Numerology, Slot};
use nrul_uci::Event;

use super::{command, parse_event};
use crate::Command;

/// Why events could not be read. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file is not text, or cannot be read.
    #[error(transparent)]
    Text(#[from] TextError),
    /// A line is not an event, or is out of order.
    #[error("line {line}: {reason}")]
    Line {
        /// Its number, from 1.
        line: u64,
        /// What is wrong, and what to do.
        reason: String,
    },
}

/// An event with its place in time and in the file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimedEvent {
    /// The event.
    pub event: Event,
    /// The PCell uplink slot in which the event's own slot begins.
    pub uplink_slot: Slot,
    /// The number of its line.
    pub line: u64,
}

/// Reads events a line at a time. The decisions and diagnostics of a trace are passed over.
///
/// Events of slots that overlap may come in any order. One whose slot has ended when an earlier line's began is refused.
pub struct EventReader<R> {
    lines: Lines<R>,
    config: UeConfig,
    /// The latest start of a slot so far, at the finest numerology, and its line.
    latest: (Slot, u64),
}

impl<R: BufRead> EventReader<R> {
    const FINEST: Numerology = Numerology::Khz120;

    /// A reader for the events of one UE.
    pub fn new(reader: R, config: &UeConfig) -> Result<Self, ReadError> {
        Ok(Self { lines: Lines::new(reader)?, config: config.clone(), latest: (Slot(0), 0) })
    }

    /// The next event, or none at the end.
    pub fn next_event(&mut self) -> Result<Option<TimedEvent>, ReadError> {
        while let Some((line, text)) = self.lines.next_line()? {
            let Some(event) = parse_event(text).map_err(|reason| ReadError::Line { line, reason })? else { continue };
            let uplink_slot = self.date(event.slot(), event.numerology(&self.config), line)?;
            return Ok(Some(TimedEvent { event, uplink_slot, line }));
        }
        Ok(None)
    }

    /// The next event, timing advance, path loss or preamble, with its PCell uplink slot; none at the end.
    pub fn next_command(&mut self) -> Result<Option<(Slot, Command)>, ReadError> {
        while let Some((line, text)) = self.lines.next_line()? {
            let refuse = |reason| ReadError::Line { line, reason };
            let (slot, scs, command) = if let Some(parsed) = command::parse(text, &self.config) {
                let (slot, command) = parsed.map_err(refuse)?;
                (slot, self.config.pcell().ul_bwp().map(|bwp| bwp.scs), command)
            } else {
                let Some(event) = parse_event(text).map_err(refuse)? else { continue };
                (event.slot(), event.numerology(&self.config), Command::Event(event))
            };
            return Ok(Some((self.date(slot, scs, line)?, command)));
        }
        Ok(None)
    }

    /// Checks a line's place in time, and gives its PCell uplink slot.
    fn date(&mut self, slot: Slot, scs: Option<Numerology>, line: u64) -> Result<Slot, ReadError> {
        // An event of a cell that the UE does not have has no time of its own. The planner diagnoses it.
        let Some(scs) = scs else { return Ok(self.uplink_slot(self.latest.0)) };
        let [start, end] = [slot, slot + 1].map(|slot| slot.convert(scs, Self::FINEST));
        if end <= self.latest.0 {
            let later = self.latest.1;
            let reason = format!(
                "time runs backwards: slot {slot} ends before that of line {later} begins; put the events in time order"
            );
            return Err(ReadError::Line { line, reason });
        }
        self.latest = self.latest.max((start, line));
        Ok(self.uplink_slot(start))
    }

    fn uplink_slot(&self, finest: Slot) -> Slot {
        finest.convert(Self::FINEST, self.config.pcell().ul_bwp().map_or(Self::FINEST, |bwp| bwp.scs))
    }
}
