//! The stage that modulates and hands bursts to the radio.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use hdrhistogram::Histogram;
use nrul_core::SampleTime;
use nrul_radio::Transmit;

use super::faults::{HandedBurst, UplinkFaults};
use super::shared::Shared;
use crate::flow::Flow;
use crate::transmit::{CellModulator, PortWorkers, SlotGrid, StreamIndex};

pub(super) struct BurstSender<'a> {
    pub modulators: Vec<CellModulator>,
    /// One for each modulator.
    pub radios: Vec<Box<dyn Transmit>>,
    /// Nanoseconds from a slot's last PDCCH sample to the burst that it released.
    pub latency: Histogram<u64>,
    pub faults: UplinkFaults<'a>,
    /// That of the downlink.
    pub rate_hz: u32,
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
        let modulator = &mut self.modulators[grid.stream.0];
        let rate_hz = modulator.carrier.layout().rate_hz();
        let sent = modulator.modulate(grid, ports, |burst| {
            let latency = released.elapsed();
            let received = self.shared.received_until.load(Relaxed);
            let sent = radio.send(burst.start, nrul_radio::Burst::Fixed(burst.ports));

            // Without a clock of the radio's own, the downlink that has been read tells the time.
            let now = SampleTime((i128::from(received) * i128::from(rate_hz) / i128::from(self.rate_hz)) as i64);
            let lead = radio.latest_lead().unwrap_or(burst.start - now);
            self.faults.note(HandedBurst { cell: burst.cell, slot: burst.slot, start: burst.start, rate_hz, lead });
            self.shared.clipped.fetch_add(burst.clipped.into(), Relaxed);
            if grid.stream == StreamIndex::PCELL {
                self.latency.saturating_record(latency.as_nanos() as u64);
                self.shared.latest_lead.store(lead, Relaxed);
                self.shared.least_lead.fetch_min(lead, Relaxed);
            }
            sent
        });
        sent.transpose()?;
        self.idle_until(grid.stream, grid.idle_until)
    }

    pub fn idle_until(&mut self, stream: StreamIndex, time: SampleTime) -> Flow {
        self.radios[stream.0].idle_until(time)?;
        self.faults.record_new(self.modulators[stream.0].cell);
        Ok(())
    }

    /// Ends every stream. A device reports on its last bursts only now.
    pub fn finish(&mut self) -> nrul_radio::Result<()> {
        for (radio, modulator) in self.radios.drain(..).zip(&self.modulators) {
            radio.finish()?;
            self.faults.record_new(modulator.cell);
        }
        Ok(())
    }
}
