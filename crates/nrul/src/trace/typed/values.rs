//! The keys by which a `dci` line says what its fields mean.

use std::fmt;

use nrul_config::json::shown;
use nrul_dci::Field;
use serde_json::{Map, Value};

/// Each DAI's key, and the field that it fills.
pub(super) const DAI_KEYS: [(&str, Field); 7] = [
    ("c_dai", Field::CounterDai),
    ("t_dai", Field::TotalDai),
    ("other_t_dai", Field::OtherGroupTotalDai),
    ("other_t_dai2", Field::OtherGroupTotalDai2),
    ("ul_dai", Field::Dai1),
    ("ul_dai2", Field::Dai2),
    ("ul_dai3", Field::Dai3),
];

#[rustfmt::skip]
pub(super) const VALUE_KEYS: [&str; 15] = [
    "c_dai", "t_dai", "other_t_dai", "other_t_dai2", "ul_dai", "ul_dai2", "ul_dai3",
    "k0", "k1", "k2", "start", "length", "repetitions", "puschs", "pdsch",
];

/// What a line says of its DCI in values. The default says nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::trace) struct DciValues {
    /// The line has a value, so what it leaves out gets a default that makes sense, rather than codepoint 0.
    pub(super) fills_gaps: bool,
    pub(super) lacks_search_space: bool,
    pub(super) dais: Vec<TypedDai>,
    pub(super) k1: Option<K1>,
    pub(super) row: Row,
    /// It releases SPS, or only asks for a Type-3 codebook.
    pub(super) has_no_pdsch: bool,
}

/// One value, or one for each PDSCH group.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct TypedDai {
    pub key: &'static str,
    pub field: Field,
    pub values: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum K1 {
    Slots(u8),
    Inapplicable,
}

/// A row of a time domain allocation table, or what a line asks of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Row {
    pub k0: Option<u8>,
    pub k2: Option<u8>,
    pub start: Option<u8>,
    pub length: Option<u8>,
    pub repetitions: Option<u8>,
    pub puschs: Option<u8>,
}

impl DciValues {
    /// Takes the values out of a line, and leaves it with every key that the strict form must have.
    pub(super) fn take_from(keys: &mut Map<String, Value>) -> Result<Self, String> {
        if let Some(key) = VALUE_KEYS.iter().find(|&key| keys.get("fields").and_then(|it| it.get(key)).is_some()) {
            return Err(format!("fields.{key}: `fields` holds codepoints; put this value beside `fields`"));
        }
        let first_value = VALUE_KEYS.iter().find(|&&key| keys.contains_key(key));
        if let Some(key) = first_value.filter(|_| keys.contains_key("bits")) {
            return Err(format!("`bits` is the whole DCI: remove it, or `{key}`"));
        }

        let fills_gaps = first_value.is_some();
        if (fills_gaps || keys.contains_key("missed")) && !keys.contains_key("bits") {
            keys.entry("fields").or_insert(Map::new().into());
        }
        let lacks_search_space = !keys.contains_key("search_space");
        keys.entry("search_space").or_insert(0.into());

        let mut dais = Vec::new();
        for (key, field) in DAI_KEYS {
            if let Some(values) = take(keys, key, "a value from 1 to 4, or 0 or 1 for Type-1", dai_values)? {
                dais.push(TypedDai { key, field, values });
            }
        }
        let k1 = take(keys, "k1", "a number of slots, or \"inapplicable\"", k1)?;
        let has_no_pdsch = take(keys, "pdsch", "true or false", Value::as_bool)? == Some(false);

        let mut count = |key| take(keys, key, "a whole number from 0 to 255", small_number);
        let row = Row {
            k0: count("k0")?,
            k2: count("k2")?,
            start: count("start")?,
            length: count("length")?,
            repetitions: count("repetitions")?,
            puschs: count("puschs")?,
        };
        Ok(Self { fills_gaps, lacks_search_space, dais, k1, row, has_no_pdsch })
    }
}

fn take<T>(
    keys: &mut Map<String, Value>,
    key: &str,
    wanted: &str,
    read: impl FnOnce(&Value) -> Option<T>,
) -> Result<Option<T>, String> {
    let Some(value) = keys.remove(key) else { return Ok(None) };
    read(&value).map(Some).ok_or_else(|| format!("{key}: {} does not fit: use {wanted}", shown(&value)))
}

fn small_number(value: &Value) -> Option<u8> {
    value.as_u64()?.try_into().ok()
}

fn dai_values(value: &Value) -> Option<Vec<u8>> {
    let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    values.iter().map(|value| small_number(value).filter(|&number| number <= 4)).collect()
}

/// RRC writes the inapplicable value as -1.
fn k1(value: &Value) -> Option<K1> {
    if value == "inapplicable" || value == -1 { Some(K1::Inapplicable) } else { small_number(value).map(K1::Slots) }
}

impl fmt::Display for K1 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Slots(slots) => slots.fmt(f),
            Self::Inapplicable => f.write_str("\"inapplicable\""),
        }
    }
}

impl Row {
    const fn keys(self) -> [(&'static str, Option<u8>); 6] {
        [
            ("k0", self.k0),
            ("k2", self.k2),
            ("start", self.start),
            ("length", self.length),
            ("repetitions", self.repetitions),
            ("puschs", self.puschs),
        ]
    }

    /// Whether `row` has all that this asks for.
    pub fn admits(self, row: Self) -> bool {
        self.keys().into_iter().zip(row.keys()).all(|((_, wanted), (_, found))| wanted.is_none() || wanted == found)
    }

    /// Just the keys that `wanted` has.
    pub fn in_terms_of(self, wanted: Self) -> Self {
        Self {
            k0: wanted.k0.and(self.k0),
            k2: wanted.k2.and(self.k2),
            start: wanted.start.and(self.start),
            length: wanted.length.and(self.length),
            repetitions: wanted.repetitions.and(self.repetitions),
            puschs: wanted.puschs.and(self.puschs),
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let given: Vec<_> =
            self.keys().iter().filter_map(|(key, value)| Some(format!("{key} {}", (*value)?))).collect();
        f.write_str(&given.join(", "))
    }
}
