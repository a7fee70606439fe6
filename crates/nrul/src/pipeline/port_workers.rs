//! Antenna ports, modulated side by side where there are cores to spare.

use std::sync::Arc;

use nrul_core::Slot;
use nrul_phy::Grid;
use nrul_phy::ofdm::Tuning;
use nrul_phy::sharing::{Helpers, Part};

use super::part_queue::PartQueue;
use crate::transmit::{Port, PortWorkers, Ports, ThisThread};

/// One port of one slot, for a helper to modulate.
pub(super) struct PortPart {
    port: Box<Port>,
    slot: Slot,
    grid: Arc<Grid>,
    tuning: Tuning,
}

impl Part for PortPart {
    fn run(&mut self) {
        self.port.modulate(self.slot, &self.grid, &self.tuning);
    }
}

impl PortWorkers for PartQueue<PortPart> {
    fn modulate(&mut self, ports: &mut Ports, slot: Slot, grid: &Arc<Grid>, tuning: &Tuning) {
        let kept = ports.len().saturating_sub(self.count()).max(1);
        for port in ports.drain(kept..) {
            self.offer(PortPart { port, slot, grid: Arc::clone(grid), tuning: *tuning });
        }
        ThisThread.modulate(ports, slot, grid, tuning);

        while let Some(part) = self.take_back() {
            ports.push(part.port);
        }
        ports.sort_unstable_by_key(|port| port.index());
    }
}
