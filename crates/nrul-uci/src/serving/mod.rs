//! The serving-cell state: the one owner of the configuration in force, the active BWPs, the RNTIs and timing advance.

mod activations;
mod bwps;
mod cancellation;
mod cells;
mod dated;
mod dcis;
mod flexible;
mod resolved;
mod slot_formats;
mod time_alignment;

pub(crate) use bwps::{Bwps, LinkDirection};
pub use cells::ServingCells;
pub use resolved::{DciMeaning, ResolvedDci};
pub(crate) use resolved::{Reception, feedback_slot};
