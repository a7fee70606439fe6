//! Workers that modulate antenna ports side by side, where there are cores to spare.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};
use nrul_core::Slot;
use nrul_phy::Grid;
use nrul_phy::ofdm::Tuning;

use super::polled;
use crate::flow::Flow;
use crate::transmit::{Port, PortWorkers, Ports, ThisThread};

type PortJob = (Box<Port>, Slot, Arc<Grid>, Tuning);

/// The modulator's ends of the channels to those workers.
#[derive(Default)]
pub(super) struct PortThreads(Vec<(Sender<PortJob>, Receiver<Box<Port>>)>);

impl PortThreads {
    /// Adds a worker, and returns what its thread is to run. That ends when these ends are dropped.
    pub fn add(&mut self) -> impl FnOnce() -> Flow + Send + use<> {
        let (jobs, inbox) = bounded::<PortJob>(1);
        let (outbox, done) = bounded(1);
        self.0.push((jobs, done));
        move || {
            loop {
                let (mut port, slot, grid, tuning) = polled::receive(&inbox)?;
                port.modulate(slot, &grid, &tuning);
                // The encoder writes to the grid again as soon as the port is back.
                drop(grid);
                polled::send(&outbox, port)?;
            }
        }
    }
}

impl PortWorkers for PortThreads {
    fn modulate(&mut self, ports: &mut Ports, slot: Slot, grid: &Arc<Grid>, tuning: &Tuning) {
        let lent = &self.0[..self.0.len().min(ports.len() - 1)];
        for ((jobs, _), port) in lent.iter().zip(ports.drain(ports.len() - lent.len()..)) {
            // A worker ends early only by a panic, which the scope passes on.
            let _ = polled::send(jobs, (port, slot, Arc::clone(grid), *tuning));
        }
        ThisThread.modulate(ports, slot, grid, tuning);
        ports.extend(lent.iter().filter_map(|(_, done)| polled::receive(done).ok()));
    }
}
