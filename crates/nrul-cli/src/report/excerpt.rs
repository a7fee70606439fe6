//! The part of a trace that a page shows.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use nrul::trace::Line;

/// The slots shown around one of interest: far enough back for most DCIs, and near enough to need no scrolling.
const BEFORE: u64 = 18;
const AFTER: u64 = 80;
const MOST_TRANSMISSIONS: usize = 100;
const MOST_LINES: usize = 2000;

/// A stretch of a trace, of bounded size however long the trace is.
pub struct Excerpt {
    pub(super) lines: Vec<Line>,
    pub(super) focus: Option<u64>,
    slots: RangeInclusive<u64>,
    transmissions: usize,
    pub(super) left_out: u64,
}

impl Excerpt {
    /// The slots around `focus`, or else the beginning.
    pub fn around(focus: Option<u64>) -> Self {
        let slots = focus.map_or(0..=u64::MAX, |slot| slot.saturating_sub(BEFORE)..=slot.saturating_add(AFTER));
        Self { lines: Vec::new(), focus, slots, transmissions: 0, left_out: 0 }
    }

    /// Keeps a line if it belongs here, or says what is wrong with it.
    pub fn offer(&mut self, line: Line) -> Result<(), String> {
        if !self.has_room_for(line.slot()) {
            self.left_out += 1;
            return Ok(());
        }
        if let Line::Transmission(sent) = &line {
            sent.map()?;
            self.transmissions += 1;
        }
        self.lines.push(line);
        Ok(())
    }

    pub(super) fn has_room_for(&self, slot: u64) -> bool {
        // The slot of interest has room of its own, so that no other can crowd it out.
        let room = if self.focus == Some(slot) { 2 } else { 1 };
        self.slots.contains(&slot)
            && self.transmissions < room * MOST_TRANSMISSIONS
            && self.lines.len() < room * MOST_LINES
    }

    /// From the first slot that it has to the last.
    pub(super) fn span(&self) -> Option<RangeInclusive<u64>> {
        Some(self.lines.iter().map(Line::slot).min()?..=self.lines.iter().map(Line::slot).max()?)
    }
}

/// Offers an excerpt each line of a trace as it is written.
pub struct ExcerptWriter {
    pub excerpt: Excerpt,
    unfinished_line: Vec<u8>,
}

impl ExcerptWriter {
    pub const fn new(excerpt: Excerpt) -> Self {
        Self { excerpt, unfinished_line: Vec::new() }
    }
}

impl Write for ExcerptWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.unfinished_line.extend_from_slice(piece);
            if piece.ends_with(b"\n") {
                let line = Line::parse(&String::from_utf8_lossy(&self.unfinished_line));
                self.unfinished_line.clear();
                line.and_then(|line| self.excerpt.offer(line)).map_err(io::Error::other)?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
