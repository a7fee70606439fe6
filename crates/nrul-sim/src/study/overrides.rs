//! What a caller lays over the scenarios of a study.

use nrul_config::UeConfig;

use super::probability::Probability;
use super::scenario::Scenario;

/// Values that win over a scenario's own. What is left empty stays as the scenario has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// See [`Scenario::drop_dci`].
    pub drop_dci: Vec<Probability>,
    /// See [`Scenario::drop_dl_dci`].
    pub drop_dl_dci: Option<Probability>,
    /// See [`Scenario::drop_ul_dci`].
    pub drop_ul_dci: Option<Probability>,
    /// See [`Scenario::lbt_failure`].
    pub lbt_failure: Option<Probability>,
    /// See [`Scenario::config`](field@Scenario::config).
    pub config: Option<UeConfig>,
    /// See [`Scenario::rules`].
    pub rules: Vec<(String, String)>,
}

/// Two scenarios whose results could not be told apart.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("two scenarios are named {0:?}: rename one")]
pub struct RepeatedName(String);

impl Overrides {
    /// The scenarios of a study: those that are given, or else all that are built in, with these values over them.
    pub fn apply(&self, mut scenarios: Vec<Scenario>) -> Result<Vec<Scenario>, RepeatedName> {
        if scenarios.is_empty() {
            let builtin = |name| Scenario::builtin(name).expect("the built-in scenarios are valid");
            scenarios.extend(Scenario::builtin_names().map(builtin));
        }
        for (place, scenario) in scenarios.iter().enumerate() {
            if scenarios[..place].iter().any(|earlier| earlier.name == scenario.name) {
                return Err(RepeatedName(scenario.name.clone()));
            }
        }

        for scenario in &mut scenarios {
            if !self.drop_dci.is_empty() {
                scenario.drop_dci.clone_from(&self.drop_dci);
            }
            scenario.drop_dl_dci = self.drop_dl_dci.or(scenario.drop_dl_dci);
            scenario.drop_ul_dci = self.drop_ul_dci.or(scenario.drop_ul_dci);
            scenario.lbt_failure = self.lbt_failure.unwrap_or(scenario.lbt_failure);
            if self.config.is_some() {
                scenario.config.clone_from(&self.config);
            }
            scenario.rules.extend_from_slice(&self.rules);
        }
        Ok(scenarios)
    }
}
