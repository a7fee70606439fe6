//! The types of a request's keys. Each may be left out, and none may be null.

use std::fmt::{Debug, Display};
use std::ops::{Deref, RangeInclusive};

use nrul_config::json::{Integer, Object, shown};
use nrul_core::BitArray;
use serde::de::{DeserializeOwned, Error, Unexpected};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::error::{RequestError, Result};

/// A way to write a value.
pub(super) trait Form {
    type Value;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self::Value, D::Error>;
}

/// The value of a key, if it is given.
pub(super) struct Key<F: Form>(Option<F::Value>);

impl<F: Form> Key<F> {
    pub fn required(&self, name: &str) -> Result<&F::Value> {
        self.0.as_ref().ok_or_else(|| RequestError::new(name, "is missing, and has no default"))
    }
}

impl<F: Form> Default for Key<F> {
    fn default() -> Self {
        Self(None)
    }
}

impl<F: Form> Deref for Key<F> {
    type Target = Option<F::Value>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'de, F: Form> Deserialize<'de> for Key<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        F::read(deserializer).map(|value| Self(Some(value)))
    }
}

/// Reads any value, and refuses it unless `convert` takes it. `wanted` words what that takes.
pub(super) fn convert<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    wanted: impl Display,
    convert: impl FnOnce(&Value) -> Option<T>,
) -> std::result::Result<T, D::Error> {
    let value = Value::deserialize(deserializer)?;
    convert(&value).ok_or_else(|| D::Error::invalid_value(Unexpected::Other("a value"), &wanted.to_string().as_str()))
}

fn one_of(values: impl IntoIterator<Item = impl Debug>) -> String {
    format!("one of {}", values.into_iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", "))
}

/// A whole number from `MIN` to `MAX`.
pub(super) type Whole<T, const MIN: i64, const MAX: i64> = Key<Integer<T, MIN, MAX>>;

impl<T: TryFrom<i64>, const MIN: i64, const MAX: i64> Form for Integer<T, MIN, MAX> {
    type Value = T;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<T, D::Error> {
        Self::deserialize(deserializer).map(|Integer(value)| value)
    }
}

impl<T: DeserializeOwned> Form for Object<T> {
    type Value = T;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<T, D::Error> {
        Self::deserialize(deserializer).map(|Object(value)| value)
    }
}

impl Form for bool {
    type Value = Self;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }
}

/// Numbers below 128 as a constant that a type can carry.
pub(super) const fn set(numbers: &[u8]) -> u128 {
    match numbers {
        [] => 0,
        [first, rest @ ..] => 1 << *first | set(rest),
    }
}

fn members(set: u128) -> impl Iterator<Item = u8> {
    (0..128).filter(move |number| set >> number & 1 == 1)
}

/// A member of a [`set`].
pub(super) struct OneOf<const SET: u128>;

impl<const SET: u128> Form for OneOf<SET> {
    type Value = u8;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<u8, D::Error> {
        convert(deserializer, one_of(members(SET)), |value| members(SET).find(|&member| *value == member))
    }
}

/// A fraction whose hundredths are a member of a [`set`].
pub(super) struct Hundredths<const SET: u128>;

impl<const SET: u128> Form for Hundredths<SET> {
    type Value = u8;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<u8, D::Error> {
        let fraction = |hundredths: u8| f64::from(hundredths) / 100.0;
        convert(deserializer, one_of(members(SET).map(fraction)), |value| {
            let value = value.as_f64()?;
            // A host that holds 0.65 in single precision prints 0.649999976.
            members(SET).find(|&member| (fraction(member) - value).abs() < 1e-7)
        })
    }
}

/// A type whose values are written by name.
pub(super) trait Named: Copy + 'static {
    fn names() -> impl Iterator<Item = (&'static str, Self)>;
}

/// One of the names of `T`.
pub(super) struct Name<T>(T);

impl<T: Named> Form for Name<T> {
    type Value = T;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<T, D::Error> {
        convert(deserializer, one_of(T::names().map(|(name, _)| name)), |value| {
            T::names().find(|(name, _)| value == name).map(|(_, meaning)| meaning)
        })
    }
}

/// A bit string of up to `MOST` bits. Its value is the text, which [`Key::bits`] packs.
pub(super) struct Bits<const MOST: usize>;

impl<const MOST: usize> Form for Bits<MOST> {
    type Value = String;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<String, D::Error> {
        let is_bits = |text: &&str| text.len() <= MOST && text.bytes().all(|bit| matches!(bit, b'0' | b'1'));
        convert(deserializer, format_args!("a string of up to {MOST} bits, each 0 or 1"), |value| {
            value.as_str().filter(is_bits).map(str::to_owned)
        })
    }
}

impl<const MOST: usize> Key<Bits<MOST>> {
    /// The bits; empty if the key is left out.
    pub fn bits<const WORDS: usize>(&self) -> BitArray<WORDS> {
        const { assert!(MOST <= 64 * WORDS) };
        self.as_deref().and_then(|text| text.parse().ok()).unwrap_or_default()
    }
}

/// Whole numbers whose range depends on other keys, and so is checked where they are used.
pub(super) type Dependent = Key<Value>;

impl Form for Value {
    type Value = Self;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }
}

impl Dependent {
    pub fn whole<T>(&self, name: &str, range: RangeInclusive<T>) -> Result<Option<T>>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        let wanted = format!("a whole number from {} to {}", range.start(), range.end());
        self.check(name, &wanted, |value| within(value, &range))
    }

    /// A list of one to `most` numbers.
    pub fn list<T>(&self, name: &str, most: usize, range: RangeInclusive<T>) -> Result<Option<Vec<T>>>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        let wanted = format!("a list of 1 to {most} whole numbers from {} to {}", range.start(), range.end());
        self.check(name, &wanted, |value| {
            let list = value.as_array().filter(|list| (1..=most).contains(&list.len()))?;
            list.iter().map(|value| within(value, &range)).collect()
        })
    }

    pub fn check<T>(&self, name: &str, wanted: &str, convert: impl FnOnce(&Value) -> Option<T>) -> Result<Option<T>> {
        let Some(value) = &self.0 else { return Ok(None) };
        let misfit = || RequestError::new(name, format_args!("{} does not fit: use {wanted}", shown(value)));
        convert(value).map(Some).ok_or_else(misfit)
    }
}

fn within<T: TryFrom<u64> + PartialOrd>(value: &Value, range: &RangeInclusive<T>) -> Option<T> {
    T::try_from(value.as_u64()?).ok().filter(|value| range.contains(value))
}
