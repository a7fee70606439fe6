//! A scenario, UE by UE.

use std::ops::RangeInclusive;
use std::time::Duration;

use nrul::multi::{Impairments, MultiUe};
use nrul::uci::Rules;

use super::keys::{self, Keys, ScenarioError};
use crate::parameters::Presence;
use crate::uplink::Traffic;

const GROUP_KEYS: [&str; 12] = [
    "name",
    "ues",
    "arrive_s",
    "spread_s",
    "stay_s",
    "away_s",
    "traffic",
    "distance_m",
    "path_loss_db",
    "lost_dcis",
    "lost_pdschs",
    "rules",
];
/// Two UEs to the usual PRACH period. A gNB answers only a few preambles of one occasion.
const ARRIVAL_INTERVAL: Duration = Duration::from_millis(5);
/// Up to a month.
const SECONDS: RangeInclusive<f64> = 0.0..=2_592_000.0;
/// A shorter stay or absence would be over before Layer 1 has taken it.
const LASTING_SECONDS: RangeInclusive<f64> = 0.01..=*SECONDS.end();

/// One UE of a scenario.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlannedUe {
    /// The name of its group.
    pub group: String,
    /// When it is switched on.
    pub presence: Presence,
    /// Its traffic, if not that of the run's options.
    pub traffic: Option<Traffic>,
    /// Its link.
    pub impairments: Impairments,
    /// The rule switches that it sets over the run's, by name and value.
    pub rules: Vec<(String, String)>,
}

impl PlannedUe {
    /// Its rules, in a run that has `common`.
    pub(crate) fn rules_over(&self, mut common: Rules) -> Rules {
        for (name, value) in &self.rules {
            common.set(name, value).expect("each switch was tried when it was read");
        }
        common
    }
}

/// Groups of UEs.
///
/// ```
/// let text = "[[group]]\nues = 8\ntraffic = 0.5\ndistance_m = [100, 800]";
/// let scenario = nrul_mac::Scenario::parse(text)?;
/// assert_eq!(scenario.ues()[7].impairments.distance_m, 800.0);
/// # Ok::<(), nrul_mac::ScenarioError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario(Vec<PlannedUe>);

impl Scenario {
    /// So many like UEs that arrive one after another, and stay.
    pub fn of(ues: usize) -> Result<Self, ScenarioError> {
        Self::parse(&format!("[[group]]\nname = \"all\"\nues = {ues}")).map_err(ScenarioError::without_line)
    }

    /// Reads its TOML.
    pub fn parse(text: &str) -> Result<Self, ScenarioError> {
        let mut scenario = Self(Vec::new());
        for (number, keys) in (1..).zip(keys::groups(text)?) {
            scenario.add_group(number, &keys)?;
        }
        Ok(scenario)
    }

    /// Its UEs, by their numbers.
    pub fn ues(&self) -> &[PlannedUe] {
        &self.0
    }

    /// When the last UE first arrives.
    pub fn last_arrival(&self) -> Duration {
        self.0.iter().map(|ue| ue.presence.arrival).max().unwrap_or_default()
    }

    fn add_group(&mut self, number: usize, keys: &Keys<'_>) -> Result<(), ScenarioError> {
        keys.only(&GROUP_KEYS)?;
        let count = keys.count("ues", MultiUe::MOST_UES)?;
        if self.0.len() + count > MultiUe::MOST_UES {
            let remedy = format!(
                "one radio takes {} UEs in all, and the groups before have {}",
                MultiUe::MOST_UES,
                self.0.len()
            );
            return Err(keys.misfit("ues", &remedy));
        }
        let group = keys.name("name")?.map_or_else(|| format!("group {number}"), String::from);

        let seconds = |key, range| Ok::<_, ScenarioError>(keys.number(key, range)?.map(Duration::from_secs_f64));
        let after_the_others = if self.0.is_empty() { Duration::ZERO } else { self.last_arrival() + ARRIVAL_INTERVAL };
        let first = seconds("arrive_s", SECONDS)?.unwrap_or(after_the_others);
        let interval = seconds("spread_s", SECONDS)?.map_or(ARRIVAL_INTERVAL, |spread| spread / count as u32);
        let stay = seconds("stay_s", LASTING_SECONDS)?;
        let absence = seconds("away_s", LASTING_SECONDS)?;
        if stay.is_none() && absence.is_some() {
            return Err(keys.misfit("away_s", "these UEs never leave, so add stay_s"));
        }

        let distances = keys.span("distance_m", 0.0..=Impairments::LONGEST_DISTANCE_M)?;
        let path_losses = keys.span("path_loss_db", 0.0..=Impairments::MOST_PATH_LOSS_DB.into())?;
        let mut impairments = Impairments::default();
        impairments.lost_dcis = keys.number("lost_dcis", 0.0..=1.0)?.unwrap_or(0.0);
        impairments.lost_pdschs = keys.number("lost_pdschs", 0.0..=1.0)?.unwrap_or(0.0);
        let traffic = keys.traffic("traffic")?;
        let rules = keys.rules("rules")?;

        for place in 0..count {
            let share = place as f64 / (count - 1).max(1) as f64;
            let between =
                |[first, last]: [f64; 2]| (first + share * (last - first)).clamp(first.min(last), first.max(last));
            impairments.distance_m = between(distances);
            impairments.path_loss_db = between(path_losses) as f32;

            let presence = Presence { arrival: first + interval * place as u32, stay, absence };
            self.0.push(PlannedUe { group: group.clone(), presence, traffic, impairments, rules: rules.clone() });
        }
        Ok(())
    }
}
