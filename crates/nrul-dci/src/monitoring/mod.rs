//! Where a UE looks for PDCCHs: search space sets, their occasions and their candidates (TS 38.213 10.1).

mod candidates;
mod error;
mod occasions;
mod sets;
#[cfg(test)]
mod tests;
pub(crate) mod type0;

pub use candidates::{AGGREGATION_LEVELS, Candidate};
pub use error::MonitoringError;
pub use occasions::{coreset_symbols, find_coreset, has_widest_candidate};
pub use sets::{Monitoring, SearchSpaceSet};
pub use type0::{coreset_zero, coreset_zero_size};
