//! Values that people write, which no schema has checked: numbers with units, names, and tables of known keys.

use std::fmt::Display;
use std::ops::RangeInclusive;

use nrul_rrc::{Fault, suggest};
use serde_json::Value;

use crate::node::{Node, Result};

/// Units with their sizes, largest first.
pub(crate) type Units = &'static [(&'static str, f64)];

pub(crate) const HERTZ: Units = &[("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3), ("Hz", 1.0)];
pub(crate) const RATE: Units = &[("Msps", 1e6), ("MS/s", 1e6), ("MHz", 1e6), ("ksps", 1e3), ("kHz", 1e3), ("Hz", 1.0)];
pub(crate) const MICROSECONDS: Units = &[("ms", 1e3), ("us", 1.0), ("µs", 1.0)];

impl<'a> Node<'a> {
    /// Refuses anything but a table with these keys.
    pub fn only(&self, known: &[&str]) -> Result<()> {
        self.read("a table of keys", Value::as_object)?;
        match self.fields().find(|(key, _)| !known.contains(key)) {
            Some((key, field)) => Err(field.fault(format!("unknown key: {}", suggest(key, known.iter().copied())))),
            None => Ok(()),
        }
    }

    /// The value if it is present, which `convert` must accept.
    pub fn read<T>(&self, wanted: impl Display, convert: impl FnOnce(&'a Value) -> Option<T>) -> Result<Option<T>> {
        self.value().map(|value| convert(value).ok_or_else(|| self.misfit(wanted))).transpose()
    }

    pub fn misfit(&self, wanted: impl Display) -> Fault {
        self.fault(format!("{:.60} does not fit: use {wanted}", self.value().unwrap_or(&Value::Null).to_string()))
    }

    pub fn flag(&self) -> Result<Option<bool>> {
        self.read("true or false", Value::as_bool)
    }

    /// The entries of a list of at most `most`.
    pub fn items(&self, most: usize) -> Result<Vec<Self>> {
        self.read(format_args!("a list of up to {most}"), |value| value.as_array().filter(|list| list.len() <= most))?;
        Ok(self.entries())
    }

    /// A whole number, which may be quoted, and then may be hexadecimal.
    pub fn whole<T: TryFrom<i64> + PartialOrd + Display>(&self, range: RangeInclusive<T>) -> Result<Option<T>> {
        let wanted = format!("a whole number from {} to {}", range.start(), range.end());
        self.read(wanted, |value| T::try_from(whole(value)?).ok().filter(|number| range.contains(number)))
    }

    /// One of these numbers.
    pub fn among(&self, allowed: &[i64]) -> Result<Option<i64>> {
        self.read(format_args!("one of {allowed:?}"), |value| whole(value).filter(|number| allowed.contains(number)))
    }

    /// One of these names, in any case.
    pub fn name(&self, names: &[&'static str]) -> Result<Option<&'static str>> {
        let Some(text) = self.read(format_args!("one of {names:?}"), Value::as_str)? else { return Ok(None) };
        let found = names.iter().copied().find(|name| name.eq_ignore_ascii_case(text.trim()));
        self.ensure(found.is_some(), || format!("`{text:.60}` is unknown: {}", suggest(text, names.iter().copied())))?;
        Ok(found)
    }

    /// A quantity in its smallest unit. A bare number takes the one unit that puts it within `range`.
    pub fn quantity(&self, units: Units, range: RangeInclusive<f64>, example: &str) -> Result<Option<u64>> {
        self.read(format_args!("a value such as \"{example}\""), |value| {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let number = text.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '.');
            let unit = text[number.len()..].trim();
            let number: f64 = number.trim().parse().ok()?;
            let sizes = units.iter().rev().filter(|(name, _)| unit.is_empty() || name.eq_ignore_ascii_case(unit));
            sizes
                .map(|(_, size)| number * size)
                .find(|scaled| range.contains(scaled))
                .map(|scaled| scaled.round() as u64)
        })
    }

    /// A radio frequency in Hz.
    pub fn frequency(&self) -> Result<Option<u64>> {
        self.quantity(HERTZ, 1e8..=99e9, "3489.42 MHz")
    }
}

fn whole(value: &Value) -> Option<i64> {
    let Some(text) = value.as_str() else {
        return value.as_f64().filter(|number| number.fract() == 0.0).map(|number| number as i64);
    };
    let text = text.trim().to_ascii_lowercase();
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| i64::from_str_radix(hex, 16)).ok()
}
