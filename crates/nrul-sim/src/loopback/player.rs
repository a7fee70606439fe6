//! A recording as a radio whose clock waits for nobody.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Burst, Counters, Fault, Halves, Info, Radio, Receive, Received, Result, Sent, Transmit};

use super::recording::{BurstDigest, Recording};

/// A UE that reads this far behind the clock has overflowed the radio's buffer, and loses all of it.
const BUFFER: Duration = Duration::from_millis(100);

/// What both halves see.
pub(super) struct Playing {
    recording: Arc<Recording>,
    rate_hz: f64,
    /// When sample 0 was on the air: at the first read.
    epoch: OnceLock<Instant>,
    counters: Arc<Counters>,
    /// The bursts that were on time, and the same as in the recording.
    as_recorded: AtomicU64,
}

impl Playing {
    pub fn new(recording: Arc<Recording>, rate_hz: u32) -> Arc<Self> {
        Arc::new(Self {
            recording,
            rate_hz: rate_hz.into(),
            epoch: OnceLock::new(),
            counters: Arc::default(),
            as_recorded: AtomicU64::new(0),
        })
    }

    pub fn bursts_as_recorded(&self) -> u64 {
        self.as_recorded.load(Relaxed)
    }

    fn instant_of(&self, sample: usize) -> Instant {
        *self.epoch.get_or_init(Instant::now) + Duration::from_secs_f64(sample as f64 / self.rate_hz)
    }

    /// The sample that is on the air.
    fn now(&self) -> usize {
        (self.instant_of(0).elapsed().as_secs_f64() * self.rate_hz) as usize
    }
}

pub(super) struct Player {
    info: Info,
    playing: Arc<Playing>,
    read: usize,
}

impl Player {
    pub fn new(info: Info, playing: &Arc<Playing>) -> Self {
        Self { info, playing: Arc::clone(playing), read: 0 }
    }
}

impl Radio for Player {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let transmit = Box::new(BurstCheck { playing: Arc::clone(&self.playing), latest_lead: None });
        Ok(Halves { counters: Arc::clone(&self.playing.counters), transmit, receive: self })
    }
}

impl Receive for Player {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.info.antennas
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let antennas = self.playing.recording.antennas();
        let recorded = antennas.first().map_or(0, Vec::len);
        if self.read == recorded {
            return Ok(Received::End);
        }

        // The last sample stays, so that the UE learns of the gap.
        let mut gap = 0;
        if self.backlog() > BUFFER {
            gap = self.playing.now().min(recorded - 1) - self.read;
            self.playing.counters.add(Fault::Overflow, 1);
        }

        let start = self.read + gap;
        let len = buffers.iter().map(|buffer| buffer.len()).fold(recorded - start, usize::min);
        for (antenna, buffer) in buffers.iter_mut().enumerate() {
            match antennas.get(antenna) {
                Some(samples) => buffer[..len].copy_from_slice(&samples[start..][..len]),
                None => buffer[..len].fill(Cf32::ZERO),
            }
        }
        self.read = start + len;

        std::thread::sleep(self.playing.instant_of(self.read).saturating_duration_since(Instant::now()));
        Ok(Received::Samples { start: SampleTime(start as i64), len, gap: gap as u64 })
    }

    fn backlog(&self) -> Duration {
        self.playing.instant_of(self.read).elapsed()
    }
}

/// Takes the uplink, and holds each burst to the clock and to the recording.
struct BurstCheck {
    playing: Arc<Playing>,
    latest_lead: Option<i64>,
}

impl Transmit for BurstCheck {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let lead = start.0 - self.playing.now() as i64;
        self.latest_lead = Some(lead);
        if lead < 0 {
            self.playing.counters.add_at(Fault::Late, start);
            return Ok(Sent::Late);
        }

        let is_as_recorded = self.playing.recording.bursts().binary_search(&BurstDigest::new(start, burst)).is_ok();
        self.playing.as_recorded.fetch_add(is_as_recorded.into(), Relaxed);
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, _: SampleTime) -> Result<()> {
        Ok(())
    }

    fn latest_lead(&self) -> Option<i64> {
        self.latest_lead
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
