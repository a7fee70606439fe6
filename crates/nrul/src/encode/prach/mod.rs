//! PRACH occasions, and a preamble as a PDU (TS 38.211 5.3.2 and 6.3.3.2, TS 38.213 8.1).

mod occasion;
mod tables;

pub(crate) use occasion::Preamble;
pub use occasion::{PrachOccasion, next_prach_occasions, prach_occasions};
