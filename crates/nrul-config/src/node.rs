//! A place in a tree. In RRC the schema has vouched for types and ranges, so reading cannot fail.

use std::rc::Rc;

use nrul_core::{Numerology, PrbRange, SymbolRange};
use nrul_rrc::{Fault, Path, Step};
use serde_json::Value;

use crate::Periodicity;

pub(crate) type Result<T> = std::result::Result<T, Fault>;

/// A field, present or not.
#[derive(Clone)]
pub(crate) struct Node<'a> {
    value: Option<&'a Value>,
    trail: Option<Rc<Trail>>,
}

/// The last step to a node, and the steps before it, which its siblings share.
struct Trail(Step, Option<Rc<Trail>>);

impl<'a> Node<'a> {
    pub fn root(value: &'a Value) -> Self {
        Self { value: Some(value), trail: None }
    }

    /// The field at a dotted path, looking through `SetupRelease`.
    pub fn get(&self, keys: &str) -> Self {
        let mut node = self.clone();
        for key in keys.split('.') {
            node.enter(key);
            match node.value {
                Some(value) if value.get("setup").is_some() => node.enter("setup"),
                Some(value) if value.get("release").is_some() => node.value = None,
                _ => {}
            }
        }
        node
    }

    fn enter(&mut self, key: &str) {
        self.value = self.value.and_then(|value| value.get(key));
        self.trail = Some(Rc::new(Trail(Step::Key(key.into()), self.trail.take())));
    }

