//! Scenarios: reading them, and making a variant for each value that they compare.

use std::io::ErrorKind;
use std::path::Path;

use nrul_config::UeConfig;
use nrul_config::text::{self, TextError};
use nrul_uci::{RuleError, Rules};
use toml::{Spanned, Table, Value};

use super::document::{Document, VariantKeys};
use super::error::{Refusal, ScenarioError};
use super::probability::{Point, Probability};
use super::result::VariantName;
use super::scheduler::SchedulerPolicy;
use super::script::Script;
use super::swept_key::SweptKey;
use super::variant::Variant;

macro_rules! built_in {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../scenarios/", $name, ".toml")))),+] };
}

const BUILT_IN: &[(&str, &str)] = built_in!(
    "no-pucch",
    "capability",
    "missed-grant",
    "cbg",
    "multicast",
    "codebooks",
    "lbt",
    "process-reuse",
    "other-group-dai",
    "multi-pusch",
    "no-dai",
    "long-pusch"
);

const DROP_DCI: [Probability; 2] = [Probability::new(0.01).unwrap(), Probability::new(0.1).unwrap()];
const PDSCH_ERROR: Probability = Probability::new(0.1).unwrap();
const MOST_VARIANTS: usize = 64;

/// A few slots of scheduling, a UE, and a rule whose values are compared. Its public fields start as the file has them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// Its built-in name, or the stem of its file.
    pub name: String,
    /// What it is about, in a line. It comes from the user's file.
    pub title: String,
    /// The rates at which DCIs are lost: a point for each.
    pub drop_dci: Vec<Probability>,
    /// The rate for downlink assignments at every point, in place of `drop_dci`.
    pub drop_dl_dci: Option<Probability>,
    /// The rate for uplink grants at every point, in place of `drop_dci`.
    pub drop_ul_dci: Option<Probability>,
    /// That LBT keeps a cell off the air for a slot.
    pub lbt_failure: Probability,
    /// That a PDSCH whose DCI arrived is not decoded.
    pub pdsch_error: Probability,
    /// A UE in place of the file's own.
    pub config: Option<UeConfig>,
    /// Switches by name and value, over the UE's. One for the rule that is compared keeps only that value.
    pub rules: Vec<(String, String)>,
    swept: Vec<SweptKey>,
    document: Document,
    source: String,
    text: String,
}

impl Scenario {
    /// The names of the built-in scenarios.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// A built-in scenario.
    pub fn builtin(name: &str) -> Result<Self, ScenarioError> {
        let known = Self::builtin_names().collect::<Vec<_>>().join(", ");
        let unknown = || Refusal::new(format!("there is no such scenario: use one of {known}, or a TOML file"));
        let found = BUILT_IN.iter().find(|(known, _)| *known == name);
        Self::parse(name, found.ok_or_else(|| unknown().locate(name, ""))?.1)
    }

