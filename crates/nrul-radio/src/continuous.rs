//! Timed bursts as an unbroken stream, for files and for links whose only clock is the sample count.

use std::sync::Arc;

use nrul_core::{Cf32, SampleTime};

use crate::burst::{Burst, MAX_PORTS};
use crate::counters::{Counters, Fault};
use crate::error::Result;
use crate::radio::{Sent, Transmit};

/// The most samples handed to a [`Sink`] at once.
pub(crate) const CHUNK: usize = 8192;

/// Takes a stream without gaps.
pub(crate) trait Sink: Send {
    /// Appends samples, one slice for each port.
    fn write(&mut self, start: SampleTime, ports: &[&[Cf32]]) -> Result<()>;

    /// Appends zeros on every port.
    fn silence(&mut self, start: SampleTime, len: u64) -> Result<()>;

    fn finish(self) -> Result<()>;
}

/// How many samples a burst at `start` loses when the air is taken until `free`; `None` if it is too late to send.
pub(crate) fn head_to_cut(start: SampleTime, free: SampleTime, rate_hz: u32) -> Option<usize> {
    // A timing advance command moves the uplink by 16.2 us at most (TS 38.213 4.2).
    let longest_overlap = i64::from(rate_hz / 50_000);
    let overlap = free.0.saturating_sub(start.0).max(0);
    (overlap <= longest_overlap).then_some(overlap as usize)
}

/// Lays bursts on a stream, with zeros between them.
pub(crate) struct Continuous<S> {
    sink: S,
    written: SampleTime,
    rate_hz: u32,
    scratch: Vec<Cf32>,
    counters: Arc<Counters>,
}

impl<S: Sink> Continuous<S> {
    pub fn new(sink: S, origin: SampleTime, rate_hz: u32, ports: usize, counters: Arc<Counters>) -> Self {
        Self { sink, written: origin, rate_hz, scratch: vec![Cf32::ZERO; CHUNK * ports], counters }
    }
}

impl<S: Sink> Transmit for Continuous<S> {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let Some(cut) = head_to_cut(start, self.written, self.rate_hz) else {
            self.counters.add_at(Fault::Late, start);
            return Ok(Sent::Late);
        };
        self.idle_until(start)?;
        let port_count = self.scratch.len() / CHUNK;
        for from in (cut..burst.len()).step_by(CHUNK) {
            let len = CHUNK.min(burst.len() - from);
            let mut ports: [&[Cf32]; MAX_PORTS] = Default::default();
            for (port, scratch) in self.scratch.chunks_mut(CHUNK).enumerate() {
                burst.copy_to(port, from, &mut scratch[..len]);
                ports[port] = &scratch[..len];
            }
            self.sink.write(self.written, &ports[..port_count])?;
            self.written += len as i64;
        }
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        if time > self.written {
            self.sink.silence(self.written, time.0.abs_diff(self.written.0))?;
            self.written = time;
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.sink.finish()
    }
}
