//! `nrul plan`.

mod case;
mod compare;
mod examples;
mod table;

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use nrul::plan::PlanError;
use nrul::trace::{Line, ReadWarning};
use nrul_core::Slot;
use nrul_uci::{Planner, Rules};

use self::case::Case;
use self::compare::Comparison;
use self::examples::Example;
use self::table::Table;
use crate::config::warn;
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::{OutputFile, Stdout, cannot_write};
use crate::report::{self, PlanOutcome, ReportArgs};
use crate::rules::RuleArgs;

/// Turn DCIs and other events into uplink decisions, without samples
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul plan --list
  nrul plan no-pucch-1 --compare no-pucch-selection --report figure.html
  nrul plan no-pucch-1 --save mine && nrul plan --config mine/ue.toml mine/events.jsonl --why
  nrul plan --config ue.json events.jsonl --until 400 --rule no-pucch-selection=option1 --json > decisions.jsonl")]
pub struct Args {
    /// The UE: a TOML or JSON file, or the name of a built-in configuration [default: that of the example]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A file of events or a trace, - for standard input, or the name of a built-in example
    #[arg(value_name = "EVENTS|EXAMPLE", required_unless_present = "list")]
    events: Option<PathBuf>,
    /// List the built-in examples, and run nothing
    #[arg(long, conflicts_with_all = ["events", "config", "compare", "trace", "report", "save"])]
    list: bool,
    /// Write the example's ue.toml and events.jsonl into this folder, to start your own from, and run nothing
    #[arg(long, value_name = "DIR", conflicts_with_all = ["config", "compare", "trace", "report", "json", "rules"])]
    save: Option<PathBuf>,
    /// The last PCell uplink slot to decide [default: the last that an event names or asks for]
    #[arg(long, value_name = "SLOT", value_parser = clap::value_parser!(u64).range(..=Planner::LAST_SLOT.0))]
    until: Option<u64>,
    #[command(flatten)]
    rules: RuleArgs,
    /// Show the decisions under each value of this switch side by side, and mark where they differ
    #[arg(long, value_name = "RULE", conflicts_with_all = ["why", "trace", "json"])]
    compare: Option<String>,
    /// Give each decision's reasons below its row
    #[arg(long)]
    why: bool,
    /// Also write the events, and the decisions with their resource elements, for `nrul explain`
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Print JSON Lines instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportArgs,
}

pub fn run(args: &Args) -> Outcome {
    let files = Files::default().reads_keyed(&args.config).reads(&args.events).writes("--trace", &args.trace);
    let files = args.report.add_to(files);
    files.check()?;
    let Some(events) = &args.events else { return Ok(examples::list(&mut io::stdout().lock(), args.json)?) };
    if *events == *"-" && args.config.as_ref() == Some(events) {
        return Err(Failure::refused(
            "--config and the events cannot both be standard input: give one of them as a file",
        ));
    }

    let mut case = Case::open(args.config.as_deref(), events, args.until.map(Slot))?;
    if let Some((folder, example)) = args.save.as_ref().zip(case.example) {
        return example.save(folder, &files);
    }
    let rules = args.rules.resolve(&case.config)?;
    args.report.check()?;
    if args.compare.is_some() || args.report.is_wanted() {
        case.hold_events()?;
    }

    let mut out = BufWriter::new(Stdout::new(args.trace.is_some() || args.report.is_wanted()));
    let example = case.example.filter(|_| args.config.is_none());
    if let Some(example) = example.filter(|_| !args.json) {
        writeln!(out, "{}\nAfter {}.\n{}\n", example.title(), example.source(), example.description().join("\n"))?;
    }

    let mut tell_warning = |warning: ReadWarning| {
        if !(warning.is_hint && args.json) {
            warn(&case.events_name.display(), [warning]);
        }
    };
    let comparison = match (&args.compare, example.and_then(|example| example.rule)) {
        (Some(rule), _) => Some(Comparison::run(&case, rules, rule, &mut tell_warning)?),
        (None, rule) => {
            print_decisions(args, &case, rules, &mut out, &mut tell_warning)?;
            rule.map(|rule| Comparison::run(&case, rules, rule, &mut drop)).transpose()?
        }
    };
    if let Some(comparison) = comparison.as_ref().filter(|_| !args.json) {
        if args.compare.is_none() {
            writeln!(out)?;
        }
        comparison.write(&mut out)?;
    }
    out.flush()?;

    if args.report.is_wanted() {
        write_report(args, &case, example, rules, comparison.as_ref())?;
    }
    Ok(())
}

fn print_decisions(
    args: &Args,
    case: &Case,
    rules: Rules,
    out: impl Write,
    tell_warning: &mut dyn FnMut(ReadWarning),
) -> Outcome {
    let mut trace = None;
    let table = RefCell::new(Table::new(out, args.json, args.why));
    let mut print_command = |line: &Line| table.borrow_mut().print_command(line);

    let mut run = case.plan_run(rules)?;
    let events = case.events()?;
    run.warnings_to(tell_warning);
    if let Some(path) = &args.trace {
        run.trace_to(trace.insert(OutputFile::create(path)?));
    }
    if !args.json {
        run.commands_to(&mut print_command);
    }
    run.run(events, &mut |plan| table.borrow_mut().print(plan)).map_err(|error| match (error, &args.trace) {
        (PlanError::Output(error), _) => error.into(),
        (PlanError::Trace(error), Some(path)) => cannot_write(path, &error),
        (error, _) => case.refuse_events(error),
    })?;

    table.into_inner().finish()?;
    trace.map_or(Ok(()), OutputFile::commit)
}

fn write_report(
    args: &Args,
    case: &Case,
    example: Option<&Example>,
    rules: Rules,
    comparison: Option<&Comparison>,
) -> Outcome {
    let alternatives = comparison.map_or_else(|| vec![("Slot timeline".into(), rules)], Comparison::distinct_outcomes);
    let mut outcomes = Vec::new();
    for (title, rules) in alternatives {
        outcomes.push(PlanOutcome { title, excerpt: case.excerpt(rules)? });
    }

    args.report.write(example.map_or("Plan", Example::title), |page| {
        if let Some(example) = example {
            page.text(&format!("After {}. {}", example.source(), example.description().join(" ")));
        }
        report::plan(page, &case.config, &outcomes);
    })
}
