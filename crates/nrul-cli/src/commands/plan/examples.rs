//! The built-in examples: the cases that five RAN1 documents on HARQ-ACK draw or describe.

use std::io::{self, Write};
use std::path::Path;

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::{OutputFile, cannot_write};

const OPTIONS: &str = "the RAN1 contribution on the options for HARQ-ACK on a PUSCH without a PUCCH";
const NO_PUCCH_CR: &str = "the change request to TS 38.213 for HARQ-ACK on a PUSCH without a PUCCH";
const DAI_FIELDS: &str = "the RAN1 contribution on grants with several uplink DAI fields";
const CODEBOOK_CR: &str = "the change request to TS 38.213 for the Type-1 and Type-2 codebooks";
const NR_U: &str = "the RAN1 contribution on the HARQ enhancements of NR-U";

/// A UE and its events. The comment that opens the events is the title and the description.
pub struct Example {
    pub name: &'static str,
    /// The part of the document, and the document.
    part: &'static str,
    document: &'static str,
    /// The switch that the document argues about.
    pub rule: Option<&'static str>,
    pub config: &'static str,
    pub events: &'static str,
}

macro_rules! examples {
    ($($name:literal, $config:literal, $part:literal, $document:ident, $rule:expr;)+) => {
        &[$(Example {
            name: $name,
            part: $part,
            document: $document,
            rule: $rule,
            config: include_str!(concat!("../../../figures/", $config, ".toml")),
            events: include_str!(concat!("../../../figures/", $name, ".jsonl")),
        }),+]
    };
}

const SELECTION: Option<&str> = Some("no-pucch-selection");
const EXCLUSION: Option<&str> = Some("ul-dai-exclusion");

const EXAMPLES: &[Example] = examples! {
    "no-pucch-1", "one-cell", "Figure 1", OPTIONS, SELECTION;
    "no-pucch-2", "one-cell", "Figure 2", OPTIONS, SELECTION;
    "no-pucch-3", "two-cells", "Figure 3", OPTIONS, SELECTION;
    "no-pucch-4", "two-cells", "Figure 4", OPTIONS, SELECTION;
    "no-pucch-5", "two-spacings", "Figure 5", OPTIONS, SELECTION;
    "no-pucch-6", "one-cell", "Figure 6", OPTIONS, SELECTION;
    "no-pucch-7", "two-cells", "Figure 7", OPTIONS, SELECTION;
    "no-pucch-cr", "one-cell", "Both changes", NO_PUCCH_CR, SELECTION;
    "ul-dai-1", "cbg", "Figure 1", DAI_FIELDS, EXCLUSION;
    "ul-dai-multicast", "multicast", "Observation 2", DAI_FIELDS, EXCLUSION;
    "codebook-cr", "type1", "Change 4", CODEBOOK_CR, None;
    "nr-u-1", "groups", "Figure 1", NR_U, None;
    "nr-u-2", "groups", "Figure 2", NR_U, Some("sps-ack-resend");
    "nr-u-3", "one-shot", "Figure 3", NR_U, Some("type3-sps-release");
    "nr-u-4", "one-shot", "Figure 4", NR_U, Some("harq-process-reuse");
    "nr-u-5", "multi-pusch", "Figure 5", NR_U, Some("multi-pusch-uci");
    "nr-u-6", "inapplicable-k1", "Figure 6", NR_U, None;
};

impl Example {
    pub fn named(name: &Path) -> Option<&'static Self> {
        EXAMPLES.iter().find(|example| name == example.name)
    }

    fn opening_comment(&self) -> impl Iterator<Item = &'static str> {
        self.events.lines().map_while(|line| line.strip_prefix("# "))
    }

    pub fn title(&self) -> &'static str {
        self.opening_comment().next().unwrap_or_default()
    }

    pub fn description(&self) -> Vec<&'static str> {
        self.opening_comment().skip(1).collect()
    }

    pub fn source(&self) -> String {
        format!("{} of {}", self.part, self.document)
    }

    /// Writes `ue.toml` and `events.jsonl`. They are made to be edited, so neither replaces a file.
    pub fn save(&self, folder: &Path, files: &Files) -> Outcome {
        let texts = [(folder.join("ue.toml"), self.config), (folder.join("events.jsonl"), self.events)];
        for (path, _) in &texts {
            files.check_further("--save", path)?;
            if path.symlink_metadata().is_ok() {
                return Err(Failure::refused(format!("--save: {} exists: choose another folder", path.display())));
            }
        }

        std::fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
        for (path, text) in &texts {
            OutputFile::write_whole(path, text.as_bytes())?;
        }
        let [config, events] = texts.each_ref().map(|(path, _)| path.display());
        Ok(writeln!(io::stdout(), "nrul plan --config {config} {events}")?)
    }
}

pub fn list(out: &mut impl Write, json: bool) -> io::Result<()> {
    let mut document = "";
    for example in EXAMPLES {
        let Example { name, part, rule, .. } = example;
        let title = example.title();
        if json {
            let source = example.source();
            writeln!(
                out,
                "{}",
                serde_json::json!({ "example": name, "title": title, "source": source, "rule": rule })
            )?;
            continue;
        }
        if example.document != document {
            document = example.document;
            writeln!(out, "From {document}:")?;
        }
        writeln!(out, "  {name:<18}{part:<15}{title}")?;
    }
    Ok(())
}
