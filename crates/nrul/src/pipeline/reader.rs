//! The worker that reads the radio and runs the slot loop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use arrayvec::ArrayVec;
use nrul_core::{Cf32, Pci, SampleLayout, SampleTime, Slot};
use nrul_radio::{Info, MAX_ANTENNAS, Pacing, Receive, Received};

use super::faults::DownlinkFaults;
use super::outlet::PipelineOutlet;
use super::shared::Shared;
use crate::error::Error;
use crate::flow::{Flow, Halt};
use crate::receive::SampleBlock;
use crate::record::{Record, Recorder};
use crate::ue::{Contexts, Layer1};

/// Seconds of a live downlink without the cell, after which the run ends.
const SEARCH_LIMIT: f64 = 10.0;

pub(super) struct RadioReader<'a> {
    pub layer1: &'a mut Layer1,
    pub radio: Box<dyn Receive>,
    pub info: &'a Info,
    pub antennas: usize,
    pub layout: SampleLayout,
    pub pci: Pci,
    pub slots: Option<u64>,
    pub stop: &'a AtomicBool,
    pub faults: DownlinkFaults<'a>,
    pub shared: &'a Shared,
}

impl RadioReader<'_> {
    /// Runs until the downlink ends, or somebody stops it.
    pub fn run(&mut self, ues: &mut dyn Contexts, outlet: &mut PipelineOutlet<'_, '_>) -> Flow {
        let mut buffers = vec![vec![Cf32::ZERO; self.layout.max_slot_len()]; self.antennas];
        let mut left = self.slots.map_or(i64::MAX, |slots| self.layout.slot_start(Slot(slots.min(1 << 40))));
        let mut now = None;
        let mut searched = 0;
        let mut ever_synced = false;

        while left > 0 && !self.is_stopped() {
            let wanted = self.samples_wanted(now).min(left) as usize;
            let mut room: ArrayVec<_, MAX_ANTENNAS> = buffers.iter_mut().map(|buffer| &mut buffer[..wanted]).collect();
            let (start, len, gap) = match self.radio.receive_antennas(&mut room)? {
                Received::Samples { start, len, gap } => (start, len, gap),
                Received::Nothing => continue,
                Received::End => break,
            };
            outlet.arrived = Instant::now() - self.radio.backlog();
            for overflow in self.faults.before_block(self.layer1.status().slot, gap) {
                outlet.record(Record::RadioFault(overflow));
            }

            let end = start + len as i64;
            if now.is_none() {
                self.shared.first_sample.store(start.0, Relaxed);
            }
            left -= end - now.replace(end).unwrap_or(start);
            self.shared.received_until.store(end.0, Relaxed);

            let antennas: ArrayVec<_, MAX_ANTENNAS> = room.iter().map(|buffer| &buffer[..len]).collect();
            self.layer1.process(SampleBlock { start, antennas: &antennas }, ues, outlet)?;

            ever_synced |= self.layer1.is_synced();
            searched = if self.layer1.is_synced() { 0 } else { searched + len };
            if self.info.pacing != Pacing::File && self.seconds(searched) > SEARCH_LIMIT {
                return Err(self.no_cell(searched));
            }
        }

        if !ever_synced && !self.is_stopped() {
            return Err(self.no_cell(searched));
        }
        now.map_or(Ok(()), |end| self.layer1.finish(end, ues, outlet))
    }

    /// No more than the next step needs, so that it does not wait for samples that it has no use for.
    fn samples_wanted(&self, now: Option<SampleTime>) -> i64 {
        let until_due = now.filter(|_| self.layer1.is_synced()).map_or(i64::MAX, |now| self.layer1.next_due() - now);
        until_due.clamp(self.layout.short_prefix() as i64, self.layout.max_slot_len() as i64)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed) || self.shared.abort.load(Relaxed)
    }

    fn seconds(&self, samples: usize) -> f64 {
        samples as f64 / f64::from(self.layout.rate_hz())
    }

    fn no_cell(&self, searched: usize) -> Halt {
        let seconds = self.seconds(searched);
        let advice = if seconds < 0.04 { "give at least 40 ms of it".into() } else { self.layer1.advice() };
        Error::NoCell { pci: self.pci, seconds, source_name: self.info.name.clone(), advice }.into()
    }
}
