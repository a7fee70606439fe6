//! The keys of a radio, from which each reader takes its own.

use std::fmt::Display;

use crate::error::{Error, Result};

/// The key of an item that has none, as in `rfsim:127.0.0.1:4043`.
const BARE: &str = "address";

pub(crate) struct Keys {
    /// The text or file they came from, for messages.
    origin: String,
    pairs: Vec<(String, String)>,
    asked_for: Vec<&'static str>,
}

impl Keys {
    pub fn new(origin: &str) -> Self {
        Self { origin: origin.escape_debug().to_string(), pairs: Vec::new(), asked_for: Vec::new() }
    }

    /// Adds `KEY=VALUE,...`, which replace keys that were there.
    pub fn with_list(mut self, list: &str) -> Result<Self> {
        let mut given = Vec::new();
        for item in list.split(',').filter(|item| !item.trim().is_empty()) {
            let (key, value) = item.split_once('=').unwrap_or((BARE, item));
            if given.contains(&key.trim()) {
                return Err(self.refuse(format_args!("{} is given twice; write KEY=VALUE once for each", key.trim())));
            }
            given.push(key.trim());
            self.set(key.trim(), value.trim())?;
        }
        Ok(self)
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        if key.contains(char::is_control) || value.contains(char::is_control) {
            return Err(self.refuse(format_args!("{key:?} holds a control character")));
        }
        self.pairs.retain(|(known, _)| known != key);
        self.pairs.push((key.into(), value.into()));
        Ok(())
    }

    /// Takes a key if it is there. `expected` completes "it must be".
    pub fn take<T>(
        &mut self,
        key: &'static str,
        expected: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(text) = self.take_text(key) else { return Ok(None) };
        read(&text).map(Some).ok_or_else(|| self.refuse(format_args!("{key} is `{text}`; it must be {expected}")))
    }

    pub fn take_text(&mut self, key: &'static str) -> Option<String> {
        self.asked_for.push(key);
        self.pairs.extract_if(.., |(known, _)| known == key).next().map(|(_, value)| value)
    }

    /// Takes all keys that begin with `prefix`, without it.
    pub fn take_group(&mut self, prefix: &str) -> Vec<(String, String)> {
        let group = self.pairs.extract_if(.., |(key, _)| key.starts_with(prefix));
        group.map(|(key, value)| (key[prefix.len()..].into(), value)).collect()
    }

    /// Refuses what nobody took.
    pub fn finish(self) -> Result<()> {
        let Some((key, value)) = self.pairs.first() else { return Ok(()) };
        let item = if key == BARE { value } else { key };
        Err(self.refuse(format_args!("`{item}` is not known here; the keys are {}", self.asked_for.join(", "))))
    }

    pub fn refuse(&self, reason: impl Display) -> Error {
        Error::Refused(format!("radio `{}`: {reason}", self.origin))
    }
}
