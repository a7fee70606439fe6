//! `nrul plan`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use nrul::trace::{self, EventReader};
use nrul_core::Slot;
use nrul_uci::{Channel, Decision, Planner, SlotPlan};

use crate::failure::{Failure, Outcome};
use crate::output::Stdout;
use crate::rules::RuleArgs;
use crate::trace::PlanTrace;

/// Turn DCIs and other events into uplink decisions, without samples
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul plan --config n78-20mhz events.jsonl --why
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
    if args.config == *"-" && args.events == *"-" {
        return Err(Failure::refused(
            "--config and the events cannot both be standard input: give one of them as a file",
        ));
    }
    let config = crate::config::load(&args.config)?;
    let planner = Planner::new(&config, args.rules.resolve(&config)?)
        .map_err(|error| Failure::refused(format!("{}: {error}", args.config.display())))?;
    let refusal = |error: &dyn std::fmt::Display| Failure::refused(format!("{}: {error}", args.events.display()));
    let input =
        nrul_config::text::open(&args.events).map_err(|error| refusal(&format_args!("cannot read it: {error}")))?;
    let mut events = EventReader::new(input, &config).map_err(|error| refusal(&error))?;
    let end = args.until.map_or(Planner::LAST_SLOT, Slot) + 1;
    let subframe = u64::from(planner.numerology().slots_per_subframe());
    let trace = args.trace.as_deref().map(|path| PlanTrace::create(path, &config, [&args.config, &args.events]));
    let mut run = Run {
        trace: trace.transpose()?,
        args,
        planner,
        plan: SlotPlan::default(),
        next: Slot(0),
        rows: 0,
        out: BufWriter::new(Stdout::new(args.trace.is_some())),
    };

    let mut last_event = None;
    while let Some(timed) = events.next_event().map_err(|error| refusal(&error))? {
        // Every slot lies within one subframe, so no later line can bear on the subframes before this one.
        let subframe_start = Slot(timed.uplink_slot.0 / subframe * subframe);
        run.decide_before(subframe_start.min(end))?;
        // What follows --until is still read, so that a wrong line is refused wherever it stands.
        if subframe_start < end {
            if let Some(trace) = &mut run.trace {
                trace.event(&mut run.planner, &timed.event)?;
            }
            run.planner.handle(&timed.event);
        }
        last_event = last_event.max(Some(timed.uplink_slot));
    }
    let last = last_event.max(run.planner.last_asked());
    run.decide_before(if args.until.is_some() { end } else { last.map_or(Slot(0), |last| last + 1) })?;
    if run.rows == 0 && !args.json {
        writeln!(run.out, "Nothing is sent.")?;
    }
    run.out.flush()?;
    run.trace.map_or(Ok(()), PlanTrace::finish)
}

struct Run<'a> {
    args: &'a Args,
    planner: Planner,
    plan: SlotPlan,
    /// The first slot that is not decided.
    next: Slot,
    rows: u64,
    out: BufWriter<Stdout>,
    trace: Option<PlanTrace>,
}

impl Run<'_> {
    fn decide_before(&mut self, end: Slot) -> Outcome {
        while self.next < end {
            let Some(slot) = self.planner.next_busy(self.next).filter(|&slot| slot < end) else { break };
            self.planner.decide(slot, &mut self.plan);
            self.print()?;
            self.trace.as_mut().map_or(Ok(()), |trace| trace.slot(&self.plan))?;
            self.next = slot + 1;
        }
        self.next = self.next.max(end);
        Ok(())
    }

    fn print(&mut self) -> io::Result<()> {
        let out = &mut self.out;
        if self.args.json {
            self.plan.diagnostics().iter().try_for_each(|diagnostic| trace::write_diagnostic(out, diagnostic))?;
            return self.plan.decisions().iter().try_for_each(|decision| trace::write_decision(out, decision, &[]));
        }
        for diagnostic in self.plan.diagnostics() {
            writeln!(
                out,
                "! {} in slot {}, cell {}. {diagnostic}",
                diagnostic.kind.name(),
                diagnostic.slot,
                diagnostic.cell
            )?;
        }
        for decision in self.plan.decisions() {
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
    let (symbols, prbs) = (format!("{}+{}", decision.symbols.start, decision.symbols.len), format!("{prb}+{prbs}"));
    writeln!(
        out,
        "{:>8}  {:>4}  {channel:<7}  {symbols:<7}  {prbs:<7}  {}",
        decision.slot,
        decision.cell,
        carries.join("; ")
    )
}
