//! What a UE tells of itself, as lines of a trace.

use std::fmt::Display;
use std::io::{self, Write};

use nrul::Record;
use nrul::trace::{self, Footprint};
use nrul_uci::Decision;

/// Writes one line, or nothing for a record that traces do not have.
pub fn write_record(out: &mut impl Write, record: &Record) -> io::Result<()> {
    match record {
        Record::Event(event) => trace::write_event(out, event),
        Record::Sent { decision, footprint, power_dbm, retransmission, .. } => {
            write_sent(out, decision, Some(footprint), *power_dbm, *retransmission)
        }
        Record::Diagnostic(diagnostic) => trace::write_diagnostic(out, diagnostic),
        Record::NotSent { slot, cell, reason, .. } => {
            let line = serde_json::json!({"diagnostic": "not-sent", "slot": slot.0, "cell": cell.get(), "why": reason.to_string()});
            writeln!(out, "{line}")
        }
        _ => Ok(()),
    }
}

pub(super) fn write_sent(
    out: &mut impl Write,
    decision: &Decision,
    footprint: Option<&Footprint>,
    power_dbm: Option<f32>,
    retransmission: bool,
) -> io::Result<()> {
    let (power, map) = (power_dbm.map(|dbm| format!("{dbm:.1}")), footprint.and_then(|it| it.map().ok()));
    let mut extra: Vec<(&str, &dyn Display)> = vec![("retransmission", &retransmission)];
    extra.extend(power.as_ref().map(|power| ("power_dbm", power as &dyn Display)));
    extra.extend(map.as_ref().map(|map| ("elements", map as &dyn Display)));
    trace::write_decision(out, decision, &extra)
}
