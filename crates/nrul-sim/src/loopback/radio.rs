//! The gNB and the channels both ways, seen from the UE as a radio.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use nrul_core::{CellIndex, Cf32, SampleTime, Slot};
use nrul_gnb::{Gnb, GnbError, SentDci, SlotLog};
use nrul_radio::{Counters, Error, Fault, Halves, Info, Pacing, Radio, Receive, Received, Result, Transmit};

use super::details::{SignalSample, SignalSampler};
use super::medium::{AirClock, UeAntennas};
use super::uplink_path::UplinkPath;
use crate::channel::Channel;

/// The gNB decodes an uplink slot just before it sends the downlink slot this many later.
const TURNAROUND: u64 = 2;
/// In real time, a UE that reads this far behind the clock has overflowed the radio's buffer.
const BUFFER: Duration = Duration::from_millis(10);

/// The channels both ways.
pub(super) struct Paths {
    pub downlink: Channel,
    /// The PCell's first.
    pub uplinks: Vec<UplinkPath>,
}

/// Where the gNB's side of the run goes.
pub(super) struct GnbOutputs {
    /// To the scorer: each slot's log, and what is kept of its signal.
    pub logs: Sender<(SlotLog, SignalSample)>,
    /// To the UE's host: the DCIs of the SCells' own PDCCHs, which are not on the air.
    pub scell_dcis: Sender<SentDci>,
}

pub(super) struct LoopbackRadio {
    info: Info,
    gnb: Gnb,
    paths: Paths,
    outputs: GnbOutputs,
    sampler: SignalSampler,
    counters: Arc<Counters>,
    next_slot: Slot,
    /// The latest downlink slot, at each of the gNB's ports.
    sent: Vec<Vec<Cf32>>,
    /// The same at each of the UE's antennas, and how much of it the UE has read.
    arriving: Vec<Vec<Cf32>>,
    read: usize,
    now: SampleTime,
    /// In real time, when sample 0 was on the air.
    epoch: Option<Instant>,
}

impl LoopbackRadio {
    /// The gNB has a port for each of the antennas of `info`.
    pub fn new(info: Info, gnb: Gnb, paths: Paths, outputs: GnbOutputs) -> Self {
        Self {
            gnb,
            sent: vec![Vec::new(); info.antennas],
            arriving: vec![Vec::new(); info.antennas],
            info,
            paths,
            outputs,
            sampler: SignalSampler::default(),
            counters: Arc::default(),
            next_slot: Slot(0),
            read: 0,
            now: SampleTime(0),
            epoch: None,
        }
    }

    /// The UE's transmitter on each SCell that has an uplink.
    pub fn scell_transmitters(&self) -> Vec<Box<dyn Transmit>> {
        self.paths.uplinks[1..].iter().map(|path| self.transmitter(path)).collect()
    }

    fn transmitter(&self, path: &UplinkPath) -> Box<dyn Transmit> {
        let medium = Arc::clone(&path.medium);
        Box::new(UeAntennas { medium, counters: Arc::clone(&self.counters), rate_hz: path.rate_hz() })
    }

    /// Receives one uplink slot and sends one downlink slot. It gives false if the uplink is not there yet.
    fn step(&mut self) -> Result<bool> {
        let slot = self.next_slot;
        let failed = |error: GnbError| Error::Failed(format!("the loopback gNB cannot go on at slot {slot}: {error}"));
        if let Some(uplink_slot) = slot.0.checked_sub(TURNAROUND).map(Slot) {
            let waits = self.info.pacing == Pacing::LockStep;
            if waits && !self.paths.uplinks.iter().all(|path| path.wait_for(uplink_slot)) {
                return Ok(false);
            }
            self.receive_uplink(uplink_slot).map_err(failed)?;
        }
        self.send_downlink(slot).map_err(failed)?;
        self.next_slot += 1;
        Ok(true)
    }

    fn receive_uplink(&mut self, slot: Slot) -> std::result::Result<(), GnbError> {
        for scell in &mut self.paths.uplinks[1..] {
            scell.deliver(slot, &mut self.gnb);
        }
        let pcell_antenna = self.paths.uplinks[0].deliver(slot, &mut self.gnb);

        let Some(log) = self.gnb.receive(slot)? else { return Ok(()) };
        let is_busy = log.receptions().any(|reception| reception.is_detected);
        let sample =
            pcell_antenna.filter(|_| is_busy).map(|antenna| self.sampler.take(&self.gnb, antenna)).unwrap_or_default();
        // Without a listener the run is ending anyway.
        let _ = self.outputs.logs.send((log, sample));
        Ok(())
    }

    fn send_downlink(&mut self, slot: Slot) -> std::result::Result<(), GnbError> {
        let dcis = self.gnb.transmit(slot, &mut self.sent)?;
        for sent in dcis.into_iter().filter(|sent| sent.origin.cell != CellIndex::ZERO && !sent.dropped) {
            let _ = self.outputs.scell_dcis.send(sent);
        }

        for antenna in &mut self.arriving {
            antenna.resize(self.sent[0].len(), Cf32::ZERO);
        }
        self.paths.downlink.process(&self.sent, &mut self.arriving);
        self.read = 0;
        Ok(())
    }

    fn unread(&self) -> usize {
        self.arriving[0].len() - self.read
    }

    /// Holds the samples that were read back until their time has come. The clock stands still for the gNB's own work.
    fn keep_time(&mut self, gnb_work: Duration) {
        let air_time = |time: SampleTime| Duration::from_secs_f64(time.0 as f64 / f64::from(self.info.rate_hz));
        let into_run = air_time(self.now);
        let mut epoch = self.epoch.unwrap_or_else(Instant::now);
        let behind = (epoch + into_run).elapsed();
        let overflowed = behind.saturating_sub(gnb_work) > BUFFER;
        self.counters.add(Fault::Overflow, overflowed.into());
        epoch += if overflowed { behind } else { behind.min(gnb_work) };

        let clock = AirClock { epoch, sent: air_time(self.now + self.unread() as i64) };
        for path in &self.paths.uplinks {
            path.medium.set_clock(clock);
        }
        self.epoch = Some(epoch);
        std::thread::sleep((epoch + into_run).saturating_duration_since(Instant::now()));
    }
}

impl Radio for LoopbackRadio {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let transmit = self.transmitter(&self.paths.uplinks[0]);
        Ok(Halves { counters: Arc::clone(&self.counters), transmit, receive: self })
    }
}

impl Receive for LoopbackRadio {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.arriving.len()
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let began = Instant::now();
        if self.unread() == 0 && !self.step()? {
            return Ok(Received::Nothing);
        }

        let start = self.now;
        let len = buffers.iter().map(|buffer| buffer.len()).fold(self.unread(), usize::min);
        for (antenna, buffer) in buffers.iter_mut().enumerate() {
            match self.arriving.get(antenna) {
                Some(samples) => buffer[..len].copy_from_slice(&samples[self.read..][..len]),
                None => buffer[..len].fill(Cf32::ZERO),
            }
        }
        self.read += len;
        self.now += len as i64;
        if self.info.pacing == Pacing::RealTime {
            self.keep_time(began.elapsed());
        }
        Ok(Received::Samples { start, len, gap: 0 })
    }
}
