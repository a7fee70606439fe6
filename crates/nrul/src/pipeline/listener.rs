//! The worker that reads the radio and runs the receive stage.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use crossbeam_channel::Receiver;
use nrul_core::{Cf32, Pci, SampleLayout, SampleTime, Slot};
use nrul_radio::{Info, Pacing, Receive, Received};

use super::shared::Shared;
use crate::Error;
use crate::ue::front::{Front, Heard, Steering};
use crate::ue::onward::{Flow, Halt};

/// Seconds of a live downlink without the cell, after which the run ends.
const SEARCH_LIMIT: f64 = 10.0;

pub(super) struct Listener<'a> {
    pub front: Front,
    pub radio: Box<dyn Receive>,
    pub info: &'a Info,
    pub layout: SampleLayout,
    pub pci: Pci,
    pub slots: Option<u64>,
    pub stop: &'a AtomicBool,
    pub steering: Receiver<Steering>,
    pub shared: &'a Shared,
}

impl Listener<'_> {
    /// Hands on all that is heard, with the instant at which its last sample arrived, until the downlink ends.
    pub fn run(mut self, mut deliver: impl FnMut(&Heard, Instant) -> Flow) -> Flow {
        let mut buffer = vec![Cf32::ZERO; self.layout.max_slot_len()];
        let mut left = self.slots.map_or(i64::MAX, |slots| self.layout.slot_start(Slot(slots.min(1 << 40))));
        let (mut now, mut searched, mut ever_synced) = (None::<SampleTime>, 0, false);
        while left > 0 && !self.is_stopped() {
            self.steering.try_iter().for_each(|steering| self.front.steer(steering));
            // Read no further than the next report needs, so that it does not wait for samples that it has no use for.
            let due = now.filter(|_| self.front.is_synced()).map_or(i64::MAX, |now| self.front.next_due() - now);
            let wanted = due.max(self.layout.short_prefix() as i64).min(left).min(buffer.len() as i64) as usize;
            let (start, len) = match self.radio.receive(&mut buffer[..wanted])? {
                Received::Samples { start, len, .. } => (start, len),
                Received::End => break,
                _ => continue,
            };
            let arrived = Instant::now();
            if now.is_none() {
                self.shared.first_sample.store(start.0, Relaxed);
            }
            let end = start + len as i64;
            left -= end - now.replace(end).unwrap_or(start);
            self.shared.heard_until.store(end.0, Relaxed);
            let mut flow = Ok(());
            self.front.process(start, &buffer[..len], |heard| {
                if flow.is_ok() {
                    flow = deliver(heard, arrived);
                }
            })?;
            flow?;
            ever_synced |= self.front.is_synced();
            searched = if self.front.is_synced() { 0 } else { searched + len };
            if self.info.pacing != Pacing::File && self.seconds(searched) > SEARCH_LIMIT {
                return Err(self.no_cell(searched));
            }
        }
        if !ever_synced && !self.is_stopped() {
            return Err(self.no_cell(searched));
        }
        now.map_or(Ok(()), |end| deliver(&Heard::Nothing(end), Instant::now()))
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed) || self.shared.abort.load(Relaxed)
    }

    fn seconds(&self, samples: usize) -> f64 {
        samples as f64 / f64::from(self.layout.rate_hz())
    }

    fn no_cell(&self, searched: usize) -> Halt {
        let seconds = self.seconds(searched);
        let advice = if seconds < 0.04 { "give at least 40 ms of it".into() } else { self.front.advice() };
        Error::NoCell { pci: self.pci, seconds, source_name: self.info.name.clone(), advice }.into()
    }
}
