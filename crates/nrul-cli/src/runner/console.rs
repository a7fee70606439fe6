//! What a run says while it lasts: its notices and its status line.

use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul::{Record, Settings};
use nrul_config::UeConfig;
use nrul_radio::Fault;

use super::options::Options;
use super::recordings::Recordings;
use super::summary::late;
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
    pub fn new(options: &Options, config: &UeConfig) -> Outcome<Self> {
        Ok(Self { recordings: Recordings::create(options, config)?, notices: 0, last: None })
    }

    pub fn introduce(&self, config: &UeConfig, settings: &Settings) {
        let cell = config.pcell();
        let carrier = config.pcell().downlink.carrier;
        let band = cell.band.map_or(String::new(), |band| format!("n{band} "));
        let duplex = if cell.paired { "FDD" } else { "TDD" };
        let frequency = settings.downlink_hz as f64 / 1e6;
        let rate = f64::from(settings.rate_hz) / 1e6;
        tell(format_args!(
            "UE {} in cell {}: {band}{duplex} at {frequency} MHz, {} PRBs of {}, {rate} Msps, {} kernels",
            config.rnti, cell.pci, carrier.prbs, carrier.scs, settings.level
        ));
    }

    /// Gives the trace and the capture their names.
    pub fn finish(self) -> Outcome {
        self.recordings.finish()
    }

    fn notice(&mut self, text: std::fmt::Arguments) {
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
            Record::Diagnostic(it) => self.notice(format_args!("slot {}: {}: {it}", it.slot, it.kind.name())),
            Record::NotSent { slot, reason, .. } => self.notice(format_args!("slot {slot}: not sent: {reason}")),
            Record::NotDecoded { slot, reason, .. } => self.notice(format_args!("slot {slot}: not decoded: {reason}")),
            _ => {}
        }
        self.recordings.record(record)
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
        let before = self.last.replace(*now);
        let grown = |count: &dyn Fn(&Progress) -> u64| count(now) - before.as_ref().map_or(0, count);
        let status = &now.status;
        let sync = match status.slot {
            Some(slot) => {
                format!("slot {slot}, offset {:+.0} Hz, SNR {:.1} dB", status.carrier_offset_hz, status.snr_db)
            }
            None => "searching for the cell".into(),
        };
        let seconds = now.air_seconds - before.map_or(0.0, |before| before.air_seconds);
        let rate = grown(&|at| at.status.block_bits) as f64 / seconds.max(1e-3) / 1e6;
        let lead = now.least_lead_us.map_or("-".into(), |us| format!("{us:.0} us"));
        let underflows = now.faults[Fault::Underflow];
        let overflows = now.faults[Fault::Overflow];
        tell(format_args!(
            "{:.1} s: {sync} | {} DCIs, {rate:.1} Mbit/s | lead {lead} | {} late, {underflows} underflows, {overflows} overflows",
            now.air_seconds,
            grown(&|at| at.status.dcis),
            late(now)
        ));
        let faults = Fault::ALL.iter().map(|&fault| (grown(&|at| at.faults[fault]), fault.advice()));
        let others = [
            (grown(&|at| at.status.late_dcis), "DCIs ask for slots that are already decided: lower --lead"),
            (grown(&|at| at.status.pdsch_late), "PDSCHs are decoded after their HARQ-ACK: lower --lead, or add a core"),
            (grown(&|at| at.clipped), "samples clip: raise --back-off"),
            (grown(&|at| at.records_lost), "the trace cannot keep up: write it to a faster disk"),
        ];
        for (_, advice) in faults.chain(others).filter(|&(count, _)| count > 0) {
            tell(format_args!("  {advice}"));
        }
    }
}
