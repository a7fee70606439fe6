//! Where a configuration came from.

use std::fmt;
use std::sync::Arc;

use nrul_core::CellIndex;
use serde_json::Value;

use super::signalled::Signalled;

/// What a configuration was read from. It plays no part in comparisons.
#[derive(Clone, Default)]
pub(crate) struct Source {
    /// The RRC fields, which deltas change, as JSON. Their tree would take ten times the memory.
    pub fields: Arc<str>,
    /// The text of the last delta; none if the configuration was loaded whole.
    pub delta: Option<Arc<str>>,
    /// What that delta said of each cell.
    pub signalled: Vec<(CellIndex, Signalled)>,
    /// What was chosen or assumed in reading a capture.
    pub notes: Vec<String>,
    /// What was given and has no effect.
    pub warnings: Vec<String>,
}

impl Source {
    /// Null for a configuration that was not read from anything.
    pub fn tree(&self) -> Value {
        serde_json::from_str(&self.fields).unwrap_or_default()
    }
}

impl PartialEq for Source {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
