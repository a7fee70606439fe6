//! The flags that ask for many UEs.

use std::path::PathBuf;

use nrul::multi::MultiUe;
use nrul_mac::Scenario;

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::OutputFile;

#[derive(clap::Args)]
#[group(id = "load-flags")]
pub struct LoadFlags {
    /// So many UEs on the one radio, up to 4096. With random access they arrive 5 ms apart
    #[arg(long, value_name = "N", value_parser = ues)]
    pub ues: Option<usize>,
    /// Groups of UEs in TOML: how many, when they come and go, their traffic, distance, losses and rules
    #[arg(long, value_name = "FILE.toml", conflicts_with = "ues")]
    pub scenario: Option<PathBuf>,
    /// Write each UE's results as CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

impl LoadFlags {
    pub fn add_to(&self, files: Files) -> Files {
        files.reads(&self.scenario).writes("--csv", &self.csv)
    }

    /// That of the file, or else of `--ues`, or else of one UE.
    pub fn scenario(&self) -> Outcome<Scenario> {
        let Some(path) = &self.scenario else { return Scenario::of(self.ues.unwrap_or(1)).map_err(Failure::refused) };
        let refusal = |error: &dyn std::fmt::Display| Failure::refused(format!("{}: {error}", path.display()));
        let text = nrul_config::text::read(path).map_err(|error| refusal(&error))?;
        Scenario::parse(&text).map_err(|error| refusal(&error))
    }

    /// Made before the run, so that a name that cannot be written is found out in time.
    pub fn create_csv(&self) -> Outcome<Option<(OutputFile, PathBuf)>> {
        self.csv.as_ref().map(|path| Ok((OutputFile::create(path)?, path.clone()))).transpose()
    }
}

fn ues(text: &str) -> Result<usize, String> {
    let most = MultiUe::MOST_UES;
    text.trim()
        .parse()
        .ok()
        .filter(|ues| (1..=most).contains(ues))
        .ok_or_else(|| format!("one radio takes 1 to {most} UEs"))
}
