//! One value of the rule under study, and its trials on many threads.

use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use nrul_config::UeConfig;
use nrul_uci::{Diagnostic, Planner, Rules, SlotPlan};

use super::draws::Draws;
use super::error::Refusal;
use super::probability::Point;
use super::replay::{Recorder, Replay};
use super::result::{PointResult, Tally, VariantName};
use super::scheduler::SchedulerPolicy;
use super::script::Script;
use super::trial::{TrialObserver, TrialRunner};

/// The trials that a thread takes at a time.
const BATCH: u64 = 2048;

/// How to run a point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Decides the draws of every trial.
    pub seed: u64,
    /// How many times the scenario is played; at most [`Self::MOST_TRIALS`] are.
    pub trials: NonZeroU64,
    /// The most threads to use. The result does not depend on it.
    pub threads: NonZeroUsize,
    /// How many misaligned trials the result names.
    pub examples: usize,
}

impl Settings {
    /// The most trials of a point, which keeps every sum within 64 bits.
    pub const MOST_TRIALS: u64 = 1_000_000_000_000;
    /// The most threads that a user may ask for.
    pub const MOST_THREADS: u16 = 1024;
    /// The most examples that a user may ask for.
    pub const MOST_EXAMPLES: u32 = 1_000_000;

    /// A number of trials, which people write as 1e6.
    pub fn trial_count(count: f64) -> Result<NonZeroU64, NotATrialCount> {
        let is_whole = count.fract() == 0.0 && count <= Self::MOST_TRIALS as f64;
        NonZeroU64::new(count as u64).filter(|_| is_whole).ok_or(NotATrialCount)
    }
}

/// A number that counts no trials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("use a whole number of trials from 1 to 1e12")]
#[non_exhaustive]
pub struct NotATrialCount;

impl Default for Settings {
    fn default() -> Self {
        let threads = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self { seed: 1, trials: const { NonZeroU64::new(100_000).unwrap() }, threads, examples: 3 }
    }
}

/// A scenario under one value of its rule, ready to run.
#[derive(Clone, Debug)]
pub struct Variant {
    name: VariantName,
    config: UeConfig,
    rules: Rules,
    script: Script,
    policy: SchedulerPolicy,
}

impl Variant {
    /// Plays the whole script once without loss, and refuses it if the UE meets anything that it does not expect.
    pub(super) fn new(
        name: VariantName,
        config: UeConfig,
        rules: Rules,
        script: Script,
        policy: SchedulerPolicy,
    ) -> Result<Self, Refusal> {
        let planner = Planner::new(&config, rules).map_err(|error| Refusal::new(format!("ue: {error}")))?;
        let mut first = FirstDiagnostic(None);
        TrialRunner::new(&script, &policy, planner).play(&Draws::perfect(&script), &mut first);
        if let Some(diagnostic @ Diagnostic { kind, slot, cell, .. }) = first.0 {
            let name = kind.name();
            let case = kind.case().trim_end_matches('.');
            let field = diagnostic.fault.map_or(String::new(), |fault| format!(" ({fault})"));
            return Err(Refusal::new(format!(
                "a UE does not expect this schedule: {name} in slot {slot} of cell {cell}. {case}{field}. \
                 Move the DCIs, their `feedback` or their `pusch`"
            )));
        }
        Ok(Self { name, config, rules, script, policy })
    }

    /// Its value of the rule.
    pub fn value(&self) -> &str {
        &self.name.value
    }

    /// The UE, with its rules.
    pub fn config(&self) -> &UeConfig {
        &self.config
    }

    fn runner(&self) -> TrialRunner<'_> {
        let planner = Planner::new(&self.config, self.rules).expect("it was made once already");
        TrialRunner::new(&self.script, &self.policy, planner)
    }

    /// Runs trials 0 to `settings.trials` - 1. The calling thread tells `progress` how many have been started.
    pub fn run(&self, point: Point, settings: &Settings, progress: &dyn Fn(u64)) -> PointResult {
        self.run_until(point, settings, &|started| {
            progress(started);
            false
        })
    }

    /// As [`Self::run`], until `stops` returns true. The result then counts only the trials that were played.
    pub fn run_until(&self, point: Point, settings: &Settings, stops: &dyn Fn(u64) -> bool) -> PointResult {
        let trials = settings.trials.get().min(Settings::MOST_TRIALS);
        let next = AtomicU64::new(0);
        let work = |stops: &dyn Fn(u64) -> bool| {
            let mut runner = self.runner();
            let mut draws = Draws::default();
            let mut tally = Tally::default();
            loop {
                let first = next.fetch_add(BATCH, Ordering::Relaxed);
                if first >= trials {
                    return tally;
                }
                if stops(first) {
                    next.store(trials, Ordering::Relaxed);
                }
                for trial in first..trials.min(first + BATCH) {
                    draws.draw(&self.script, &point, settings.seed, trial);
                    tally.add(trial, &runner.play(&draws, &mut ()), settings.examples);
                }
            }
        };
        let threads = trials.div_ceil(BATCH).min(settings.threads.get() as u64);
        let tally = thread::scope(|scope| {
            // A thread that cannot be started leaves its share to the others.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, || work(&|_| false)).ok();
            let others: Vec<_> = (1..threads).map_while(spawn).collect();
            let mut tally = work(stops);
            for other in others {
                tally.join(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), settings.examples);
            }
            tally
        });
        tally.finish(self.name.clone(), point, settings.seed, self.script.slots.len() as u64)
    }

    /// The first of `settings.trials` trials in which the two differ in misalignment, or in the ACKs or PUSCHs lost.
    pub fn first_difference(&self, other: &Self, point: Point, settings: &Settings) -> Option<u64> {
        let mut sides = [self, other].map(|variant| (&variant.script, variant.runner()));
        let mut draws = Draws::default();
        (0..settings.trials.get().min(Settings::MOST_TRIALS)).find(|&trial| {
            let [own, others] = sides.each_mut().map(|(script, runner)| {
                draws.draw(script, &point, settings.seed, trial);
                runner.play(&draws, &mut ())
            });
            own.differs_from(&others)
        })
    }

    /// Plays one trial again, and records it.
    pub fn replay(&self, point: Point, seed: u64, trial: u64) -> Replay {
        let mut draws = Draws::default();
        draws.draw(&self.script, &point, seed, trial);
        let mut recorder = Recorder::new(trial);
        self.runner().play(&draws, &mut recorder);
        recorder.0
    }
}

struct FirstDiagnostic(Option<Diagnostic>);

impl TrialObserver for FirstDiagnostic {
    fn slot(&mut self, plan: &SlotPlan) {
        self.0 = self.0.or(plan.diagnostics().first().copied());
    }
}
