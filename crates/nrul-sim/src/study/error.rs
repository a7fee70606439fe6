//! Why a scenario was refused.

use std::fmt;

use toml::Spanned;

/// A refused scenario. It prints as the file, the line, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScenarioError {
    /// The file, or the name of the scenario.
    pub source: String,
    /// The line, counted from 1, if one is to blame.
    pub line: Option<usize>,
    /// The cause and the remedy.
    pub message: String,
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map_or(String::new(), |line| format!("line {line}: "));
        let text = format!("{}: {line}{}", self.source, self.message);
        // Quoted input must not move the terminal's cursor.
        text.chars().try_for_each(|c| if c.is_control() { c.escape_debug().fmt(f) } else { c.fmt(f) })
    }
}

impl std::error::Error for ScenarioError {}

/// A fault, and the byte of the text at which its entry starts.
#[derive(Debug)]
pub(super) struct Refusal {
    pub at: Option<usize>,
    pub message: String,
}

impl Refusal {
    pub fn new(message: impl fmt::Display) -> Self {
        Self { at: None, message: message.to_string() }
    }

    pub fn of<T>(entry: &Spanned<T>, message: impl fmt::Display) -> Self {
        Self { at: Some(entry.span().start), message: message.to_string() }
    }

    pub fn locate(self, source: &str, text: &str) -> ScenarioError {
        let line = self.at.map(|at| 1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count());
        ScenarioError { source: source.into(), line, message: self.message }
    }
}
