//! Writing blocks to the server.

use std::io::{ErrorKind, Write};
use std::time::Duration;

use crossbeam_channel::Receiver;
use nrul_core::{Cf32, SampleTime};

use super::header::{Header, MAX_PREAMBLE_BYTES, SAMPLE_BYTES, Version};
use super::session::Session;
use crate::burst::{MAX_PORTS, to_fixed};
use crate::continuous::{CHUNK, Sink};
use crate::error::{Error, Result};

pub(super) struct Uplink {
    address: String,
    sessions: Receiver<Session>,
    session: Option<Session>,
    ports: usize,
    block: Vec<u8>,
    timeout: Duration,
}

impl Uplink {
    pub fn new(address: &str, sessions: Receiver<Session>, ports: usize, timeout: Duration) -> Self {
        let block = Vec::with_capacity(MAX_PREAMBLE_BYTES + CHUNK * ports * SAMPLE_BYTES);
        Self { address: address.into(), sessions, session: None, ports, block, timeout }
    }
}

impl Sink for Uplink {
    fn write(&mut self, start: SampleTime, ports: &[&[Cf32]]) -> Result<()> {
        if let Some(newest) = self.sessions.try_iter().last() {
            self.session = newest.stream.set_write_timeout(Some(self.timeout)).ok().map(|()| newest);
        }
        // Without a server, and before its time began, there is nobody to hear.
        let Some(Session { stream, version, origin, offset }) = &mut self.session else { return Ok(()) };
        let first = (*origin - start).max(0) as usize;
        let end = ports[0].len();
        if first >= end {
            return Ok(());
        }
        self.block.clear();
        Header::write(*version, end - first, ports.len(), start.0 + first as i64 + *offset, &mut self.block);
        let mut put = |sample: Cf32| self.block.extend_from_slice(bytemuck::bytes_of(&to_fixed(sample)));
        if *version == Version::Interleaved {
            for sample in (first..end).flat_map(|n| ports.iter().map(move |port| port[n])) {
                put(sample);
            }
        } else {
            for &sample in ports.iter().flat_map(|port| &port[first..]) {
                put(sample);
            }
        }

        match stream.write_all(&self.block) {
            Ok(()) => {}
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                let address = &self.address;
                let seconds = self.timeout.as_secs_f64();
                return Err(Error::Failed(format!(
                    "rfsim: {address} has not read the uplink for {seconds} s; see its log"
                )));
            }
            // The downlink notices too, and connects again.
            Err(_) => self.session = None,
        }
        Ok(())
    }

    /// The server reads a gap as zeros, so the last sample stands for all.
    fn silence(&mut self, start: SampleTime, len: u64) -> Result<()> {
        self.write(start + (len as i64 - 1), &[&[Cf32::ZERO][..]; MAX_PORTS][..self.ports])
    }

    fn finish(self) -> Result<()> {
        Ok(())
    }
}
