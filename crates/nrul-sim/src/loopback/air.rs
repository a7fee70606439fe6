//! The gNB and the channels both ways, seen from the UE as a radio.

use std::collections::VecDeque;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nrul_core::{Cf32, SampleLayout, SampleTime, Slot};
use nrul_radio::{
    Burst, Counters, Error, Fault, Halves, Info, Pacing, Radio, Receive, Received, Result, Sent, Transmit,
};

use super::details::{Sample, Sampler};
use crate::channel::Channel;
use crate::gnb::station::{SlotLog, Station};

/// The gNB decodes an uplink slot just before it sends the downlink slot this many later.
const TURNAROUND: u64 = 2;
/// In real time, a UE that reads this far behind the clock has overflowed the radio's buffer.
const BUFFER: Duration = Duration::from_millis(10);

/// A slot's log, and what is kept of its signal.
pub(super) type News = (SlotLog, Sample);

/// What the two halves share.
#[derive(Default)]
struct Ether {
    bursts: VecDeque<(SampleTime, Vec<Vec<Cf32>>)>,
    /// The UE will send nothing more before this.
    complete_until: SampleTime,
    /// In real time: when sample 0 was on the air, and how much downlink there has been.
    clock: Option<(Instant, SampleTime)>,
}

#[derive(Default)]
struct Medium {
    ether: Mutex<Ether>,
    changed: Condvar,
    counters: Arc<Counters>,
}

impl Medium {
    fn lock(&self) -> MutexGuard<'_, Ether> {
        self.ether.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Air {
    info: Info,
    station: Station,
    layout: SampleLayout,
    downlink: Channel,
    uplink: Channel,
    /// How long before its downlink slot begins the gNB's antennas have an uplink slot: N_TA,offset.
    uplink_lead: i64,
    news: Sender<News>,
    sampler: Sampler,
    medium: Arc<Medium>,
    next: Slot,
    sent: Vec<Cf32>,
    /// The downlink after its channel, of which the UE has read up to `now`.
    arriving: Vec<Cf32>,
    unread: usize,
    now: SampleTime,
    ports: Vec<Vec<Cf32>>,
    antennas: Vec<Vec<Cf32>>,
}

/// The channels, and the ports and antennas of the uplink.
pub(super) struct Paths {
    pub downlink: Channel,
    pub uplink: Channel,
    pub ports: usize,
    pub antennas: usize,
    /// N_TA,offset in samples.
    pub n_ta_offset: i64,
}

impl Air {
    pub fn new(station: Station, layout: SampleLayout, paths: Paths, pacing: Pacing, news: Sender<News>) -> Self {
        Self {
            info: Info::new("the loopback gNB", pacing, layout.rate_hz()),
            station,
            layout,
            uplink_lead: paths.n_ta_offset,
            downlink: paths.downlink,
            uplink: paths.uplink,
            news,
            sampler: Sampler::default(),
            medium: Arc::default(),
            next: Slot(0),
            sent: vec![Cf32::ZERO; layout.max_slot_len()],
            arriving: Vec::new(),
            unread: 0,
            now: SampleTime(0),
            ports: vec![Vec::new(); paths.ports],
            antennas: vec![Vec::new(); paths.antennas],
        }
    }

    /// Receives one uplink slot and sends one downlink slot. It gives false if the uplink is not there yet.
    fn step(&mut self) -> Result<bool> {
        if let Some(slot) = self.next.0.checked_sub(TURNAROUND).map(Slot)
            && !self.hear(slot)?
        {
            return Ok(false);
        }
        let len = self.station.transmit(self.next, &mut self.sent).map_err(Error::Failed)?;
        self.arriving.resize(len, Cf32::ZERO);
        self.downlink.process(&[&self.sent[..len]], &mut [&mut self.arriving]);
        (self.next, self.unread) = (self.next + 1, len);
        Ok(true)
    }

