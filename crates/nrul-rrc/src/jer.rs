//! Checks a tree against its type, and brings each value to one spelling.

use serde_json::{Map, Value};

use crate::delta::ABSENT;
use crate::fault::{Fault, suggest};
use crate::hex::{from_hex, to_hex};
use crate::schema::{Bounds, Field, Kind, Need, Type};

/// The release that the table describes.
const RELEASE: u32 = 18;

/// Whether mandatory fields must be there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// They must.
    Complete,
    /// The tree is an overlay: any field may be left out, or be [`ABSENT`].
    Partial,
}

impl Type {
    /// Checks names, types and ranges. Fields of later releases are dropped, and contained messages are decoded.
    pub fn check(self, value: &mut Value, presence: Presence) -> Result<(), Fault> {
        check(self.0, value, presence)
    }
}

fn check(kind: &'static Kind, value: &mut Value, presence: Presence) -> Result<(), Fault> {
    match (kind.resolved(), &mut *value) {
        (Kind::Unread, _) | (Kind::Null, Value::Null) | (Kind::Boolean, Value::Bool(_)) => {}
        // TOML has no null.
        (Kind::Null, Value::Object(fields)) if fields.is_empty() => *value = Value::Null,
        (Kind::Null, _) => return Err(wrong(value, "null (in TOML, {})")),
        (Kind::Boolean, _) => return Err(wrong(value, "true or false")),
        (&Kind::Integer((low, high)), _) => {
            let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
            let whole = number.filter(|n| n.fract() == 0.0).map(|n| n as i64);
            let fits = whole.filter(|n| (low..=high).contains(n));
            *value = fits.ok_or_else(|| wrong(value, &format!("a whole number from {low} to {high}")))?.into();
        }
        (Kind::Enumerated(root, added), _) => {
            let names = root.iter().chain(added.iter().flatten()).map(String::as_str);
            let word = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let found = names.clone().find(|name| name.eq_ignore_ascii_case(word.trim()));
            let unknown = || Fault::new(format!("`{word:.60}` is not one of its values: {}", suggest(&word, names)));
            *value = found.ok_or_else(unknown)?.into();
        }
        (Kind::Bits(Some((low, high))), _) if low == high => *value = fixed_bits(value, *low as usize)?.into(),
        (Kind::Bits(_), Value::String(_) | Value::Object(_)) => {}
        (Kind::Octets(_), Value::String(_) | Value::Object(_)) => {}
        (Kind::Containing(name), Value::String(text)) => *value = Type(Kind::named(name)).decode(&from_hex(text)?)?,
        (Kind::Containing(name), Value::Object(fields)) => {
            // X.697 has the first of these keys, and pycrate writes the second.
            if let Some(inner) = fields.remove("containing").or_else(|| fields.remove(name)) {
                *value = inner;
            }
            check(Kind::named(name), value, presence)?;
        }
        (Kind::Bits(_) | Kind::Octets(_) | Kind::Containing(_), _) => return Err(wrong(value, "a hexadecimal string")),
        (Kind::List(size, entry), Value::Array(entries)) => {
            check_size(entries.len(), *size)?;
            for (index, value) in entries.iter_mut().enumerate() {
                check(entry, value, presence).map_err(|fault| fault.at(index))?;
            }
        }
        (Kind::List(..), _) => return Err(wrong(value, "a list")),
        (Kind::Sequence(root, groups, lenient), Value::Object(fields)) => {
            drop_unread(kind, fields, groups.is_some(), *lenient);
            if *lenient {
                drop_unreadable(groups.iter().flatten().flatten(), fields, presence);
            }
            check_fields(kind, fields, presence)?;
            let missing = root.iter().find(|field| field.need == Need::Mandatory && !fields.contains_key(&field.name));
            if presence == Presence::Complete
                && let Some(field) = missing
            {
                return Err(Fault::new(format!("`{}` is mandatory: add it", field.name)));
            }
        }
        (Kind::Choice(..), Value::Object(fields)) if fields.len() == 1 => check_fields(kind, fields, presence)?,
        (Kind::Choice(..), _) => {
            let names: Vec<_> = kind.fields().iter().map(|field| field.name.as_str()).collect();
            return Err(wrong(value, &format!("an object with exactly one of the keys {}", names.join(", "))));
        }
        (Kind::Sequence(..) | Kind::Named(_), _) => return Err(wrong(value, "an object")),
    }
    Ok(())
}

