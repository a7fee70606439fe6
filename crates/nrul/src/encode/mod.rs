//! The stage between decisions and the PHY: [`Decision`](nrul_uci::Decision)s in, resolved PDUs out.
//!
//! The [`Encoder`] keeps the uplink HARQ buffers and the power control loops, and adds what no decision describes:
//! SRS and preambles. The free functions keep no state, so a receiver can use them to say what it expects.

mod block_pool;
mod carrier_terms;
mod cell;
mod encoder;
mod error;
mod harq;
mod power;
mod prach;
mod ptrs;
mod pucch;
mod pusch;
mod srs;
mod standalone;
#[cfg(test)]
mod tests;
mod transmission;

pub(crate) use block_pool::BlockPool;
pub use encoder::EncoderOptions;
pub(crate) use encoder::UplinkEncoder;
pub use error::EncodeError;
pub use harq::{BlockRequest, BlockSource};
pub use power::{PowerHeadroom, PowerSettings};
pub(crate) use prach::Preamble;
pub use prach::{PrachOccasion, next_prach_occasions, prach_occasions};
pub use pucch::pucch_pdu;
pub use pusch::{BlockFormat, PuschPayload, pusch_pdu};
pub use srs::srs_pdus;
pub use standalone::Encoder;
pub use transmission::{Pdu, Signal, Transmission};
