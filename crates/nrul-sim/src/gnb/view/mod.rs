//! What the gNB expects of the UE.
//!
//! This is TS 38.213 clause 9 from the other side, written apart from `nrul-uci` and using none of it. The gNB knows
//! what it scheduled, so it never runs the UE's pseudo-code: it lists its assignments.

mod assignment;
pub(crate) mod control;
mod dynamic;
mod ledger;
mod one_shot;
mod reveal;
mod semi_static;

pub(crate) use assignment::{Assignment, Meaning, codewords};
pub(crate) use ledger::{Carrier, Ledger};
pub(crate) use reveal::GrantHelp;
