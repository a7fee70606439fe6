//! The 5G NR physical channels: PDUs to grid to samples, and back.

mod carrier;
mod coded_bit;
mod coreset;
pub mod csi_rs;
pub mod downlink;
mod error;
mod grid;
pub mod ofdm;
pub mod pdcch;
pub mod pdsch;
pub mod pdu;
pub mod prach;
pub mod pucch;
pub mod pusch;
mod received_grid;
mod receiver;
pub mod sequence;
mod shared_channel;
pub mod sharing;
pub mod srs;
mod transmitter;
pub mod uplink;

pub use carrier::Carrier;
pub use coded_bit::CodedBit;
pub use error::PduError;
pub use grid::{Grid, Region};
pub use received_grid::ReceivedGrid;
pub use transmitter::{SlotEncoder, SlotPdus, Transmitter};
