//! Events, decisions and diagnostics as JSON Lines: what `nrul plan` reads and prints, and `nrul run` traces.

mod entries;
mod error;
mod input;
mod input_lines;
mod line;
mod many;
mod output_lines;
mod parse;
mod read;
mod script;
#[cfg(test)]
mod tests;
mod typed;
mod words;
mod write;

pub use entries::Entries;
pub use error::{ReadError, ReadWarning};
pub(crate) use input::Input;
pub use line::{CodebookRun, DecisionKeys, DiagnosticKeys, Line, SignalKeys, StepKeys, UeCommand};
pub use many::{UeTraces, split_ue};
pub(crate) use read::TimedInput;
pub use read::{EventReader, TimedEvent, parse_event};
pub use script::ScriptedHost;
pub use write::{TraceWriter, write_decision, write_diagnostic, write_event, write_plan};

pub use crate::elements::{ElementMap, Footprint, Usage};
