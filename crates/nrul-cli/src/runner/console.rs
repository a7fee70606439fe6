//! What a run says while it lasts: its notices and its status line.

use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul::{Record, Settings, UeId};
use nrul_config::UeConfig;
use nrul_core::Slot;

use super::introduction::describe_carrier;
use super::options::RunFlags;
use super::recordings::Recordings;
use super::status::Interval;
use super::tell;
use crate::failure::Outcome;

/// Diagnostics and unsent transmissions that are shown; the rest are counted, and are in the trace.
const NOTICES: u32 = 10;

pub struct Console {
    recordings: Recordings,
    notices: u32,
    last: Option<Progress>,
}

impl Console {
    pub fn new(flags: &RunFlags, config: &UeConfig) -> Outcome<Self> {
        Ok(Self { recordings: Recordings::create(flags, Some(config))?, notices: 0, last: None })
    }

    /// For a UE that has yet to find its cell.
    pub(super) fn unconfigured(flags: &RunFlags) -> Outcome<Self> {
        Ok(Self { recordings: Recordings::create(flags, None)?, notices: 0, last: None })
    }

    pub fn introduce(&self, config: &UeConfig, settings: &Settings) {
        tell(format_args!("UE {} in cell {}: {}", config.rnti, config.pcell().pci, describe_carrier(config, settings)));
    }

    /// Puts a step of the MAC into the trace.
    pub(super) fn step(&mut self, step: &str, slot: Slot, why: &dyn std::fmt::Display) -> Result<(), String> {
        self.recordings.step(step, slot, why)
    }

    /// The same of one of many UEs.
    pub fn ue_step(&mut self, ue: UeId, step: &str, slot: Slot, why: &dyn std::fmt::Display) -> Result<(), String> {
        self.recordings.trace_of(ue, |trace| trace.write_step(step, slot, why))
    }

    /// A transport block of one of many UEs.
    pub fn ue_mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        self.recordings.ue_mac_pdu(pdu)
    }

    pub fn interval_until(&mut self, now: &Progress) -> Interval {
        Interval { before: self.last.replace(*now), now: *now }
    }

    /// Gives the trace and the capture their names.
    pub fn finish(self) -> Outcome {
        self.recordings.finish()
    }

    fn notice_trouble(&mut self, who: impl std::fmt::Display, record: &Record) {
        match record {
            Record::Diagnostic(it) => self.notice(format_args!("slot {}: {who}{}: {it}", it.slot, it.kind.name())),
            Record::NotSent { slot, reason, .. } => self.notice(format_args!("slot {slot}: {who}not sent: {reason}")),
            Record::NotDecoded { slot, reason, .. } => {
                self.notice(format_args!("slot {slot}: {who}not decoded: {reason}"))
            }
            _ => {}
        }
    }

    /// Tells it, unless there have been too many.
    pub fn notice(&mut self, text: std::fmt::Arguments) {
        self.notices = self.notices.saturating_add(1);
        match self.notices {
            ..=NOTICES => tell(text),
            count if count == NOTICES + 1 => tell("further notices are not shown; --trace has them all"),
            _ => {}
        }
    }
}

impl Observer for Console {
    fn wants_detail(&self) -> bool {
        self.recordings.wants_detail()
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        match record {
            Record::Synced(sync) => tell(format_args!(
                "sync at slot {}: SSB {} at {} MHz, carrier offset {:+.0} Hz, SNR {:.1} dB",
                sync.slot,
                sync.ssb_index,
                sync.ssb_hz as f64 / 1e6,
                sync.carrier_offset_hz,
                sync.snr_db
            )),
            Record::SyncLost(reason) => tell(format_args!("sync lost: {reason}")),
            _ => self.notice_trouble("", record),
        }
        self.recordings.record(record)
    }

    fn ue_record(&mut self, ue: UeId, record: &Record) -> Result<(), String> {
        self.notice_trouble(format_args!("UE {ue}: "), record);
        self.recordings.trace_of(ue, |trace| trace.write(record))
    }

    fn wants_mac_pdus(&self) -> bool {
        self.recordings.wants_mac_pdus()
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        self.recordings.mac_pdu(pdu)
    }

    fn caught_up(&mut self) -> Result<(), String> {
        self.recordings.flush()
    }

    fn warning(&mut self, warning: Warning) {
        tell(format_args!("warning: {warning}"));
    }

    fn progress(&mut self, now: &Progress) {
        let interval = self.interval_until(now);
        let status = &now.status;
        let sync = match status.slot {
            Some(slot) => {
                format!("slot {slot}, offset {:+.0} Hz, SNR {:.1} dB", status.carrier_offset_hz, status.snr_db)
            }
            None => "searching for the cell".into(),
        };
        let dcis = interval.grown(|at| at.status.dcis);
        let rate = interval.mbps(|at| at.status.block_bits);
        interval.tell(format_args!("{sync} | {dcis} DCIs, {rate:.1} Mbit/s"));
    }
}
