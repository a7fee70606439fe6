//! The SS/PBCH block, sent and received.

pub(super) mod bch;
pub(super) mod block;
pub(super) mod measure;
mod mib;
mod pattern;
mod transmit;

use std::ops::RangeInclusive;

use nrul_core::Numerology;

pub use mib::Mib;
pub use pattern::{SsbPattern, sync_raster};
pub use transmit::{SsbBursts, SsbTransmitter};

use crate::Carrier;

/// The values of SS_REF at which a block of this spacing lies wholly in the carrier. It may be empty.
pub fn fitting_frequencies(carrier: &Carrier, scs: Numerology) -> RangeInclusive<u64> {
    let half = carrier.subcarriers() as u64 / 2 * u64::from(carrier.scs().hz());
    let block_half = block::SUBCARRIERS as u64 / 2 * u64::from(scs.hz());
    (carrier.frequency_hz() + block_half).saturating_sub(half)
        ..=(carrier.frequency_hz() + half).saturating_sub(block_half)
}
