//! What the steps of a run add up to.

use std::time::Duration;

use nrul::core::Rnti;
use nrul::{Status, UeId};

use crate::report::{Notice, State, Step};

/// How one of many UEs has fared.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UeOutcome {
    /// The UE.
    pub ue: UeId,
    /// Its C-RNTI when it was last connected.
    pub rnti: Option<Rnti>,
    /// How often it got connected.
    pub connections: u64,
    /// From its arrival to its first connection. None if it never had one, or began with one.
    pub time_to_connect: Option<Duration>,
    /// For how long it was connected, in air time.
    pub connected_seconds: f64,
    /// The last step that was a setback, or else the last of all.
    pub hindrance: Option<Notice>,
    /// Its Layer 1's counts.
    pub status: Status,
}

impl UeOutcome {
    /// Of a UE that was connected from the start.
    pub fn always_connected(ue: UeId, rnti: Rnti, seconds: f64, status: Status) -> Self {
        Self { ue, rnti: Some(rnti), connections: 1, connected_seconds: seconds, status, ..Self::default() }
    }

    /// The bits of new transport blocks over the time connected.
    pub fn uplink_mbps(&self) -> f64 {
        mbps(self.status.new_block_bits, self.connected_seconds)
    }

    /// The same of the blocks that it has decoded.
    pub fn downlink_mbps(&self) -> f64 {
        mbps(self.status.downlink_bits, self.connected_seconds)
    }
}

pub(super) fn mbps(bits: u64, seconds: f64) -> f64 {
    if seconds > 0.0 { bits as f64 / seconds / 1e6 } else { 0.0 }
}

/// A time that runs now and then.
#[derive(Clone, Copy, Debug, Default)]
struct Stopwatch {
    since: Option<Duration>,
}

impl Stopwatch {
    /// The seconds that it has run; none if it was not running.
    fn stop(&mut self, now: Duration) -> Option<f64> {
        self.since.take().map(|since| now.saturating_sub(since).as_secs_f64())
    }
}

#[derive(Clone, Debug, Default)]
struct UeTally {
    outcome: UeOutcome,
    arrived_at: Option<Duration>,
    connection: Stopwatch,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    ues: Vec<UeTally>,
    /// For how long any UE has been connected.
    pub connected_seconds: f64,
    connected: usize,
    any_connection: Stopwatch,
}

impl Tally {
    pub fn new(ues: usize) -> Self {
        let tally = |ue| UeTally { outcome: UeOutcome { ue, ..UeOutcome::default() }, ..UeTally::default() };
        Self { ues: (0..ues as u16).map(UeId).map(tally).collect(), ..Self::default() }
    }

    pub fn add(&mut self, ue: UeId, notice: &Notice) {
        match notice.step.leads_to() {
            Some(State::Connected(rnti)) => self.begin_connection(ue, rnti, notice.time),
            Some(_) => self.end_connection(ue, notice.time),
            None => {}
        }

        let UeTally { outcome, arrived_at, .. } = &mut self.ues[ue.index()];
        if notice.step == Step::Arrived {
            *arrived_at = Some(notice.time);
        }
        let rank = |notice: &Notice| notice.step.setback_rank();
        if outcome.hindrance.as_ref().is_none_or(|known| rank(known) <= rank(notice)) {
            outcome.hindrance = Some(notice.clone());
        }
    }

    /// The UEs have left a cell, with these counts of their own.
    pub fn end_cell(&mut self, now: Duration, counts: &[Status]) {
        for ue in (0..self.ues.len() as u16).map(UeId) {
            self.end_connection(ue, now);
        }
        for (UeTally { outcome, .. }, counts) in self.ues.iter_mut().zip(counts) {
            let earlier = std::mem::replace(&mut outcome.status, *counts);
            outcome.status.add_counts(&earlier);
        }
    }

    pub fn into_outcomes(self) -> Vec<UeOutcome> {
        self.ues.into_iter().map(|tally| tally.outcome).collect()
    }

    fn begin_connection(&mut self, ue: UeId, rnti: Rnti, now: Duration) {
        self.end_connection(ue, now);
        let UeTally { outcome, arrived_at, connection } = &mut self.ues[ue.index()];
        outcome.rnti = Some(rnti);
        outcome.connections += 1;
        outcome.time_to_connect = outcome.time_to_connect.or(arrived_at.map(|at| now.saturating_sub(at)));
        connection.since = Some(now);

        self.connected += 1;
        self.any_connection.since.get_or_insert(now);
    }

    fn end_connection(&mut self, ue: UeId, now: Duration) {
        let tally = &mut self.ues[ue.index()];
        let Some(seconds) = tally.connection.stop(now) else { return };
        tally.outcome.connected_seconds += seconds;

        self.connected -= 1;
        if self.connected == 0 {
            self.connected_seconds += self.any_connection.stop(now).unwrap_or(0.0);
        }
    }
}
