//! Configurations read as users give them.

mod captures;
mod dynamic;
mod messages;
mod names;
mod refusals;
mod short_keys;
mod sib1;
mod signalled;

use nrul_config::UeConfig;
use serde_json::Value;

/// The paths of the primary cell's dedicated configuration, and of its uplink BWP.
const SERVING: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated";
const UPLINK: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.uplinkConfig.initialUplinkBWP";

fn parse(text: &str) -> UeConfig {
    UeConfig::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn tree(config: &UeConfig) -> Value {
    serde_json::from_str(&config.to_json()).unwrap()
}
