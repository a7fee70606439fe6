//! Times workloads by turns, so that a change in the machine's load or clock meets them all alike.

use std::time::{Duration, Instant};

use nrul_core::simd::Level;

use super::workload::{Prepared, SetUpError, Workload};

/// How long a workload runs before the next has its turn.
const TURN: Duration = Duration::from_millis(3);
/// Shorter work is timed in batches, so that reading the clock does not count.
const SHORTEST_SAMPLE: Duration = Duration::from_micros(4);

/// The time of one call of a workload.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// The workload.
    pub name: &'static str,
    /// The median, in microseconds.
    pub median_us: f64,
    /// The 99th percentile: of calls or, for work under 4 microseconds, of batches of them.
    pub p99_us: f64,
}

/// Times each workload for about `each`, on the calling thread.
pub fn measure(workloads: &[Workload], level: Level, each: Duration) -> Result<Vec<Timing>, SetUpError> {
    let mut timers =
        workloads.iter().map(|workload| workload.prepare(level).map(Timer::new)).collect::<Result<Vec<_>, _>>()?;
    for _ in 0..each.as_nanos().div_ceil(TURN.as_nanos()).max(1) {
        for timer in &mut timers {
            timer.take_turn();
        }
    }
    Ok(workloads.iter().zip(timers).map(|(workload, timer)| timer.summary(workload.name())).collect())
}

struct Timer {
    work: Prepared,
    batch: u64,
    samples: Vec<Duration>,
}

impl Timer {
    fn new(work: Prepared) -> Self {
        let mut timer = Self { work, batch: 1, samples: Vec::new() };
        while timer.batch < 1 << 20 && (0..5).any(|_| timer.sample() < SHORTEST_SAMPLE) {
            timer.batch *= 2;
        }
        timer
    }

    fn sample(&mut self) -> Duration {
        let start = Instant::now();
        self.work.run(self.batch);
        start.elapsed()
    }

    fn take_turn(&mut self) {
        // The first sample refills the caches that the other workloads used, and is not kept.
        self.sample();
        let mut spent = Duration::ZERO;
        while spent < TURN {
            let took = self.sample();
            self.samples.push(took);
            spent += took.max(SHORTEST_SAMPLE);
        }
    }

    fn summary(mut self, name: &'static str) -> Timing {
        self.samples.sort_unstable();
        let percentile = |percent: usize| {
            self.samples[self.samples.len() * percent / 100].as_nanos() as f64 / (1e3 * self.batch as f64)
        };
        Timing { name, median_us: percentile(50), p99_us: percentile(99) }
    }
}
