//! The UE's uplink bursts, between the thread that sends them and the thread of the gNB.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nrul_core::{Cf32, Ci16, SampleTime};
use nrul_radio::{Burst, Counters, Fault, Result, Sent, Transmit};

/// In lock step the gNB waits this long for the uplink at a time, so that a run can be stopped.
const WAIT: Duration = Duration::from_millis(100);

struct QueuedBurst {
    start: SampleTime,
    ports: Vec<Vec<Cf32>>,
}

/// The wall clock of a run in real time.
#[derive(Clone, Copy)]
pub(super) struct AirClock {
    /// When sample 0 was on the air.
    pub epoch: Instant,
    /// How much downlink there has been. The clock never runs past it.
    pub sent: Duration,
}

#[derive(Default)]
struct State {
    bursts: VecDeque<QueuedBurst>,
    /// The UE will send nothing more before this.
    complete_until: SampleTime,
    clock: Option<AirClock>,
}

/// The uplink of one cell, on that cell's own sample clock.
#[derive(Default)]
pub(super) struct UplinkMedium {
    state: Mutex<State>,
    changed: Condvar,
}

impl UplinkMedium {
    /// Waits a while for the UE to send all that lies before `time`, and tells whether it has.
    pub fn wait_until_complete(&self, time: SampleTime) -> bool {
        let waited = self.changed.wait_timeout_while(self.lock(), WAIT, |state| state.complete_until < time);
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        state.complete_until >= time
    }

    /// Forgets the bursts that end by `time`.
    pub fn forget_before(&self, time: SampleTime) {
        self.lock().bursts.retain(|burst| burst.start + burst.ports[0].len() as i64 > time);
    }

    /// Fills each port with what the UE sent during `span`.
    pub fn read(&self, span: Range<SampleTime>, ports: &mut [Vec<Cf32>]) {
        for port in ports.iter_mut() {
            port.clear();
            port.resize((span.end - span.start) as usize, Cf32::ZERO);
        }
        for burst in self.lock().bursts.iter().filter(|burst| burst.start < span.end) {
            let skipped = (span.start - burst.start).max(0) as usize;
            let offset = (burst.start - span.start).max(0) as usize;
            for (port, samples) in ports.iter_mut().zip(&burst.ports) {
                let samples = samples.get(skipped..).unwrap_or_default();
                let len = samples.len().min(port.len() - offset);
                port[offset..][..len].copy_from_slice(&samples[..len]);
            }
        }
    }

    pub fn set_clock(&self, clock: AirClock) {
        self.lock().clock = Some(clock);
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The UE's transmitter on one cell.
pub(super) struct UeAntennas {
    pub medium: Arc<UplinkMedium>,
    pub counters: Arc<Counters>,
    pub rate_hz: u32,
}

impl Transmit for UeAntennas {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let scale = |sample: &Ci16| Cf32::new(sample.re.into(), sample.im.into()) / f32::from(i16::MAX);
        let ports: Vec<Vec<Cf32>> = match burst {
            Burst::Float(ports) => ports.iter().map(|port| port.to_vec()).collect(),
            Burst::Fixed(ports) => ports.iter().map(|port| port.iter().map(scale).collect()).collect(),
        };

        let mut state = self.medium.lock();
        if let Some(clock) = state.clock {
            let on_air = clock.epoch.elapsed().min(clock.sent);
            if start < SampleTime((on_air.as_secs_f64() * f64::from(self.rate_hz)) as i64) {
                self.counters.add_at(Fault::Late, start);
                return Ok(Sent::Late);
            }
        }
        if !ports.is_empty() {
            state.bursts.push_back(QueuedBurst { start, ports });
        }
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        let mut state = self.medium.lock();
        state.complete_until = state.complete_until.max(time);
        drop(state);
        self.medium.changed.notify_one();
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
