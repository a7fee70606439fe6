//! The signal processing that the PDSCH, PUSCH and PUCCH receivers share. Every buffer is made at start-up.
//!
//! An [`Estimator`] finds the channel from the DM-RS of a received grid. An [`Equalizer`] separates the layers of each
//! symbol. The data elements become [`SoftSymbols`], which a [`TransportReceiver`] demaps and decodes.

mod comparison;
mod decisions;
mod demapper;
pub(crate) mod detection;
mod equalizer;
mod estimator;
mod lanes;
mod packed_prbs;
mod soft_symbols;
mod transport;

pub(crate) use comparison::{BlockComparer, Likeness};
pub(crate) use decisions::{Decisions, PhaseError};
pub(crate) use demapper::demap_control;
pub(crate) use equalizer::Equalizer;
pub(crate) use estimator::{Comb, Estimator, Pilots, Prgs, blocks};
pub(crate) use packed_prbs::PackedPrbs;
pub(crate) use soft_symbols::{Descrambler, SoftSymbols};
pub(crate) use transport::{OnFailure, TransportReceiver};
