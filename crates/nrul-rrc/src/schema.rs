//! The table of types.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use serde::Deserialize;

static TYPES: LazyLock<HashMap<String, Kind>> =
    LazyLock::new(|| serde_json::from_str(include_str!("schema.json")).expect("the schema is well formed"));

/// An ASN.1 type of TS 38.331.
#[derive(Clone, Copy, Debug)]
pub struct Type(pub(crate) &'static Kind);

impl Type {
    /// The type of this name, if the messages that nrul reads can hold it.
    pub fn named(name: &str) -> Option<Self> {
        TYPES.get(name).map(Self)
    }

    #[cfg(test)]
    pub(crate) fn names() -> BTreeSet<&'static str> {
        TYPES.keys().map(String::as_str).collect()
    }

    /// The name of every field that a value of this type can hold, at any depth.
    pub fn field_names(self) -> BTreeSet<&'static str> {
        let mut names = BTreeSet::new();
        let mut seen = BTreeSet::new();
        let mut pending = vec![self.0];
        while let Some(kind) = pending.pop() {
            match kind {
                Kind::Named(name) | Kind::Containing(name) => pending.extend(seen.insert(name).then(|| &TYPES[name])),
                Kind::List(_, entry) => pending.push(entry),
                _ => {
                    names.extend(kind.fields().iter().map(|field| field.name.as_str()));
                    pending.extend(kind.fields().iter().map(|field| &field.kind));
                }
            }
        }
        names
    }
}

/// The lowest and highest value or size.
pub(crate) type Bounds = (i64, i64);

#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Null,
    Boolean,
    Integer(Bounds),
    /// The root values, and those after the extension marker if there is one.
    Enumerated(Vec<String>, Option<Vec<String>>),
    Bits(Option<Bounds>),
    Octets(Option<Bounds>),
    /// An octet string that holds an encoding of the named type.
    Containing(String),
    List(Bounds, Box<Kind>),
    /// The root fields, the extension groups if there is a marker, and whether one that cannot be read is skipped.
    Sequence(Vec<Field>, Option<Vec<Vec<Field>>>, bool),
    Choice(Vec<Field>, Option<Vec<Field>>),
    Named(String),
    /// The end of a message, of no concern to the uplink.
    Unread,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Field {
    pub name: String,
    pub need: Need,
    pub kind: Kind,
}

/// What the absence of a field means (TS 38.331 6.1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(crate) enum Need {
    #[serde(rename = "!")]
    Mandatory,
    /// Need M, and conditional fields.
    #[serde(rename = "M", alias = "C")]
    Maintain,
    #[serde(rename = "N")]
    NoAction,
    /// Need R, and Need S, whose default then applies.
    #[serde(rename = "R", alias = "S")]
    Release,
}

impl Kind {
    /// The type behind any names.
    pub fn resolved(&'static self) -> &'static Self {
        match self {
            Self::Named(name) => TYPES[name].resolved(),
            kind => kind,
        }
    }

    pub fn named(name: &str) -> &'static Self {
        &TYPES[name]
    }

    /// The fields of a sequence or the alternatives of a choice, extensions included.
    pub fn fields(&'static self) -> Vec<&'static Field> {
        match self.resolved() {
            Self::Sequence(root, groups, _) => root.iter().chain(groups.iter().flatten().flatten()).collect(),
            Self::Choice(root, added) => root.iter().chain(added.iter().flatten()).collect(),
            _ => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_defined() {
        fn visit(kind: &'static Kind) {
            match kind {
                Kind::Named(name) | Kind::Containing(name) => assert!(TYPES.contains_key(name), "{name}"),
                Kind::List(_, entry) => visit(entry),
                _ => {
                    for field in kind.fields() {
                        visit(&field.kind);
                    }
                }
            }
        }
        for kind in TYPES.values() {
            visit(kind);
        }
    }
}
