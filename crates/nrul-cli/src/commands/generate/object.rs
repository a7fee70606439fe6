//! Typed reads from the request's JSON. Every error begins with the path of its key.

use std::collections::HashSet;
use std::fmt::{self, Debug, Display};
use std::ops::RangeInclusive;

use nrul_core::BitArray;
use nrul_phy::PduError;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// What is wrong with a request.
#[derive(Debug)]
pub struct Invalid(pub String);

pub type Parsed<T> = Result<T, Invalid>;

impl From<PduError> for Invalid {
    fn from(error: PduError) -> Self {
        Self(error.to_string())
    }
}

/// Parses JSON in which no object has a key twice.
pub fn parse(text: &str) -> Parsed<Value> {
    let parsed = serde_json::from_str::<UniqueKeys>(text).and_then(|_| serde_json::from_str(text));
    parsed.map_err(|error| Invalid(format!("not valid JSON: {error}")))
}

/// A JSON object whose keys are all known.
pub struct Object<'a> {
    /// Empty, or its own path and a dot.
    prefix: String,
    entries: Option<&'a Map<String, Value>>,
}

impl<'a> Object<'a> {
    /// `keys` lists the allowed ones, apart by spaces.
    pub fn new(path: &str, value: &'a Value, keys: &str) -> Parsed<Self> {
        let (name, prefix) = if path.is_empty() { ("the request", String::new()) } else { (path, format!("{path}.")) };
        let entries = value.as_object().ok_or_else(|| Invalid(format!("{name}: {} is not an object", brief(value))))?;
        let object = Self { prefix, entries: Some(entries) };
        match entries.keys().find(|key| !keys.split_whitespace().any(|known| known == *key)) {
            None => Ok(object),
            Some(key) => {
                let (key, known) = (shortened(&key.escape_debug()), keys.split_whitespace().collect::<Vec<_>>());
                Err(object.invalid(&key, format_args!("is not a known key; use {}", known.join(", "))))
            }
        }
    }

    pub fn invalid(&self, key: &str, reason: impl Display) -> Invalid {
        Invalid(format!("{}{key}: {reason}", self.prefix))
    }

    /// The library's refusal of the PDU that this object describes.
    pub fn refused(&self, error: PduError) -> Invalid {
        Invalid(format!("{}{error}", self.prefix))
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn required<T>(&self, key: &str, value: Option<T>) -> Parsed<T> {
        value.ok_or_else(|| self.invalid(key, "is missing, and has no default"))
    }

    /// The value of `key` if it is there, through `convert`; `expected` words what that accepts.
    pub fn read<T>(
        &self,
        key: &str,
        expected: impl Display,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Parsed<Option<T>> {
        let converted =
            |value| convert(value).ok_or_else(|| self.invalid(key, format_args!("{} is not {expected}", brief(value))));
        self.get(key).map(converted).transpose()
    }

    pub fn integer<T>(&self, key: &str, range: RangeInclusive<T>) -> Parsed<Option<T>>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        self.read(key, format_args!("an integer from {} to {}", range.start(), range.end()), |value| {
            within(value, &range)
        })
    }

    /// A list of integers whose length is in `len`.
    pub fn integers<T>(&self, key: &str, len: RangeInclusive<usize>, range: RangeInclusive<T>) -> Parsed<Option<Vec<T>>>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        let expected =
            format!("a list of {} to {} integers from {} to {}", len.start(), len.end(), range.start(), range.end());
        self.read(key, expected, |value| {
            let list = value.as_array().filter(|list| len.contains(&list.len()))?;
            list.iter().map(|value| within(value, &range)).collect()
        })
    }

    pub fn one_of(&self, key: &str, allowed: &[u8]) -> Parsed<Option<u8>> {
        self.read(key, any_of(allowed), |value| within(value, &(0..=u8::MAX)).filter(|value| allowed.contains(value)))
    }

    /// One of some fractions, in hundredths.
    pub fn hundredths(&self, key: &str, allowed: &[u8]) -> Parsed<Option<u8>> {
        let fraction = |hundredths: &u8| f64::from(*hundredths) / 100.0;
        self.read(key, any_of(allowed.iter().map(fraction)), |value| {
            let value = value.as_f64()?;
            // A host that holds 0.65 in single precision prints 0.649999976.
            allowed.iter().find(|allowed| (fraction(allowed) - value).abs() < 1e-7).copied()
        })
    }

    pub fn named<T: Copy>(&self, key: &str, names: &[(&str, T)]) -> Parsed<Option<T>> {
        let expected = any_of(names.iter().map(|(name, _)| name));
        self.read(key, expected, |value| names.iter().find(|(name, _)| value == name).map(|&(_, meaning)| meaning))
    }

    pub fn flag(&self, key: &str, default: bool) -> Parsed<bool> {
        Ok(self.read(key, "true or false", Value::as_bool)?.unwrap_or(default))
    }

    /// A bit string, empty if it is left out.
    pub fn bits<const WORDS: usize>(&self, key: &str, most: usize) -> Parsed<BitArray<WORDS>> {
        let parse = |value: &Value| value.as_str().filter(|text| text.len() <= most)?.parse().ok();
        Ok(self.read(key, format_args!("a string of up to {most} bits, each 0 or 1"), parse)?.unwrap_or_default())
    }

    /// An inner object, empty if it is left out.
    pub fn object(&self, key: &str, keys: &str) -> Parsed<Object<'a>> {
        let path = format!("{}{key}", self.prefix);
        self.get(key)
            .map_or(Ok(Self { prefix: format!("{path}."), entries: None }), |value| Self::new(&path, value, keys))
    }

    /// Visits each object of a list, which may be left out.
    pub fn each(&self, key: &str, keys: &str, mut visit: impl FnMut(&Object) -> Parsed<()>) -> Parsed<()> {
        let mut list = self.read(key, "a list", Value::as_array)?.into_iter().flatten().enumerate();
        list.try_for_each(|(index, value)| visit(&Self::new(&format!("{}{key}[{index}]", self.prefix), value, keys)?))
    }

    fn get(&self, key: &str) -> Option<&'a Value> {
        self.entries?.get(key)
    }
}

fn within<T: TryFrom<u64> + PartialOrd>(value: &Value, range: &RangeInclusive<T>) -> Option<T> {
    T::try_from(value.as_u64()?).ok().filter(|value| range.contains(value))
}

fn any_of(values: impl IntoIterator<Item = impl Debug>) -> String {
    format!("one of {}", values.into_iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", "))
}

/// A value as a message shows it.
fn brief(value: &Value) -> String {
    match value.as_str() {
        Some(text) if text.len() > SHOWN => format!("{} ({} characters)", shortened(value), text.chars().count()),
        _ => shortened(value),
    }
}

const SHOWN: usize = 40;

fn shortened(text: &impl Display) -> String {
    let text = text.to_string();
    text.char_indices().nth(SHOWN).map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}

/// Any JSON without a repeated key, of which `Value` would silently keep the last.
struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($method:ident($($type:ty)?)),+) => {$(
        fn $method<E>(self $(, _: $type)?) -> Result<Self, E> {
            Ok(self)
        }
    )+};
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    accept!(visit_unit(), visit_bool(bool), visit_u64(u64), visit_i64(i64), visit_f64(f64), visit_str(&str));

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self, A::Error> {
        while list.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((key, Self)) = entries.next_entry::<String, Self>()? {
            if let Some(key) = seen.replace(key) {
                return Err(de::Error::custom(format_args!(
                    "the key {} is given twice",
                    shortened(&key.escape_debug())
                )));
            }
        }
        Ok(self)
    }
}
