//! `nrul check`.

mod ambiguity;
mod sections;
mod trial;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;

use nrul_config::UeConfig;
use nrul_dci::DciCodec;
use nrul_dci::monitoring::Monitoring;
use nrul_uci::Rules;
use serde_json::{Value, json};

use crate::config;
use crate::failure::{Failure, Outcome};
use crate::files::Files;

/// Validate a configuration and show what follows from it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul check n78-20mhz
  nrul check cell.toml --json
  nrul check ue.json --apply reconfiguration.hex
  nrul check gnb_mac.pcap,pci=1
  nrul check n3-10mhz --rrc > ue.json")]
pub struct Args {
    /// A TOML or JSON file, a capture or log, - for standard input, or a built-in name such as n78-20mhz
    config: PathBuf,
    /// First apply the RRC reconfiguration in this file (UPER, raw or in hex, or JSON); may be repeated
    #[arg(long, value_name = "FILE")]
    apply: Vec<PathBuf>,
    /// Set a rule switch; some change the size of a DCI
    #[arg(long, value_name = "NAME=VALUE")]
    rule: Vec<String>,
    /// Print every RRC field, defaults included, as a UE description
    #[arg(long, conflicts_with = "json")]
    rrc: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Outcome {
    Files::default().reads_keyed([&args.config]).reads(&args.apply).check()?;
    let mut ue = config::load(&args.config)?;
    for path in &args.apply {
        ue = ue.apply_file(path).map_err(Failure::refused)?;
    }
    let sections =
        examine(&ue, &args.rule).map_err(|cause| Failure::refused(format!("{}: {cause}", args.config.display())))?;

    let mut out = io::stdout().lock();
    if args.rrc {
        return Ok(writeln!(out, "{}", ue.to_json())?);
    }
    for (name, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
        if args.json {
            for row in rows {
                let mut line = json!({ "section": name });
                for (key, value) in fields(row) {
                    line[key] = value.clone();
                }
                writeln!(out, "{line}")?;
            }
        } else {
            write_table(&mut out, name, rows)?;
        }
    }
    Ok(())
}

/// Tells any warnings, and gives what follows from the configuration.
fn examine(ue: &UeConfig, rules: &[String]) -> Result<Vec<sections::Section>, Box<dyn Error>> {
    let rules = Rules::from_config(ue, rules)?;
    let monitoring = Monitoring::new(ue)?;
    let codec = DciCodec::new(ue, rules.dci_options());

    let mut warnings = trial::set_up(ue, rules)?;
    warnings.extend(ambiguity::warnings(ue.pcell(), &monitoring, &codec));
    for warning in warnings {
        // A warning that cannot be shown is no reason to stop.
        let _ = writeln!(io::stderr(), "warning: {warning}");
    }
    Ok(sections::all(ue, &codec))
}

fn fields(row: &Value) -> impl Iterator<Item = (&String, &Value)> {
    row.as_object().into_iter().flatten()
}

/// Rows with the same keys, in aligned columns. A nested object, such as a DCI's fields, goes under its row.
fn write_table(out: &mut impl Write, name: &str, rows: &[Value]) -> io::Result<()> {
    const PER_LINE: usize = 8;
    let columns = |row| fields(row).filter(|(_, value)| !value.is_object());
    let header: Vec<String> = columns(&rows[0]).map(|(key, _)| key.clone()).collect();
    let cells: Vec<Vec<String>> =
        rows.iter().map(|row| columns(row).map(|(_, value)| plain(value)).collect()).collect();
    let width = |column: usize| cells.iter().chain([&header]).map(|row| row[column].len()).max().unwrap_or(0);
    let line =
        |row: &[String]| row.iter().enumerate().map(|(n, cell)| format!("  {cell:0$}", width(n))).collect::<String>();

    writeln!(out, "{name}\n{}", line(&header).trim_end())?;
    for (row, cells) in rows.iter().zip(&cells) {
        writeln!(out, "{}", line(cells).trim_end())?;
        let nested: Vec<String> =
            fields(row).flat_map(|(_, value)| fields(value)).map(|(key, value)| format!("{key} {value}")).collect();
        for chunk in nested.chunks(PER_LINE) {
            writeln!(out, "      {}", chunk.join(", "))?;
        }
    }
    writeln!(out)
}

fn plain(value: &Value) -> String {
    match value {
        Value::Array(entries) if !entries.is_empty() => entries.iter().map(plain).collect::<Vec<_>>().join(" "),
        Value::Null | Value::Array(_) => "-".into(),
        Value::Bool(on) => if *on { "yes" } else { "no" }.into(),
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    }
}
