//! What can be wrong with a stream of events.

use std::fmt;

use nrul_config::text::TextError;

/// Why events could not be read. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file is not text, or cannot be read.
    #[error(transparent)]
    Text(#[from] TextError),
    /// A line is not an event, or is out of order.
    #[error("line {line}: {reason}")]
    Line {
        /// Its number, from 1.
        line: u64,
        /// What is wrong, and what to do.
        reason: String,
    },
}

/// A line that was taken, but perhaps not as its writer meant it. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadWarning {
    /// Its number, from 1.
    pub line: u64,
    /// How it was taken.
    pub reason: String,
    /// Nothing was ignored, and only somebody who typed the line needs to know.
    pub is_hint: bool,
}

impl fmt::Display for ReadWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.reason)
    }
}
