//! From DCIs and periodic configurations to what is owed: HARQ-ACK, and PUSCHs.

mod assignment;
mod configured_grant;
mod dci;
mod grant;
mod minimum_offsets;
mod outcome;
mod periodic;
mod running_reports;
mod semi_persistent_csi;
mod sps;
mod state;

pub(crate) use periodic::ConfiguredGrants;
pub use sps::SpsOccasion;
pub(crate) use state::Intake;
