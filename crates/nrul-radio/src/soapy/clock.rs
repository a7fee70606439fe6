//! The device's time, as the receiving half learns it and the transmitting half needs it.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Instant;

use nrul_core::SampleTime;

const NS_PER_SECOND: i128 = 1_000_000_000;
/// The host's and the device's clocks differ by less than one part in this.
const DRIFT_DIVISOR: i64 = 5000;

pub(super) struct Clock {
    rate_hz: i128,
    started: Instant,
    /// Our time less the device's. It changes when the device's counter is reset.
    offset: AtomicI64,
    /// Our time less the host's, by the read that waited least in a buffer.
    ahead_of_host: AtomicI64,
}

impl Clock {
    pub fn new(rate_hz: u32) -> Self {
        Self { rate_hz: rate_hz.into(), started: Instant::now(), offset: 0.into(), ahead_of_host: 0.into() }
    }

    /// Samples are exact and nanoseconds are not, so both conversions round to nearest.
    pub fn time_of(&self, device_ns: i64) -> SampleTime {
        SampleTime(self.samples_in(device_ns.into()) + self.offset.load(Ordering::Relaxed))
    }

    pub fn device_ns(&self, time: SampleTime) -> i64 {
        let ticks = i128::from(time.0 - self.offset.load(Ordering::Relaxed));
        (ticks * NS_PER_SECOND + self.rate_hz / 2).div_euclid(self.rate_hz) as i64
    }

    /// From now on, the device's `device_ns` is our `time`.
    pub fn set(&self, device_ns: i64, time: SampleTime) {
        self.offset.store(time.0 - self.samples_in(device_ns.into()), Ordering::Relaxed);
        self.ahead_of_host.store(time.0 - self.host(), Ordering::Relaxed);
    }

    /// Notes that `len` samples up to `end` have just been read.
    pub fn observe(&self, end: SampleTime, len: usize) {
        let aged = self.ahead_of_host.load(Ordering::Relaxed) - (len as i64 / DRIFT_DIVISOR + 1);
        self.ahead_of_host.store(aged.max(end.0 - self.host()), Ordering::Relaxed);
    }

    /// The time now, without asking the device, and even if reading has fallen behind.
    pub fn estimate(&self) -> SampleTime {
        SampleTime(self.host() + self.ahead_of_host.load(Ordering::Relaxed))
    }

    fn host(&self) -> i64 {
        self.samples_in(self.started.elapsed().as_nanos() as i128)
    }

    fn samples_in(&self, ns: i128) -> i64 {
        (ns * self.rate_hz + NS_PER_SECOND / 2).div_euclid(NS_PER_SECOND) as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_sample_is_lost_to_nanoseconds_even_on_a_clock_set_to_gps_time() {
        let clock = Clock::new(245_760_000);
        clock.set(1_800_000_000_000_000_000, SampleTime(0));
        for time in (0..1000).map(|n| SampleTime(n * 1_000_000_007)) {
            assert_eq!(clock.time_of(clock.device_ns(time)), time);
        }
    }
}
