//! Tuning by arithmetic, for a link that has no oscillator to move.

use std::f64::consts::TAU;

use nrul_core::{Cf32, SampleTime};

use crate::burst::{Burst, MAX_PORTS};
use crate::error::Result;
use crate::radio::{Halves, Receive, Received, Sent, Transmit};

/// The samples after which the phase is worked out afresh, before rounding errors add up.
const STRETCH: usize = 256;
/// A slot is 1 ms at most, and so is a burst.
const BURSTS_PER_SECOND: u32 = 1000;

impl Halves {
    /// The same streams of `rate_hz`, both centred `offset_hz` higher.
    pub fn shifted(self, offset_hz: i64, rate_hz: u32) -> Self {
        if offset_hz == 0 {
            return self;
        }

        let port = || Vec::with_capacity((rate_hz / BURSTS_PER_SECOND) as usize);
        let downlink = Downlink { inner: self.receive, mixer: Mixer { offset_hz: -offset_hz, rate_hz } };
        let uplink = Uplink {
            inner: self.transmit,
            mixer: Mixer { offset_hz, rate_hz },
            ports: [(); MAX_PORTS].map(|()| port()),
        };
        Self { receive: Box::new(downlink), transmit: Box::new(uplink), counters: self.counters }
    }
}

#[derive(Clone, Copy)]
struct Mixer {
    offset_hz: i64,
    rate_hz: u32,
}

impl Mixer {
    fn phasor(self, time: SampleTime) -> Cf32 {
        let rate_hz = i64::from(self.rate_hz);
        let cycles = (time.0 % rate_hz * (self.offset_hz % rate_hz) % rate_hz) as f64 / rate_hz as f64;
        Cf32::cis((TAU * cycles) as f32)
    }

    fn mix(self, start: SampleTime, samples: &mut [Cf32]) {
        let step = self.phasor(SampleTime(1));
        for (number, stretch) in samples.chunks_mut(STRETCH).enumerate() {
            let mut phasor = self.phasor(start + (number * STRETCH) as i64);
            for sample in stretch {
                *sample *= phasor;
                phasor *= step;
            }
        }
    }
}

struct Downlink {
    inner: Box<dyn Receive>,
    mixer: Mixer,
}

impl Receive for Downlink {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.inner.antennas()
    }

    fn backlog(&self) -> std::time::Duration {
        self.inner.backlog()
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let received = self.inner.receive_antennas(buffers)?;
        if let Received::Samples { start, len, .. } = received {
            for buffer in buffers {
                self.mixer.mix(start, &mut buffer[..len]);
            }
        }
        Ok(received)
    }
}

struct Uplink {
    inner: Box<dyn Transmit>,
    mixer: Mixer,
    ports: [Vec<Cf32>; MAX_PORTS],
}

impl Transmit for Uplink {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let port_count = match burst {
            Burst::Float(ports) => ports.len(),
            Burst::Fixed(ports) => ports.len(),
        };
        for (port, samples) in self.ports.iter_mut().enumerate().take(port_count) {
            samples.resize(burst.len(), Cf32::ZERO);
            burst.copy_to(port, 0, samples);
            self.mixer.mix(start, samples);
        }

        let ports = self.ports.each_ref().map(Vec::as_slice);
        self.inner.send(start, Burst::Float(&ports[..port_count.min(MAX_PORTS)]))
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.inner.idle_until(time)
    }

    fn latest_lead(&self) -> Option<i64> {
        self.inner.latest_lead()
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.inner.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_phase_follows_the_time_however_late() {
        let mixer = Mixer { offset_hz: -1_440_000, rate_hz: 11_520_000 };
        let mut samples = [Cf32::ONE; 1000];
        mixer.mix(SampleTime((1 << 50) + 2), &mut samples);
        for (n, sample) in (2..).zip(samples) {
            assert!((sample - Cf32::cis(-TAU as f32 * (n % 8) as f32 / 8.0)).norm() < 1e-4, "{n}");
        }
    }
}
