//! RLC in acknowledged mode with sequence numbers of 12 bits, as a signalling bearer has it (TS 38.322).

mod entity;
mod pdu;
mod receiver;
mod settings;
#[cfg(test)]
mod tests;
mod transmitter;

pub use entity::AmEntity;
pub use pdu::{DataPdu, Nack, RlcPdu, StatusPdu};
pub use settings::AmSettings;
