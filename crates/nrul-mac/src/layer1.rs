//! What every procedure shares: the time, the commands for Layer 1, and the notices.

use std::collections::VecDeque;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};
use nrul::core::{Numerology, Slot};
use nrul::uci::Event;
use nrul::{Command, SlotStart};

use crate::report::{Notice, Step};

/// More than any slot gives.
const COMMANDS: usize = 16;
const NOTICES: usize = 1024;
const NOTICES_AMONG_MANY: usize = 128;

/// Layer 1 as the MAC sees it.
pub(crate) struct Layer1 {
    /// The downlink slot last begun.
    pub start: SlotStart,
    /// Whether other UEs share it, and so the responses to their preambles come too.
    pub is_shared: bool,
    commands: VecDeque<Command>,
    notices: Sender<Notice>,
}

impl Layer1 {
    pub fn new(scs: Numerology, is_shared: bool) -> (Self, Receiver<Notice>) {
        let (notices, inbox) = bounded(if is_shared { NOTICES_AMONG_MANY } else { NOTICES });
        let start = SlotStart::new(Slot(0), scs, Slot(0));
        (Self { start, is_shared, commands: VecDeque::with_capacity(COMMANDS), notices }, inbox)
    }

    /// The air time of the present slot.
    pub fn now(&self) -> Duration {
        air_time(self.start.slot, self.start.scs)
    }

    /// So many downlink slots.
    pub fn slots(&self, count: u64) -> Duration {
        air_time(Slot(count), self.start.scs)
    }

    pub fn command(&mut self, command: Command) {
        self.commands.push_back(command);
    }

    pub fn event(&mut self, event: Event) {
        self.command(Command::Event(event));
    }

    /// The slot in which a time falls, or the first if a command waits.
    pub fn wake_slot(&self, time: Duration) -> Slot {
        let slots = (time.as_micros() << self.start.scs.mu()) / 1000;
        Slot(if self.commands.is_empty() { slots.try_into().unwrap_or(u64::MAX) } else { 0 })
    }

    pub fn next_command(&mut self) -> Option<Command> {
        self.commands.pop_front()
    }

    /// A notice that nobody has made room for is dropped.
    pub fn tell(&mut self, step: Step) {
        if self.notices.try_send(Notice { slot: self.start.slot, time: self.now(), step }).is_ok() {
            self.command(Command::Notify);
        }
    }
}

/// When a slot begins, from slot 0.
pub(crate) fn air_time(slot: Slot, scs: Numerology) -> Duration {
    Duration::from_millis(slot.0) / scs.slots_per_subframe()
}
