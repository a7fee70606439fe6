//! `nrul study`.

mod csv;
mod replay;
mod table;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io::Write;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Instant;

use nrul_sim::study::{NotATrialCount, Overrides, Point, PointResult, Probability, Scenario, Settings, Sweep, Variant};
use serde_json::{Value, json};

use self::replay::ReplayFolder;
use self::table::{Table, printable};
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::{OutputFile, Stdout};
use crate::progress;
use crate::report::{self, ReportArgs, StudyRun};
use crate::rules::RuleArgs;
use crate::runner::tell;

/// Measure how often UE and gNB disagree about HARQ-ACK when DCIs are lost, under each value of a rule
///
/// A Monte Carlo of the clause 9 core against a gNB's view. A trial is misaligned if in any slot HARQ-ACK is on another
/// transmission than the gNB expects, or has another size.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul study
  nrul study --scenario no-pucch --drop-dci 0.001,0.01,0.1 --drop-ul-dci 0 --trials 1e6 --json
  nrul study --drop-dci 0.003,0.01,0.03,0.1 --report study.html
  nrul study --scenario no-pucch --sweep assignment.chance=0.1,0.3,0.5 --csv study.csv --svg study.svg
  nrul study --scenario cbg --differ published,any-field --replay cases
  nrul study --show cbg > mine.toml && nrul study --scenario mine.toml --replay cases")]
pub struct Args {
    /// A built-in scenario or a TOML file; - is standard input; may be repeated [default: all that are built in]
    #[arg(long, value_name = "NAME|FILE")]
    scenario: Vec<PathBuf>,
    /// List the built-in scenarios, and run nothing
    #[arg(long, conflicts_with_all = ["scenario", "show", "report", "csv", "svg", "sweep", "differ"])]
    list: bool,
    /// Print a built-in scenario's TOML, to start your own from
    #[arg(long, value_name = "NAME", conflicts_with_all = ["scenario", "json", "report", "csv", "svg", "sweep", "differ"])]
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
    /// Run with each of these values for a key of the scenario, such as grant.1.dai=2,3; may be repeated
    #[arg(long, value_name = "KEY=VALUE,...")]
    sweep: Vec<Sweep>,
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
    /// Find the first trial of each point in which two values of the rule differ; --replay then writes that one
    #[arg(long, value_name = "VALUE,VALUE", value_parser = two_values, requires = "scenario", conflicts_with = "trial")]
    differ: Option<[String; 2]>,
    /// Also write the results as a table, a row for each point
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Also write the charts as one picture
    #[arg(long, value_name = "FILE.svg")]
    svg: Option<PathBuf>,
    /// Print a line of JSON for each point
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    fn files(&self) -> Files {
        let inputs = Files::default().reads(&self.scenario).reads_keyed(&self.config);
        self.report.add_to(inputs).writes("--csv", &self.csv).writes("--svg", &self.svg)
    }

    /// The places of the two variants that `--differ` names.
    fn differing(&self, variants: &[Variant]) -> Outcome<Option<[usize; 2]>> {
        let Some([first, second]) = &self.differ else { return Ok(None) };
        let place = |value: &String| {
            variants.iter().position(|variant| variant.value() == value).ok_or_else(|| {
                let known: Vec<_> = variants.iter().map(Variant::value).collect();
                Failure::refused(printable(&format!("--differ {value}: use two of {}", known.join(", "))))
            })
        };
        Ok(Some([place(first)?, place(second)?]))
    }
}

/// Reads `1000000`, `1_000_000` or `1e6`.
fn trials(text: &str) -> Result<NonZeroU64, NotATrialCount> {
    Settings::trial_count(text.replace('_', "").parse().unwrap_or(f64::NAN))
}

fn two_values(text: &str) -> Result<[String; 2], &'static str> {
    let values = text.split_once(',').map(|(first, second)| [first, second].map(|value| value.trim().to_owned()));
    values.filter(|[first, second]| first != second).ok_or("use two values of the rule, as in option1,option2")
}

pub fn run(args: &Args) -> Outcome {
    args.files().check()?;
    let mut out = Stdout::new(args.report.is_wanted() || args.csv.is_some() || args.svg.is_some());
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
    let mut runs = prepare(args, &scenarios)?;
    args.report.check()?;
    for path in args.csv.iter().chain(&args.svg) {
        OutputFile::check(path)?;
    }
    if let Some(folder) = &args.replay {
        replay::create_folder(folder)?;
    }

    let mut settings = Settings::default();
    settings.seed = args.seed;
    settings.trials = args.trials;
    settings.examples = args.examples as usize;
    settings.threads = args.threads.and_then(|count| NonZeroUsize::new(count.into())).unwrap_or(settings.threads);

    let start = Instant::now();
    let combinations = runs.len() / scenarios.len();
    for (place, run) in runs.iter_mut().enumerate() {
        let combination = Some(place % combinations).filter(|_| !args.sweep.is_empty());
        let replays = args.replay.as_deref().map(|parent| ReplayFolder { parent, combination, files: args.files() });
        let mut study = Measurement { out: &mut out, args, settings: &settings, replays };
        run.results = study.measure(&run.scenario, &run.variants)?;
    }

    let results = || runs.iter().flat_map(|run| &run.results);
    let slots: f64 = results().map(|result| result.slots as f64).sum();
    tell(format_args!("{slots} slots in {:.1} s, with seed {}.", start.elapsed().as_secs_f64(), args.seed));

    if let Some(path) = &args.csv {
        OutputFile::write_whole(path, csv::text(results()).as_bytes())?;
    }
    if let Some(path) = &args.svg {
        OutputFile::write_whole(path, report::study_sheet(&runs).to_string().as_bytes())?;
    }
    args.report.write("Study", |page| report::study(page, &runs))
}

