//! The enumerated values of TS 38.331, which spell their numbers: `ms500`, `sf10`, `n64`, `dB3`.

use std::time::Duration;

use serde_json::Value;

/// An integer, or the number in a name. A spare value has none.
pub(super) fn number(value: &Value) -> Option<u32> {
    match value {
        Value::String(name) if name.starts_with("spare") => None,
        Value::String(name) => name.trim_start_matches(char::is_alphabetic).split('-').next()?.parse().ok(),
        _ => value.as_u64()?.try_into().ok(),
    }
}

/// A timer's length, in milliseconds or subframes.
pub(super) fn duration(value: &Value) -> Option<Duration> {
    if value == "infinity" { Some(Duration::MAX) } else { number(value).map(|ms| Duration::from_millis(ms.into())) }
}

/// The entries of a list that may be absent.
pub(super) fn entries(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
