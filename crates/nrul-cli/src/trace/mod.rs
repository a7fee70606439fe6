//! Traces: reading them back and putting them into words.

mod line;
mod words;

pub use line::{BitRun, Line, Transmission, Unexpected};
