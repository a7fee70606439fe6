//! One key of a scenario, set to one value of a sweep.

use std::fmt;

use toml::{Table, Value};

/// A key of a scenario's file, by its dotted path, with the value that takes its place. It prints as `key = value`.
#[derive(Clone, Debug, PartialEq)]
pub struct SweptKey {
    pub(super) key: String,
    pub(super) value: Value,
}

impl SweptKey {
    /// The dotted path.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The value as in TOML, but a string without its quotes.
    pub fn text(&self) -> String {
        self.value.as_str().map_or_else(|| self.value.to_string(), str::to_owned)
    }

    /// The value, if it is a number.
    pub fn number(&self) -> Option<f64> {
        self.value.as_float().or(self.value.as_integer().map(|number| number as f64))
    }

    /// Sets it in a scenario's file.
    pub(super) fn set_in(&self, file: Table) -> Result<Table, String> {
        let value = match &self.value {
            rate if self.key == "drop_dci" && !rate.is_array() => Value::Array(vec![rate.clone()]),
            value => value.clone(),
        };
        let mut file = Value::Table(file);
        set(&mut file, &Vec::from_iter(self.key.split('.')), &value)?;
        file.try_into().map_err(|error: toml::de::Error| error.to_string())
    }

    /// Whether `table`, which is a variant's, has this key of its own.
    pub(super) fn is_in(&self, table: &Value) -> bool {
        self.key.split('.').try_fold(table, |value, step| value.get(step)).is_some()
    }
}

/// In a list, a number names one entry, counted from 0. Any other step is taken in every entry.
fn set(place: &mut Value, path: &[&str], value: &Value) -> Result<(), String> {
    let [step, rest @ ..] = path else {
        place.clone_from(value);
        return Ok(());
    };
    match (place, step.parse::<usize>()) {
        (Value::Array(entries), Ok(index)) => {
            let count = entries.len();
            let entry = entries
                .get_mut(index)
                .ok_or_else(|| format!("there is no entry {index} among {count}: count from 0"))?;
            set(entry, rest, value)
        }
        (Value::Array(entries), Err(_)) => entries.iter_mut().try_for_each(|entry| set(entry, path, value)),
        (Value::Table(table), _) => set(table.entry(*step).or_insert(Table::new().into()), rest, value),
        (other, _) => Err(format!("{other} has no key `{step}`: shorten the path")),
    }
}

impl fmt::Display for SweptKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.key, self.text())
    }
}
