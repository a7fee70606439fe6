//! The UEs of one core. A shard travels to its core for each task, and back.

use nrul_core::{Modulation, SYMBOLS_PER_SLOT, Slot};
use nrul_phy::{Carrier, Grid, ReceivedGrid, SlotEncoder};

use super::measurements::Measurements;
use super::member::{Member, Workbench};
use super::outbox::Outbox;
use crate::context::SharedControl;
use crate::encode::BlockPool;
use crate::flow::Flow;
use crate::limited_buffer::largest_block;
use crate::pdsch::{ResultHorizon, SharedDecoder};
use crate::receive::{DecodedPdcch, SharedPdcch, SlotHeader};
use crate::settings::Settings;

/// The uplink HARQ buffers that are made at the start: 16 for each UE, but no more than a busy cell holds at once.
const MOST_FIRST_BLOCKS: usize = 2048;
/// PUSCHs fill a carrier once, and PUCCHs and collisions add to that.
const USUAL_CARRIERS: usize = 4;

/// What all UEs read of a downlink slot. It changes only while every shard is at home.
pub(crate) struct SharedSlot {
    pub(super) pdcchs: Vec<DecodedPdcch>,
    /// For the shards that work on it elsewhere.
    pub(super) grid: ReceivedGrid,
    pub(super) measurements: Measurements,
}

impl SharedSlot {
    pub(super) fn new(downlink: &Carrier, antennas: usize) -> Self {
        let grid = ReceivedGrid::new(downlink, antennas);
        Self { pdcchs: SharedPdcch::new_results(), grid, measurements: Measurements::default() }
    }
}

/// What each UE that is awake is to do.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    Begin(SlotHeader, ResultHorizon),
    /// Take the slot's DCIs, and send the first uplink slot if one is due.
    Control(SlotHeader, ResultHorizon, Option<Slot>),
    /// Send a further one.
    Send(Slot),
    /// Decode the slot's PDSCHs, under the beam of this SS/PBCH block.
    Data(u8),
    Conclude(ResultHorizon),
}

pub(crate) struct Shard {
    pub(super) members: Vec<Member>,
    /// Places in `members`, rising.
    pub(super) awake: Vec<usize>,
    pub(super) bench: Workbench,
    /// How its last task went.
    pub(super) outcome: Flow,
}

impl Shard {
    pub(super) fn new(members: Vec<Member>, [downlink, uplink]: [&Carrier; 2], settings: &Settings) -> Box<Self> {
        let block_bytes = largest_block(uplink.prbs(), Modulation::Qam256, 1).bytes();
        let bench = Workbench {
            uplink: *uplink,
            encoder: SlotEncoder::new(uplink, settings.level),
            grid: Grid::new(uplink, 1),
            elements: Vec::with_capacity(USUAL_CARRIERS * SYMBOLS_PER_SLOT * uplink.subcarriers()),
            blocks: BlockPool::new(MOST_FIRST_BLOCKS.min(16 * members.len()), block_bytes),
            decoder: SharedDecoder::new(downlink, settings.antennas, settings.level),
            outbox: Outbox::new(),
        };
        Box::new(Self { awake: Vec::with_capacity(members.len()), members, bench, outcome: Ok(()) })
    }

    /// Does a task with the grid of `shared`.
    pub fn run(&mut self, task: Task, shared: &SharedSlot) {
        self.run_on(task, shared, &shared.grid);
    }

    pub(super) fn run_on(&mut self, task: Task, shared: &SharedSlot, grid: &ReceivedGrid) {
        let bench = &mut self.bench;
        if matches!(task, Task::Control(..) | Task::Send(_)) {
            bench.elements.clear();
        }
        self.outcome = self.awake.iter().try_for_each(|&place| {
            let member = &mut self.members[place];
            match task {
                Task::Begin(header, horizon) => member.begin_slot(&header, horizon, bench),
                Task::Control(header, horizon, due) => {
                    // One that a DCI has woken has not begun the slot yet.
                    member.begin_slot(&header, horizon, bench)?;
                    let control = SharedControl {
                        slot: header.slot,
                        ssb_index: header.link.ssb_index,
                        decoded: &shared.pdcchs,
                        undecided: horizon.undecided,
                    };
                    member.handle_control(&control, &shared.measurements, bench);
                    due.map_or(Ok(()), |slot| member.send(slot, true, &shared.measurements, bench))
                }
                Task::Send(slot) => member.send(slot, false, &shared.measurements, bench),
                Task::Data(ssb_index) => member.handle_data(grid, ssb_index, bench),
                Task::Conclude(horizon) => member.conclude_pdschs(horizon, bench),
            }
        });
    }

    /// Whether any of its UEs has a PDSCH to decode.
    pub(super) fn awaits_data(&self, grid: &ReceivedGrid) -> bool {
        self.awake.iter().any(|&place| self.members[place].context.awaits_data(grid))
    }
}
