//! Serde's errors, put as the place, the value and the remedy.

use std::fmt;

use nrul_rrc::suggest;
use serde_json::Value;
use serde_path_to_error::{Path, Segment};

use crate::error::write_escaped;

/// The most characters of a value or key that a message quotes.
const SHOWN: usize = 40;

/// Refused JSON. It prints as the path and the message; the caller adds the file and the line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JsonError {
    /// The line, counted from 1.
    pub line: usize,
    /// The path of the key, such as `pusch[0].mcs`; empty if the whole text is at fault.
    pub path: String,
    /// The cause and the remedy.
    pub message: String,
}

impl JsonError {
    pub(super) fn syntax(error: &serde_json::Error) -> Self {
        let message = format!("the JSON cannot be read at column {}: {}", error.column(), cause(error));
        Self { line: error.line(), path: String::new(), message }
    }

    pub(super) fn data(text: &str, error: &serde_path_to_error::Error<serde_json::Error>) -> Self {
        let root: Value = serde_json::from_str(text).unwrap_or_default();
        let value = value_at(&root, error.path());
        Self {
            line: error.inner().line(),
            path: path_text(error.path()),
            message: reword(&cause(error.inner()), value),
        }
    }
}

impl fmt::Display for JsonError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = if self.path.is_empty() { "" } else { ": " };
        write_escaped(f, &format!("{}{separator}{}", self.path, self.message))
    }
}

impl std::error::Error for JsonError {}

/// A value as a message quotes it: cut short if it is long.
pub fn shown(value: &Value) -> String {
    let text = shortened(&value.to_string());
    match value.as_str() {
        Some(whole) if whole.len() > SHOWN => format!("{text} ({} characters)", whole.chars().count()),
        _ => text,
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// The message without its line and column.
fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
}

fn path_text(path: &Path) -> String {
    let mut text = String::new();
    for segment in path {
        match segment {
            Segment::Seq { index } => text += &format!("[{index}]"),
            Segment::Map { key } | Segment::Enum { variant: key } => text += &format!(".{}", shortened(key)),
            Segment::Unknown => {}
        }
    }
    text.strip_prefix('.').unwrap_or(&text).to_owned()
}

fn value_at<'a>(root: &'a Value, path: &Path) -> &'a Value {
    path.iter().fold(root, |value, segment| match segment {
        Segment::Seq { index } => &value[index],
        Segment::Map { key } | Segment::Enum { variant: key } => &value[key],
        Segment::Unknown => value,
    })
}

/// One of the messages of `serde::de::Error` in nrul's words. Any other is kept.
fn reword(cause: &str, value: &Value) -> String {
    let (found, expected) = cause.rsplit_once(", expected ").unwrap_or((cause, ""));
    let quoted = |start: &str| found.strip_prefix(start).map(|rest| rest.trim_matches('`'));
    let known = || expected.split('`').skip(1).step_by(2);

    if let Some(key) = quoted("missing field ") {
        format!("`{key}` is missing: add it")
    } else if let Some(key) = quoted("unknown field ") {
        format!("unknown key: {}", suggest(key, known()))
    } else if let Some(name) = quoted("unknown variant ") {
        format!("`{}` is unknown: use one of {}", shortened(name), known().collect::<Vec<_>>().join(", "))
    } else if ["invalid type: ", "invalid value: ", "invalid length "].iter().any(|start| found.starts_with(start)) {
        format!("{} does not fit: use {}", shown(value), in_words(expected))
    } else if cause == "expected value" {
        // What serde_json says of an enum that is neither a string nor an object.
        format!("{} does not fit: use a name in quotes", shown(value))
    } else {
        cause.to_owned()
    }
}

fn in_words(expected: &str) -> &str {
    match expected {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" => "a whole number from 0 to 4294967295",
        "u64" | "usize" => "a whole number, 0 or more",
        "i8" => "a whole number from -128 to 127",
        "i16" => "a whole number from -32768 to 32767",
        "i32" | "i64" => "a whole number",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "a sequence" => "a list",
        "a borrowed string" => "a string without escapes",
        _ if expected == "a map" || expected.starts_with("struct ") => "a JSON object",
        _ => expected,
    }
}
