//! Timed bursts to a device.
//!
//! The device's burst stays open after ours, since the next slot may follow without a gap. It is closed once enough
//! silence has been promised.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use nrul_core::{Cf32, SampleTime};
use soapysdr::{Device, ErrorCode, TxStream};

use super::clock::Clock;
use super::family::Family;
use crate::burst::{Burst, MAX_PORTS};
use crate::continuous::{CHUNK, head_to_cut};
use crate::counters::{Counters, Fault};
use crate::error::{Error, Result};
use crate::radio::{Info, Sent, Transmit};
use crate::timeout::{TICK, Timeout};

/// Zeros that end a burst: a Lime holds its last sample as a carrier.
const TAIL: usize = 32;
/// Shorter gaps are sent as zeros, since a Lime pads the end of a burst to a packet of up to 1360 samples.
const SHORTEST_GAP: i64 = 1360 + TAIL as i64;
/// The least time in which a burst can reach a device, as a fraction of a second: 50 us.
const TRANSPORT_DIVISOR: u32 = 20_000;
/// A Lime reports an underflow for each 100 ms of rest. The time after a burst from which one is taken for that, as
/// a fraction of a second: 20 ms.
const REST_DIVISOR: u32 = 50;
/// Status reports read at once, so that a driver that never runs dry cannot hold the caller.
const MAX_REPORTS: usize = 64;
/// `SOAPY_SDR_HAS_TIME`, among the flags of a status report.
const HAS_TIME: i32 = 1 << 2;

pub(super) struct Uplink {
    name: String,
    rate_hz: u32,
    family: Family,
    device: Device,
    stream: TxStream<Cf32>,
    /// `CHUNK` samples for each port.
    scratch: Vec<Cf32>,
    /// The end of what the device has been given.
    written: SampleTime,
    burst_open: bool,
    /// The latest burst has not been reported late. A driver reports each packet, and we count bursts.
    unjudged: bool,
    /// The start of the latest burst that the device took.
    latest_start: SampleTime,
    latest_lead: Option<i64>,
    silence: Timeout,
    clock: Arc<Clock>,
    counters: Arc<Counters>,
}

impl Uplink {
    pub fn new(
        info: &Info,
        device: Device,
        stream: TxStream<Cf32>,
        ports: usize,
        clock: Arc<Clock>,
        counters: Arc<Counters>,
        timeout: Duration,
    ) -> Self {
        Self {
            name: info.name.clone(),
            rate_hz: info.rate_hz,
            family: Family::of(&device),
            device,
            stream,
            scratch: vec![Cf32::ZERO; CHUNK * ports],
            written: SampleTime(i64::MIN),
            burst_open: false,
            unjudged: false,
            latest_start: SampleTime(0),
            latest_lead: None,
            silence: Timeout::new(timeout),
            clock,
            counters,
        }
    }

    /// Asking the device takes a round trip, so it is asked only when the estimate looks bad.
    fn lead_of(&self, start: SampleTime) -> i64 {
        let estimated = start - self.clock.estimate();
        if estimated >= self.least_lead() {
            return estimated;
        }
        self.device.get_hardware_time(None).map_or(estimated, |now| start - self.clock.time_of(now))
    }

    fn least_lead(&self) -> i64 {
        (self.rate_hz / TRANSPORT_DIVISOR).into()
    }

    fn is_too_late(&self, start: SampleTime, lead: i64) -> bool {
        // A Lime refuses a time of zero or less.
        lead < self.least_lead() || self.clock.device_ns(start) <= 0
    }

    /// Gives the device the first `len` samples of the scratch. False if it would not take them.
    fn write(&mut self, len: usize, end_burst: bool) -> Result<bool> {
        let mut done = 0;
        while done < len {
            let mut ports: [&[Cf32]; MAX_PORTS] = Default::default();
            for (port, scratch) in ports.iter_mut().zip(self.scratch.chunks(CHUNK)) {
                *port = &scratch[done..len];
            }
            // Every piece is stamped: a Lime sends one that is not at once.
            let at_ns = Some(self.clock.device_ns(self.written));
            match self.stream.write(&ports[..self.scratch.len() / CHUNK], at_ns, end_burst, TICK.as_micros() as i64) {
                Ok(taken @ 1..) => {
                    let taken = taken.min(len - done);
                    done += taken;
                    self.written += taken as i64;
                    self.burst_open = !(end_burst && done == len);
                    self.counters.add(Fault::ShortWrite, u64::from(done < len));
                    self.silence.reset();
                }
                Err(error) if error.code == ErrorCode::TimeError => return Ok(false),
                refusal => return self.refused(refusal.map_or_else(|error| error.code, |_| ErrorCode::Timeout)),
            }
        }
        Ok(true)
    }

