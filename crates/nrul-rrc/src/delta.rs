//! Delta signalling (TS 38.331 6.1.2 and A.3.9): a new tree laid over a stored one.

use serde_json::{Map, Value};

use crate::Type;
use crate::schema::{Field, Kind, Need};

/// In an overlay, the value that removes a field.
pub const ABSENT: &str = "absent";

/// What a field that is left out means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Merge {
    /// What its need code says, as in a reconfiguration.
    NeedCodes,
    /// No change.
    Overlay,
}

impl Type {
    /// Lays `delta` over `stored`. Both have been checked; `stored` may be null.
    pub fn merge(self, stored: &mut Value, delta: &Value, how: Merge) {
        merge(self.0, stored, delta, how);
    }
}

fn merge(kind: &'static Kind, stored: &mut Value, delta: &Value, how: Merge) {
    let (Kind::Sequence(..) | Kind::Choice(..), Value::Object(delta)) = (kind.resolved(), delta) else {
        return stored.clone_from(delta);
    };
    let mut values = if let Value::Object(values) = stored.take() { values } else { Map::new() };
    if let Kind::Choice(..) = kind.resolved() {
        values.retain(|key, _| delta.contains_key(key));
    }
    let fields = kind.fields();
    for field in &fields {
        match (Role::of(field), delta.get(&field.name)) {
            (Role::Release | Role::Parallel, _) => {}
            (_, Some(value)) if value == ABSENT => {
                values.shift_remove(&field.name);
            }
            (Role::AddMod, _) => merge_list(field, &fields, &mut values, delta, how),
            (Role::Plain, Some(value)) => {
                merge(&field.kind, values.entry(&field.name).or_insert(Value::Null), value, how)
            }
            (Role::Plain, None) if how == Merge::NeedCodes && field.need != Need::Maintain => {
                values.shift_remove(&field.name);
            }
            (Role::Plain, None) => {}
        }
    }
    *stored = values.into();
}

/// The part that a field plays in keeping a list, which TS 38.331 shows by its name.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Plain,
    AddMod,
    Release,
    /// More fields for the entries of an `AddMod` list, in the same order.
    Parallel,
}

impl Role {
    fn of(field: &Field) -> Self {
        match &field.name {
            name if name.contains("ToAddModListExt") => Self::Parallel,
            name if name.contains("ToAddModList") => Self::AddMod,
            name if name.contains("ToReleaseList") => Self::Release,
            _ => Self::Plain,
        }
    }
}

/// What the fields that keep one list have in common: the words before `To`, and the DCI format if there is one.
fn family(name: &str) -> (&str, bool) {
    let stem = name.split_once("ToAddModList").or_else(|| name.split_once("ToReleaseList"));
    stem.map_or((name, false), |(stem, rest)| (stem, rest.starts_with("DCI")))
}

fn merge_list(
    list: &'static Field,
    fields: &[&'static Field],
    values: &mut Map<String, Value>,
    delta: &Map<String, Value>,
    how: Merge,
) {
    let Kind::List(_, entry) = list.kind.resolved() else { return };
    let related =
        |role| fields.iter().copied().filter(move |f| Role::of(f) == role && family(&f.name) == family(&list.name));
    let parallel = related(Role::Parallel).filter(|_| !list.name.contains("SizeExt"));
    let columns: Vec<&Field> = [list].into_iter().chain(parallel).collect();
    let rows = |from: &Map<String, Value>| -> Vec<Vec<Value>> {
        let cell = |column: &Field, row| entries(from, column).get(row).cloned().unwrap_or_default();
        (0..entries(from, list).len()).map(|row| columns.iter().map(|column| cell(column, row)).collect()).collect()
    };

    let mut kept = rows(values);
    let released: Vec<&Value> = related(Role::Release).flat_map(|field| entries(delta, field)).collect();
    kept.retain(|row| !released.contains(&identity(entry, &row[0])));
    for new in rows(delta) {
        let at = kept.iter().position(|row| identity(entry, &row[0]) == identity(entry, &new[0])).unwrap_or(kept.len());
        if at == kept.len() {
            kept.push(vec![Value::Null; columns.len()]);
        }
        for ((column, stored), new) in columns.iter().zip(&mut kept[at]).zip(new) {
            if let Kind::List(_, entry) = column.kind.resolved() {
                merge(entry, stored, &or_empty(new), how);
            }
        }
    }

    for (index, column) in columns.iter().enumerate() {
        let cells: Vec<Value> = kept.iter_mut().map(|row| or_empty(row[index].take())).collect();
        if cells.iter().all(|cell| cell.as_object().is_some_and(Map::is_empty)) {
            values.shift_remove(&column.name);
        } else {
            values.insert(column.name.clone(), cells.into());
        }
    }
}

fn entries<'a>(values: &'a Map<String, Value>, list: &Field) -> &'a [Value] {
    values.get(&list.name).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

fn or_empty(value: Value) -> Value {
    if value.is_null() { Map::new().into() } else { value }
}

/// An entry's identity: its first field, unless a later release added one.
fn identity<'a>(kind: &'static Kind, entry: &'a Value) -> &'a Value {
    let added = ["sps-ConfigIndex-r16", "configuredGrantConfigIndex-r16", "controlResourceSetId-v1610"];
    let mut names = added.into_iter().chain(kind.fields().first().map(|field| field.name.as_str()));
    names.find_map(|name| entry.get(name)).unwrap_or(entry)
}
