//! The way from the UE's ports on one cell to the gNB's antennas.

use std::ops::Range;
use std::sync::Arc;

use nrul_core::{CellIndex, Cf32, SampleLayout, SampleTime, Slot};
use nrul_gnb::{Gnb, UplinkCell};

use super::medium::UplinkMedium;
use crate::channel::Channel;

pub(super) struct UplinkPath {
    pub medium: Arc<UplinkMedium>,
    cell: CellIndex,
    layout: SampleLayout,
    channel: Channel,
    /// How many samples before its downlink slot the UE is to begin an uplink slot, on the gNB's clock.
    advance: i64,
    ports: Vec<Vec<Cf32>>,
    antennas: Vec<Vec<Cf32>>,
}

impl UplinkPath {
    pub fn new(cell: &UplinkCell, ports: usize, channel: Channel, advance: i64) -> Self {
        Self {
            medium: Arc::default(),
            cell: cell.cell,
            layout: cell.carrier.layout(),
            channel,
            advance,
            ports: vec![Vec::new(); ports],
            antennas: vec![Vec::new(); cell.antennas],
        }
    }

    pub fn rate_hz(&self) -> u32 {
        self.layout.rate_hz()
    }

    /// Waits a while for the UE to send all of `slot`, and tells whether it has.
    pub fn wait_for(&self, slot: Slot) -> bool {
        self.medium.wait_until_complete(self.span(slot).end)
    }

    /// Takes `slot` through the channel to the gNB. If the gNB listens, it returns its first antenna's samples.
    pub fn deliver(&mut self, slot: Slot, gnb: &mut Gnb) -> Option<&[Cf32]> {
        let span = self.span(slot);
        let len = self.layout.slot_len(slot);
        self.medium.forget_before(span.start);
        if !gnb.listens(slot, self.cell) {
            self.channel.skip(len as u64);
            return None;
        }

        self.medium.read(span, &mut self.ports);
        for antenna in &mut self.antennas {
            antenna.resize(len, Cf32::ZERO);
        }
        self.channel.process(&self.ports, &mut self.antennas);
        gnb.load(slot, self.cell, &self.antennas);
        Some(&self.antennas[0])
    }

    fn span(&self, slot: Slot) -> Range<SampleTime> {
        let start = SampleTime(self.layout.slot_start(slot) - self.advance);
        start..start + self.layout.slot_len(slot) as i64
    }
}
