//! `nrul conformance`.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use nrul_sim::conformance::{Bound, Point, PointResult, Settings};

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::progress;
use crate::report::{self, ReportArgs};

/// Measure the uplink, the transmitter and the PDSCH receiver against TS 38.104, 38.101-1 and 38.101-4
///
/// A simulation of the digital baseband at 10 MHz and 30 kHz, not a certification. A point passes if its whole 95%
/// interval meets the limit. The exit status is 1 if any does not.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul conformance
  nrul conformance pucch-f1 tx --seed 5 --json
  nrul conformance pusch --snr-shift=-6,-3,0
  nrul conformance pusch tx --report conformance.html")]
pub struct Args {
    /// Points to run, or the beginnings of their names, such as pusch, uci, pucch-f0 or tx [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// List the points and their conditions, and run nothing
    #[arg(long, conflicts_with = "report")]
    list: bool,
    /// Decides the payloads, the fading and the noise
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Add this to each point's SNR; a list runs the point at each
    #[arg(long, value_name = "DB,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = shift)]
    #[arg(default_value = "0")]
    snr_shift: Vec<f64>,
    /// Trials for each point, rounded up to whole batches [default: what its limit needs]
    #[arg(long, value_name = "N", value_parser = trials)]
    trials: Option<NonZeroUsize>,
    /// Threads to use; the results do not depend on them [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print a line of JSON for each point
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportArgs,
}

fn shift(text: &str) -> Result<f64, String> {
    let most = Settings::MAX_SNR_SHIFT_DB;
    text.parse().ok().filter(|db: &f64| db.abs() <= most).ok_or(format!("use a number of dB from -{most} to {most}"))
}

fn trials(text: &str) -> Result<NonZeroUsize, String> {
    const MOST: usize = 100_000_000;
    text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= MOST).ok_or(format!("use 1 to {MOST} trials"))
}

pub fn run(args: &Args) -> Outcome {
    args.report.add_to(Files::default()).check()?;
    let points = Point::select(&args.names).map_err(Failure::refused)?;
    let mut out = args.report.stdout();
    if args.list {
        return points.iter().try_for_each(|point| list(&mut out, point, args.json));
    }
    args.report.check()?;
    let results = measure(&mut out, &points, args)?;
    let mut failed: Vec<&str> =
        results.iter().filter(|result| !result.pass).map(|result| result.name.as_str()).collect();
    if !args.json {
        writeln!(out, "\n{} of {} pass, with seed {}.", results.len() - failed.len(), results.len(), args.seed)?;
    }
    args.report.write("Conformance", |page| {
        report::conformance(page, &points, &results, &report::surroundings(&points, &results, settings(args)));
    })?;
    failed.dedup();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Failure::failed(format!("not shown to meet the limit: {}", failed.join(", "))))
    }
}

fn list(out: &mut impl Write, point: &Point, json: bool) -> Outcome {
    let name = point.name();
    let table = point.table();
    let conditions = point.conditions();
    if json {
        writeln!(out, "{}", serde_json::json!({ "name": name, "table": table, "conditions": conditions }))?;
    } else {
        writeln!(out, "{name:<24} {table:<24} {conditions}")?;
    }
    Ok(())
}

fn settings(args: &Args) -> Settings {
    let mut settings = Settings::default();
    settings.seed = args.seed;
    settings.trials = args.trials;
    settings.threads = args.threads.unwrap_or(settings.threads);
    settings
}

/// Runs each point at each shift, and prints it as it ends.
fn measure(out: &mut impl Write, points: &[Point], args: &Args) -> Outcome<Vec<PointResult>> {
    let mut settings = settings(args);
    if !args.json {
        row(out, ["point", "quantity", "SNR dB", "limit", "measured", "95% interval", "trials", "result"])?;
    }
    let mut results = Vec::new();
    for (index, point) in points.iter().enumerate() {
        for &shift in &args.snr_shift[..if point.snr_db().is_some() { args.snr_shift.len() } else { 1 }] {
            settings.snr_shift_db = shift;
            let label = format!("{}/{} {}", index + 1, points.len(), point.name());
            let result = point.run(&settings, &|done, total| progress::show(&label, done as u64, total as u64));
            progress::clear();
            if args.json {
                writeln!(out, "{}", serde_json::to_string(&result).map_err(Failure::failed)?)?;
            } else {
                print(out, &result)?;
            }
            results.push(result);
        }
    }
    Ok(results)
}

fn print(out: &mut impl Write, result: &PointResult) -> io::Result<()> {
    let (scale, unit) = if result.unit.is_empty() { (100.0, "%") } else { (1.0, result.unit) };
    let decimals = if unit == "%" && result.bound == Bound::AtMost { 3 } else { 2 };
    let number = |value: f64| format!("{:.decimals$}", value * scale);
    let sign = if result.bound == Bound::AtLeast { ">=" } else { "<=" };
    let verdict = match result.pass {
        true => "pass",
        false if (result.low..=result.high).contains(&result.limit) => "UNDECIDED: use more --trials",
        false => "FAIL",
    };
    row(
        out,
        [
            &result.name,
            result.quantity,
            &result.snr_db.map_or(String::new(), |db| format!("{db:.1}")),
            &format!("{sign} {} {unit}", (result.limit * scale) as f32),
            &format!("{} {unit}", number(result.measured)),
            &format!("{} to {}", number(result.low), number(result.high)),
            &result.trials.to_string(),
            verdict,
        ],
    )
}

fn row(
    out: &mut impl Write,
    [name, quantity, snr, limit, measured, interval, trials, verdict]: [&str; 8],
) -> io::Result<()> {
    writeln!(out, "{name:<24}{quantity:<19}{snr:>6}{limit:>11}{measured:>11}{interval:>19}{trials:>8}  {verdict}")
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        args: Args,
    }

    fn parse(line: &str) -> Result<Args, clap::Error> {
        Line::try_parse_from(["conformance"].into_iter().chain(line.split(' '))).map(|line| line.args)
    }

    #[test]
    fn bad_input_is_refused() {
        for line in ["--trials 0", "--threads 0", "--snr-shift nan", "--snr-shift 0,61"] {
            assert!(parse(line).is_err(), "{line}");
        }
        let refusal = run(&parse("pbch").unwrap());
        assert!(matches!(refusal, Err(Failure::Refused(message)) if message.contains("pusch-qpsk")));
    }

    #[test]
    fn a_point_without_an_snr_runs_once_and_prints_its_keys() {
        let args = parse("tx-obw --json --trials 2 --snr-shift -6,0").unwrap();
        let mut out = Vec::new();
        measure(&mut out, &Point::select(&args.names).unwrap(), &args).unwrap();
        let line: serde_json::Value = serde_json::from_slice(&out).unwrap();
        assert_eq!((&line["name"], &line["limit"], &line["trials"]), (&"tx-obw".into(), &10.0.into(), &2.into()));
        assert!(line["pass"] == true && line["table"].is_string() && line.get("snr_db").is_none());
        // 24 PRBs span 8.64 MHz.
        assert!(line["measured"].as_f64().is_some_and(|mhz| (8.5..8.64).contains(&mhz)));
    }
}
