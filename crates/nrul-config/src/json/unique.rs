//! The check that no object has a key twice.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

/// Up to this many keys of an object are compared one by one. The rest are hashed.
const FEW_KEYS: usize = 32;

pub(super) fn check(text: &str) -> serde_json::Result<()> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    UniqueKeys(&mut Vec::with_capacity(FEW_KEYS)).deserialize(&mut deserializer)?;
    deserializer.end()
}

#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// Visits any value. It holds the keys of the objects that are open.
struct UniqueKeys<'a, 'de>(&'a mut Vec<Cow<'de, str>>);

impl<'de> DeserializeSeed<'de> for UniqueKeys<'_, 'de> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept {
    ($($method:ident($($scalar:ty)?)),+) => {$(
        fn $method<E>(self $(, _: $scalar)?) -> Result<(), E> {
            Ok(())
        }
    )+};
}

impl<'de> Visitor<'de> for UniqueKeys<'_, 'de> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    accept!(visit_unit(), visit_bool(bool), visit_u64(u64), visit_i64(i64), visit_f64(f64), visit_str(&str));

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while entries.next_element_seed(UniqueKeys(self.0))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let first = self.0.len();
        let mut further = HashSet::new();
        while let Some(Key(key)) = entries.next_key()? {
            if self.0[first..].contains(&key) || further.contains(&key) {
                return Err(A::Error::custom(format_args!("`{key:.80}` is given twice: remove one")));
            }
            if self.0.len() - first < FEW_KEYS {
                self.0.push(key);
            } else {
                further.insert(key);
            }
            entries.next_value_seed(UniqueKeys(self.0))?;
        }
        self.0.truncate(first);
        Ok(())
    }
}
