//! The ways to obtain a [`UeConfig`].

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use nrul_rrc::{from_hex, suggest, to_hex};
use serde_json::{Value, json};

use crate::capture::{Capture, HOW_TO_GET_HEX, Selection, is_pcap};
use crate::error::ConfigError;
use crate::model::UeConfig;
use crate::text::{self, TextError};
use crate::{description, json, short};

/// The largest capture or log: 256 MiB.
const MAX_CAPTURE_BYTES: usize = 256 << 20;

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
    ///
    /// Beside what [`parse`](Self::parse) reads, a file may be a pcap, a pcapng or raw UPER. What such a capture lacks
    /// may follow its name, as in `gnb.pcap,pci=1,rnti=0x4601,connection=2`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let keys = path.to_str().filter(|_| !path.exists()).and_then(|name| name.split_once(','));
        match keys.filter(|(_, keys)| keys.contains('=')) {
            Some((file, keys)) => {
                let loaded = Selection::parse(keys).and_then(|selection| load_file(file.as_ref(), selection));
                loaded.map_err(|error| error.in_file(file.as_ref()))
            }
            None => load_file(path, Selection::default()).map_err(|error| error.in_file(path)),
        }
    }

    /// Reads TOML, a UE description in JSON, RRC messages in hexadecimal, or a log that has them.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        parse_text(text, Selection::default())
    }

    /// What [`load`](Self::load) chose or assumed in reading a capture, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.source.notes
    }

    /// What its text gave that has no effect, for the user to see.
    pub fn warnings(&self) -> &[String] {
        &self.source.warnings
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

    /// [`apply`](Self::apply) with the delta of a file, which may also be raw UPER.
    pub fn apply_file(&self, path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let applied = read_bytes(path, text::MAX_FILE_BYTES).map_err(ConfigError::new).and_then(|bytes| {
            if is_pcap(&bytes) {
                return Err(ConfigError::new("a capture is a whole configuration, and no delta: give it in its place"));
            }
            let as_text = text::decode(&bytes).map_err(ConfigError::new).and_then(|text| self.apply(&text));
            match as_text {
                Err(_) if Capture::from_uper(&bytes).is_some() => self.apply(&to_hex(&bytes)),
                applied => applied,
            }
        });
        applied.map_err(|error| error.in_file(path))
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

fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>, TextError> {
    let mut bytes = Vec::new();
    text::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit { Err(TextError::TooLarge(limit)) } else { Ok(bytes) }
}

fn load_file(path: &Path, selection: Selection) -> Result<UeConfig, ConfigError> {
    let name = path.to_string_lossy();
    let is_missing = |error: &io::Error| error.kind() == ErrorKind::NotFound;
    match read_bytes(path, MAX_CAPTURE_BYTES) {
        Ok(bytes) => parse_bytes(&bytes, selection),
        Err(_) if !path.is_file() && UeConfig::builtin_text(&name).is_some() => {
            parse_text(UeConfig::builtin_text(&name).unwrap_or_default(), selection)
        }
        Err(TextError::Io(error)) if is_missing(&error) => {
            let remedy = suggest(&path.file_stem().unwrap_or_default().to_string_lossy(), UeConfig::builtin_names());
            Err(ConfigError::new(format!("there is no such file; for a built-in configuration, {remedy}")))
        }
        Err(error) => Err(ConfigError::new(error)),
    }
}

fn parse_bytes(bytes: &[u8], selection: Selection) -> Result<UeConfig, ConfigError> {
    if is_pcap(bytes) {
        return Capture::from_pcap(bytes)?.config(selection);
    }
    let text = text::decode(bytes);
    let is_binary = match &text {
        Ok(text) => text.contains(|c: char| c.is_control() && !c.is_whitespace()),
        Err(_) => true,
    };
    if is_binary && let Some(capture) = Capture::from_uper(bytes) {
        return capture.config(selection);
    }

    match text {
        Ok(text) => parse_text(&text, selection),
        // A log may have stray bytes among its lines.
        Err(error) => match Capture::from_log(&String::from_utf8_lossy(bytes)) {
            Some(capture) => capture?.config(selection),
            None if bytes.contains(&0) => Err(ConfigError::new(format!("{error}; {HOW_TO_GET_HEX}"))),
            None => Err(ConfigError::new(error)),
        },
    }
}

fn parse_text(text: &str, selection: Selection) -> Result<UeConfig, ConfigError> {
    let from_log = |otherwise: ConfigError| Capture::from_log(text).ok_or(otherwise)??.config(selection);
    let text = &match tidy(text) {
        Ok(text) => text,
        Err(too_large) => return from_log(too_large),
    };

    let config = match text.trim_start().chars().next() {
        None => return Err(ConfigError::new("it is empty: write at least a band, such as `band = 78`")),
        Some('/') => {
            return Err(ConfigError::new("it starts with a comment, which JSON cannot have and TOML writes with `#`"));
        }
        Some('{') => {
            let tree = parse_json(text)?;
            if let Some(capture) = is_bare_message(&tree).then(|| Capture::from_jer(&tree)).flatten() {
                return capture.config(selection);
            }
            description::read(tree, None)?
        }
        Some(_) if from_hex(text).is_ok() => {
            let unknown = "this hexadecimal is no whole SIB1, RRCSetup, RRCReconfiguration or CellGroupConfig in UPER: \
                leave out any MAC, RLC or PDCP header, and give each message a line of its own";
            return Capture::from_hex(text).ok_or_else(|| ConfigError::new(unknown))?.config(selection);
        }
        Some(_) => match short::parse(text) {
            Ok(document) => short::read(text, &document)?,
            Err(error) if text.contains('=') && text.len() < 2000 => return from_log(error),
            Err(error) => {
                return from_log(ConfigError { message: format!("{}; {HOW_TO_GET_HEX}", error.message), ..error });
            }
        },
    };
    if selection != Selection::default() {
        return Err(ConfigError::new("keys after the name are for a capture or a log: write them in the file"));
    }
    Ok(config)
}

/// Whether JSON is an RRC message itself, and not a description that holds one.
fn is_bare_message(tree: &Value) -> bool {
    ["message", "criticalExtensions", "cellGroupId", "cellAccessRelatedInfo"].iter().any(|key| tree.get(key).is_some())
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
