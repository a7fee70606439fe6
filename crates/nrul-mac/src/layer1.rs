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

/// Layer 1 as the MAC sees it.
pub(crate) struct Layer1 {
    /// The downlink slot last begun.
    pub start: SlotStart,
    commands: VecDeque<Command>,
    notices: Sender<Notice>,
}

impl Layer1 {
    pub fn new(scs: Numerology) -> (Self, Receiver<Notice>) {
        let (notices, inbox) = bounded(NOTICES);
        let start = SlotStart::new(Slot(0), scs, Slot(0));
        (Self { start, commands: VecDeque::with_capacity(COMMANDS), notices }, inbox)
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