    fn refused(&mut self, code: ErrorCode) -> Result<bool> {
        if self.silence.has_expired() {
            let name = &self.name;
            let silence = &self.silence;
            return Err(Error::Failed(format!(
                "{name} has taken no samples for {silence} ({code:?}); check its cable and power"
            )));
        }
        self.counters.add(Fault::Restart, 1);
        self.burst_open = false;
        // If either fails, so does the next write.
        let _ = self.stream.deactivate(None);
        let _ = self.stream.activate(None);
        Ok(false)
    }

    fn write_zeros(&mut self, len: usize, end_burst: bool) -> Result<()> {
        for port in self.scratch.chunks_mut(CHUNK) {
            port[..len].fill(Cf32::ZERO);
        }
        self.burst_open &= self.write(len, end_burst)?;
        Ok(())
    }

    fn close_burst(&mut self) -> Result<()> {
        if self.burst_open { self.write_zeros(TAIL, true) } else { Ok(()) }
    }

    fn is_at_rest(&self) -> bool {
        let rested = self.written + i64::from(self.rate_hz / REST_DIVISOR);
        !self.burst_open && self.device.get_hardware_time(None).is_ok_and(|now| self.clock.time_of(now) > rested)
    }

    /// The zeros to send ahead of a burst, where there is room and time for them.
    fn zeros_ahead(&self, start: SampleTime) -> usize {
        let zeros = self.family.lead(self.rate_hz);
        let first = start + -(zeros as i64);
        if zeros == 0 || first < self.written || self.is_too_late(first, self.lead_of(first)) { 0 } else { zeros }
    }

    fn poll_status(&mut self) {
        for _ in 0..MAX_REPORTS {
            let mut flags = 0;
            let mut device_ns = 0;
            let report = self.stream.read_status(&mut 0, &mut flags, &mut device_ns, 0);
            let time = if flags & HAS_TIME == 0 { self.latest_start } else { self.clock.time_of(device_ns) };

            match report.map_err(|error| error.code) {
                Ok(_) => {}
                Err(ErrorCode::TimeError) if !self.unjudged => {}
                Err(ErrorCode::TimeError) => {
                    self.unjudged = false;
                    self.counters.add_at(Fault::Late, time);
                }
                Err(ErrorCode::Underflow) if self.family == Family::Lime && self.is_at_rest() => {}
                Err(ErrorCode::Underflow) => self.counters.add_at(Fault::Underflow, time),
                Err(ErrorCode::Corruption) => self.counters.add(Fault::Corrupt, 1),
                Err(_) => return,
            }
        }
    }

    fn drop_burst(&mut self, start: SampleTime) -> Result<Sent> {
        self.counters.add_at(Fault::Late, start);
        self.close_burst().map(|()| Sent::Late)
    }
}

impl Transmit for Uplink {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let lead = self.lead_of(start);
        self.latest_lead = Some(lead);
        let Some(cut) = head_to_cut(start, self.written, self.rate_hz).filter(|_| !self.is_too_late(start, lead))
        else {
            return self.drop_burst(start);
        };

        self.idle_until(start)?;
        let mut zeros = self.zeros_ahead(start);
        self.written = self.written.max(start + -(zeros as i64));
        let mut from = cut;
        while from < burst.len() {
            let len = (CHUNK - zeros).min(burst.len() - from);
            for (port, scratch) in self.scratch.chunks_mut(CHUNK).enumerate() {
                scratch[..zeros].fill(Cf32::ZERO);
                burst.copy_to(port, from, &mut scratch[zeros..][..len]);
            }
            if !self.write(zeros + len, false)? {
                return self.drop_burst(start);
            }
            from += len;
            zeros = 0;
        }
        self.unjudged = true;
        self.latest_start = start;
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        if self.burst_open {
            match time - self.written {
                SHORTEST_GAP.. => self.close_burst()?,
                gap @ 1.. => self.write_zeros(gap as usize, false)?,
                _ => {}
            }
        }
        self.poll_status();
        Ok(())
    }

    fn latest_lead(&self) -> Option<i64> {
        self.latest_lead
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.close_burst()?;
        // Stopping the stream discards what has not left yet.
        let pending = self.written.0.saturating_sub(self.clock.estimate().0).max(0);
        thread::sleep(Duration::from_secs_f64(pending as f64 / f64::from(self.rate_hz)).min(TICK));
        self.poll_status();
        Ok(())
    }
}

/// Also when the run ends badly, the transmitter is left on a zero.
impl Drop for Uplink {
    fn drop(&mut self) {
        // There is nobody left to tell.
        let _ = self.close_burst();
    }
}
