//! `nrul explain`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use nrul_config::text::{self, Lines};
use nrul_dci::Field;
use nrul_uci::{DetectedDci, Event};
use serde::Deserialize;
use serde_json::Value;

use crate::failure::{Failure, Outcome};

/// Tell why each transmission of a trace looks as it does
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul explain trace.jsonl --slot 868
  nrul plan --config ue.json events.jsonl --json | nrul explain -")]
pub struct Args {
    /// What `nrul run --trace` or `nrul plan --json` wrote; - is standard input
    trace: PathBuf,
    /// Only the lines of this slot
    #[arg(long, value_name = "N")]
    slot: Option<u64>,
}

/// The keys of a decision that are shown.
#[derive(Deserialize)]
struct Transmission {
    channel: String,
    slot: u64,
    cell: u8,
    symbol: u8,
    symbols: u8,
    prb: u16,
    prbs: u16,
    #[serde(default)]
    harq_ack: String,
    #[serde(default)]
    csi1_bits: u16,
    #[serde(default)]
    csi2_bits: u16,
    resource: Option<u8>,
    format: Option<u8>,
    #[serde(default)]
    sr: String,
    harq: Option<u8>,
    rv: Option<u8>,
    tbs: Option<u32>,
    #[serde(default)]
    why: Vec<String>,
}

#[derive(Deserialize)]
struct Unexpected {
    diagnostic: String,
    slot: u64,
    #[serde(default)]
    why: String,
}

enum Line {
    Event(Box<Event>),
    Transmission(Transmission),
    Unexpected(Unexpected),
}

impl Line {
    fn parse(text: &str) -> Result<Self, String> {
        if let Some(event) = nrul::trace::parse_event(text)? {
            return Ok(Self::Event(event.into()));
        }
        let value: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        let line = match value.get("channel") {
            Some(_) => Transmission::deserialize(&value).map(Self::Transmission),
            None => Unexpected::deserialize(&value).map(Self::Unexpected),
        };
        line.map_err(|error| format!("{error}: give a file that nrul run --trace or nrul plan --json wrote"))
    }

    fn slot(&self) -> u64 {
        match self {
            Self::Event(event) => event.slot().0,
            Self::Transmission(Transmission { slot, .. }) | Self::Unexpected(Unexpected { slot, .. }) => *slot,
        }
    }
}

pub fn run(args: &Args) -> Outcome {
    let refusal = |error: &dyn std::fmt::Display| Failure::refused(format!("{}: {error}", args.trace.display()));
    let input = text::open(&args.trace).map_err(|error| refusal(&format_args!("cannot read it: {error}")))?;
    let mut lines = Lines::new(input).map_err(|error| refusal(&error))?;
    let mut out = BufWriter::new(io::stdout().lock());
    // The slot with a transmission that lies nearest to the one asked for.
    let mut nearest: Option<u64> = None;
    while let Some((number, text)) = lines.next_line().map_err(|error| refusal(&error))? {
        let line = Line::parse(text).map_err(|reason| refusal(&format_args!("line {number}: {reason}")))?;
        if let Line::Transmission(sent) = &line {
            nearest = nearest.into_iter().chain([sent.slot]).min_by_key(|slot| slot.abs_diff(args.slot.unwrap_or(0)));
        }
        match &line {
            _ if args.slot.is_some_and(|slot| slot != line.slot()) => {}
            Line::Event(event) => write_event(&mut out, event)?,
            Line::Transmission(sent) => write_transmission(&mut out, sent)?,
            Line::Unexpected(Unexpected { diagnostic, slot, why }) => {
                writeln!(out, "slot {slot}: unexpected, {}\n    {}", printable(diagnostic), printable(why))?;
            }
        }
    }
    match (nearest, args.slot) {
        (None, _) => writeln!(out, "The trace has no transmission. To get them from events, use nrul plan --json.")?,
        (Some(nearest), Some(slot)) if nearest != slot => {
            writeln!(out, "Nothing is sent in slot {slot}; the nearest transmission is in slot {nearest}.")?
        }
        _ => {}
    }
    Ok(out.flush()?)
}

/// Text from a file, without the characters that would steer a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn write_transmission(out: &mut impl Write, sent: &Transmission) -> io::Result<()> {
    let Transmission { slot, cell, symbol, symbols, prb, prbs, .. } = sent;
    let channel = printable(&sent.channel).to_uppercase();
    write!(out, "slot {slot}: {channel} on cell {cell}, symbols {symbol}+{symbols}, PRBs {prb}+{prbs}")?;
    for (name, value) in [("resource", sent.resource), ("format", sent.format), ("process", sent.harq), ("RV", sent.rv)]
    {
        value.map_or(Ok(()), |value| write!(out, ", {name} {value}"))?;
    }
    sent.tbs.map_or(Ok(()), |size| write!(out, ", {size} bits"))?;
    let mut uci = Vec::new();
    uci.extend((!sent.harq_ack.is_empty()).then(|| format!("HARQ-ACK {}", sent.harq_ack)));
    uci.extend((!sent.sr.is_empty()).then(|| format!("SR {}", sent.sr)));
    uci.extend((sent.csi1_bits > 0).then(|| format!("CSI {}+{} bits", sent.csi1_bits, sent.csi2_bits)));
    writeln!(out, "\n  {}", if uci.is_empty() { "no UCI".into() } else { printable(&uci.join(", ")) })?;
    sent.why.iter().try_for_each(|reason| writeln!(out, "    {}", printable(reason)))
}

fn write_event(out: &mut impl Write, event: &Event) -> io::Result<()> {
    write!(out, "slot {}: ", event.slot())?;
    match event {
        Event::Dci(dci) => write_dci(out, dci),
        Event::Sps { cell, config, ack, .. } => {
            writeln!(out, "SPS PDSCH {config} on cell {cell}, outcome {}", ack.0[0])
        }
        Event::Sr { id, .. } => writeln!(out, "SR {id} is positive"),
        Event::Csi { report, part1, part2, .. } => {
            writeln!(out, "CSI report {report} has {}+{} bits", part1.len(), part2.len())
        }
        Event::LbtFailure { cell, .. } => writeln!(out, "LBT fails on cell {cell}"),
        Event::Rar { .. } => writeln!(out, "a random access response grants Msg3"),
        _ => writeln!(out, "{event:?}"),
    }
}

/// The fields that bear on UCI, as the codepoints sent.
fn write_dci(out: &mut impl Write, detected: &DetectedDci) -> io::Result<()> {
    use Field::*;
    write!(out, "DCI {} at symbol {} of cell {}:", detected.dci.format(), detected.symbol, detected.cell)?;
    let shown = [
        Harq,
        Ndi,
        CounterDai,
        TotalDai,
        Dai1,
        Dai2,
        Dai3,
        HarqTiming,
        Pri,
        PdschGroup,
        Nfi,
        RequestedGroups,
        OneShot,
        CsiRequest,
    ];
    for (field, codepoint) in detected.dci.fields().filter(|(field, _)| shown.contains(field)) {
        write!(out, " {field}={codepoint}")?;
    }
    match detected.bits.filter(|_| detected.dci.fields().next().is_none()) {
        Some(bits) => writeln!(out, " {bits}"),
        None => writeln!(out),
    }
}
