//! The gNB's uplink HARQ processes.

use nrul_config::Cell;
use nrul_core::{BitCount, HarqId};
use nrul_dci::Dci;

/// The redundancy version of each try; after the last the block is given up.
const RV_ORDER: [u32; 4] = [0, 2, 3, 1];

/// What became of a transport block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reception {
    Decoded,
    Failed,
    /// Nothing was sent, so the grant was missed and the try does not count.
    Silent,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    InFlight,
    Failed,
}

#[derive(Clone, Copy, Default)]
struct Process {
    state: State,
    ndi: bool,
    tries: usize,
    /// The grant of its block, to be given again.
    block: Option<(Dci, BitCount)>,
}

/// A block that waits for another try.
pub(super) struct Retry {
    pub harq: usize,
    pub dci: Dci,
    pub tbs: BitCount,
    pub ndi: bool,
    pub rv: u32,
}

pub(super) struct UplinkProcesses(Vec<Process>);

impl UplinkProcesses {
    pub fn new(cell: &Cell) -> Self {
        Self(vec![Process::default(); cell.uplink.as_ref().map_or(0, |uplink| uplink.harq_processes.into())])
    }

    pub fn retries(&self) -> impl Iterator<Item = Retry> + '_ {
        self.0.iter().enumerate().filter(|(_, process)| process.state == State::Failed).filter_map(|(harq, process)| {
            let (dci, tbs) = process.block?;
            Some(Retry { harq, dci, tbs, ndi: process.ndi, rv: RV_ORDER[process.tries] })
        })
    }

    /// The first of `count` consecutive processes for new data, and their NDIs with the first in the highest bit.
    ///
    /// Blocks that no grant could repeat are given up when they are all that is left.
    pub fn fresh(&self, count: usize) -> Option<(usize, u32)> {
        let run = |first: usize| (first..first + count).map(|harq| &self.0[harq % self.0.len()]);
        let find = |usable: &[State]| {
            (0..self.0.len()).find(|&first| run(first).all(|process| usable.contains(&process.state)))
        };
        let first = find(&[State::Idle]).or_else(|| find(&[State::Idle, State::Failed]))?;
        Some((first, run(first).fold(0, |bits, process| bits << 1 | u32::from(!process.ndi))))
    }

    /// Notes a grant, and tells whether it is for new data.
    pub fn start(&mut self, harq: HarqId, ndi: bool, dci: Dci, tbs: BitCount) -> bool {
        let process = &mut self.0[harq.index()];
        let new = process.ndi != ndi;
        *process = Process {
            state: State::InFlight,
            ndi,
            tries: if new { 0 } else { process.tries },
            block: Some((dci, tbs)),
        };
        new
    }

    pub fn finish(&mut self, harq: HarqId, reception: Reception) {
        let process = &mut self.0[harq.index()];
        process.tries += usize::from(reception != Reception::Silent);
        let done = reception == Reception::Decoded || process.tries >= RV_ORDER.len();
        process.state = if done { State::Idle } else { State::Failed };
    }
}
