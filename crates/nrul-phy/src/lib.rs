//! 5G NR uplink PDUs to grid to samples, and SSB and PDCCH reception.

mod carrier;
mod coreset;
pub mod downlink;
mod error;
mod grid;
pub mod ofdm;
pub mod pdcch;
pub mod pdu;
pub mod prach;
pub mod pucch;
pub mod pusch;
mod received_grid;
pub mod sequence;
pub mod srs;
mod transmitter;

pub use carrier::Carrier;
pub use error::PduError;
pub use grid::{Grid, Region};
pub use received_grid::ReceivedGrid;
pub use transmitter::{SlotEncoder, SlotPdus, Transmitter};
