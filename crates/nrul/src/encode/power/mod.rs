//! Uplink power control of one cell (TS 38.213 clause 7).

mod closed_loop;
mod control;
mod headroom;
mod level;
mod limits;
mod open_loop;
mod sharing;

pub(super) use closed_loop::SymbolTime;
pub(super) use control::PowerControl;
pub use headroom::PowerHeadroom;
pub(super) use level::PowerLevel;
pub use level::PowerSettings;
pub(super) use sharing::{Claim, Priority, RankedSpan};
