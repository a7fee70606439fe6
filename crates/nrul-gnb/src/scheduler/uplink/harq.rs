//! The gNB's uplink HARQ processes of one cell.

use nrul::encode::BlockFormat;
use nrul_config::Cell;
use nrul_core::HarqId;
use nrul_dci::Dci;

use crate::log::BlockResult;
use crate::scheduler::context::RV_ORDER;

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
    /// The transmissions of its block that arrived.
    attempts: usize,
    /// Bit g is set if code block group g has not been decoded.
    failed_groups: u8,
    /// The latest grant of its block, and the format of the first.
    block: Option<(Dci, BlockFormat)>,
}

/// A block that waits for another attempt.
pub(super) struct PendingRetransmission {
    pub harq: usize,
    pub dci: Dci,
    pub format: BlockFormat,
    pub ndi: bool,
    pub rv: u32,
    pub groups: u8,
}

pub(super) struct UplinkHarq(Vec<Process>);

impl UplinkHarq {
    pub fn new(cell: &Cell) -> Self {
        Self(vec![Process::default(); cell.uplink.as_ref().map_or(0, |uplink| uplink.harq_processes.into())])
    }

    pub fn pending_retransmissions(&self) -> impl Iterator<Item = PendingRetransmission> + '_ {
        let failed = self.0.iter().enumerate().filter(|(_, process)| process.state == State::Failed);
        failed.filter_map(|(harq, process)| {
            let (dci, format) = process.block?;
            let rv = RV_ORDER[process.attempts];
            Some(PendingRetransmission { harq, dci, format, ndi: process.ndi, rv, groups: process.failed_groups })
        })
    }

    /// The first of `count` consecutive processes for new data, and their NDIs with the first in the highest bit.
    ///
    /// Blocks that no grant could repeat are given up when they are all that is left.
    pub fn for_new_data(&self, count: usize) -> Option<(usize, u32)> {
        let run = |first: usize| (first..first + count).map(|harq| &self.0[harq % self.0.len()]);
        let find = |usable: &[State]| {
            (0..self.0.len()).find(|&first| run(first).all(|process| usable.contains(&process.state)))
        };
        let first = find(&[State::Idle]).or_else(|| find(&[State::Idle, State::Failed]))?;
        Some((first, run(first).fold(0, |bits, process| bits << 1 | u32::from(!process.ndi))))
    }

    /// The format of the block that a grant with this NDI asks for again; none for new data.
    pub fn retransmitted(&self, harq: HarqId, ndi: bool) -> Option<BlockFormat> {
        let process = &self.0[harq.index()];
        process.block.filter(|_| process.ndi == ndi).map(|(_, format)| format)
    }

    /// Notes a grant.
    pub fn start(&mut self, harq: HarqId, ndi: bool, dci: Dci, format: BlockFormat) {
        let first = self.retransmitted(harq, ndi);
        let process = &mut self.0[harq.index()];
        if first.is_none() {
            *process = Process { ndi, failed_groups: u8::MAX, ..Process::default() };
        }
        process.state = State::InFlight;
        process.block = Some((dci, first.unwrap_or(format)));
    }

    /// Whether no transmission of the process's block has arrived yet.
    pub fn awaits_first_transmission(&self, harq: HarqId) -> bool {
        self.0[harq.index()].attempts == 0
    }

    /// Gives up the blocks that wait for another attempt.
    pub fn abandon_retransmissions(&mut self) {
        for process in self.0.iter_mut().filter(|process| process.state == State::Failed) {
            // A UE that never sent the block has not seen its NDI, which so still means new data.
            let is_ndi_unseen = process.attempts == 0;
            *process = Process { ndi: process.ndi != is_ndi_unseen, ..Process::default() };
        }
    }

    /// A grant that the UE missed does not count as an attempt.
    pub fn finish(&mut self, harq: HarqId, result: &BlockResult) {
        let process = &mut self.0[harq.index()];
        if let BlockResult::CrcError { failed_groups } = *result {
            process.attempts += 1;
            // If only the CRC of the whole block failed, any group may be the wrong one.
            process.failed_groups = if failed_groups == 0 { u8::MAX } else { failed_groups };
        }
        let is_done = matches!(result, BlockResult::Decoded(_)) || process.attempts >= RV_ORDER.len();
        process.state = if is_done { State::Idle } else { State::Failed };
    }
}