/// Drops the fields that are absent, and the extensions that the table does not have.
fn drop_unread(kind: &'static Kind, values: &mut Map<String, Value>, extensible: bool, lenient: bool) {
    let fields = kind.fields();
    values.retain(|key, value| match fields.iter().find(|field| field.name == *key) {
        // X.697 lets an absent field be written as null.
        Some(field) => !value.is_null() || matches!(field.kind.resolved(), Kind::Null),
        None => !value.is_null() && !release(key).is_some_and(|n| lenient || (extensible && n > RELEASE)),
    });
}

fn drop_unreadable(added: impl Iterator<Item = &'static Field>, values: &mut Map<String, Value>, presence: Presence) {
    for field in added {
        let Some(value) = values.get_mut(&field.name).filter(|value| *value != ABSENT) else { continue };
        if check(&field.kind, value, presence).is_err() {
            values.shift_remove(&field.name);
        }
    }
}

fn check_fields(kind: &'static Kind, values: &mut Map<String, Value>, presence: Presence) -> Result<(), Fault> {
    let fields = kind.fields();
    for (key, value) in values {
        match fields.iter().find(|field| field.name == *key) {
            Some(_) if presence == Presence::Partial && value == ABSENT => Ok(()),
            Some(field) => check(&field.kind, value, presence),
            None if matches!(kind.resolved(), Kind::Sequence(_, _, true)) && !resembles(key, kind) => Ok(()),
            None => Err(Fault::new(format!(
                "unknown field: {}",
                suggest(key, fields.iter().map(|field| field.name.as_str()))
            ))),
        }
        .map_err(|fault| fault.within(key))?;
    }
    Ok(())
}

/// Whether `key` looks like a slip for a field, rather than an extension that the table lacks.
fn resembles(key: &str, kind: &'static Kind) -> bool {
    key.len() < 100 && kind.fields().iter().any(|field| strsim::damerau_levenshtein(key, &field.name) <= 2)
}

/// The release in a suffix such as `-r19` or `-v1910`.
fn release(key: &str) -> Option<u32> {
    key.rsplit_once('-')?.1.strip_prefix(['r', 'v'])?.get(..2)?.parse().ok()
}

pub(crate) fn check_size(len: usize, (low, high): Bounds) -> Result<(), Fault> {
    if !(low..=high).contains(&(len as i64)) {
        return Err(Fault::new(format!("it has {len} entries: give {low} to {high}")));
    }
    Ok(())
}

/// A bit string of fixed size, as hexadecimal padded to whole octets. One character for each bit is read too.
fn fixed_bits(value: &Value, len: usize) -> Result<String, Fault> {
    let refuse = || wrong(value, &format!("{len} bits, as {} hexadecimal digits or as 0s and 1s", 2 * len.div_ceil(8)));
    let text = value.as_str().ok_or_else(refuse)?;
    let octets = if text.len() == len && text.bytes().all(|c| matches!(c, b'0' | b'1')) {
        let octet = |bits: &[u8]| bits.iter().zip((0..8).rev()).map(|(c, place)| (c - b'0') << place).sum();
        text.as_bytes().chunks(8).map(octet).collect()
    } else {
        from_hex(text)?
    };
    let padding = (1u8 << (len.next_multiple_of(8) - len)) - 1;
    let fits = octets.len() == len.div_ceil(8) && octets.last().is_some_and(|last| last & padding == 0);
    fits.then(|| to_hex(&octets)).ok_or_else(refuse)
}

fn wrong(value: &Value, wanted: &str) -> Fault {
    Fault::new(format!("{:.60} does not fit: use {wanted}", value.to_string()))
}
