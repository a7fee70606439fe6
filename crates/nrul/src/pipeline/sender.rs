//! The worker that modulates and hands bursts to the radio.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use hdrhistogram::Histogram;
use nrul_core::SampleTime;
use nrul_radio::Transmit;

use super::shared::Shared;
use crate::ue::modulate::{CellModulator, Crew, SlotGrid};
use crate::ue::onward::Flow;

pub(super) struct Sender<'a> {
    pub modulators: Vec<CellModulator>,
    /// One for each modulator.
    pub radios: Vec<Box<dyn Transmit>>,
    /// Nanoseconds from a slot's last PDCCH sample to the burst that it released.
    pub latency: Histogram<u64>,
    pub shared: &'a Shared,
}

impl Sender<'_> {
    pub fn send(&mut self, grid: &SlotGrid, heard: Instant, crew: &mut impl Crew) -> Flow {
        let radio = &mut self.radios[grid.stream];
        let sent = self.modulators[grid.stream].modulate(grid, crew, |burst| {
            self.shared.clipped.fetch_add(burst.clipped.into(), Relaxed);
            if grid.stream == 0 {
                self.latency.saturating_record(heard.elapsed().as_nanos() as u64);
                self.shared.least_lead.fetch_min(burst.start.0 - self.shared.heard_until.load(Relaxed), Relaxed);
            }
            radio.send(burst.start, nrul_radio::Burst::Fixed(burst.ports))
        });
        sent.transpose()?;
        self.idle_until(grid.stream, grid.end)
    }

    pub fn idle_until(&mut self, stream: usize, time: SampleTime) -> Flow {
        Ok(self.radios[stream].idle_until(time)?)
    }
}
