//! Channel state information, measured on the primary cell's CSI-RS and SS/PBCH blocks (TS 38.214 5.2).
//!
//! [`check`] names what a configuration asks for that cannot be measured, and a [`CsiMeasurement`] makes the reports.

mod beams;
mod channel;
mod check;
mod codebook;
mod cqi;
mod fields;
mod given;
mod history;
mod interference;
mod measurement;
mod report;
mod resources;
mod selection;
mod stand_in;
#[cfg(test)]
mod tests;

pub use check::{Unmeasurable, check};
pub(crate) use given::GivenReports;
pub use measurement::CsiMeasurement;
pub(crate) use measurement::SharedCsi;
pub use resources::csi_rs_pdus;
pub(crate) use stand_in::stand_in_report;
