//! What a run of many UEs says while it lasts.

use std::io::{self, Write};

use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress};
use nrul::{Record, Status, UeId};
use nrul_core::{Numerology, Slot};
use nrul_mac::{ConnectObserver, JoinedCell, Notice, State, Step};
use serde_json::json;

use super::history::{History, Moment};
use crate::failure::Outcome;
use crate::runner::{ConnectionConsole, RunFlags, connected_json, percent, tell};

/// What is known of one UE.
#[derive(Clone, Copy, Default)]
struct Known {
    state: State,
    has_connected: bool,
    /// Its new uplink bits by its latest counts, and by the last status line.
    bits: u64,
    bits_told: u64,
}

pub struct LoadConsole {
    /// It has the files, and says what concerns the cell.
    cell: ConnectionConsole,
    json: bool,
    ues: Vec<Known>,
    scs: Numerology,
    first_slot: Option<Slot>,
    history: History,
    /// The last moment that a JSON line has told of.
    told: Option<Moment>,
}

impl LoadConsole {
    /// For UEs that have yet to find their cell.
    pub fn new(flags: &RunFlags, ues: usize) -> Outcome<Self> {
        Ok(Self {
            cell: ConnectionConsole::new(flags)?,
            json: flags.json,
            ues: vec![Known::default(); ues],
            scs: Numerology::default(),
            first_slot: None,
            history: History::default(),
            told: None,
        })
    }

    /// For UEs that are connected from the start, in a cell of this spacing.
    pub fn all_connected(mut self, scs: Numerology) -> Self {
        self.ues.fill(Known { state: State::Connected(Default::default()), ..Known::default() });
        Self { scs, ..self }
    }

    /// Gives the trace and the capture their names.
    pub fn finish(self) -> Outcome<History> {
        self.cell.finish().map(|()| self.history)
    }

    fn count(&self, is_counted: impl Fn(State) -> bool) -> usize {
        self.ues.iter().filter(|ue| is_counted(ue.state)).count()
    }

    fn connected(&self) -> usize {
        self.count(|state| matches!(state, State::Connected(_)))
    }

    fn take_totals(&mut self, slot: Slot, status: Status) {
        let slots = slot - *self.first_slot.get_or_insert(slot);
        let seconds = slots as f64 / f64::from(1000 * self.scs.slots_per_subframe());
        let now = Moment { seconds, connected: self.connected(), status };
        self.history.offer(now);

        let before = *self.told.get_or_insert(now);
        if self.json && seconds.floor() > before.seconds.floor() {
            let grown = |count: fn(&Status) -> u64| count(&status) - count(&before.status);
            let mbps = |bits| (grown(bits) as f64 / (seconds - before.seconds) / 1e3).round() / 1e3;
            print(&json!({
                "event": "second", "slot": slot.0, "connected": now.connected, "preambles": grown(|it| it.preambles),
                "uplink_mbps": mbps(|it| it.new_block_bits), "downlink_mbps": mbps(|it| it.downlink_bits),
                "pusch": grown(|it| it.pusch), "retransmissions": grown(|it| it.retransmissions),
                "pdsch": grown(|it| it.pdsch), "pdsch_errors": grown(|it| it.pdsch_errors),
                "harq_ack_bits": grown(|it| it.harq_ack_bits),
            }));
            self.told = Some(now);
        }
    }

    /// The lowest, the median and the highest uplink rate of the connected UEs since the last call, in Mbit/s.
    fn spread_of_rates(&mut self, seconds: f64) -> String {
        let mut rates = Vec::new();
        for ue in &mut self.ues {
            let bits = ue.bits.saturating_sub(std::mem::replace(&mut ue.bits_told, ue.bits));
            rates.extend(matches!(ue.state, State::Connected(_)).then_some(bits as f64 / seconds / 1e6));
        }
        rates.sort_by(f64::total_cmp);
        match rates[..] {
            [lowest, .., highest] => format!(" (each {lowest:.2} / {:.2} / {highest:.2})", rates[rates.len() / 2]),
            _ => String::new(),
        }
    }
}

/// Without a reader the run goes on, for its files.
fn print(line: &serde_json::Value) {
    let _ = writeln!(io::stdout(), "{line}");
}

impl ConnectObserver for LoadConsole {
    fn searching(&mut self, reason: &str) {
        self.cell.searching(reason);
    }

    fn joining(&mut self, joined: &JoinedCell<'_>) -> Result<(), String> {
        self.scs = joined.config.pcell().dl_bwp().scs;
        self.ues.fill(Known::default());
        self.cell.joining(joined)
    }

    /// Each UE's first connection is told, and the first setbacks of all.
    fn ue_notice(&mut self, ue: UeId, notice: &Notice) -> Result<(), String> {
        let Notice { slot, step, .. } = notice;
        let known = &mut self.ues[ue.index()];
        known.state = step.leads_to().unwrap_or(known.state);
        match step {
            Step::Connected { .. } if !std::mem::replace(&mut known.has_connected, true) => {
                tell(format_args!("slot {slot}: UE {ue}: {step}"));
            }
            Step::Failed(_) | Step::Rejected(_) | Step::Released | Step::CellChanged => {
                self.cell.console.notice(format_args!("slot {slot}: UE {ue}: {step}"));
            }
            _ => {}
        }

        if let Some(line) = connected_json(ue, notice).filter(|_| self.json) {
            print(&line);
        }
        self.cell.console.ue_step(ue, step.name(), *slot, step)
    }
}

impl Observer for LoadConsole {
    fn wrapped(&self) -> Option<&dyn Observer> {
        Some(&self.cell)
    }

    fn wrapped_mut(&mut self) -> Option<&mut dyn Observer> {
        Some(&mut self.cell)
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        if let Record::Status(status @ Status { slot: Some(slot), .. }) = *record {
            self.take_totals(slot, status);
        }
        self.cell.record(record)
    }

    fn ue_record(&mut self, ue: UeId, record: &Record) -> Result<(), String> {
        if let Record::Status(status) = record {
            self.ues[ue.index()].bits = status.new_block_bits;
        }
        self.cell.console.ue_record(ue, record)
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        self.cell.console.ue_mac_pdu(pdu)
    }

    fn progress(&mut self, now: &Progress) {
        let interval = self.cell.console.interval_until(now);
        let up = percent(interval.grown(|at| at.status.retransmissions), interval.grown(|at| at.status.pusch));
        let down = percent(interval.grown(|at| at.status.pdsch_errors), interval.grown(|at| at.status.pdsch));
        let mbps = interval.mbps(|at| at.status.new_block_bits);
        let each = self.spread_of_rates(interval.seconds());
        let joining = self.count(|state| matches!(state, State::Accessing | State::SettingUp(_)));

        interval.tell(format_args!(
            "{} of {} connected, {joining} joining | BLER up {up}, down {down} | {mbps:.1} Mbit/s{each}",
            self.connected(),
            self.ues.len()
        ));
    }
}
