//! Finding a cell, and keeping to it.

mod acquisition;
mod canceller;
mod correlator;
mod detector;
mod filter;
mod profile;
mod search;
mod tracker;
mod wide;

pub use acquisition::{Acquisition, SsbCandidate};
pub use search::CellSearch;
pub use tracker::{LinkState, Track, Tracker, Verdict};
pub use wide::{Findings, UndecodedPss, WideSearch};
