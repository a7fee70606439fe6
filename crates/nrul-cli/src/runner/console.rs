//! What a run says while it lasts: its trace, its notices and its status line.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nrul::pipeline::{Observer, Progress, Warning};
use nrul::trace::TraceWriter;
use nrul::{Record, Settings};
use nrul_config::UeConfig;
use nrul_radio::Fault;

use super::summary::late;
use super::tell;
use crate::failure::Outcome;
use crate::output::OutputFile;

/// Diagnostics and unsent transmissions that are shown; the rest are counted, and are in the trace.
const NOTICES: u32 = 10;

pub struct Console {
    trace: Option<(TraceWriter<OutputFile>, PathBuf)>,
    notices: u32,
    last: Option<Progress>,
}

impl Console {
    pub fn new(trace: Option<&Path>, config: &UeConfig) -> Outcome<Self> {
        let open = |path: &Path| OutputFile::create(path).map(|file| (TraceWriter::for_run(file, config), path.into()));
        let trace = trace.map(open).transpose()?;
        Ok(Self { trace, notices: 0, last: None })
    }

    pub fn introduce(&self, config: &UeConfig, settings: &Settings) {
        let (cell, carrier) = (config.pcell(), config.pcell().downlink.carrier);
        let band = cell.band.map_or(String::new(), |band| format!("n{band} "));
        let duplex = if cell.paired { "FDD" } else { "TDD" };
        let (frequency, rate) = (settings.downlink_hz as f64 / 1e6, f64::from(settings.rate_hz) / 1e6);
        tell(format_args!(
            "UE {} in cell {}: {band}{duplex} at {frequency} MHz, {} PRBs of {}, {rate} Msps, {} kernels",
            config.rnti, cell.pci, carrier.prbs, carrier.scs, settings.level
        ));
    }

    /// Gives the trace its name.
    pub fn finish(self) -> Outcome {
        self.trace.map_or(Ok(()), |(writer, _)| writer.into_inner().commit())
    }

    fn with_trace(&mut self, write: impl FnOnce(&mut TraceWriter<OutputFile>) -> io::Result<()>) -> Result<(), String> {
        let Some((writer, path)) = &mut self.trace else { return Ok(()) };
        write(writer)
            .map_err(|error| format!("cannot write {}: {error}; choose a folder that has room", path.display()))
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
        self.trace.is_some()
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
            _ => {}
        }
        self.with_trace(|writer| writer.write(record))
    }

    /// A host at the other end of a pipe may be waiting for these lines.
    fn caught_up(&mut self) -> Result<(), String> {
        self.with_trace(|writer| if writer.get_mut().is_live() { writer.get_mut().flush() } else { Ok(()) })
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
        let (underflows, overflows) = (now.faults[Fault::Underflow], now.faults[Fault::Overflow]);
        tell(format_args!(
            "{:.1} s: {sync} | {} DCIs, {rate:.1} Mbit/s | lead {lead} | {} late, {underflows} underflows, {overflows} overflows",
            now.air_seconds,
            grown(&|at| at.status.dcis),
            late(now)
        ));
        let faults = Fault::ALL.iter().map(|&fault| (grown(&|at| at.faults[fault]), fault.advice()));
        let others = [
            (grown(&|at| at.status.late_dcis), "DCIs ask for slots that are already decided: lower --lead"),
            (grown(&|at| at.clipped), "samples clip: raise --back-off"),
            (grown(&|at| at.records_lost), "the trace cannot keep up: write it to a faster disk"),
        ];
        for (_, advice) in faults.chain(others).filter(|&(count, _)| count > 0) {
            tell(format_args!("  {advice}"));
        }
    }
}
