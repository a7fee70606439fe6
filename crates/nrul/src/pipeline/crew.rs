//! Workers that modulate antenna ports side by side, where there are cores to spare.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};
use nrul_core::Slot;
use nrul_phy::Grid;
use nrul_phy::ofdm::Tuning;

use super::link;
use crate::ue::modulate::{Alone, Crew, Port, Ports};
use crate::ue::onward::Flow;

type Job = (Box<Port>, Slot, Arc<Grid>, Tuning);

/// The sender's ends of the channels to its helpers.
#[derive(Default)]
pub(super) struct Helpers(Vec<(Sender<Job>, Receiver<Box<Port>>)>);

impl Helpers {
    /// Adds a helper, and returns what its thread is to run. That ends when these ends are dropped.
    pub fn add(&mut self) -> impl FnOnce() -> Flow + Send + use<> {
        let ((jobs, inbox), (outbox, done)) = (bounded::<Job>(1), bounded(1));
        self.0.push((jobs, done));
        move || {
            loop {
                let (mut port, slot, grid, tuning) = link::receive(&inbox)?;
                port.modulate(slot, &grid, &tuning);
                // The encoder writes to the grid again as soon as the port is back.
                drop(grid);
                link::send(&outbox, port)?;
            }
        }
    }
}

impl Crew for Helpers {
    fn modulate(&mut self, ports: &mut Ports, slot: Slot, grid: &Arc<Grid>, tuning: &Tuning) {
        let lent = &self.0[..self.0.len().min(ports.len() - 1)];
        for ((jobs, _), port) in lent.iter().zip(ports.drain(ports.len() - lent.len()..)) {
            // A helper ends early only by a panic, which the scope passes on.
            let _ = link::send(jobs, (port, slot, Arc::clone(grid), *tuning));
        }
        Alone.modulate(ports, slot, grid, tuning);
        ports.extend(lent.iter().filter_map(|(_, done)| link::receive(done).ok()));
    }
}
