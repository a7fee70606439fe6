//! What the MAC tells of itself. Making a notice allocates nothing, and it is put into words off the slot path.

mod failure;
mod step;

pub use failure::{AttemptFailure, Failure};
pub use step::{AccessCause, Notice, State, Step};
