//! 3GPP performance points: the uplink into a gNB's receiver, the transmitter alone, and the PDSCH receiver.
//!
//! This simulates the digital baseband. It is not a certification.
//!
//! ```
//! use nrul_sim::conformance::{Point, Settings};
//!
//! for point in Point::select(&["tx-obw"])? {
//!     let result = point.run(&Settings::default(), &|_done, _total| ());
//!     assert!(result.pass, "{} is {} {}", result.name, result.measured, result.unit);
//! }
//! # Ok::<(), nrul_sim::conformance::UnknownPoint>(())
//! ```

pub(crate) mod analyzer;
mod catalogue;
mod pdsch;
mod pdsch_points;
mod point;
mod result;
pub(crate) mod spectrum;
pub(crate) mod statistics;
#[cfg(test)]
mod tests;
mod transmitter;
mod uplink;
mod uplink_points;
mod uplink_reference;

pub use self::catalogue::UnknownPoint;
pub use self::point::{Point, Settings};
pub use self::result::{Bound, Plots, PointResult, Spectrum};
