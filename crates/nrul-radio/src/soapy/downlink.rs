//! Reading a device: timestamps, overflows and stalls.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use nrul_core::{Cf32, SampleTime};
use soapysdr::{Device, Direction, ErrorCode, RxStream};

use super::clock::Clock;
use super::options::Options;
use super::tuning::{Channel, LISTENING_TOLERANCE_HZ};
use crate::antennas::{MAX_ANTENNAS, room, zero_spare};
use crate::burst::zero_corrupt;
use crate::counters::{Counters, Fault};
use crate::error::{Error, Result};
use crate::radio::{Info, Receive, Received};
use crate::timeout::{TICK, Timeout};

/// Silence after which the stream is stopped and started.
const STALL: Duration = Duration::from_millis(500);
/// A step in the device's time beyond this many seconds is a counter that was set, not lost samples.
const LONGEST_GAP_S: i64 = 3600;
/// Reads in a row whose timestamps are off by one factor, after which the rate is taken to be wrong.
const WRONG_RATE_READS: u32 = 32;

/// How far ahead the start of several channels is set.
const TIMED_START_NS: i64 = 50_000_000;
/// The most samples in a read of which an antenna is dropped.
const DROPPED_SAMPLES: usize = 1 << 16;

/// The read before this one.
#[derive(Clone, Copy)]
struct Previous {
    device_ns: i64,
    len: usize,
    end: SampleTime,
    at: Instant,
}

pub(super) struct Downlink {
    name: String,
    rate_hz: u32,
    device: Device,
    options: Options,
    stream: RxStream<Cf32>,
    /// Those of the stream, which may be more than the antennas.
    channels: usize,
    /// Takes an antenna that the caller has no buffer for.
    dropped: Vec<Cf32>,
    previous: Option<Previous>,
    /// The coming gap has been counted, as an overflow or a restart.
    gap_counted: bool,
    /// The rate that the timestamps imply, and for how many reads in a row.
    implied_rate: (f64, u32),
    stall: Timeout,
    silence: Timeout,
    clock: Arc<Clock>,
    counters: Arc<Counters>,
}

impl Downlink {
    pub fn new(
        info: &Info,
        device: Device,
        options: Options,
        (stream, channels): (RxStream<Cf32>, usize),
        clock: Arc<Clock>,
        counters: Arc<Counters>,
        timeout: Duration,
    ) -> Self {
        Self {
            name: info.name.clone(),
            rate_hz: info.rate_hz,
            device,
            options,
            stream,
            channels,
            dropped: vec![Cf32::ZERO; DROPPED_SAMPLES],
            previous: None,
            gap_counted: false,
            implied_rate: (0.0, 0),
            stall: Timeout::new(STALL),
            silence: Timeout::new(timeout),
            clock,
            counters,
        }
    }

    /// Starts the stream. UHD aligns several channels only if they start at a given time.
    pub fn activate(&mut self) -> std::result::Result<(), soapysdr::Error> {
        if self.channels == 1 {
            return self.stream.activate(None);
        }
        let now_ns = self.device.get_hardware_time(None)?;
        self.stream.activate(Some(now_ns.saturating_add(TIMED_START_NS)))
    }

    /// Reads every channel, as the driver demands, and says how many samples each got.
    fn read(&mut self, buffers: &mut [&mut [Cf32]]) -> std::result::Result<usize, soapysdr::Error> {
        let mut channels: [&mut [Cf32]; MAX_ANTENNAS] = [&mut [], &mut self.dropped];
        for (channel, buffer) in channels.iter_mut().zip(buffers).take(self.options.antennas) {
            *channel = buffer;
        }

        let channels = &mut channels[..self.channels];
        let len = self.stream.read(channels, TICK.as_micros() as i64)?;
        Ok(len.min(room(channels)))
    }

