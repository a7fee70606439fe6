//! `nrul plan`.

mod compare;

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use nrul::plan::{PlanError, PlanRun};
use nrul::trace::{self, Line};
use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_uci::{Channel, Decision, Planner, Rules, SlotPlan};

use self::compare::Comparison;
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::{OutputFile, Stdout, cannot_write};
use crate::rules::RuleArgs;

/// `--compare` reads the events once for each value, so it holds them in memory.
const MAX_COMPARED_BYTES: usize = 64 << 20;

/// Turn DCIs and other events into uplink decisions, without samples
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul plan --config n78-20mhz events.jsonl --why
  nrul plan --config n78-20mhz events.jsonl --compare no-pucch-selection
  nrul plan --config ue.json events.jsonl --until 400 --rule no-pucch-selection=option1 --json > decisions.jsonl")]
pub struct Args {
    /// The UE: a TOML or JSON file, or the name of a built-in configuration
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The events, one JSON object on each line, or a trace; - is standard input
    events: PathBuf,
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
}

pub fn run(args: &Args) -> Outcome {
    Files::default().reads_keyed([&args.config]).reads([&args.events]).writes("--trace", &args.trace).check()?;
    if args.config == *"-" && args.events == *"-" {
        return Err(Failure::refused(
            "--config and the events cannot both be standard input: give one of them as a file",
        ));
    }
    let config = crate::config::load(&args.config)?;
    let rules = args.rules.resolve(&config)?;
    if let Some(name) = &args.compare {
        return compare(args, &config, rules, Comparison::of(name)?);
    }

    let mut trace = None;
    let mut run = args.plan_run(&config, rules)?;
    let events = nrul_config::text::open(&args.events);
    let events = events.map_err(|error| args.refuse_events(format_args!("cannot read it: {error}")))?;
    if let Some(path) = &args.trace {
        run.trace_to(trace.insert(OutputFile::create(path)?));
    }

    let table = RefCell::new(Table { args, rows: 0, out: BufWriter::new(Stdout::new(args.trace.is_some())) });
    let mut print_command = |line: &Line| writeln!(table.borrow_mut().out, "- {line}");
    if !args.json {
        run.commands_to(&mut print_command);
    }
    run.run(events, &mut |plan| table.borrow_mut().print(plan)).map_err(|error| match (error, &args.trace) {
        (PlanError::Output(error), _) => error.into(),
        (PlanError::Trace(error), Some(path)) => cannot_write(path, &error),
        (error, _) => args.refuse_events(error),
    })?;

    let mut table = table.into_inner();
    if table.rows == 0 && !args.json {
        writeln!(table.out, "Nothing is sent.")?;
    }
    table.out.flush()?;
    trace.map_or(Ok(()), OutputFile::commit)
}

fn compare(args: &Args, config: &UeConfig, mut rules: Rules, mut comparison: Comparison) -> Outcome {
    let events = nrul_config::text::read_up_to(&args.events, MAX_COMPARED_BYTES);
    let events = events.map_err(|error| args.refuse_events(error))?;

    let switch = comparison.switch;
    for (column, value) in switch.values.iter().enumerate() {
        rules.set(switch.name, value).map_err(Failure::refused)?;
        let mut add = |plan: &SlotPlan| {
            for decision in plan.decisions() {
                comparison.add(column, decision);
            }
            Ok(())
        };
        let planned = args.plan_run(config, rules)?.run(events.as_bytes(), &mut add);
        planned.map_err(|error| args.refuse_events(format_args!("under {value}: {error}")))?;
    }
    Ok(comparison.write(&mut io::stdout().lock())?)
}

impl Args {
    fn plan_run<'a>(&self, config: &UeConfig, rules: Rules) -> Outcome<PlanRun<'a>> {
        let run = PlanRun::new(config, rules);
        let mut run = run.map_err(|error| Failure::refused(format!("{}: {error}", self.config.display())))?;
        if let Some(last) = self.until {
            run.end_with(Slot(last));
        }
        Ok(run)
    }

    fn refuse_events(&self, error: impl std::fmt::Display) -> Failure {
        Failure::refused(format!("{}: {error}", self.events.display()))
    }
}

struct Table<'a> {
    args: &'a Args,
    rows: u64,
    out: BufWriter<Stdout>,
}

impl Table<'_> {
    fn print(&mut self, plan: &SlotPlan) -> io::Result<()> {
        let out = &mut self.out;
        if self.args.json {
            return trace::write_plan(out, plan);
        }
        for diagnostic in plan.diagnostics() {
            writeln!(
                out,
                "! {} in slot {}, cell {}. {diagnostic}",
                diagnostic.kind.name(),
                diagnostic.slot,
                diagnostic.cell
            )?;
        }
        for decision in plan.decisions() {
            if self.rows == 0 {
                writeln!(out, "    slot  cell  channel  symbols  PRBs     carries")?;
            }
            self.rows += 1;
            write_row(out, decision)?;
            for line in decision.why.lines().filter(|_| self.args.why) {
                writeln!(out, "{:16}{line}", "")?;
            }
        }
        Ok(())
    }
}

fn write_row(out: &mut impl Write, decision: &Decision) -> io::Result<()> {
    let mut carries = Vec::new();
    let (channel, prb, prbs) = match &decision.channel {
        Channel::Pucch(pucch) => {
            carries.push(format!("resource {}, format {}", pucch.resource.id, pucch.resource.format.number()));
            carries.extend((!pucch.sr.is_empty()).then(|| format!("SR {}", pucch.sr)));
            ("PUCCH", pucch.resource.starting_prb, pucch.resource.prbs.into())
        }
        Channel::Pusch(details) => {
            let size = details.tbs.map_or("size unknown".into(), |size| format!("{size} bits"));
            carries.push(format!("process {}, RV {}, {size}", details.pusch.harq, details.pusch.rv));
            ("PUSCH", details.pusch.first_prb, details.grant.prbs.len())
        }
    };
    carries.extend((!decision.harq_ack.is_empty()).then(|| format!("HARQ-ACK {}", decision.harq_ack)));
    carries.extend(
        (!decision.csi1.is_empty()).then(|| format!("CSI {}+{} bits", decision.csi1.len(), decision.csi2.len())),
    );
    let symbols = format!("{}+{}", decision.symbols.start, decision.symbols.len);
    let prbs = format!("{prb}+{prbs}");
    writeln!(
        out,
        "{:>8}  {:>4}  {channel:<7}  {symbols:<7}  {prbs:<7}  {}",
        decision.slot,
        decision.cell,
        carries.join("; ")
    )
}
