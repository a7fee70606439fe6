//! The shards together: where each UE lives, and a task's way to the cores and back.

use std::sync::Arc;

use nrul_phy::{Carrier, ReceivedGrid};

use super::member::{Member, Workbench};
use super::shard::{Shard, SharedSlot, Task};
use crate::flow::Flow;
use crate::record::Recorder;
use crate::settings::Settings;
use crate::ue_id::UeId;

const AT_HOME: &str = "the shards were gathered";

/// A core of its own for each shard but the first, which stays with the slot loop.
pub(crate) trait ShardWorkers: Send {
    fn start(&mut self, place: usize, shard: Box<Shard>, task: Task, shared: Arc<SharedSlot>) -> Flow;

    /// Waits for the shard. Its worker has let go of the shared slot by then.
    fn finish(&mut self, place: usize) -> Flow<Box<Shard>>;
}

/// UE u is member u / n of shard u mod n. Nothing but [`Self::gather`] may follow [`Self::start`].
pub(super) struct Shards {
    /// None while its worker has it.
    shards: Vec<Option<Box<Shard>>>,
    workers: Option<Box<dyn ShardWorkers>>,
    shared: Arc<SharedSlot>,
}

impl Shards {
    /// One shard, on the downlink and the uplink carrier.
    pub fn new(members: Vec<Member>, carriers: [&Carrier; 2], settings: &Settings) -> Self {
        let shared = Arc::new(SharedSlot::new(carriers[0], settings.antennas));
        Self { shards: vec![Some(Shard::new(members, carriers, settings))], workers: None, shared }
    }

    /// Deals the UEs of its one shard among `count`.
    pub fn spread(&mut self, count: usize, workers: Box<dyn ShardWorkers>, downlink: &Carrier, settings: &Settings) {
        let Some(Some(only)) = self.shards.pop() else { return };
        let uplink = only.bench.uplink;
        let mut dealt: Vec<Vec<Member>> = (0..count).map(|_| Vec::new()).collect();
        for (place, member) in (0..count).cycle().zip(only.members) {
            dealt[place].push(member);
        }

        self.shards =
            dealt.into_iter().map(|members| Some(Shard::new(members, [downlink, &uplink], settings))).collect();
        self.workers = Some(workers);
    }

    pub fn are_at_home(&self) -> bool {
        self.shards.iter().all(Option::is_some)
    }

    pub fn shared(&self) -> &SharedSlot {
        &self.shared
    }

    pub fn shared_mut(&mut self) -> &mut SharedSlot {
        Arc::get_mut(&mut self.shared).expect(AT_HOME)
    }

    pub fn member(&self, ue: UeId) -> (&Member, &Workbench) {
        let shard = self.shards[ue.index() % self.shards.len()].as_ref().expect(AT_HOME);
        (&shard.members[ue.index() / self.shards.len()], &shard.bench)
    }

    pub fn member_mut(&mut self, ue: UeId) -> &mut Member {
        self.member_and_shared(ue).0
    }

    pub fn member_and_shared(&mut self, ue: UeId) -> (&mut Member, &mut SharedSlot) {
        let count = self.shards.len();
        let shard = self.shards[ue.index() % count].as_mut().expect(AT_HOME);
        (&mut shard.members[ue.index() / count], Arc::get_mut(&mut self.shared).expect(AT_HOME))
    }

    /// Has the UEs of `awake`, which rises, do a task, and passes their records on in that order.
    pub fn run(&mut self, task: Task, awake: &[UeId], recorder: &mut dyn Recorder) -> Flow {
        let count = self.shards.len();
        for shard in self.shards.iter_mut().flatten() {
            shard.awake.clear();
            shard.bench.outbox.wants_detail = recorder.wants_detail();
            shard.bench.outbox.wants_mac_pdus = recorder.wants_mac_pdus();
        }
        for ue in awake {
            self.shards[ue.index() % count].as_mut().expect(AT_HOME).awake.push(ue.index() / count);
        }

        self.start(task, None)?;
        let outcome = self.gather();
        for &ue in awake {
            if let Some(shard) = &mut self.shards[ue.index() % count] {
                shard.bench.outbox.pass_on(ue, recorder);
            }
        }
        outcome
    }

    /// Begins a task for the UEs of the last one, and does the first shard's part. The others go on meanwhile.
    pub fn start(&mut self, task: Task, grid: Option<&ReceivedGrid>) -> Flow {
        let has_work = |shard: &Shard| grid.map_or(!shard.awake.is_empty(), |grid| shard.awaits_data(grid));
        if let Some(grid) = grid.filter(|_| self.shards[1..].iter().flatten().any(|shard| has_work(shard))) {
            self.shared_mut().grid.copy_from(grid);
        }
        if let Some(workers) = &mut self.workers {
            for (place, home) in self.shards.iter_mut().enumerate().skip(1) {
                if let Some(shard) = home.take_if(|shard| has_work(shard)) {
                    workers.start(place, shard, task, Arc::clone(&self.shared))?;
                }
            }
        }

        for shard in self.shards.iter_mut().flatten().filter(|shard| has_work(shard)) {
            shard.run_on(task, &self.shared, grid.unwrap_or(&self.shared.grid));
        }
        Ok(())
    }

    /// Waits until every shard is at home, and gives the first failure among them.
    pub fn gather(&mut self) -> Flow {
        let mut outcome = Ok(());
        for (place, home) in self.shards.iter_mut().enumerate() {
            if let Some(workers) = self.workers.as_mut().filter(|_| home.is_none()) {
                *home = Some(workers.finish(place)?);
            }
            if let Some(shard) = home {
                outcome = outcome.and(std::mem::replace(&mut shard.outcome, Ok(())));
            }
        }
        outcome
    }

    /// Lets the workers end.
    pub fn dismiss_workers(&mut self) -> Flow {
        let outcome = self.gather();
        self.workers = None;
        outcome
    }
}
