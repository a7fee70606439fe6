//! The last words of a run.

use std::io::{self, Write};

use nrul::Status;
use nrul::pipeline::{Progress, Summary};
use nrul_radio::Fault;
use serde_json::{Map, Value, json};

/// Bursts that missed their time, and DCIs that came too late to make one.
pub fn late(progress: &Progress) -> u64 {
    progress.faults[Fault::Late] + progress.status.late_dcis
}

pub fn totals_json(summary: &Summary) -> Map<String, Value> {
    let totals = &summary.totals;
    let status = &summary.totals.status;
    let latency = &summary.latency;
    let counts = [
        ("slots", totals.slots),
        ("dcis", status.dcis),
        ("pusch", status.pusch),
        ("pucch", status.pucch),
        ("pdsch", status.pdsch),
        ("pdsch_errors", status.pdsch_errors),
        ("pdsch_late", status.pdsch_late),
        ("downlink_bits", status.downlink_bits),
        ("srs_and_prach", status.other_signals),
        ("srs", status.srs),
        ("preambles", status.preambles),
        ("signals_dropped", status.signals_dropped),
        ("timing_advances", status.timing_advances),
        ("commands", status.commands),
    ];
    let faults = Fault::ALL
        .iter()
        .map(|&fault| (fault.key(), if fault == Fault::Late { late(totals) } else { totals.faults[fault] }));
    let more = [
        ("diagnostics", status.diagnostics),
        ("sync_losses", status.sync_losses),
        ("clipped", totals.clipped),
        ("trace_lines_lost", totals.records_lost),
        ("pusch_parts", summary.pusch_parts),
        ("pdsch_parts", summary.pdsch_parts),
    ];
    let mut line: Map<_, _> =
        counts.into_iter().chain(faults).chain(more).map(|(key, count)| (key.into(), count.into())).collect();
    let [p50, p99, max] = [0.5, 0.99, 1.0].map(|share| latency.quantile_us(share));
    line.insert("latency_us".into(), json!({"p50": p50, "p99": p99, "max": max}));
    line
}

pub fn write_totals(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let (totals, status) = (&summary.totals, &summary.totals.status);
    writeln!(out, "Air time    {} slots, {:.3} s", totals.slots, totals.air_seconds)?;
    writeln!(out, "UE          {} DCIs; sent {} PUSCH and {} PUCCH", status.dcis, status.pusch, status.pucch)?;
    if status.pdsch > 0 {
        let Status { pdsch, pdsch_errors, pdsch_late, .. } = status;
        let rate = status.downlink_bits as f64 / totals.air_seconds.max(1e-3) / 1e6;
        writeln!(out, "PDSCH       {pdsch} received, {pdsch_errors} failed, {pdsch_late} late; {rate:.1} Mbit/s")?;
    }
    if status.other_signals + status.signals_dropped > 0 {
        let Status { srs, preambles, signals_dropped, .. } = status;
        writeln!(out, "Signals     sent {srs} SRS and {preambles} PRACH; dropped {signals_dropped}")?;
    }
    if status.timing_advances + status.commands > 0 {
        let Status { timing_advances, commands, timing, .. } = status;
        writeln!(
            out,
            "Host        {timing_advances} timing advances, to N_TA {} Tc; {commands} other commands",
            timing.n_ta.0
        )?;
    }

    let underflows = totals.faults[Fault::Underflow];
    let overflows = totals.faults[Fault::Overflow];
    writeln!(out, "Radio       {} late, {underflows} underflows, {overflows} overflows", late(totals))?;
    let rare = [Fault::ShortWrite, Fault::Restart, Fault::Corrupt].map(|fault| (totals.faults[fault], fault.key()));
    let rare = rare.into_iter().chain([
        (status.diagnostics, "diagnostics"),
        (status.sync_losses, "sync losses"),
        (totals.clipped, "clipped values"),
        (totals.records_lost, "trace lines lost"),
    ]);
    let rare: Vec<_> = rare
        .filter(|&(count, _)| count > 0)
        .map(|(count, what)| format!("{count} {}", what.replace('_', " ")))
        .collect();
    if !rare.is_empty() {
        writeln!(out, "Also        {}", rare.join(", "))?;
    }
    if summary.latency.count() > 0 {
        let [p50, p99, max] = [0.5, 0.99, 1.0].map(|share| summary.latency.quantile_us(share));
        writeln!(out, "Latency     PDCCH to burst: median {p50:.0} us, 99% {p99:.0} us, longest {max:.0} us")?;
    }
    Ok(())
}
