//! `nrul bench`.

use std::fmt;
use std::io::{self, Write};
use std::time::Duration;

use nrul_core::simd::Level;
use nrul_sim::bench::{self, Target, Timing, Workload};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};

const EXAMPLES: &str = "Examples:
  nrul bench
  nrul bench --rounds 7 floor-4096 pusch-large
  NRUL_SIMD=avx2 nrul bench floor-768 'pucch-*' --json

The workloads take turns, so that a ratio between two of them holds on a busy machine.";

/// Time the standard workloads on one core
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Workloads: a name, its start up to a - or /, or a pattern with *. Without any, all
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Only list the workloads
    #[arg(long)]
    list: bool,
    /// Time spent on each workload in a round, 0.001 to 600
    #[arg(long, default_value = "0.3", value_parser = seconds, allow_negative_numbers = true)]
    seconds: Duration,
    /// Set up and time everything this often, and give each figure's median over the rounds
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: u16,
    /// The core to run on [default: the last]
    #[arg(long)]
    core: Option<usize>,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Outcome {
    let workloads = select(&args.names)?;
    let mut out = io::stdout().lock();
    if args.list {
        for name in workloads.iter().map(Workload::name) {
            if args.json { writeln!(out, "{}", json!({"name": name})) } else { writeln!(out, "{name}") }?;
        }
        return Ok(());
    }
    if cfg!(debug_assertions) {
        warn("this is a debug build, whose times mean little; build with --release");
    }
    pin(args.core)?;
    let level = Level::selected();
    let rounds = (0..args.rounds).map(|_| bench::measure(&workloads, level, args.seconds));
    let rounds = rounds.collect::<Result<Vec<_>, _>>().map_err(Failure::failed)?;

    if !args.json {
        writeln!(out, "{:<24} {:>11} {:>11}  ratio (SIMD level {level})", "workload", "median, us", "p99, us")?;
    }
    for index in 0..workloads.len() {
        let row = Row::new(&workloads, index, &rounds);
        if args.json { writeln!(out, "{}", row.json(level)) } else { writeln!(out, "{row}") }?;
    }
    Ok(())
}

/// One figure over the rounds.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Spread {
    median: f64,
    low: f64,
    high: f64,
}

impl Spread {
    /// There is at least one value. Of two in the middle, the higher is the median.
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        Self { median: values[values.len() / 2], low: values[0], high: values[values.len() - 1] }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.median)?;
        if self.low < self.high {
            write!(f, " ({:.3} to {:.3})", self.low, self.high)?;
        }
        Ok(())
    }
}

/// What the rounds show of one workload. Each ratio is taken within a round.
struct Row {
    name: &'static str,
    median_us: f64,
    p99_us: f64,
    /// To the target's reference, if that ran too.
    ratio: Option<(Spread, Target)>,
    /// Of the 99th percentile to the median, with its target.
    p99_ratio: Option<(Spread, f64)>,
}

impl Row {
    /// Each round has a timing for each of `workloads`.
    fn new(workloads: &[Workload], index: usize, rounds: &[Vec<Timing>]) -> Self {
        let workload = &workloads[index];
        let own = || rounds.iter().map(|round| round[index]);
        let ratio = workload.target().and_then(|target| {
            let reference = workloads.iter().position(|other| other.name() == target.reference)?;
            let ratios = rounds.iter().map(|round| round[index].median_us / round[reference].median_us);
            Some((Spread::of(ratios), target))
        });
        let p99_ratio = Spread::of(own().map(|timing| timing.p99_us / timing.median_us));
        Self {
            name: workload.name(),
            median_us: Spread::of(own().map(|timing| timing.median_us)).median,
            p99_us: Spread::of(own().map(|timing| timing.p99_us)).median,
            ratio,
            p99_ratio: workload.p99_target().map(|at_most| (p99_ratio, at_most)),
        }
    }

    fn json(&self, level: Level) -> Value {
        let mut line =
            json!({"name": self.name, "median_us": self.median_us, "p99_us": self.p99_us, "simd": level.to_string()});
        if let Some((ratio, target)) = self.ratio {
            line["reference"] = json!(target.reference);
            line["ratio"] = json!(ratio.median);
            line["ratio_low"] = json!(ratio.low);
            line["ratio_high"] = json!(ratio.high);
            line["target"] = json!(target.at_most);
        }
        if let Some((ratio, at_most)) = self.p99_ratio {
            line["p99_ratio"] = json!(ratio.median);
            line["p99_target"] = json!(at_most);
        }
        line
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = |ratio: Spread, at_most: f64| if ratio.median <= at_most { "within" } else { "ABOVE" };
        write!(f, "{:<24} {:>11.3} {:>11.3}", self.name, self.median_us, self.p99_us)?;
        if let Some((ratio, Target { reference, at_most, .. })) = self.ratio {
            write!(f, "  {ratio} x {reference}, {} the target of {at_most}", verdict(ratio, at_most))?;
        }
        if let Some((ratio, at_most)) = self.p99_ratio {
            write!(f, "  p99 {ratio} x its median, {} the target of {at_most}", verdict(ratio, at_most))?;
        }
        Ok(())
    }
}

fn select(patterns: &[String]) -> Outcome<Vec<Workload>> {
    let mut workloads = bench::workloads();
    if let Some(unknown) = patterns.iter().find(|pattern| !workloads.iter().any(|workload| workload.matches(pattern))) {
        let names: Vec<_> = workloads.iter().map(Workload::name).collect();
        return Err(Failure::refused(format!("no workload is called {unknown:?}; use {}", names.join(", "))));
    }
    workloads.retain(|workload| patterns.is_empty() || patterns.iter().any(|pattern| workload.matches(pattern)));
    Ok(workloads)
}

fn pin(asked: Option<usize>) -> Outcome {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let core = cores.iter().rfind(|core| asked.is_none_or(|id| id == core.id));
    if let (None, Some(id)) = (core, asked) {
        let ids: Vec<_> = cores.iter().map(|core| core.id.to_string()).collect();
        return Err(Failure::refused(format!(
            "--core {id} is not open to this process; use one of {}",
            ids.join(", ")
        )));
    }
    if !core.copied().is_some_and(core_affinity::set_for_current) {
        warn("could not pin to a core, so times may vary more");
    }
    Ok(())
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("use a number from 0.001 to 600")
}

fn warn(message: &str) {
    // A warning that cannot be shown is no reason to stop.
    let _ = writeln!(io::stderr(), "warning: {message}");
}

#[cfg(test)]
mod tests {
    use super::Spread;

    #[test]
    fn rounds_show_their_median_and_range() {
        assert_eq!(Spread::of([0.4, 9.0, 0.5, 0.3, 0.45].into_iter()).to_string(), "0.450 (0.300 to 9.000)");
        assert_eq!(Spread::of([1.5].into_iter()).to_string(), "1.500");
    }
}
