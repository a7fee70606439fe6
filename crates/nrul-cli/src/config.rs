//! The `--config` flag.

use std::path::Path;

use nrul_config::UeConfig;

use crate::failure::{Failure, Outcome};

/// Reads a TOML or JSON file, standard input for `-`, or the built-in configuration of that name.
pub fn load(path: &Path) -> Outcome<UeConfig> {
    UeConfig::load(path).map_err(Failure::refused)
}
