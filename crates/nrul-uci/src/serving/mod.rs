//! The serving-cell state: the one owner of the configuration in force, the active BWPs, the RNTIs and timing advance.

mod bwps;
mod cells;
mod dated;
mod flexible;
mod resolved;
mod time_alignment;

pub(crate) use bwps::{Bwps, LinkDirection};
pub use cells::ServingCells;
pub(crate) use flexible::FlexiblePdschs;
pub use resolved::{DciMeaning, ResolvedDci};
pub(crate) use resolved::{Reception, feedback_slot};