    /// Reads a file, standard input for `-`, or else the built-in scenario of that name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        let given = path.to_string_lossy();
        let (name, source) = match path.file_stem() {
            Some(stem) if path != "-" => (stem.to_string_lossy(), &*given),
            _ => ("stdin".into(), "standard input"),
        };
        match text::read(path) {
            Ok(text) => Self::read(&name, source, &text),
            Err(TextError::Io(error)) if error.kind() == ErrorKind::NotFound => Self::builtin(&given),
            Err(_) if !path.is_file() && Self::builtin_names().any(|name| name == given) => Self::builtin(&given),
            Err(error) => Err(Refusal::new(error).locate(if path == "-" { source } else { &given }, "")),
        }
    }

    /// Reads TOML.
    pub fn parse(name: &str, text: &str) -> Result<Self, ScenarioError> {
        Self::read(name, name, text)
    }

    fn read(name: &str, source: &str, text: &str) -> Result<Self, ScenarioError> {
        let text = &without_page_marks(text);
        let document: Document = toml::from_str(text).map_err(|error| {
            let message =
                format!("{}; `nrul study --show no-pucch` prints an example", in_plain_words(error.message()));
            Refusal { at: error.span().map(|span| span.start), message }.locate(source, text)
        })?;
        if let Some(empty) = document.drop_dci.as_ref().filter(|rates| rates.get_ref().is_empty()) {
            return Err(Refusal::of(empty, "`drop_dci` is empty: give a rate, as in [0.01]").locate(source, text));
        }
        Ok(Self {
            name: name.into(),
            title: document.title.clone(),
            drop_dci: document.drop_dci.clone().map_or(DROP_DCI.into(), Spanned::into_inner),
            drop_dl_dci: document.drop_dl_dci,
            drop_ul_dci: document.drop_ul_dci,
            lbt_failure: document.lbt_failure,
            pdsch_error: document.pdsch_error.unwrap_or(PDSCH_ERROR),
            config: None,
            rules: Vec::new(),
            swept: Vec::new(),
            document,
            source: source.into(),
            text: text.into(),
        })
    }

    /// The same with one key of its file changed. That wins over what was laid over the file.
    pub(super) fn with(&self, setting: &SweptKey) -> Result<Self, ScenarioError> {
        let source = format!("{}, with {setting}", self.source);
        let refuse = |message: &str| Refusal::new(message).locate(&source, "");
        let file: Table = self.text.parse().map_err(|error: toml::de::Error| refuse(error.message()))?;

        let key = setting.key();
        let mut variants = file.get("variant").and_then(Value::as_array).into_iter().flatten();
        if self.swept.iter().any(|earlier| earlier.key() == key) {
            return Err(refuse("this key is swept twice: give its values in one list"));
        } else if key.split('.').next() == Some("ue") && self.config.is_some() {
            return Err(refuse("another UE has taken the place of [ue]: sweep that, or replace it, but not both"));
        } else if key.strip_prefix("ue.rules.") == Some(self.rule()) || variants.any(|own| setting.is_in(own)) {
            return Err(refuse("the scenario's variants set this key themselves: sweep another"));
        }

        let text = setting.set_in(file).map_err(|message| refuse(&message))?.to_string();
        let changed = Self::read(&self.name, &source, &text).map_err(|error| refuse(&error.message))?;
        let mut scenario = self.clone();
        match key.split('.').next() {
            Some("drop_dci") => scenario.drop_dci = changed.drop_dci,
            Some("drop_dl_dci") => scenario.drop_dl_dci = changed.drop_dl_dci,
            Some("drop_ul_dci") => scenario.drop_ul_dci = changed.drop_ul_dci,
            Some("lbt_failure") => scenario.lbt_failure = changed.lbt_failure,
            Some("pdsch_error") => scenario.pdsch_error = changed.pdsch_error,
            _ => {}
        }
        scenario.swept.push(setting.clone());
        Ok(Self { document: changed.document, source, text, ..scenario })
    }

    /// The keys that a [`Sweep`](super::Sweep) has set.
    pub fn swept(&self) -> &[SweptKey] {
        &self.swept
    }

    /// The TOML that it was read from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What it compares: the name of a switch, or a label.
    pub fn rule(&self) -> &str {
        self.document.rule.get_ref()
    }

    /// The loss rates to run each variant at.
    pub fn points(&self) -> Vec<Point> {
        let point = |&drop_dci| Point {
            drop_dci,
            drop_dl_dci: self.drop_dl_dci.unwrap_or(drop_dci),
            drop_ul_dci: self.drop_ul_dci.unwrap_or(drop_dci),
            lbt_failure: self.lbt_failure,
            pdsch_error: self.pdsch_error,
        };
        self.drop_dci.iter().map(point).collect()
    }

    /// One variant for each value that is compared. A schedule that a UE does not expect is refused here.
    pub fn variants(&self) -> Result<Vec<Variant>, ScenarioError> {
        let variant = |keys: &VariantKeys| {
            self.variant(keys).map_err(|refusal| match keys.ue {
                Some(_) => Refusal { message: format!("for {:?}, {}", keys.value, refusal.message), ..refusal },
                None => refusal,
            })
        };
        let variants = self.values().and_then(|values| values.iter().map(variant).collect());
        variants.map_err(|refusal| {
            // The text of a sweep is not the user's, so its lines would mislead.
            let at = refusal.at.filter(|_| self.swept.is_empty());
            Refusal { at, ..refusal }.locate(&self.source, &self.text)
        })
    }

    fn values(&self) -> Result<Vec<VariantKeys>, Refusal> {
        let Document { rule, variant: listed, .. } = &self.document;
        let switch = Rules::SWITCHES.iter().find(|switch| switch.name == self.rule());
        let differs = |keys: &Spanned<VariantKeys>| keys.get_ref().ue.is_some() || keys.get_ref().gnb.is_some();
        if switch.is_none() && listed.len() != 1 && !listed.iter().any(differs) {
            let unknown = RuleError::UnknownName(self.rule().into());
            return Err(Refusal::of(rule, format!("{unknown}; or give each [[variant]] its own `ue` or `gnb` keys")));
        } else if ["type3-sps-release", "sps-ack-resend"].contains(&self.rule()) {
            return Err(Refusal::of(rule, "the study's gNB schedules no SPS: try this rule with `nrul plan`"));
        } else if let Some(extra) = listed.get(MOST_VARIANTS) {
            return Err(Refusal::of(extra, format!("a scenario has at most {MOST_VARIANTS} variants: split it")));
        }
        for (place, keys) in listed.iter().enumerate() {
            let value = &keys.get_ref().value;
            if listed[..place].iter().any(|earlier| earlier.get_ref().value == *value) {
                return Err(Refusal::of(keys, format!("two variants have the value {value:?}: rename one")));
            } else if switch.is_some() {
                Rules::default().set(self.rule(), value).map_err(|error| Refusal::of(keys, error))?;
            }
        }
        let plain = |value: &str| VariantKeys { value: value.into(), ue: None, gnb: None };
        let mut values: Vec<_> = listed.iter().map(|keys| keys.get_ref().clone()).collect();
        if let Some((_, only)) = self.rules.iter().rfind(|(name, _)| name == self.rule()) {
            values = vec![values.into_iter().find(|keys| keys.value == *only).unwrap_or_else(|| plain(only))];
        } else if values.is_empty() {
            values.extend(switch.into_iter().flat_map(|switch| switch.values).map(|value| plain(value)));
        }
        Ok(values)
    }

    fn variant(&self, keys: &VariantKeys) -> Result<Variant, Refusal> {
        let mut config = self.config(keys)?;
        let none: &[&str] = &[];
        let mut rules =
            Rules::from_config(&config, none).map_err(|error| Refusal::new(format!("ue.rules: {error}")))?;
        for (name, value) in &self.rules {
            rules.set(name, value).map_err(Refusal::new)?;
        }
        if Rules::SWITCHES.iter().any(|switch| switch.name == self.rule()) {
            rules.set(self.rule(), &keys.value).map_err(Refusal::new)?;
        }
        // The description then holds all that a replay needs, and is all that the gNB is told of the rules.
        let changed = rules.values().filter(|(switch, value)| switch.values[0] != *value);
        config.rules = changed.map(|(switch, value)| (switch.name.into(), value.into())).collect();

        let own = keys.gnb.unwrap_or_default();
        let shared = self.document.gnb;
        let policy = SchedulerPolicy {
            harq_ack: config.harq_ack,
            uplink_dai: own.uplink_dai.or(shared.uplink_dai).unwrap_or_default(),
            detects_dtx: own.detects_dtx.or(shared.detects_dtx) == Some(true),
        };
        let script = Script::new(&config, &self.document)?;
        if script.has_mixed_uplink && self.lbt_failure.get() > 0.0 {
            return Err(Refusal::new("the study does not cover LBT with mixed numerologies: use `nrul plan` for it"));
        }
        let name = VariantName {
            scenario: self.name.clone(),
            rule: self.rule().into(),
            value: keys.value.clone(),
            swept: self.swept.clone(),
        };
        Variant::new(name, config, rules, script, policy)
    }

    fn config(&self, keys: &VariantKeys) -> Result<UeConfig, Refusal> {
        let mut table = match (&self.config, &self.document.ue, &keys.ue) {
            (Some(config), _, None) => return Ok(config.clone()),
            (Some(_), ..) => return Err(Refusal::new("the variant changes [ue], so no other UE can take its place")),
            (None, None, None) => return Err(Refusal::new("there is no UE: add a [ue] table, as with `band = 3`")),
            (None, shared, _) => shared.clone().unwrap_or_default(),
        };
        if let Some(own) = &keys.ue {
            overlay(&mut table, own);
        }
        UeConfig::parse(&table.to_string()).map_err(|error| {
            let dot = if error.field.is_empty() { "" } else { "." };
            Refusal::new(format!("ue{dot}{}: {}", error.field, error.message))
        })
    }
}

/// The text without what pasting from a page leaves: no-break spaces, and the fences of a code block.
fn without_page_marks(text: &str) -> String {
    let lines = text.split_inclusive('\n').map(|line| if line.starts_with("```") { "\n" } else { line });
    lines.collect::<String>().replace('\u{a0}', " ")
}

/// Tables are joined key by key. Any other value is replaced.
fn overlay(table: &mut Table, over: &Table) {
    for (key, value) in over {
        match (table.get_mut(key), value) {
            (Some(Value::Table(inner)), Value::Table(over)) => overlay(inner, over),
            _ => {
                table.insert(key.clone(), value.clone());
            }
        }
    }
}

/// A message of serde, without Rust's names for numbers.
fn in_plain_words(message: &str) -> String {
    let Some((found, wanted)) = message.rsplit_once("expected ") else { return message.into() };
    let wanted = match wanted.trim() {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" | "u64" | "usize" => "a whole number, 0 or more",
        "i8" | "i16" | "i32" | "i64" => "a whole number",
        "f32" | "f64" => "a number",
        other => other,
    };
    format!("{found}expected {wanted}")
}
