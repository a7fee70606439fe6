//! A power control adjustment state: f of TS 38.213 7.1.1, or g of 7.2.1.

use arrayvec::ArrayVec;
use nrul_core::Slot;

/// Which limit the last transmission met.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Limit {
    #[default]
    Neither,
    Maximum,
    Minimum,
}

/// One closed loop, with the TPC commands that have not yet reached their transmission.
#[derive(Clone, Debug, Default)]
pub(super) struct ClosedLoop {
    db: f32,
    pending: ArrayVec<Command, 64>,
    /// The accumulated commands that are due, and wait for a transmission.
    due_db: f32,
    pub limit: Limit,
}

#[derive(Clone, Copy, Debug)]
struct Command {
    slot: Slot,
    codepoint: u8,
    absolute: bool,
}

impl ClosedLoop {
    /// Starts again from `db`, as after a random access response.
    pub fn reset(&mut self, db: f32) {
        *self = Self { db, ..Self::default() };
    }

    /// Takes a TPC command for the transmission in `slot`.
    pub fn command(&mut self, slot: Slot, codepoint: u32, absolute: bool) {
        if self.pending.is_full() {
            self.collect(self.pending[0].slot);
        }
        self.pending.push(Command { slot, codepoint: codepoint as u8 & 3, absolute });
    }

    /// The state for a transmission in `slot`. Steps past a limit that was met are not taken.
    pub fn state(&mut self, slot: Slot) -> f32 {
        self.collect(slot);
        match (self.limit, std::mem::take(&mut self.due_db)) {
            (Limit::Maximum, 0.0..) | (Limit::Minimum, ..=0.0) => {}
            (_, step) => self.db += step,
        }
        self.db
    }

    /// Tables 7.1.1-1 and 7.2.1-1.
    fn collect(&mut self, slot: Slot) {
        self.pending.retain(|command| {
            match (command.slot <= slot, command.absolute) {
                (false, _) => return true,
                (_, true) => self.db = [-4.0, -1.0, 1.0, 4.0][usize::from(command.codepoint)],
                (_, false) => self.due_db += [-1.0, 0.0, 1.0, 3.0][usize::from(command.codepoint)],
            }
            false
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_wait_for_their_slot_and_stop_at_a_limit() {
        let mut state = ClosedLoop::default();
        for (slot, tpc) in [(4, 3), (4, 2), (6, 3), (7, 0)] {
            state.command(Slot(slot), tpc, false);
        }
        assert_eq!([3, 4].map(|slot| state.state(Slot(slot))), [0.0, 4.0]);
        state.limit = Limit::Maximum;
        assert_eq!([6, 7].map(|slot| state.state(Slot(slot))), [4.0, 3.0]);
        state.command(Slot(8), 0, true);
        assert_eq!(state.state(Slot(8)), -4.0);
    }

    #[test]
    fn no_command_is_lost_while_nothing_is_sent() {
        let mut state = ClosedLoop::default();
        for slot in 0..200 {
            state.command(Slot(slot), 2, false);
        }
        assert_eq!(state.state(Slot(200)), 200.0);
    }
}
