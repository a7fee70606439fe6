//! What a run with nrul's own MAC says: each step, a status line, and how it went.

use std::io::{self, Write};

use nrul::pipeline::{Observer, Progress};
use nrul::{Status, UeId};
use nrul_mac::{ConnectObserver, JoinedCell, Notice, State, Step};
use serde_json::{Map, Value, json};

use super::console::Console;
use super::introduction::{describe_carrier, describe_link};
use super::options::RunFlags;
use super::summary::{totals_json, write_totals};
use super::tell;
use crate::failure::{Failure, Outcome};

pub struct ConnectionConsole {
    pub console: Console,
    json: bool,
    state: State,
    controls_power: bool,
    /// Why the search had no cell when it last said so.
    reason: String,
}

impl ConnectionConsole {
    pub fn new(flags: &RunFlags) -> Outcome<Self> {
        Ok(Self {
            console: Console::unconfigured(flags)?,
            json: flags.json,
            state: State::Idle,
            controls_power: false,
            reason: String::new(),
        })
    }

    /// Gives the trace and the capture their names.
    pub fn finish(self) -> Outcome {
        self.console.finish()
    }
}

impl ConnectObserver for ConnectionConsole {
    fn searching(&mut self, reason: &str) {
        // Levels in a reason change from one stretch to the next.
        let wording = |text: &str| text.replace(|letter: char| letter.is_ascii_digit(), "");
        if wording(reason) != wording(&self.reason) {
            tell(format_args!("searching: {reason}"));
            self.reason = reason.into();
        }
    }

    fn joining(&mut self, joined: &JoinedCell<'_>) -> Result<(), String> {
        let JoinedCell { cell, plmn, config, settings, radio, .. } = *joined;
        tell(format_args!("cell {} of PLMN {plmn}: {}", cell.pci, describe_carrier(config, settings)));
        describe_link(radio, config, settings);
        self.state = State::Idle;
        self.controls_power = settings.power.is_some();
        self.reason.clear();
        cell.sib1.as_ref().map_or(Ok(()), |sib1| self.console.mac_pdu(&sib1.mac_pdu()))
    }

    fn notice(&mut self, notice: &Notice) -> Result<(), String> {
        let Notice { slot, step, .. } = notice;
        self.state = step.leads_to().unwrap_or(self.state);
        tell(format_args!("slot {slot}: {step}"));

        if let Some(line) = connected_json(UeId(0), notice).filter(|_| self.json) {
            // Without a reader the run goes on, for its files.
            let _ = writeln!(io::stdout(), "{line}");
        }
        self.console.step(step.name(), *slot, step)
    }
}

impl Observer for ConnectionConsole {
    fn wrapped(&self) -> Option<&dyn Observer> {
        Some(&self.console)
    }

    fn wrapped_mut(&mut self) -> Option<&mut dyn Observer> {
        Some(&mut self.console)
    }

    fn progress(&mut self, now: &Progress) {
        let Status { timing, power_dbm, snr_db, .. } = now.status;
        let interval = self.console.interval_until(now);
        let advance_us = timing.n_ta.samples(1_000_000);
        let power =
            power_dbm.map_or(if self.controls_power { "-" } else { "fixed" }.into(), |dbm| format!("{dbm:.1} dBm"));
        let uplink_errors =
            percent(interval.grown(|at| at.status.retransmissions), interval.grown(|at| at.status.pusch));
        let downlink_errors =
            percent(interval.grown(|at| at.status.pdsch_errors), interval.grown(|at| at.status.pdsch));
        let mbps = interval.mbps(|at| at.status.new_block_bits);

        interval.tell(format_args!(
            "{} | SNR {snr_db:.1} dB, TA {advance_us:.2} us, power {power} | BLER up {uplink_errors}, down \
             {downlink_errors} | {mbps:.1} Mbit/s",
            self.state
        ));
    }
}

/// The line that tells of a connection, if that is the step.
pub fn connected_json(ue: UeId, notice: &Notice) -> Option<Value> {
    let Step::Connected { rnti, after, .. } = notice.step else { return None };
    let after_ms = after.as_secs_f64() * 1e3;
    Some(json!({ "event": "connected", "ue": ue.0, "rnti": rnti.0, "slot": notice.slot.0, "after_ms": after_ms }))
}

pub fn percent(part: u64, whole: u64) -> String {
    if whole == 0 { "-".into() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

pub fn connection_json(outcome: &nrul_mac::Outcome) -> Map<String, Value> {
    let mut line = totals_json(&outcome.summary);
    line.insert("connected".into(), outcome.connections.min(1).into());
    line.insert("connections".into(), outcome.connections.into());
    line.insert("retransmissions".into(), outcome.summary.totals.status.retransmissions.into());
    line.insert("uplink_mbps".into(), ((1e3 * outcome.uplink_mbps()).round() / 1e3).into());
    line
}

pub fn write_connection(out: &mut impl Write, outcome: &nrul_mac::Outcome) -> io::Result<()> {
    write_totals(out, &outcome.summary)?;
    let status = &outcome.summary.totals.status;
    writeln!(
        out,
        "Connected   {} times, for {:.3} s; uplink {:.1} Mbit/s, BLER {}",
        outcome.connections,
        outcome.connected_seconds,
        outcome.uplink_mbps(),
        percent(status.retransmissions, status.pusch)
    )
}

/// Passes if the UE got connected, and the run reached its end.
pub fn check_connection(outcome: nrul_mac::Outcome) -> Outcome {
    match (outcome.error, outcome.connections, outcome.hindrance) {
        (Some(error), ..) => Err(error.into()),
        (None, 1.., _) => Ok(()),
        (None, 0, Some(Notice { step: Step::AttemptFailed(failure), .. })) => {
            Err(Failure::failed(format!("not connected: {failure}. Likely cause: {}", failure.likely_cause())))
        }
        (None, 0, Some(notice)) => {
            Err(Failure::failed(format!("not connected. In slot {}: {}", notice.slot, notice.step)))
        }
        (None, 0, None) => {
            Err(Failure::failed("not connected: the run ended before random access; give it more slots"))
        }
    }
}
