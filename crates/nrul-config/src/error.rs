//! Why a configuration was refused.

use std::fmt;
use std::path::Path;

use nrul_rrc::Fault;

/// A refused configuration. It prints as the file, the line, the field, the cause and the remedy.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConfigError {
    /// The file, if it came from one.
    pub file: Option<String>,
    /// The line, counted from 1, if one is to blame.
    pub line: Option<usize>,
    /// The path of the field; empty if the whole text is at fault.
    pub field: String,
    /// The cause and the remedy.
    pub message: String,
}

impl ConfigError {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), ..Self::default() }
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        let file = if path == "-" { "standard input".into() } else { path.display().to_string() };
        Self { file: Some(file), ..self }
    }
}

impl From<Fault> for ConfigError {
    fn from(fault: Fault) -> Self {
        Self { field: fault.path.to_string(), ..Self::new(fault.message) }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!("line {line}"));
        let places = [self.file.as_ref(), line.as_ref(), Some(&self.field)];
        let mut text: String =
            places.into_iter().flatten().filter(|place| !place.is_empty()).map(|place| format!("{place}: ")).collect();
        text += &self.message;
        write_escaped(f, &text)
    }
}

/// Quoted input must not move the terminal's cursor.
pub(crate) fn write_escaped(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    for c in text.chars() {
        if c.is_control() { write!(f, "{}", c.escape_debug())? } else { write!(f, "{c}")? }
    }
    Ok(())
}

impl std::error::Error for ConfigError {}
