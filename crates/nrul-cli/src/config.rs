//! The `--config` flag.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use nrul_config::UeConfig;

use crate::failure::{Failure, Outcome};

/// Reads a file, standard input for `-`, or the built-in configuration of that name, and tells what was assumed.
pub fn load(path: &Path) -> Outcome<UeConfig> {
    let config = UeConfig::load(path).map_err(Failure::refused)?;
    for note in config.notes() {
        // A note that cannot be shown is no reason to stop.
        let _ = writeln!(io::stderr(), "note: {}: {note}", path.display());
    }
    warn(&path.display(), config.warnings());
    Ok(config)
}

/// Tells what in `source` has no effect.
pub fn warn(source: &dyn Display, warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        let _ = writeln!(io::stderr(), "warning: {source}: {warning}");
    }
}
