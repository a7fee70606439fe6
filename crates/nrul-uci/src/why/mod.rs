//! Why a transmission looks as it does: small values on the slot's path, worded off it.

mod bits;
mod explanation;
mod reason;

pub use bits::{BitRun, BitSource};
pub use explanation::Why;
pub use reason::{CsiLoss, Precedence, Reason};