    fn hear(&mut self, slot: Slot) -> Result<bool> {
        let len = self.layout.slot_len(slot);
        let start = SampleTime(self.layout.slot_start(slot) - self.uplink_lead);
        let end = start + len as i64;
        let mut ether = self.medium.lock();
        if self.info.pacing == Pacing::LockStep {
            let waited = self
                .medium
                .changed
                .wait_timeout_while(ether, Duration::from_millis(100), |ether| ether.complete_until < end);
            ether = waited.unwrap_or_else(PoisonError::into_inner).0;
            if ether.complete_until < end {
                return Ok(false);
            }
        }
        ether.bursts.retain(|(at, ports)| *at + ports[0].len() as i64 > start);
        let listens = self.station.listens(slot);
        if listens {
            self.ports.iter_mut().chain(&mut self.antennas).for_each(|samples| samples.resize(len, Cf32::ZERO));
            self.ports.iter_mut().for_each(|port| port.fill(Cf32::ZERO));
            for (at, burst) in ether.bursts.iter().filter(|(at, _)| *at < end) {
                let (skipped, offset) = ((start - *at).max(0) as usize, (*at - start).max(0) as usize);
                for (port, samples) in self.ports.iter_mut().zip(burst) {
                    port[offset..].iter_mut().zip(&samples[skipped..]).for_each(|(to, from)| *to = *from);
                }
            }
        }
        drop(ether);
        if listens {
            self.uplink.process(&self.ports, &mut self.antennas);
        } else {
            self.uplink.skip(len as u64);
        }
        let log = self.station.receive(slot, &self.antennas);
        if let Some(log) =
            log.map_err(|error| Error::Failed(format!("the loopback gNB cannot receive slot {slot}: {error}")))?
        {
            let sample = if listens { self.sampler.take(&self.station, &self.antennas[0]) } else { Sample::default() };
            // Without a listener the run is ending anyway.
            let _ = self.news.send((log, sample));
        }
        Ok(true)
    }

    /// Holds the samples up to `until` back until their time has come. The clock stands still for the gNB's own work.
    fn keep_time(&mut self, until: SampleTime, gnb_work: Duration) {
        let into_run = Duration::from_secs_f64(until.0 as f64 / f64::from(self.layout.rate_hz()));
        let mut ether = self.medium.lock();
        let mut epoch = ether.clock.map_or_else(Instant::now, |(epoch, _)| epoch);
        let behind = (epoch + into_run).elapsed();
        let overflowed = behind.saturating_sub(gnb_work) > BUFFER;
        self.medium.counters.add(Fault::Overflow, overflowed.into());
        epoch += if overflowed { behind } else { behind.min(gnb_work) };
        ether.clock = Some((epoch, until + self.unread as i64));
        drop(ether);
        std::thread::sleep((epoch + into_run).saturating_duration_since(Instant::now()));
    }
}

impl Radio for Air {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let transmit = Box::new(Antenna { medium: Arc::clone(&self.medium), rate_hz: self.info.rate_hz });
        Ok(Halves { counters: Arc::clone(&self.medium.counters), transmit, receive: self })
    }
}

impl Receive for Air {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        let began = Instant::now();
        if self.unread == 0 && !self.step()? {
            return Ok(Received::Nothing);
        }
        let (start, len) = (self.now, buffer.len().min(self.unread));
        buffer[..len].copy_from_slice(&self.arriving[self.arriving.len() - self.unread..][..len]);
        (self.now, self.unread) = (start + len as i64, self.unread - len);
        if self.info.pacing == Pacing::RealTime {
            self.keep_time(self.now, began.elapsed());
        }
        Ok(Received::Samples { start, len, gap: 0 })
    }
}

struct Antenna {
    medium: Arc<Medium>,
    rate_hz: u32,
}

impl Transmit for Antenna {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let scale = |sample: &nrul_core::Ci16| Cf32::new(sample.re.into(), sample.im.into()) / 32767.0;
        let ports: Vec<Vec<Cf32>> = match burst {
            Burst::Float(ports) => ports.iter().map(|port| port.to_vec()).collect(),
            Burst::Fixed(ports) => ports.iter().map(|port| port.iter().map(scale).collect()).collect(),
        };
        let mut ether = self.medium.lock();
        let on_air = |(epoch, most): (Instant, SampleTime)| {
            most.min(SampleTime((epoch.elapsed().as_secs_f64() * f64::from(self.rate_hz)) as i64))
        };
        if ether.clock.is_some_and(|clock| start < on_air(clock)) {
            self.medium.counters.add(Fault::Late, 1);
            return Ok(Sent::Late);
        }
        ether.bursts.extend((!ports.is_empty()).then_some((start, ports)));
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        let mut ether = self.medium.lock();
        ether.complete_until = ether.complete_until.max(time);
        drop(ether);
        self.medium.changed.notify_one();
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// The antenna of an SCell, which the gNB neither schedules nor listens to.
pub(super) struct Unheard;

impl Transmit for Unheard {
    fn send(&mut self, _: SampleTime, _: Burst<'_>) -> Result<Sent> {
        Ok(Sent::Muted)
    }

    fn idle_until(&mut self, _: SampleTime) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
