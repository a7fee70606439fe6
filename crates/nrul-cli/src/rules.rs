//! The `--rule` flag.

use nrul_config::UeConfig;
use nrul_uci::Rules;

use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct RuleArgs {
    /// Set a rule switch, over the configuration's; may be repeated
    #[arg(long = "rule", value_name = "NAME=VALUE", long_help = long_help())]
    rules: Vec<String>,
}

impl RuleArgs {
    pub fn resolve(&self, config: &UeConfig) -> Outcome<Rules> {
        let none: &[&str] = &[];
        let mut rules = Rules::from_config(config, none)
            .map_err(|error| Failure::refused(format!("the configuration's rules: {error}")))?;
        self.rules
            .iter()
            .try_for_each(|text| rules.assign(text))
            .map_err(|error| Failure::refused(format!("--rule: {error}")))?;
        Ok(rules)
    }

    /// Each switch that was given, by name and value, for a command with several configurations.
    pub fn given(&self) -> Outcome<Vec<(String, String)>> {
        self.resolve(&UeConfig::default())?;
        let pairs = self.rules.iter().filter_map(|text| text.split_once('='));
        Ok(pairs.map(|(name, value)| (name.trim().into(), value.trim().into())).collect())
    }
}

fn long_help() -> String {
    let switches = Rules::SWITCHES.iter().map(|switch| format!("\n  {}={}", switch.name, switch.values.join("|")));
    "Set a rule switch, over the configuration's; may be repeated. The first value is the published behaviour:"
        .to_owned()
        + &switches.collect::<String>()
}
