//! A power control adjustment state: f of TS 38.213 7.1.1, g of 7.2.1, or h of 7.3.1.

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

/// The start of an uplink symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SymbolTime {
    pub slot: Slot,
    pub symbol: u8,
}

/// A TPC command.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tpc {
    pub codepoint: u8,
    /// `tpc-Accumulation` is disabled.
    pub absolute: bool,
    /// The end of its PDCCH.
    pub received: SymbolTime,
}

/// One closed loop, with the TPC commands that have not yet reached their transmission.
#[derive(Clone, Debug, Default)]
pub(super) struct ClosedLoop {
    db: f32,
    /// Those of scheduling DCIs, each with the slot of its transmission.
    scheduled: ArrayVec<(Slot, Tpc), 64>,
    /// Those of formats 2_2 and 2_3, each with the time from which it counts for a transmission without a DCI.
    group: ArrayVec<(SymbolTime, Tpc), 64>,
    /// The slot of the last scheduled transmission that was reached, and the end of its last DCI.
    last_scheduled: Option<(Slot, SymbolTime)>,
    /// The accumulated commands that are due, and wait for a transmission.
    due_db: f32,
    pub limit: Limit,
}

impl ClosedLoop {
    /// Starts again from `db`, as after a random access response.
    pub fn reset(&mut self, db: f32) {
        *self = Self { db, ..Self::default() };
    }

    /// Takes the command of the DCI that schedules a transmission in `slot`.
    pub fn command(&mut self, slot: Slot, tpc: Tpc) {
        if self.scheduled.is_full() {
            let (_, oldest) = self.scheduled.remove(0);
            self.apply(oldest);
        }
        self.scheduled.push((slot, tpc));
    }

    /// Takes a command of a group-common DCI. A scheduled transmission has those that came by the end of its own DCI,
    /// and any other those that came `min_k2` slots before it.
    pub fn group_command(&mut self, tpc: Tpc, min_k2: u8) {
        if self.group.is_full() {
            let (_, oldest) = self.group.remove(0);
            self.apply(oldest);
        }
        self.group.push((SymbolTime { slot: tpc.received.slot + u64::from(min_k2), ..tpc.received }, tpc));
    }

    /// The state for a transmission that begins at `start`. Steps past a limit that was met are not taken.
    pub fn state(&mut self, start: SymbolTime) -> f32 {
        self.collect(start);
        match (self.limit, std::mem::take(&mut self.due_db)) {
            (Limit::Maximum, 0.0..) | (Limit::Minimum, ..=0.0) => {}
            (_, step) => self.db += step,
        }
        self.db
    }

    fn collect(&mut self, start: SymbolTime) {
        let own = self.scheduled.iter().filter(|(slot, _)| *slot == start.slot);
        self.last_scheduled = own.map(|(slot, tpc)| (*slot, tpc.received)).max().or(self.last_scheduled);
        let own_dci = self.last_scheduled.filter(|(slot, _)| *slot == start.slot).map(|(_, received)| received);

        let counts = |(from, tpc): &(SymbolTime, Tpc)| own_dci.map_or(*from <= start, |end| tpc.received <= end);
        while let Some(place) = self.group.iter().position(counts) {
            let (_, tpc) = self.group.remove(place);
            self.apply(tpc);
        }
        while let Some(place) = self.scheduled.iter().position(|(slot, _)| *slot <= start.slot) {
            let (_, tpc) = self.scheduled.remove(place);
            self.apply(tpc);
        }
    }

    /// Tables 7.1.1-1 and 7.2.1-1.
    fn apply(&mut self, tpc: Tpc) {
        let row = usize::from(tpc.codepoint & 3);
        if tpc.absolute {
            self.db = [-4.0, -1.0, 1.0, 4.0][row];
        } else {
            self.due_db += [-1.0, 0.0, 1.0, 3.0][row];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(slot: u64, symbol: u8) -> SymbolTime {
        SymbolTime { slot: Slot(slot), symbol }
    }

    /// From a PDCCH in the first two symbols of `slot`.
    fn step(slot: u64, codepoint: u8) -> Tpc {
        Tpc { codepoint, absolute: false, received: at(slot, 2) }
    }

    #[test]
    fn commands_wait_for_their_slot_and_stop_at_a_limit() {
        let mut state = ClosedLoop::default();
        for (slot, codepoint) in [(4, 3), (4, 2), (6, 3), (7, 0)] {
            state.command(Slot(slot), step(0, codepoint));
        }
        assert_eq!([3, 4].map(|slot| state.state(at(slot, 0))), [0.0, 4.0]);
        state.limit = Limit::Maximum;
        assert_eq!([6, 7].map(|slot| state.state(at(slot, 0))), [4.0, 3.0]);
        state.command(Slot(8), Tpc { absolute: true, ..step(0, 0) });
        assert_eq!(state.state(at(8, 0)), -4.0);
    }

    #[test]
    fn no_command_is_lost_while_nothing_is_sent() {
        let mut state = ClosedLoop::default();
        for slot in 0..200 {
            state.command(Slot(slot), step(slot, 2));
            state.group_command(step(slot, 2), 0);
        }
        assert_eq!(state.state(at(200, 0)), 400.0);
    }

    #[test]
    fn a_group_command_counts_by_the_dci_of_a_transmission_or_else_by_the_least_k2() {
        let mut state = ClosedLoop::default();
        state.group_command(step(0, 3), 2);
        assert_eq!([at(2, 1), at(2, 2)].map(|start| state.state(start)), [0.0, 3.0]);

        state.command(Slot(20), step(10, 1));
        state.group_command(step(10, 2), 2);
        state.group_command(step(11, 3), 2);
        assert_eq!([at(20, 0), at(20, 0), at(21, 0)].map(|start| state.state(start)), [4.0, 4.0, 7.0]);
    }
}
