//! From DCIs and periodic configurations to what is owed: HARQ-ACK, and PUSCHs.

mod assignment;
mod configured_grant;
mod dci;
mod grant;
mod outcome;
mod periodic;
mod sps;
mod state;

pub(crate) use periodic::ConfiguredGrants;
pub use sps::SpsOccasion;
pub(crate) use state::Intake;
