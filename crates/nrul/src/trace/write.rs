//! Events, decisions and diagnostics, each as one line.
//!
//! The names and reasons written here are the program's own, and hold nothing that JSON would need escaped.

use std::fmt::Display;
use std::io::{self, Write};

use nrul_dci::RntiKind;
use nrul_uci::{Ack, Channel, Decision, DetectedDci, Diagnostic, Event};

/// Writes an event as [`parse_event`](super::parse_event) reads it.
pub fn write_event(out: &mut impl Write, event: &Event) -> io::Result<()> {
    match event {
        Event::Dci(dci) => write_dci(out, dci)?,
        Event::Sps { slot, cell, config, ack } => {
            write!(out, r#"{{"event":"sps","slot":{slot},"cell":{cell},"config":{config}"#)?;
            write_ack(out, *ack, false)?;
        }
        Event::Sr { slot, id } => write!(out, r#"{{"event":"sr","slot":{slot},"id":{id}"#)?,
        Event::Csi { slot, report, part1, part2 } => {
            write!(out, r#"{{"event":"csi","slot":{slot},"report":{report},"part1":"{part1}","part2":"{part2}""#)?;
        }
        Event::Rar { slot, grant } => write!(out, r#"{{"event":"rar","slot":{slot},"grant":"{:027b}""#, grant.bits())?,
        Event::LbtFailure { slot, cell } => write!(out, r#"{{"event":"lbt_failure","slot":{slot},"cell":{cell}"#)?,
        _ => return Err(io::Error::other("an event of a kind that traces do not have")),
    }
    out.write_all(b"}\n")
}

fn write_dci(out: &mut impl Write, detected: &DetectedDci) -> io::Result<()> {
    let DetectedDci { slot, symbol, cell, search_space, cce, aggregation_level, rnti, dci, .. } = detected;
    write!(
        out,
        r#"{{"event":"dci","slot":{slot},"symbol":{symbol},"cell":{cell},"search_space":{search_space},"cce":{cce},"al":{aggregation_level}"#
    )?;
    if *rnti != RntiKind::C {
        write!(out, r#","rnti":"{}""#, rnti.name())?;
    }
    write!(out, r#","format":"{}""#, dci.format())?;
    if let Some(bits) = &detected.bits {
        write!(out, r#","bits":"{bits}""#)?;
    }
    out.write_all(br#","fields":{"#)?;
    for (index, (field, codepoint)) in dci.fields().enumerate() {
        write!(out, r#"{}"{field}":{codepoint}"#, comma(index))?;
    }
    out.write_all(b"}")?;
    // Fields that were never unpacked do not tell how many blocks there are.
    write_ack(out, detected.ack, dci.has(nrul_dci::Field::Mcs2) || dci.fields().next().is_none())
}

/// Left out, everything is ACK.
fn write_ack(out: &mut impl Write, ack: Ack, may_have_two: bool) -> io::Result<()> {
    let Ack([first, second]) = ack;
    match ack {
        Ack::ALL => Ok(()),
        _ if second.groups().is_some() || may_have_two && !second.is_ack() => {
            write!(out, r#","ack":["{first}","{second}"]"#)
        }
        _ => write!(out, r#","ack":["{first}"]"#),
    }
}

fn comma(index: usize) -> &'static str {
    if index == 0 { "" } else { "," }
}

/// Writes a decision. `extra` adds keys, whose values must display as JSON.
pub fn write_decision(out: &mut impl Write, decision: &Decision, extra: &[(&str, &dyn Display)]) -> io::Result<()> {
    let Decision { slot, cell, symbols, harq_ack, csi1, csi2, why, .. } = decision;
    let channel = if matches!(decision.channel, Channel::Pucch(_)) { "pucch" } else { "pusch" };
    write!(
        out,
        r#"{{"channel":"{channel}","slot":{slot},"cell":{cell},"symbol":{},"symbols":{}"#,
        symbols.start, symbols.len
    )?;
    write!(out, r#","harq_ack":"{harq_ack}","csi1_bits":{},"csi2_bits":{}"#, csi1.len(), csi2.len())?;
    match &decision.channel {
        Channel::Pucch(pucch) => {
            let resource = &pucch.resource;
            write!(out, r#","prb":{},"prbs":{},"resource":{}"#, resource.starting_prb, resource.prbs, resource.id)?;
            write!(
                out,
                r#","format":{},"sr":"{}","n_harq_ack":{}"#,
                resource.format.number(),
                pucch.sr,
                pucch.n_harq_ack
            )?;
        }
        Channel::Pusch(details) => {
            let pusch = &details.pusch;
            write!(
                out,
                r#","prb":{},"prbs":{},"harq":{},"rv":{}"#,
                pusch.first_prb,
                details.grant.prbs.len(),
                pusch.harq,
                pusch.rv
            )?;
            match details.tbs {
                Some(size) => write!(out, r#","tbs":{size}"#)?,
                None => out.write_all(br#","tbs":null"#)?,
            }
        }
    }
    write!(out, r#","scs_khz":{},"bwp":{}"#, decision.scs.khz(), decision.bwp)?;
    extra.iter().try_for_each(|(key, value)| write!(out, r#","{key}":{value}"#))?;
    out.write_all(br#","why":["#)?;
    for (index, line) in why.lines().enumerate() {
        write!(out, r#"{}"{line}""#, comma(index))?;
    }
    out.write_all(br#"],"codebook":["#)?;
    for (index, run) in why.bits().iter().enumerate() {
        write!(out, r#"{}{{"bits":{},"source":"{}""#, comma(index), run.len, run.source.name())?;
        if run.source.has_origin() {
            write!(out, r#","slot":{},"symbol":{},"cell":{},"harq":{}"#, run.slot, run.symbol, run.cell, run.harq)?;
        }
        out.write_all(b"}")?;
    }
    out.write_all(b"]}\n")
}

/// Writes a diagnostic.
pub fn write_diagnostic(out: &mut impl Write, diagnostic: &Diagnostic) -> io::Result<()> {
    let Diagnostic { kind, slot, cell, fault, .. } = diagnostic;
    write!(out, r#"{{"diagnostic":"{}","slot":{slot},"cell":{cell}"#, kind.name())?;
    if let Some(field) = fault.and_then(|fault| fault.field()) {
        write!(out, r#","field":"{field}""#)?;
    }
    writeln!(out, r#","why":{}}}"#, serde_json::Value::from(diagnostic.to_string()))
}
