//! PUSCHs as far as UCI depends on them, and the choice among them (TS 38.213 clause 9).

mod queue;
mod scheduled;
pub(crate) mod selection;
mod sizes;

pub(crate) use queue::{GrantId, Queue};
pub(crate) use scheduled::{Scheduled, Uci};
pub(crate) use sizes::BlockSizes;
