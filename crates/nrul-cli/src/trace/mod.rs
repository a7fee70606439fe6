//! Traces: writing them, reading them back and putting them into words.

mod line;
mod plan;
mod record;
mod words;

pub use line::{BitRun, Line, Transmission, Unexpected};
pub use plan::PlanTrace;
pub use record::write_record;