/// Each scenario with each combination of the swept values. All that can be refused is, before anything runs.
fn prepare(args: &Args, scenarios: &[Scenario]) -> Outcome<Vec<StudyRun>> {
    let mut runs = Vec::new();
    for scenario in scenarios {
        let mut warnings = BTreeSet::new();
        for scenario in Sweep::expand(&args.sweep, scenario).map_err(Failure::refused)? {
            let variants = scenario.variants().map_err(Failure::refused)?;
            args.differing(&variants)?;
            warnings.extend(variants.iter().flat_map(|variant| variant.config().warnings()).cloned());
            runs.push(StudyRun { scenario, variants, results: Vec::new() });
        }
        // Those of --config were told as it was read.
        if args.config.is_none() {
            crate::config::warn(&printable(&scenario.name), warnings);
        }
    }
    Ok(runs)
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

/// The running and printing of one scenario.
struct Measurement<'a> {
    out: &'a mut Stdout,
    args: &'a Args,
    settings: &'a Settings,
    replays: Option<ReplayFolder<'a>>,
}

impl Measurement<'_> {
    /// Runs each variant at each point, and prints it as it ends.
    fn measure(&mut self, scenario: &Scenario, variants: &[Variant]) -> Outcome<Vec<PointResult>> {
        let args = self.args;
        let table = Table::new(scenario, variants);
        if !args.json {
            table.heading(self.out, self.settings.trials)?;
        }

        let points = scenario.points();
        let mut results = Vec::new();
        for &point in &points {
            let first_of_point = results.len();
            for (place, variant) in variants.iter().enumerate() {
                let label =
                    format!("{}/{} {}", results.len() + 1, points.len() * variants.len(), printable(&scenario.name));
                let result = self.run_with_progress(variant, point, &label);

                let trials = if args.trial.is_empty() { &result.examples } else { &args.trial };
                let mut folders = Vec::new();
                for &trial in trials.iter().filter(|_| args.differ.is_none()) {
                    folders.extend(self.replay((place, variant), &result, trial)?);
                }
                if !args.json {
                    table.row(self.out, &result)?;
                }
                self.finish_line(serde_json::to_value(&result).map_err(Failure::failed)?, &folders)?;
                results.push(result);
            }
            if let Some(pair) = args.differing(variants)? {
                self.tell_difference(pair, variants, &results[first_of_point..])?;
            }
        }

        if !args.json {
            writeln!(self.out)?;
        }
        Ok(results)
    }

    fn run_with_progress(&self, variant: &Variant, point: Point, label: &str) -> PointResult {
        let shown = Cell::new(Instant::now());
        let result = variant.run(point, self.settings, &|done| {
            if shown.get().elapsed().as_millis() >= 100 {
                shown.set(Instant::now());
                progress::show(label, done, self.settings.trials.get());
            }
        });
        progress::clear();
        result
    }

    /// `results` are those of the variants at one point.
    fn tell_difference(&mut self, pair: [usize; 2], variants: &[Variant], results: &[PointResult]) -> Outcome {
        let [first, second] = pair.map(|place| &variants[place]);
        let PointResult { scenario, point, .. } = &results[0];
        let trial = first.first_difference(second, *point, self.settings);

        let mut folders = Vec::new();
        if let Some(trial) = trial {
            for place in pair {
                folders.extend(self.replay((place, &variants[place]), &results[place], trial)?);
            }
        }

        let values = [first.value(), second.value()];
        if !self.args.json {
            let finding = trial.map_or("differ in no trial".into(), |trial| format!("first differ in trial {trial}"));
            writeln!(self.out, "    {} {finding}", printable(&values.join(" and ")))?;
        }
        let line = json!({ "scenario": scenario, "differ": values, "drop_dci": point.drop_dci, "trial": trial });
        self.finish_line(line, &folders)
    }

    fn replay(&self, variant: (usize, &Variant), result: &PointResult, trial: u64) -> Outcome<Option<PathBuf>> {
        self.replays.as_ref().map(|folder| replay::write(folder, variant, result, trial)).transpose()
    }

    /// Names the folders that were written: in the line of JSON, or below the row of the table.
    fn finish_line(&mut self, mut line: Value, folders: &[PathBuf]) -> Outcome {
        if !self.args.json {
            for folder in folders {
                writeln!(self.out, "    wrote {}", folder.display())?;
            }
            return Ok(());
        }
        if self.replays.is_some() {
            line["replays"] = folders.iter().map(|folder| folder.to_string_lossy()).collect();
        }
        Ok(writeln!(self.out, "{line}")?)
    }
}
