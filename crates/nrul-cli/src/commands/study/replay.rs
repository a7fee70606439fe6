//! A folder for one trial, which `nrul plan` and `nrul explain` read.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nrul_sim::study::{PointResult, Replay, Variant};

use crate::failure::Outcome;
use crate::files::Files;
use crate::output::{OutputFile, cannot_write};

pub fn create_folder(folder: &Path) -> Outcome {
    std::fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))
}

/// Where the trials of one scenario go.
pub struct ReplayFolder<'a> {
    pub parent: &'a Path,
    /// The place of its swept values among all their combinations, if it has any.
    pub combination: Option<usize>,
    pub files: Files,
}

/// `place` is the variant's among those of its scenario.
pub fn write(
    ReplayFolder { parent, combination, files }: &ReplayFolder<'_>,
    (place, variant): (usize, &Variant),
    result: &PointResult,
    trial: u64,
) -> Outcome<PathBuf> {
    let value = Some(file_name(&result.value)).filter(|name| *name == result.value);
    let value = value.unwrap_or_else(|| format!("variant{}", place + 1));
    let sweep = combination.map_or(String::new(), |place| format!(".sweep{}", place + 1));
    let loss = result.point.drop_dci.get();
    let folder = parent.join(format!("{}{sweep}.{value}.{loss:?}.trial{trial}", file_name(&result.scenario)));
    create_folder(&folder)?;
    let replay = variant.replay(result.point, result.seed, trial);
    let file = |name: &str, fill: &dyn Fn(&mut OutputFile) -> io::Result<()>| {
        let path = folder.join(name);
        files.check_further("--replay", &path)?;
        let mut file = OutputFile::create(&path)?;
        fill(&mut file).map_err(|error| cannot_write(&path, &error))?;
        file.commit()
    };
    file("ue.json", &|out| writeln!(out, "{}", variant.config().to_json()))?;
    file("events.jsonl", &|out| replay.write_events(out))?;
    file("missed.jsonl", &|out| replay.write_missed(out))?;
    file("trace.jsonl", &|out| replay.write_trace(out))?;
    file("gnb.txt", &|out| describe(out, &replay))?;
    Ok(folder)
}

/// A name from a user's file must not lead out of the folder.
fn file_name(name: &str) -> String {
    name.chars().take(60).map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

fn describe(out: &mut impl Write, replay: &Replay) -> io::Result<()> {
    if replay.disagreements.is_empty() {
        writeln!(out, "UE and gNB agree in every slot.")?;
    }
    for disagreement in &replay.disagreements {
        writeln!(out, "{disagreement}")?;
    }
    writeln!(out, "\nIn this folder:\n  nrul explain trace.jsonl\n  nrul plan --config ue.json events.jsonl --why")
}
