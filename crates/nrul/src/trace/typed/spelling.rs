//! From a typed line to the strict form that programs write.

use nrul_config::json;
use serde_json::{Map, Value};

use super::values::{DciValues, VALUE_KEYS};
use crate::trace::input::DatedInput;
use crate::trace::parse::parse_input;

/// An input whose DCI, if it has one, may still lack the codepoints of its values.
pub(in crate::trace) struct TypedInput {
    pub dated: DatedInput,
    pub values: DciValues,
}

/// The input that a line holds. What a UE put out gives none.
pub(in crate::trace) fn parse_typed(line: &str) -> Result<Option<TypedInput>, String> {
    let refusal = match parse_input(line) {
        Ok(dated) => return Ok(dated.map(|dated| TypedInput { dated, values: DciValues::default() })),
        Err(refusal) => refusal,
    };

    // A word processor leaves no-break spaces.
    let mut keys = respell(json::parse(&line.replace('\u{a0}', " ")).map_err(|_| refusal)?)?;
    let has_comment = keys.remove("comment").is_some();
    if has_comment && keys.is_empty() {
        return Ok(None);
    }

    let is_dci = keys.get("event").is_some_and(|name| name == "dci");
    let values = if is_dci { DciValues::take_from(&mut keys)? } else { DciValues::default() };
    match parse_input(&Value::Object(keys).to_string()) {
        Ok(dated) => Ok(dated.map(|dated| TypedInput { dated, values })),
        Err(refusal) if is_dci && refusal.contains("unknown key") => {
            Err(format!("{refusal} (a DCI's values are {})", VALUE_KEYS.join(", ")))
        }
        Err(refusal) => Err(refusal),
    }
}

/// As [`parse_typed`], for a reader that has no configuration to turn values into codepoints.
pub(in crate::trace) fn parse_without_config(line: &str) -> Result<Option<DatedInput>, String> {
    match parse_typed(line)? {
        Some(typed) if typed.values != DciValues::default() => {
            Err("this DCI is whole only with its configuration: give the events to nrul plan, with --report or --trace"
                .into())
        }
        typed => Ok(typed.map(|typed| typed.dated)),
    }
}

/// Keys and names in lower case with underscores, and whole numbers without a fraction.
fn respell(typed: Map<String, Value>) -> Result<Map<String, Value>, String> {
    let plain = |name: &str| name.trim().to_ascii_lowercase().replace('-', "_");

    let mut keys = Map::new();
    for (key, value) in typed {
        let key = plain(&key);
        let value = match (key.as_str(), value) {
            ("event" | "format", Value::String(name)) => plain(&name).into(),
            ("rnti", Value::String(name)) => name.trim().to_ascii_lowercase().trim_end_matches("-rnti").into(),
            ("ack", block @ Value::String(_)) => Value::Array(vec![block]),
            ("fields", Value::Object(fields)) => respell(fields)?.into(),
            (_, Value::Array(items)) => items.into_iter().map(without_fraction).collect(),
            (_, value) => without_fraction(value),
        };
        if keys.insert(key.clone(), value).is_some() {
            return Err(format!("{} is given twice: remove one", json::shown(&key.into())));
        }
    }
    Ok(keys)
}

fn without_fraction(value: Value) -> Value {
    /// Up to here a float holds every whole number.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

    match value.as_f64() {
        Some(number) if number.fract() == 0.0 && number.abs() < EXACT => (number as i64).into(),
        _ => value,
    }
}
