//! `nrul study`.

mod replay;
mod table;

use std::cell::Cell;
use std::io::{self, Write};
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Instant;

use nrul_sim::study::{NotATrialCount, Overrides, PointResult, Probability, Scenario, Settings, Variant};

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::progress;
use crate::report::{self, ReportArgs};
use crate::rules::RuleArgs;

/// Measure how often UE and gNB disagree about HARQ-ACK when DCIs are lost, under each value of a rule
///
/// A Monte Carlo of the clause 9 core against a gNB's view. A trial is misaligned if in any slot HARQ-ACK is on another
/// transmission than the gNB expects, or has another size.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul study
  nrul study --scenario no-pucch --drop-dci 0.001,0.01,0.1 --drop-ul-dci 0 --trials 1e6 --json
  nrul study --drop-dci 0.003,0.01,0.03,0.1 --report study.html
  nrul study --show cbg > mine.toml && nrul study --scenario mine.toml --replay cases")]
pub struct Args {
    /// A built-in scenario or a TOML file; - is standard input; may be repeated [default: all that are built in]
    #[arg(long, value_name = "NAME|FILE")]
    scenario: Vec<PathBuf>,
    /// List the built-in scenarios, and run nothing
    #[arg(long, conflicts_with_all = ["scenario", "show", "report"])]
    list: bool,
    /// Print a built-in scenario's TOML, to start your own from
    #[arg(long, value_name = "NAME", conflicts_with_all = ["scenario", "json", "report"])]
    show: Option<String>,
    /// The rates at which DCIs are lost, a point for each [default: the scenario's, or 0.01,0.1]
    #[arg(long, value_name = "P,...", value_delimiter = ',', allow_hyphen_values = true)]
    drop_dci: Vec<Probability>,
    /// Hold the loss of downlink assignments at this rate
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    drop_dl_dci: Option<Probability>,
    /// Hold the loss of uplink grants at this rate
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    drop_ul_dci: Option<Probability>,
    /// The rate at which LBT blocks a cell's slot [default: the scenario's]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    lbt_failure: Option<Probability>,
    /// Trials for each point
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = trials)]
    #[arg(default_value_t = Settings::default().trials)]
    trials: NonZeroU64,
    /// Decides what is scheduled and what is lost
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Threads to use; the results do not depend on them [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=Settings::MOST_THREADS as i64))]
    threads: Option<u16>,
    /// A UE in place of the scenario's: a TOML or JSON file, or the name of a built-in configuration
    #[arg(long, value_name = "FILE", requires = "scenario")]
    config: Option<PathBuf>,
    #[command(flatten)]
    rules: RuleArgs,
    /// Write each point's first misaligned trials into this folder, for `nrul plan` and `nrul explain`
    #[arg(long, value_name = "DIR")]
    replay: Option<PathBuf>,
    /// How many misaligned trials of each point to name, and to write
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=Settings::MOST_EXAMPLES as i64))]
    examples: u32,
    /// Write the trials of these numbers instead
    #[arg(long, value_name = "N,...", value_delimiter = ',', requires = "replay")]
    trial: Vec<u64>,
    /// Print a line of JSON for each point
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    fn files(&self) -> Files {
        self.report.add_to(Files::default()).reads(&self.scenario).reads_keyed(&self.config)
    }
}

/// Reads `1000000`, `1_000_000` or `1e6`.
fn trials(text: &str) -> Result<NonZeroU64, NotATrialCount> {
    Settings::trial_count(text.replace('_', "").parse().unwrap_or(f64::NAN))
}

