//! The uplink of a cell: PDUs to one resource grid for each slot, and that to a timed burst.
//!
//! A [`CellTransmitter`] codes and maps the PDUs and dates the slot. Its grid then travels to a [`CellModulator`], on
//! the same thread or another, through a [`ModulationStage`].

mod cell_transmitter;
mod modulator;
mod slot_grid;

pub(crate) use cell_transmitter::{CellTransmitter, DownlinkClock, SlotWriter};
pub use modulator::Burst;
pub(crate) use modulator::{CellModulator, Port, PortWorkers, Ports, ThisThread};
pub(crate) use slot_grid::{LatePreamble, ModulationStage, SlotGrid, StreamIndex};