    pub fn value(&self) -> Option<&'a Value> {
        self.value
    }

    pub fn present(self) -> Option<Self> {
        self.value.map(|_| self)
    }

    /// This field if it is present, and else `other`, which is thus the one that a refusal asks for.
    pub fn or(self, other: Self) -> Self {
        if self.value.is_some() { self } else { other }
    }

    pub fn required(self, why: &str) -> Result<Self> {
        self.ensure(self.value.is_some(), || format!("it is missing: add it, since {why}"))?;
        Ok(self)
    }

    /// Whether the field is present and not `false`.
    pub fn has(&self, keys: &str) -> bool {
        self.get(keys).value.is_some_and(|value| value != false)
    }

    /// An enumerated value; empty if absent.
    pub fn word(&self, keys: &str) -> &'a str {
        self.get(keys).value.and_then(Value::as_str).unwrap_or_default()
    }

    /// An integer, or the number in an enumerated value such as `n4` or `ms20`.
    pub fn number<T: TryFrom<i64>>(&self) -> Option<T> {
        let value = self.value?;
        value.as_i64().or_else(|| digits(value.as_str()?))?.try_into().ok()
    }

    pub fn opt<T: TryFrom<i64>>(&self, keys: &str) -> Option<T> {
        self.get(keys).number()
    }

    /// [`Self::opt`], with 0 for an absent field.
    pub fn int<T: TryFrom<i64> + Default>(&self, keys: &str) -> T {
        self.opt(keys).unwrap_or_default()
    }

    pub fn ints<T: TryFrom<i64>>(&self, keys: &str) -> Vec<T> {
        self.list(keys).iter().filter_map(Self::number).collect()
    }

    pub fn entries(&self) -> Vec<Self> {
        let entry = |(index, value)| Self {
            value: Some(value),
            trail: Some(Rc::new(Trail(Step::Index(index), self.trail.clone()))),
        };
        self.value.and_then(Value::as_array).into_iter().flatten().enumerate().map(entry).collect()
    }

    pub fn list(&self, keys: &str) -> Vec<Self> {
        self.get(keys).entries()
    }

    /// The entries of a list, each with its entry of a parallel list.
    pub fn list_with(&self, keys: &str, parallel: &str) -> Vec<(Self, Self)> {
        let absent = Self { value: None, ..self.get(parallel) };
        self.list(keys).into_iter().zip(self.list(parallel).into_iter().chain(std::iter::repeat(absent))).collect()
    }

    /// The entries of a list by ascending identity, which must not repeat.
    pub fn by_id(&self, keys: &str, id: &str) -> Result<Vec<Self>> {
        let mut entries = self.list(keys);
        entries.sort_by_key(|entry| entry.int::<i64>(id));
        for pair in entries.windows(2) {
            let value = pair[1].int::<i64>(id);
            pair[1]
                .get(id)
                .ensure(pair[0].int::<i64>(id) != value, || format!("{value} is used twice: renumber one"))?;
        }
        Ok(entries)
    }

    /// The entry of a list that has this identity.
    pub fn find(&self, keys: &str, id: &str, value: Option<i64>) -> Option<Self> {
        self.list(keys).into_iter().find(|entry| entry.opt(id) == value)
    }

    /// The fields of a sequence.
    pub fn fields(&self) -> impl Iterator<Item = (&'a str, Self)> {
        self.value.and_then(Value::as_object).into_iter().flatten().map(|(key, _)| (key.as_str(), self.get(key)))
    }

    /// The alternative of a choice; an empty name if absent.
    pub fn choice(&self, keys: &str) -> (&'a str, Self) {
        let node = self.get(keys);
        let chosen = node.fields().next();
        chosen.unwrap_or(("", node))
    }

    /// The first 64 bits of a bit string, with its first bit lowest.
    pub fn bits(&self) -> u64 {
        let octets = nrul_rrc::from_hex(self.value.and_then(Value::as_str).unwrap_or_default()).unwrap_or_default();
        octets.iter().take(8).rev().fold(0, |bits, octet| bits << 8 | u64::from(octet.reverse_bits()))
    }

    pub fn scs(&self, keys: &str) -> Result<Option<Numerology>> {
        let refuse = || self.get(keys).fault(format!("{} is not supported: use kHz15 to kHz120", self.word(keys)));
        let known = || self.opt(keys).and_then(Numerology::from_khz).ok_or_else(refuse);
        self.has(keys).then(known).transpose()
    }

    /// A choice such as `{"sl20": 3}`.
    pub fn periodicity(&self, keys: &str) -> Option<Periodicity> {
        let (name, offset) = self.choice(keys);
        Some(Periodicity { period: digits(name)? as u32, offset: offset.number().unwrap_or(0) })
    }

    /// A start and length indicator value (TS 38.214 5.1.2.1).
    pub fn sliv(&self, keys: &str) -> Result<SymbolRange> {
        let node = self.get(keys).required("the row has no symbols without it")?;
        let sliv = self.int(keys);
        let range = start_and_length(sliv, 14).map(|(start, len)| SymbolRange::new(start as u8, len as u8));
        range.ok_or_else(|| node.fault(format!("{sliv} is no start and length in a slot: use 0 to 104")))
    }

    /// A `locationAndBandwidth`, counted from `first`.
    pub fn riv(&self, keys: &str, first: u16) -> PrbRange {
        let (start, len) = start_and_length(self.int(keys), 275).unwrap_or_default();
        PrbRange::new(first + start, len)
    }

    pub fn fault(&self, message: impl Into<String>) -> Fault {
        let steps = std::iter::successors(self.trail.as_deref(), |trail| trail.1.as_deref());
        let mut steps: Vec<Step> = steps.map(|trail| trail.0.clone()).collect();
        steps.reverse();
        Fault { path: Path(steps), message: message.into() }
    }

    pub fn ensure(&self, holds: bool, message: impl FnOnce() -> String) -> Result<()> {
        if holds { Ok(()) } else { Err(self.fault(message())) }
    }

    /// An identity, which must be one of `known`.
    pub fn reference(&self, what: &str, known: impl IntoIterator<Item = u8>) -> Result<u8> {
        let known: Vec<u8> = known.into_iter().collect();
        let id = self.clone().required(&format!("it must name a {what}"))?.number().unwrap_or_default();
        self.ensure(known.contains(&id), || format!("there is no {what} {id}: add it, or use one of {known:?}"))?;
        Ok(id)
    }
}

/// The first run of digits in a name, other than a `spare`.
pub(crate) fn digits(name: &str) -> Option<i64> {
    name.split(|c: char| !c.is_ascii_digit()).find(|run| !run.is_empty() && !name.starts_with("spare"))?.parse().ok()
}

fn start_and_length(value: u16, size: u16) -> Option<(u16, u16)> {
    let start = value % size;
    let len = value / size + 1;
    let folded = start + len > size;
    (value < (u32::from(size) * u32::from(size + 1) / 2) as u16)
        .then(|| if folded { (size - 1 - start, size + 2 - len) } else { (start, len) })
}
