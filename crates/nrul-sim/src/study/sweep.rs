//! Running a scenario for each of several values of its keys.

use std::str::FromStr;

use toml::Value;

use super::error::{Refusal, ScenarioError};
use super::scenario::Scenario;
use super::swept_key::SweptKey;

/// The most scenarios that one becomes.
const MOST_COMBINATIONS: usize = 1024;
/// The most steps of a key's path, which bounds the nesting that it makes.
const MOST_STEPS: usize = 32;

/// A key of a scenario and the values that it takes in turn, read from `KEY=VALUE,VALUE`.
///
/// The key is a dotted path, such as `assignment.chance` for every entry or `grant.1.dai` for the second. The values
/// are those of TOML, and a word needs no quotes.
#[derive(Clone, Debug, PartialEq)]
pub struct Sweep(Vec<SweptKey>);

/// Text that is no [`Sweep`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("use a key of the scenario and values that differ, as in assignment.chance=0.25,0.5")]
#[non_exhaustive]
pub struct NotASweep;

impl FromStr for Sweep {
    type Err = NotASweep;

    fn from_str(text: &str) -> Result<Self, NotASweep> {
        let (key, list) = text.split_once('=').ok_or(NotASweep)?;
        let key = key.trim();
        let values = match format!("[{list}]").parse() {
            Ok(Value::Array(values)) => values,
            _ => list.split(',').map(str::trim).map(|word| word.parse().unwrap_or_else(|_| word.into())).collect(),
        };

        let is_path = key.split('.').all(|step| !step.is_empty()) && key.split('.').count() <= MOST_STEPS;
        let repeats = (0..values.len()).any(|place| values[..place].contains(&values[place]));
        if !is_path || values.is_empty() || repeats {
            return Err(NotASweep);
        }
        Ok(Self(values.into_iter().map(|value| SweptKey { key: key.into(), value }).collect()))
    }
}

impl Sweep {
    /// The scenario with each combination of the sweeps' values. The last sweep changes fastest.
    pub fn expand(sweeps: &[Self], scenario: &Scenario) -> Result<Vec<Scenario>, ScenarioError> {
        if sweeps.iter().fold(1, |count, sweep| sweep.0.len().saturating_mul(count)) > MOST_COMBINATIONS {
            let message = format!("the sweeps have over {MOST_COMBINATIONS} combinations: give fewer values");
            return Err(Refusal::new(message).locate(&scenario.name, ""));
        }

        let mut scenarios = vec![scenario.clone()];
        for Self(settings) in sweeps {
            let combinations = scenarios.iter().flat_map(|scenario| settings.iter().map(|swept| scenario.with(swept)));
            scenarios = combinations.collect::<Result<_, _>>()?;
        }
        Ok(scenarios)
    }
}
