//! `nrul explain`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use nrul::trace::{Entries, Line, split_ue};
use nrul_config::text;

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::report::{self, Excerpt, ReportArgs};

/// Tell why each transmission of a trace looks as it does
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul explain trace.jsonl --slot 868
  nrul explain trace.jsonl --slot 868 --report slot.html
  nrul explain many.jsonl --ue 3
  nrul plan --config ue.json events.jsonl --json | nrul explain -")]
pub struct Args {
    /// What `--trace` of run, loopback or plan, or `nrul plan --json`, wrote; - is standard input
    trace: PathBuf,
    /// Only the lines of this slot
    #[arg(long, value_name = "N")]
    slot: Option<u64>,
    /// Only the lines of this UE, in a trace of many
    #[arg(long, value_name = "N")]
    ue: Option<u16>,
    #[command(flatten)]
    report: ReportArgs,
}

pub fn run(args: &Args) -> Outcome {
    args.report.add_to(Files::default()).reads([&args.trace]).check()?;
    let refusal = |error: &dyn std::fmt::Display| Failure::refused(format!("{}: {error}", args.trace.display()));
    let input = text::open(&args.trace).map_err(|error| refusal(&format_args!("cannot read it: {error}")))?;
    let mut lines = Entries::new(input).map_err(|error| refusal(&error))?;
    args.report.check()?;
    let mut out = BufWriter::new(args.report.stdout());
    let mut excerpt = args.report.is_wanted().then(|| Excerpt::around(args.slot));
    // The slot with a transmission that lies nearest to the one asked for.
    let mut nearest: Option<u64> = None;
    // Whether the UE that was asked for has any. One that is alone is UE 0.
    let mut has_lines = false;
    while let Some((number, text)) = lines.next_entry().map_err(|error| refusal(&error))? {
        let (ue, text) = split_ue(text);
        match (ue, args.ue) {
            (Some(ue), Some(wanted)) if ue.0 != wanted => continue,
            (Some(_), None) if excerpt.is_some() => return Err(refusal(&"a report draws one UE of many: add --ue")),
            _ => has_lines |= ue.is_some() || args.ue == Some(0),
        }
        let line = Line::parse(&text).map_err(|reason| refusal(&format_args!("line {number}: {reason}")))?;
        if is_sent(&line) {
            nearest = nearest.into_iter().chain([line.slot()]).min_by_key(|slot| slot.abs_diff(args.slot.unwrap_or(0)));
        }
        if args.slot.is_none_or(|slot| slot == line.slot()) {
            if let Some(ue) = ue.filter(|_| args.ue.is_none()) {
                write!(out, "UE {ue}: ")?;
            }
            writeln!(out, "{line}")?;
        }
        if let Some(excerpt) = &mut excerpt {
            excerpt.offer(line).map_err(|reason| refusal(&format_args!("line {number}: {reason}")))?;
        }
    }
    if let Some(ue) = args.ue.filter(|_| !has_lines) {
        return Err(refusal(&format_args!("no line is of UE {ue}: choose one that the run had")));
    }
    match (nearest, args.slot) {
        (None, _) => writeln!(out, "The trace has no transmission. To get them from events, use nrul plan --json.")?,
        (Some(nearest), Some(slot)) if nearest != slot => {
            writeln!(out, "Nothing is sent in slot {slot}; the nearest transmission is in slot {nearest}.")?
        }
        _ => {}
    }
    out.flush()?;
    excerpt.map_or(Ok(()), |excerpt| args.report.write("Trace", |page| report::explain(page, &excerpt)))
}

fn is_sent(line: &Line) -> bool {
    matches!(line, Line::Transmission(_)) || matches!(line, Line::Signal(signal) if signal.sent)
}
