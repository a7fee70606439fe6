//! Finding a cell, and keeping to it.

mod correlator;
mod filter;
mod search;
mod tracker;

pub use search::{Acquisition, CellSearch, SsbCandidate};
pub use tracker::{LinkState, Track, Tracker, Verdict};
