//! A resolved downlink assignment in the terms of the physical layer. Nothing here has state, and only
//! [`Sib1Schedule::new`] and [`check()`] allocate.

mod assemble;
mod block;
mod check;
mod context;
mod dmrs;
mod error;
mod lte_crs;
mod placement;
mod ptrs;
mod reserved;
mod sib1;
#[cfg(test)]
mod tests;

pub use assemble::pdsch_pdu;
pub use check::{Undecodable, check};
pub use context::{FirstTransmission, PdschContext, SsbBeam};
pub use error::PdschError;
pub use sib1::Sib1Schedule;
