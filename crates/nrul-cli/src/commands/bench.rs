//! `nrul bench`.

use std::io::{self, Write};
use std::time::Duration;

use nrul_core::simd::Level;
use nrul_sim::bench::{self, Timing, Workload};
use serde_json::json;

use crate::failure::{Failure, Outcome};

const EXAMPLES: &str = "Examples:
  nrul bench
  nrul bench floor-4096 pusch-large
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
    /// Time spent on each workload, 0.001 to 600
    #[arg(long, default_value = "0.3", value_parser = seconds, allow_negative_numbers = true)]
    seconds: Duration,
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
    let timings = bench::measure(&workloads, level, args.seconds).map_err(Failure::failed)?;
    if !args.json {
        writeln!(out, "{:<24} {:>11} {:>11}  ratio (SIMD level {level})", "workload", "median, us", "p99, us")?;
    }
    for (workload, Timing { name, median_us, p99_us, .. }) in workloads.iter().zip(&timings) {
        let against = workload.target().and_then(|target| {
            let reference = timings.iter().find(|timing| timing.name == target.reference)?;
            Some((target, median_us / reference.median_us))
        });
        if args.json {
            let mut line = json!({"name": name, "median_us": median_us, "p99_us": p99_us, "simd": level.to_string()});
            if let Some((target, ratio)) = against {
                line["reference"] = json!(target.reference);
                line["ratio"] = json!(ratio);
                line["target"] = json!(target.at_most);
            }
            writeln!(out, "{line}")?;
        } else {
            let ratio = against.map_or(String::new(), |(target, ratio)| {
                let verdict = if ratio <= target.at_most { "within" } else { "ABOVE" };
                format!("  {ratio:.3} x {}, {verdict} the target of {}", target.reference, target.at_most)
            });
            writeln!(out, "{name:<24} {median_us:>11.3} {p99_us:>11.3}{ratio}")?;
        }
    }
    Ok(())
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
