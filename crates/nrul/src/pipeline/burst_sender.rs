//! The stage that modulates and hands bursts to the radio.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use hdrhistogram::Histogram;
use nrul_core::SampleTime;
use nrul_radio::Transmit;

use super::shared::Shared;
use crate::flow::Flow;
use crate::transmit::{CellModulator, PortWorkers, SlotGrid, StreamIndex};

pub(super) struct BurstSender<'a> {
    pub modulators: Vec<CellModulator>,
    /// One for each modulator.
    pub radios: Vec<Box<dyn Transmit>>,
    /// Nanoseconds from a slot's last PDCCH sample to the burst that it released.
    pub latency: Histogram<u64>,
    pub shared: &'a Shared,
}

impl BurstSender<'_> {
    pub fn streams(&self) -> impl Iterator<Item = StreamIndex> + use<> {
        (0..self.modulators.len()).map(StreamIndex)
    }

    pub fn new_grid(&self, stream: StreamIndex) -> Box<SlotGrid> {
        self.modulators[stream.0].new_grid(stream)
    }

    /// `released` is when the sample arrived that let the slot be decided.
    pub fn send(&mut self, grid: &SlotGrid, released: Instant, ports: &mut impl PortWorkers) -> Flow {
        let radio = &mut self.radios[grid.stream.0];
        let sent = self.modulators[grid.stream.0].modulate(grid, ports, |burst| {
            self.shared.clipped.fetch_add(burst.clipped.into(), Relaxed);
            if grid.stream == StreamIndex::PCELL {
                self.latency.saturating_record(released.elapsed().as_nanos() as u64);
                self.shared.least_lead.fetch_min(burst.start.0 - self.shared.received_until.load(Relaxed), Relaxed);
            }
            radio.send(burst.start, nrul_radio::Burst::Fixed(burst.ports))
        });
        sent.transpose()?;
        self.idle_until(grid.stream, grid.idle_until)
    }

    pub fn idle_until(&mut self, stream: StreamIndex, time: SampleTime) -> Flow {
        Ok(self.radios[stream.0].idle_until(time)?)
    }
}
