//! The ways to obtain a [`UeConfig`].

use std::io::ErrorKind;
use std::path::Path;

use nrul_rrc::suggest;
use serde_json::{Value, json};

use crate::text::{self, TextError};
use crate::{ConfigError, UeConfig, description, json, short};

macro_rules! built_in {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../radio-configs/", $name, ".toml")))),+] };
}

const BUILT_IN: &[(&str, &str)] =
    built_in!("n78-20mhz", "n78-100mhz", "n3-10mhz", "n78-type1", "n78-enhanced-type2", "n78-type3", "n78-two-cells");

impl UeConfig {
    /// The built-in configuration that commands use when given none.
    pub const DEFAULT_NAME: &str = "n78-20mhz";

    /// The names of the built-in configurations.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The TOML text of a built-in configuration.
    pub fn builtin_text(name: &str) -> Option<&'static str> {
        BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
    }

    /// A built-in configuration.
    pub fn builtin(name: &str) -> Result<Self, ConfigError> {
        let unknown =
            || ConfigError::new(format!("`{name}` is not built in: {}", suggest(name, Self::builtin_names())));
        Self::parse(Self::builtin_text(name).ok_or_else(unknown)?)
    }

    /// Reads a file, standard input for `-`, or else the built-in configuration of that name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let name = path.to_string_lossy();
        let loaded = match text::read(path) {
            Ok(text) => Self::parse(&text),
            Err(_) if !path.is_file() && Self::builtin_text(&name).is_some() => Self::builtin(&name),
            Err(TextError::Io(error)) if error.kind() == ErrorKind::NotFound => {
                let remedy = suggest(&path.file_stem().unwrap_or_default().to_string_lossy(), Self::builtin_names());
                Err(ConfigError::new(format!("there is no such file; for a built-in configuration, {remedy}")))
            }
            Err(error) => Err(ConfigError::new(error)),
        };
        let file = if path == "-" { "standard input".into() } else { name.into_owned() };
        loaded.map_err(|error| ConfigError { file: Some(file), ..error })
    }

    /// Reads a UE description in JSON if the text starts with `{`, and TOML otherwise.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        let text = &tidy(text)?;
        match text.trim_start().chars().next() {
            None => Err(ConfigError::new("it is empty: write at least a band, such as `band = 78`")),
            Some('{') => Ok(description::read(parse_json(text)?, None)?),
            Some('/') => {
                Err(ConfigError::new("it starts with a comment, which JSON cannot have and TOML writes with `#`"))
            }
            Some(_) => short::read(text),
        }
    }

    /// The configuration after an RRC reconfiguration, by the need codes of TS 38.331.
    ///
    /// `delta` is an `RRCReconfiguration` or `CellGroupConfig` in UPER hexadecimal, or a JSON object with any keys
    /// of a UE description. It changes the RRC fields that this configuration was read from, so edits made to `cells`
    /// since then are lost.
    pub fn apply(&self, delta: &str) -> Result<Self, ConfigError> {
        let text = &tidy(delta)?;
        let is_json = text.trim_start().starts_with('{');
        let description = if is_json { parse_json(text)? } else { json!({ "cellGroupConfig": text }) };

        let mut config = description::read(description, Some(self))?;
        config.source.delta = Some(text.trim().into());
        Ok(config)
    }

    /// The delta that [`apply`](Self::apply) made this configuration from; none if it was loaded whole.
    pub fn delta(&self) -> Option<&str> {
        self.source.delta.as_deref()
    }

    /// The RRC fields that it was read from, with every default and delta applied, as a UE description in JSON.
    pub fn to_json(&self) -> String {
        format!("{:#}", description::write(self))
    }
}

fn parse_json(text: &str) -> Result<Value, ConfigError> {
    json::parse(text).map_err(|error| ConfigError { line: Some(error.line), ..ConfigError::new(error) })
}

/// The text without what pasting from a page leaves: no-break spaces, and the fences of a code block.
fn tidy(text: &str) -> Result<String, ConfigError> {
    if text.len() > text::MAX_FILE_BYTES {
        return Err(ConfigError::new(TextError::TooLarge(text::MAX_FILE_BYTES)));
    }
    let text = text.trim_start_matches('\u{feff}').replace('\u{a0}', " ");
    Ok(text.lines().flat_map(|line| [if line.starts_with("```") { "" } else { line }, "\n"]).collect())
}
