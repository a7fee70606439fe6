//! The SS/PBCH block, sent and received.

pub(super) mod bch;
pub(super) mod block;
pub(super) mod measure;
mod mib;
mod pattern;
mod transmit;

pub use block::fitting_frequencies;
pub use mib::Mib;
pub use pattern::{SsbPattern, sync_raster};
pub use transmit::{SsbBursts, SsbTransmitter};
