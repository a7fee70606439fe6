//! A radio only counts its faults. Here each gets its slot and its lead.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Sender;
use nrul_core::{CellIndex, SampleTime, Slot};
use nrul_radio::{Counters, Fault};

use super::shared::Shared;
use crate::record::FaultRecord;

/// The bursts that a device may still report on: more than the longest lead holds.
const BURSTS_KEPT: usize = 64;
/// A report of a time this long before a burst is of that burst, since a radio may send zeros ahead.
const HEAD_US: f64 = 25.0;

/// A burst that was handed to a radio.
#[derive(Clone, Copy)]
pub(super) struct HandedBurst {
    pub cell: CellIndex,
    pub slot: Slot,
    pub start: SampleTime,
    pub rate_hz: u32,
    /// In samples.
    pub lead: i64,
}

impl HandedBurst {
    fn microseconds(&self, samples: i64) -> f64 {
        1e6 * samples as f64 / f64::from(self.rate_hz)
    }
}

/// The count of one kind of fault, and how much of it has been recorded.
struct Tally<'a> {
    counters: &'a Counters,
    fault: Fault,
    recorded: u64,
}

impl<'a> Tally<'a> {
    /// A radio that is lent from run to run keeps its counts.
    fn from_now(counters: &'a Counters, fault: Fault) -> Self {
        Self { counters, fault, recorded: counters.read()[fault] }
    }

    /// The numbers of the faults since the last call.
    fn take_new(&mut self) -> RangeInclusive<u64> {
        let first = self.recorded + 1;
        self.recorded = self.counters.read()[self.fault];
        first..=self.recorded
    }
}

/// The order of calls, on the thread that transmits: [`Self::note`] for each burst, and [`Self::record_new`] after each
/// call to a radio.
pub(super) struct UplinkFaults<'a> {
    tallies: [Tally<'a>; 2],
    bursts: VecDeque<HandedBurst>,
    records: Sender<FaultRecord>,
    shared: &'a Shared,
}

impl<'a> UplinkFaults<'a> {
    pub fn new(counters: &'a Counters, records: Sender<FaultRecord>, shared: &'a Shared) -> Self {
        let tallies = [Fault::Late, Fault::Underflow].map(|fault| Tally::from_now(counters, fault));
        Self { tallies, bursts: VecDeque::with_capacity(BURSTS_KEPT), records, shared }
    }

    pub fn note(&mut self, burst: HandedBurst) {
        if self.bursts.len() == BURSTS_KEPT {
            self.bursts.pop_front();
        }
        self.bursts.push_back(burst);
    }

    /// A fault with a time is of the last burst that had begun by then, and any other of the latest burst.
    pub fn record_new(&mut self, cell: CellIndex) {
        for tally in &mut self.tallies {
            for number in tally.take_new() {
                let mut latest_first = self.bursts.iter().rev().filter(|burst| burst.cell == cell);
                let latest = latest_first.clone().next();
                let struck = tally.counters.time_of(tally.fault, number).and_then(|time| {
                    latest_first.find(|burst| burst.microseconds(burst.start.0.saturating_sub(time.0)) <= HEAD_US)
                });
                let Some(burst) = struck.or(latest) else { continue };

                let lead_us = Some(burst.microseconds(burst.lead));
                let record = FaultRecord { fault: tally.fault, slot: burst.slot, cell, lead_us, lost_samples: None };
                let is_lost = self.records.try_send(record).is_err();
                self.shared.records_lost.fetch_add(is_lost.into(), Relaxed);
            }
        }
    }
}

/// The overflows, on the thread that receives.
pub(super) struct DownlinkFaults<'a> {
    overflows: Tally<'a>,
    /// The last slot that the UE had begun. It stays while sync is lost.
    slot: Slot,
    rate_hz: u32,
    shared: &'a Shared,
}

impl<'a> DownlinkFaults<'a> {
    pub fn new(counters: &'a Counters, rate_hz: u32, shared: &'a Shared) -> Self {
        Self { overflows: Tally::from_now(counters, Fault::Overflow), slot: Slot(0), rate_hz, shared }
    }

    /// The overflows before a block of samples, which follows a gap of `gap`. The first of them has the whole gap.
    pub fn before_block(&mut self, slot: Option<Slot>, mut gap: u64) -> impl Iterator<Item = FaultRecord> + use<> {
        self.slot = slot.unwrap_or(self.slot);
        let slot = self.slot;
        let lead = Some(self.shared.latest_lead.load(Relaxed)).filter(|&lead| lead != Shared::NO_LEAD);
        let lead_us = lead.map(|samples| 1e6 * samples as f64 / f64::from(self.rate_hz));

        self.overflows.take_new().map(move |_| {
            let lost_samples = Some(std::mem::take(&mut gap));
            FaultRecord { fault: Fault::Overflow, slot, cell: CellIndex::ZERO, lead_us, lost_samples }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_that_comes_slots_later_finds_its_own_burst() {
        let counters = Counters::default();
        let shared = Shared::default();
        counters.add(Fault::Late, 3);
        let (records, inbox) = crossbeam_channel::unbounded();
        let mut faults = UplinkFaults::new(&counters, records, &shared);
        for slot in 0..100 {
            let start = SampleTime(1000 * slot);
            let cell = CellIndex::ZERO;
            faults.note(HandedBurst { cell, slot: Slot(slot as u64), start, rate_hz: 1_000_000, lead: 97 - slot });
        }

        counters.add_at(Fault::Late, SampleTime(95_980));
        counters.add(Fault::Late, 1);
        counters.add_at(Fault::Underflow, SampleTime(90_900));
        faults.record_new(CellIndex::ZERO);
        faults.record_new(CellIndex::ZERO);

        let told: Vec<_> = inbox.try_iter().map(|it| (it.fault, it.slot.0, it.lead_us.unwrap())).collect();
        assert_eq!(told, [(Fault::Late, 96, 1.0), (Fault::Late, 99, -2.0), (Fault::Underflow, 90, 7.0)]);
    }
}
