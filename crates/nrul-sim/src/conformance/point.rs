//! One requirement, and how its trials become a result.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::pdsch::{self, PdschTest};
use super::result::{Plots, PointResult};
use super::statistics::{Batch, Estimate};
use super::transmitter::{self, TransmitterTest};
use super::uplink::UplinkTest;

/// How points are run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Decides the payloads, the fading and the noise.
    pub seed: u64,
    /// Added to the SNR of each receiver point, and held within [`Self::MAX_SNR_SHIFT_DB`] either way.
    pub snr_shift_db: f64,
    /// Trials for each point, rounded up to whole batches, in place of the number that its limit needs.
    pub trials: Option<NonZeroUsize>,
    /// Threads to run on. They do not change the result.
    pub threads: NonZeroUsize,
}

impl Settings {
    /// The largest shift of the SNR.
    pub const MAX_SNR_SHIFT_DB: f64 = 60.0;
}

/// Seed 1, the specified SNRs, and every core.
impl Default for Settings {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self { seed: 1, snr_shift_db: 0.0, trials: None, threads }
    }
}

/// One requirement of TS 38.104, TS 38.101-1 or TS 38.101-4.
#[derive(Clone, Debug)]
pub struct Point {
    pub(super) name: String,
    pub(super) table: &'static str,
    pub(super) conditions: String,
    pub(super) limit: f64,
    pub(super) test: Test,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    Uplink(Box<UplinkTest>),
    Pdsch(Box<PdschTest>),
    Transmitter(TransmitterTest),
}

impl Point {
    /// Its name on a command line.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where its limit is specified.
    pub fn table(&self) -> &str {
        self.table
    }

    /// What is sent, and through which channel.
    pub fn conditions(&self) -> &str {
        &self.conditions
    }

    /// The specified SNR, if the result depends on one.
    pub fn snr_db(&self) -> Option<f64> {
        match &self.test {
            Test::Uplink(test) => test.snr_db,
            Test::Pdsch(test) => Some(test.snr_db),
            Test::Transmitter(_) => None,
        }
    }

    /// Measures it. `progress` is told, from any thread, how many batches of how many are done.
    pub fn run(&self, settings: &Settings, progress: &(dyn Fn(usize, usize) + Sync)) -> PointResult {
        let (quantity, usual_trials, batch_len) = match &self.test {
            Test::Pdsch(_) => (PdschTest::QUANTITY, pdsch::TRIALS, pdsch::BATCH_LEN),
            Test::Uplink(test) => (test.quantity(), test.trials(self.limit), test.batch_len()),
            Test::Transmitter(test) => (test.quantity(), transmitter::TRIALS, 1),
        };
        // An interval from the batches' spread needs two of them.
        let count = settings.trials.map_or(usual_trials, NonZeroUsize::get).div_ceil(batch_len).max(2);
        let most = Settings::MAX_SNR_SHIFT_DB;
        let shift_db = if settings.snr_shift_db.is_nan() { 0.0 } else { settings.snr_shift_db.clamp(-most, most) };
        let mut batches = in_parallel(count, settings.threads, progress, &|index| {
            let mut rng = self.generator(settings.seed, index);
            let mut plots = Plots::default();
            let wanted = (index == 0).then_some(&mut plots);
            let batch = match &self.test {
                Test::Uplink(test) => test.run_batch(shift_db, &mut rng, wanted),
                Test::Pdsch(test) => test.run_batch(shift_db, &mut rng, wanted),
                Test::Transmitter(test) => test.run_batch(&mut rng, wanted),
            };
            (batch.expect("the points' PDUs are valid"), plots)
        });
        let plots = std::mem::take(&mut batches[0].1);
        let Estimate { value, low, high } = Estimate::of(batches.iter().map(|(batch, _)| *batch));
        let low = low.max(*quantity.range.start());
        let high = high.min(*quantity.range.end());
        PointResult {
            name: self.name.clone(),
            table: self.table,
            conditions: self.conditions.clone(),
            quantity: quantity.name,
            unit: quantity.unit,
            snr_db: self.snr_db().map(|snr_db| ((snr_db + shift_db) * 1e6).round() / 1e6),
            bound: quantity.bound,
            limit: self.limit,
            measured: value,
            low,
            high,
            trials: (count * batch_len) as u64,
            pass: quantity.bound.holds(low..=high, self.limit),
            plots,
        }
    }

    /// Each batch of each point has its own generator, so that neither threads nor other points change it.
    fn generator(&self, seed: u64, batch: usize) -> fastrand::Rng {
        let mix = |state: u64, word: u64| fastrand::Rng::with_seed(state).u64(..) ^ word;
        fastrand::Rng::with_seed(self.name.bytes().map(u64::from).chain([batch as u64, 0]).fold(seed, mix))
    }
}

/// The batches `0..count`, in order.
fn in_parallel(
    count: usize,
    threads: NonZeroUsize,
    progress: &(dyn Fn(usize, usize) + Sync),
    batch: &(dyn Fn(usize) -> (Batch, Plots) + Sync),
) -> Vec<(Batch, Plots)> {
    let next = AtomicUsize::new(0);
    let done = AtomicUsize::new(0);
    let work = || {
        let indices =
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count);
        let results = indices.map(|index| (index, batch(index)));
        results.inspect(|_| progress(done.fetch_add(1, Ordering::Relaxed) + 1, count)).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let workers: Vec<_> = (1..threads.get().min(count)).filter_map(spawn).collect();
        let mut results = work();
        for worker in workers {
            results.extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
