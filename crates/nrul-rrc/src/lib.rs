//! TS 38.331 messages as JSON trees in the shape of X.697 (JER).
//!
//! One table of names, bounds and need codes (`schema.json`, made by `tools/rrc_schema.py` from V18.6.0) drives the
//! operations on a [`Type`]: checking a tree, decoding and encoding it in UPER, reading it from XER, and merging a delta into one.

mod delta;
mod fault;
mod hex;
mod jer;
mod schema;
mod uper;
mod visit;
mod xer;

pub use delta::{ABSENT, Merge};
pub use fault::{Fault, Path, Step, suggest};
pub use hex::{from_hex, to_hex};
pub use jer::Presence;
pub use schema::Type;
