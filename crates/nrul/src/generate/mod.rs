//! Resolved PDUs in JSON to one slot: the format of `nrul generate`, whose keys `docs/generate.md` lists.
//!
//! ```
//! use nrul::core::simd::Level;
//! use nrul::generate::GeneratedSlot;
//!
//! let request = r#"{"carrier": {"scs": 15, "prbs": 6}, "srs": [{}]}"#;
//! assert_eq!(GeneratedSlot::new(request, Level::selected())?.elements().len(), 14 * 72);
//! # Ok::<(), nrul::generate::RequestError>(())
//! ```

mod back_off;
mod common;
mod error;
mod key;
mod pdcch;
mod prach;
mod pucch;
mod pusch;
mod request;
mod srs;
mod steps;
#[cfg(test)]
mod tests;

pub use back_off::{BackOff, NotABackOff};
pub use error::RequestError;
pub use request::{GeneratedSlot, MAX_REQUEST_BYTES};
pub use steps::CodingSteps;
