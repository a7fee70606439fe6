//! A run of many UEs: their shards on the cores.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::observer::Observer;
use super::polled;
use super::run::{Pipeline, ShardLoop};
use super::summary::Summary;
use crate::error::Error;
use crate::flow::Flow;
use crate::multi::{MultiUe, Shard, ShardWorkers, SharedSlot, Task};
use crate::record::Status;
use crate::ue::Ue;

/// From this many cores on, one of them modulates and has no UEs.
const CORES_FOR_A_MODULATOR: usize = 3;

/// How a run of many UEs has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct ManySummary {
    /// All together.
    pub summary: Summary,
    /// Each UE's own counts.
    pub ues: Vec<Status>,
    /// What ended the run, unless that was the downlink's end or a request to stop.
    pub error: Option<Error>,
}

impl MultiUe {
    /// Runs to the end, with the UEs dealt among the cores. It is an error only if the run could not start.
    ///
    /// `on_radio` gets the receiver and the modulator that all share, as one [`Ue`], and gives the [`Pipeline`] of that.
    pub fn run(self, on_radio: impl FnOnce(Ue) -> Pipeline, observer: &mut dyn Observer) -> Result<ManySummary, Error> {
        let pipeline = on_radio(self.front_end);
        let mut population = self.population;
        let shards = pipeline.cores().len() - usize::from(pipeline.cores().len() >= CORES_FOR_A_MODULATOR);
        let mut threads = ShardThreads::default();
        let loops = (1..shards.min(population.len())).map(|_| threads.add()).collect();
        let shards = 1 + threads.0.len();
        population.spread(shards, Box::new(threads));

        let (summary, ending) = pipeline.run_contexts(loops, observer, |_, run| {
            let flow = run(&mut population);
            population.dismiss_workers().and(flow)
        })?;
        Ok(ManySummary { summary, ues: population.statuses(), error: ending.err() })
    }
}

struct ShardThread {
    tasks: Sender<(Box<Shard>, Task, Arc<SharedSlot>)>,
    done: Receiver<Box<Shard>>,
}

/// The slot loop's ends of the channels to the second shard's thread, and to those of the others.
#[derive(Default)]
struct ShardThreads(Vec<ShardThread>);

impl ShardThreads {
    /// Gives what a further thread is to run. It ends when these ends are dropped.
    fn add(&mut self) -> ShardLoop {
        let (tasks, inbox) = bounded(1);
        let (outbox, done) = bounded(1);
        self.0.push(ShardThread { tasks, done });
        Box::new(move || {
            loop {
                let (mut shard, task, shared): (Box<Shard>, _, Arc<SharedSlot>) = polled::receive(&inbox)?;
                shard.run(task, &shared);
                drop(shared);
                polled::send(&outbox, shard)?;
            }
        })
    }
}

impl ShardWorkers for ShardThreads {
    fn start(&mut self, place: usize, shard: Box<Shard>, task: Task, shared: Arc<SharedSlot>) -> Flow {
        polled::send(&self.0[place - 1].tasks, (shard, task, shared))
    }

    fn finish(&mut self, place: usize) -> Flow<Box<Shard>> {
        polled::receive(&self.0[place - 1].done)
    }
}
