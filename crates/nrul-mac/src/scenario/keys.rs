//! The keys of a scenario file, each with its line.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use nrul::uci::Rules;
use serde::Deserialize;
use toml::{Spanned, Value};

use crate::uplink::Traffic;

const LONGEST_NAME: usize = 40;

/// A refused scenario. It prints as the line, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScenarioError {
    line: Option<usize>,
    message: String,
}

impl ScenarioError {
    fn at(text: &str, byte: usize, message: String) -> Self {
        Self { line: Some(1 + text.bytes().take(byte).filter(|&byte| byte == b'\n').count()), message }
    }

    pub(super) fn without_line(self) -> Self {
        Self { line: None, ..self }
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        // Quoted input must not move the terminal's cursor.
        f.write_str(&self.message.replace(char::is_control, " "))
    }
}

impl std::error::Error for ScenarioError {}

type Table = BTreeMap<String, Spanned<Value>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default)]
    group: Vec<Spanned<Table>>,
}

pub(super) fn groups(text: &str) -> Result<Vec<Keys<'_>>, ScenarioError> {
    const FORM: &str = "begin each group of UEs with [[group]], and give it `ues = N`";
    let document: Document = toml::from_str(text).map_err(|error| {
        ScenarioError::at(text, error.span().map_or(0, |span| span.start), format!("{}: {FORM}", error.message()))
    })?;
    if document.group.is_empty() {
        return Err(ScenarioError { line: None, message: format!("there are no UEs: {FORM}") });
    }
    Ok(document.group.into_iter().map(|table| Keys { text, table }).collect())
}

/// One `[[group]]`.
pub(super) struct Keys<'a> {
    text: &'a str,
    table: Spanned<Table>,
}

impl Keys<'_> {
    /// The fault of a key, or of its absence.
    pub fn misfit(&self, key: &str, remedy: &str) -> ScenarioError {
        match self.table.get_ref().get(key) {
            Some(value) => {
                ScenarioError::at(self.text, value.span().start, format!("`{key}` is {}: {remedy}", value.get_ref()))
            }
            None => ScenarioError::at(self.text, self.table.span().start, format!("`{key}` is missing: {remedy}")),
        }
    }

    pub fn only(&self, known: &[&str]) -> Result<(), ScenarioError> {
        match self.table.get_ref().keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(self.misfit(key, &format!("a group has no such key; use {}", known.join(", ")))),
            None => Ok(()),
        }
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, ScenarioError> {
        let remedy = format!("use a number from {} to {}", range.start(), range.end());
        self.read(key, &remedy, |value| number(value, &range))
    }

    /// A whole number from 1, which must be there.
    pub fn count(&self, key: &str, most: usize) -> Result<usize, ScenarioError> {
        let remedy = format!("use a whole number from 1 to {most}, the most UEs of one radio");
        let whole = |value: &Value| number(value, &(1.0..=most as f64)).filter(|count| count.fract() == 0.0);
        self.read(key, &remedy, whole)?.map(|count| count as usize).ok_or_else(|| self.misfit(key, &remedy))
    }

    /// The values of the first UE and of the last. They are 0 without the key.
    pub fn span(&self, key: &str, range: RangeInclusive<f64>) -> Result<[f64; 2], ScenarioError> {
        let remedy = format!("use a number from {} to {}, or [first, last]", range.start(), range.end());
        let ends = |value: &Value| match value.as_array().map(Vec::as_slice) {
            Some([first, last]) => Some([number(first, &range)?, number(last, &range)?]),
            _ => number(value, &range).map(|both| [both; 2]),
        };
        Ok(self.read(key, &remedy, ends)?.unwrap_or_default())
    }

    /// A spreadsheet would take a cell that begins with a sign for a formula.
    pub fn name(&self, key: &str) -> Result<Option<&str>, ScenarioError> {
        let remedy = format!("use up to {LONGEST_NAME} letters, digits, spaces and . _ -, a letter or digit first");
        let is_plain = |name: &&str| {
            let has_plain_letters = name.chars().all(|letter| letter.is_alphanumeric() || " ._-".contains(letter));
            has_plain_letters && name.starts_with(char::is_alphanumeric) && name.chars().count() <= LONGEST_NAME
        };
        self.read(key, &remedy, |value| value.as_str().filter(is_plain))
    }

    pub fn traffic(&self, key: &str) -> Result<Option<Traffic>, ScenarioError> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        self.read(key, Traffic::FORM, |value| text(value).parse().ok())
    }

    /// Each switch by name and value.
    pub fn rules(&self, key: &str) -> Result<Vec<(String, String)>, ScenarioError> {
        let remedy = "use { NAME = \"VALUE\" } with the switches of --rule";
        let switch = |(name, value): (&String, &Value)| Some((name.clone(), value.as_str()?.to_owned()));
        let switches: Vec<_> =
            self.read(key, remedy, |value| value.as_table()?.iter().map(switch).collect())?.unwrap_or_default();
        for (name, value) in &switches {
            Rules::default().set(name, value).map_err(|error| self.misfit(key, &error.to_string()))?;
        }
        Ok(switches)
    }

    fn read<'a, T>(
        &'a self,
        key: &str,
        remedy: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, ScenarioError> {
        let Some(value) = self.table.get_ref().get(key) else { return Ok(None) };
        convert(value.get_ref()).map(Some).ok_or_else(|| self.misfit(key, remedy))
    }
}

fn number(value: &Value, range: &RangeInclusive<f64>) -> Option<f64> {
    let number = value.as_float().or_else(|| value.as_integer().map(|whole| whole as f64));
    number.filter(|number| range.contains(number))
}
