//! The files that a run writes as it goes: its trace and its capture.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nrul::pcap::{MacPdu, PcapWriter};
use nrul::trace::{TraceWriter, UeTraces};
use nrul::{Record, UeId};
use nrul_config::UeConfig;
use nrul_core::Slot;

use super::options::RunFlags;
use crate::failure::Outcome;
use crate::output::{OutputFile, cannot_write};

/// A writer, and the name for its errors.
struct Named<W>(W, PathBuf);

impl<W> Named<W> {
    fn create(path: &Path, begin: impl FnOnce(OutputFile) -> io::Result<W>) -> Outcome<Self> {
        let writer = begin(OutputFile::create(path)?).map_err(|error| cannot_write(path, &error))?;
        Ok(Self(writer, path.into()))
    }
}

fn write<W>(file: &mut Option<Named<W>>, write: impl FnOnce(&mut W) -> io::Result<()>) -> Result<(), String> {
    let Some(Named(writer, path)) = file else { return Ok(()) };
    write(writer).map_err(|error| format!("cannot write {}: {error}; choose a folder that has room", path.display()))
}

pub struct Recordings {
    trace: Option<Named<TraceWriter<OutputFile>>>,
    /// They write to the same file.
    ue_traces: UeTraces,
    trace_data: bool,
    pcap: Option<Named<PcapWriter<OutputFile>>>,
}

impl Recordings {
    /// Without `config`, the UE's first record of one gives it.
    pub fn create(options: &RunFlags, config: Option<&UeConfig>) -> Outcome<Self> {
        let begin_trace = |file| match config {
            Some(config) => Ok(TraceWriter::for_run(file, config)),
            None => Ok(TraceWriter::new(file)),
        };
        let trace = options.trace.as_deref().map(|path| Named::create(path, begin_trace));
        let pcap = options.pcap.as_deref().map(|path| Named::create(path, PcapWriter::new));
        Ok(Self {
            trace: trace.transpose()?,
            ue_traces: UeTraces::default(),
            trace_data: options.trace_data,
            pcap: pcap.transpose()?,
        })
    }

    pub const fn wants_detail(&self) -> bool {
        self.trace.is_some()
    }

    pub const fn wants_mac_pdus(&self) -> bool {
        self.trace_data || self.pcap.is_some()
    }

    pub fn record(&mut self, record: &Record) -> Result<(), String> {
        write(&mut self.trace, |trace| trace.write(record))
    }

    pub fn step(&mut self, step: &str, slot: Slot, why: &dyn Display) -> Result<(), String> {
        write(&mut self.trace, |trace| trace.write_step(step, slot, why))
    }

    pub fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        if let Some(Named(trace, _)) = self.trace.as_mut().filter(|_| self.trace_data) {
            trace.keep_data(pdu);
        }
        write(&mut self.pcap, |pcap| pcap.write(pdu))
    }

    /// Lets `lines` write to the trace of one of many UEs.
    pub fn trace_of(
        &mut self,
        ue: UeId,
        lines: impl FnOnce(&mut TraceWriter<Vec<u8>>) -> io::Result<()>,
    ) -> Result<(), String> {
        write(&mut self.trace, |trace| self.ue_traces.write(ue, trace.get_mut(), lines))
    }

    /// As [`Self::mac_pdu`], for one of many UEs.
    pub fn ue_mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        if self.trace_data {
            self.trace_of(UeId(pdu.ue), |trace| {
                trace.keep_data(pdu);
                Ok(())
            })?;
        }
        write(&mut self.pcap, |pcap| pcap.write(pdu))
    }

    /// A host or Wireshark at the other end of a pipe may be waiting for what has been written.
    pub fn flush(&mut self) -> Result<(), String> {
        write(&mut self.trace, |trace| if trace.get_mut().is_live() { trace.get_mut().flush() } else { Ok(()) })?;
        write(&mut self.pcap, PcapWriter::flush)
    }

    /// Gives the files their names.
    pub fn finish(self) -> Outcome {
        self.trace.map_or(Ok(()), |trace| trace.0.into_inner().commit())?;
        self.pcap.map_or(Ok(()), |pcap| pcap.0.into_inner().commit())
    }
}
