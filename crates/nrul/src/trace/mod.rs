//! Events, decisions and diagnostics as JSON Lines: what `nrul plan` reads and prints, and `nrul run` traces.

mod input;
mod input_lines;
mod line;
mod output_lines;
mod parse;
mod read;
mod script;
#[cfg(test)]
mod tests;
mod words;
mod write;

pub(crate) use input::Input;
pub use line::{CodebookRun, DecisionKeys, DiagnosticKeys, Line, SignalKeys, StepKeys, UeCommand};
pub use parse::parse_event;
pub(crate) use read::TimedInput;
pub use read::{EventReader, ReadError, TimedEvent};
pub use script::ScriptedHost;
pub use write::{TraceWriter, write_decision, write_diagnostic, write_event, write_plan};

pub use crate::elements::{ElementMap, Footprint, Usage};