    /// The time of the samples just read, and the gap before them.
    fn place(&mut self, device_ns: i64) -> Result<(SampleTime, u64)> {
        let gap_counted = std::mem::take(&mut self.gap_counted);
        let Some(previous) = self.previous else {
            self.clock.set(device_ns, SampleTime(0));
            return Ok((SampleTime(0), 0));
        };
        let step = self.clock.time_of(device_ns).0.saturating_sub(previous.end.0);
        // One sample either way is the driver's rounding.
        if (-1..=1).contains(&step) {
            self.implied_rate.1 = 0;
            return Ok((previous.end, 0));
        }
        let lost_samples = (0..LONGEST_GAP_S * i64::from(self.rate_hz)).contains(&step);
        if !gap_counted {
            self.check_rate(previous.len as f64 * 1e9 / device_ns.saturating_sub(previous.device_ns) as f64)?;
            self.counters.add(if lost_samples { Fault::Overflow } else { Fault::Restart }, 1);
        }
        if lost_samples {
            return Ok((previous.end + step, step as u64));
        }
        // The counter was reset, as a Lime's is with its stream. The host's clock says about how much was missed.
        let gap = (previous.at.elapsed().as_secs_f64() * f64::from(self.rate_hz)) as i64 + 1;
        self.clock.set(device_ns, previous.end + gap);
        Ok((previous.end + gap, gap as u64))
    }

    fn check_rate(&mut self, implied_hz: f64) -> Result<()> {
        let (before_hz, reads) = self.implied_rate;
        let same = implied_hz == before_hz || (implied_hz / before_hz - 1.0).abs() < 1e-3;
        self.implied_rate = (implied_hz, if same { reads + 1 } else { 1 });
        if self.implied_rate.1 < WRONG_RATE_READS {
            return Ok(());
        }
        let found = match implied_hz.is_finite() {
            true => format!("its timestamps show {:.2} Msps", implied_hz / 1e6),
            false => "its timestamps stand still".into(),
        };
        Err(Error::Failed(format!(
            "{} claims {} Msps, but {found}; choose a rate that `nrul radio probe` lists, or another master clock",
            self.name,
            f64::from(self.rate_hz) / 1e6
        )))
    }

    fn nothing_came(&mut self, code: ErrorCode) -> Result<()> {
        match code {
            ErrorCode::Timeout => {}
            ErrorCode::Overflow | ErrorCode::Corruption => {
                self.counters.add(if code == ErrorCode::Overflow { Fault::Overflow } else { Fault::Corrupt }, 1);
                self.gap_counted = true;
            }
            // These come back at once.
            _ => thread::sleep(TICK),
        }
        if self.silence.has_expired() {
            return Err(Error::Failed(format!(
                "{}: no samples for {} ({code:?}), and restarting the stream did not help; check its cable and power",
                self.name, self.silence
            )));
        }
        if self.stall.has_expired() {
            self.stall.reset();
            self.counters.add(Fault::Restart, 1);
            self.gap_counted = true;
            // If either fails, the silence goes on, and is tried again or reported.
            let _ = self.stream.deactivate(None);
            let _ = self.activate();
        }
        Ok(())
    }
}

impl Receive for Downlink {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.options.antennas
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let len = match self.read(buffers) {
            Ok(len @ 1..) => len,
            Ok(0) => return self.nothing_came(ErrorCode::Timeout).map(|()| Received::Nothing),
            Err(error) => return self.nothing_came(error.code).map(|()| Received::Nothing),
        };
        self.stall.reset();
        self.silence.reset();
        let device_ns = self.stream.time_ns();
        let (start, gap) = self.place(device_ns)?;
        let end = start + len as i64;
        self.previous = Some(Previous { device_ns, len, end, at: Instant::now() });
        self.clock.observe(end, len);
        for buffer in buffers.iter_mut().take(self.options.antennas) {
            zero_corrupt(&mut buffer[..len], &self.counters);
        }
        zero_spare(buffers, self.options.antennas, len);
        Ok(Received::Samples { start, len, gap })
    }

    fn retune(&mut self, frequency_hz: f64) -> Result<()> {
        // With the stream stopped, no samples of the old frequency stay in the driver's buffers.
        self.stream.deactivate(None).map_err(self.options.failed("stop the RX stream"))?;
        for index in self.options.channels(self.channels) {
            let channel = Channel { device: &self.device, options: &self.options, direction: Direction::Rx, index };
            channel.set_frequency(frequency_hz, LISTENING_TOLERANCE_HZ)?;
        }

        self.gap_counted = true;
        let started = self.activate();
        started.map_err(self.options.failed("start the RX stream"))
    }
}