pub fn run(args: &Args) -> Outcome {
    args.files().check()?;
    let mut out = args.report.stdout();
    if let Some(name) = &args.show {
        return Ok(write!(out, "{}", Scenario::builtin(name).map_err(Failure::refused)?.text())?);
    }
    let scenarios = scenarios(args)?;
    if args.list {
        for scenario in &scenarios {
            table::list(&mut out, scenario, args.json)?;
        }
        return Ok(());
    }
    let variants: Vec<_> =
        scenarios.iter().map(Scenario::variants).collect::<Result<_, _>>().map_err(Failure::refused)?;
    args.report.check()?;
    if let Some(folder) = &args.replay {
        replay::create_folder(folder)?;
    }

    let mut settings = Settings::default();
    settings.seed = args.seed;
    settings.trials = args.trials;
    settings.examples = args.examples as usize;
    settings.threads = args.threads.and_then(|count| NonZeroUsize::new(count.into())).unwrap_or(settings.threads);

    let start = Instant::now();
    let mut results = Vec::new();
    for (scenario, variants) in scenarios.iter().zip(&variants) {
        results.extend(measure(&mut out, scenario, variants, &settings, args)?);
    }

    let slots: f64 = results.iter().map(|result| result.slots as f64).sum();
    let seconds = start.elapsed().as_secs_f64();
    // The results are out; a closed standard error does not undo them.
    let _ = writeln!(io::stderr(), "{slots} slots in {seconds:.1} s, with seed {}.", args.seed);
    args.report.write("Study", |page| report::study(page, &scenarios, &variants, &results))
}

/// The scenarios that were asked for, with the flags laid over them.
fn scenarios(args: &Args) -> Outcome<Vec<Scenario>> {
    if args.scenario.iter().chain(&args.config).filter(|path| **path == *"-").count() > 1 {
        return Err(Failure::refused("standard input can be read only once: give the others as files"));
    }
    let mut overrides = Overrides::default();
    overrides.config = args.config.as_deref().map(crate::config::load).transpose()?;
    overrides.rules = args.rules.given()?;
    overrides.drop_dci.clone_from(&args.drop_dci);
    overrides.drop_dl_dci = args.drop_dl_dci;
    overrides.drop_ul_dci = args.drop_ul_dci;
    overrides.lbt_failure = args.lbt_failure;

    let given = args.scenario.iter().map(Scenario::load).collect::<Result<_, _>>().map_err(Failure::refused)?;
    overrides.apply(given).map_err(Failure::refused)
}

/// Runs each variant at each point, and prints it as it ends.
fn measure(
    out: &mut impl Write,
    scenario: &Scenario,
    variants: &[Variant],
    settings: &Settings,
    args: &Args,
) -> Outcome<Vec<PointResult>> {
    let table = table::Table::new(scenario, variants);
    let points = scenario.points();
    let mut results = Vec::new();
    if !args.json {
        table.heading(out, settings.trials)?;
    }
    for (&point, (place, variant)) in
        points.iter().flat_map(|point| std::iter::repeat(point).zip(variants.iter().enumerate()))
    {
        let label =
            format!("{}/{} {}", results.len() + 1, points.len() * variants.len(), table::printable(&scenario.name));
        let shown = Cell::new(Instant::now());
        let result = variant.run(point, settings, &|done| {
            if shown.get().elapsed().as_millis() >= 100 {
                shown.set(Instant::now());
                progress::show(&label, done, settings.trials.get());
            }
        });
        progress::clear();
        let mut folders = Vec::new();
        if let Some(parent) = &args.replay {
            for &trial in if args.trial.is_empty() { &result.examples } else { &args.trial } {
                folders.push(replay::write(parent, (place, variant), &result, trial, &args.files())?);
            }
        }
        if args.json {
            let mut line = serde_json::to_value(&result).map_err(Failure::failed)?;
            if args.replay.is_some() {
                line["replays"] = folders.iter().map(|folder| folder.to_string_lossy()).collect();
            }
            writeln!(out, "{line}")?;
        } else {
            table.row(out, &result)?;
            for folder in &folders {
                writeln!(out, "    wrote {}", folder.display())?;
            }
        }
        results.push(result);
    }
    if !args.json {
        writeln!(out)?;
    }
    Ok(results)
}
