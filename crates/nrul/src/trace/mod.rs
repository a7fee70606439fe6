//! Events, decisions and diagnostics as JSON Lines: what `nrul plan` reads and prints, and `nrul run` traces.

mod command;
mod elements;
mod parse;
mod read;
mod write;

pub use elements::{ElementMap, Footprint, Usage};
pub use parse::parse_event;
pub use read::{EventReader, ReadError, TimedEvent};
pub use write::{write_decision, write_diagnostic, write_event};

#[cfg(test)]
mod tests;
