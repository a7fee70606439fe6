//! One value of the rule under study, and its trials on many threads.

use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use nrul_config::UeConfig;
use nrul_uci::{Diagnostic, Planner, Rules, SlotPlan};

use super::chance::Luck;
use super::gnb::Policy;
use super::replay::Recorder;
use super::result::Tally;
use super::scenario::Refusal;
use super::script::Script;
use super::trial::{Bench, Witness};
use super::{Point, PointResult, Replay};

/// The trials that a thread takes at a time.
const BATCH: u64 = 2048;

/// How to run a point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Decides the luck of every trial.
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
}

impl Default for Settings {
    fn default() -> Self {
        let threads = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self { seed: 1, trials: const { NonZeroU64::new(100_000).unwrap() }, threads, examples: 3 }
    }
}

/// A scenario under one value of its rule, ready to run.
#[derive(Clone, Debug)]
pub struct Variant {
    /// The scenario, the rule and the value.
    names: [String; 3],
    config: UeConfig,
    rules: Rules,
    script: Script,
    policy: Policy,
}

impl Variant {
    /// Plays the whole script once without loss, and refuses it if the UE meets anything that it does not expect.
    pub(super) fn new(
        names: [String; 3],
        config: UeConfig,
        rules: Rules,
        script: Script,
        policy: Policy,
    ) -> Result<Self, Refusal> {
        let planner = Planner::new(&config, rules).map_err(|error| Refusal::new(format!("ue: {error}")))?;
        let mut first = FirstDiagnostic(None);
        Bench::new(&script, &policy, planner).play(&Luck::perfect(&script), &mut first);
        if let Some(diagnostic @ Diagnostic { kind, slot, cell, .. }) = first.0 {
            let (name, case) = (kind.name(), kind.case().trim_end_matches('.'));
            let field = diagnostic.fault.map_or(String::new(), |fault| format!(" ({fault})"));
            return Err(Refusal::new(format!(
                "a UE does not expect this schedule: {name} in slot {slot} of cell {cell}. {case}{field}. \
                 Move the DCIs, their `feedback` or their `pusch`"
            )));
        }
        Ok(Self { names, config, rules, script, policy })
    }

    /// Its value of the rule.
    pub fn value(&self) -> &str {
        &self.names[2]
    }

    /// The UE, with its rules.
    pub fn config(&self) -> &UeConfig {
        &self.config
    }

    pub(super) fn bench(&self) -> Bench<'_> {
        let planner = Planner::new(&self.config, self.rules).expect("it was made once already");
        Bench::new(&self.script, &self.policy, planner)
    }

    /// Runs trials 0 to `settings.trials` - 1. The calling thread tells `progress` how many have been started.
    pub fn run(&self, point: Point, settings: &Settings, progress: &dyn Fn(u64)) -> PointResult {
        let trials = settings.trials.get().min(Settings::MOST_TRIALS);
        let next = AtomicU64::new(0);
        let work = |progress: &dyn Fn(u64)| {
            let (mut bench, mut luck, mut tally) = (self.bench(), Luck::default(), Tally::default());
            loop {
                let first = next.fetch_add(BATCH, Ordering::Relaxed);
                if first >= trials {
                    return tally;
                }
                progress(first);
                for trial in first..trials.min(first + BATCH) {
                    luck.draw(&self.script, &point, settings.seed, trial);
                    tally.add(trial, &bench.play(&luck, &mut ()), settings.examples);
                }
            }
        };
        let threads = trials.div_ceil(BATCH).min(settings.threads.get() as u64);
        let tally = thread::scope(|scope| {
            // A thread that cannot be started leaves its share to the others.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, || work(&|_| ())).ok();
            let others: Vec<_> = (1..threads).map_while(spawn).collect();
            let mut tally = work(progress);
            for other in others {
                tally.join(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), settings.examples);
            }
            tally
        });
        tally.finish(self.names.clone(), point, settings.seed, self.script.steps.len() as u64)
    }

    /// Plays one trial again, and records it.
    pub fn replay(&self, point: Point, seed: u64, trial: u64) -> Replay {
        let (mut luck, mut recorder) = (Luck::default(), Recorder::new(&self.script, trial));
        luck.draw(&self.script, &point, seed, trial);
        self.bench().play(&luck, &mut recorder);
        recorder.replay
    }
}

struct FirstDiagnostic(Option<Diagnostic>);

impl Witness for FirstDiagnostic {
    fn slot(&mut self, plan: &SlotPlan) {
        self.0 = self.0.or(plan.diagnostics().first().copied());
    }
}
