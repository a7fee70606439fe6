//! The uplink HARQ processes of one cell (TS 38.321 5.4.2).

use nrul_config::Uplink;
use nrul_core::{BitCount, CellIndex, HarqId, Modulation, Slot};
use nrul_dci::{GrantSource, Pusch, RntiKind, UlGrant};

use super::block_pool::{BlockPool, KEPT_MS};
use super::error::EncodeError;
use super::power::PowerHeadroom;
use super::pusch::BlockFormat;
use crate::limited_buffer::largest_block;

/// What a new transport block is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockRequest {
    /// The cell.
    pub cell: CellIndex,
    /// The slot of its first transmission.
    pub slot: Slot,
    /// The HARQ process that will keep it.
    pub harq: HarqId,
    /// The kind of grant. [`GrantSource::RandomAccess`] asks for Msg3.
    pub source: GrantSource,
    /// Whether the grant may go unused: it carries no UCI, and is configured or `skipUplinkTxDynamic` is set.
    pub may_skip: bool,
    /// That of its PUSCH, for a power headroom report.
    pub headroom: PowerHeadroom,
}

/// The MAC's side of a new transmission.
pub trait BlockSource {
    /// Fills `block`, which holds leftovers. Returning false skips the grant where the request allows that;
    /// otherwise the block is sent as it is, so it should then be padding.
    fn fill(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool;
}

impl<F: FnMut(&BlockRequest, &mut [u8]) -> bool> BlockSource for F {
    fn fill(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        self(request, block)
    }
}

/// The block that a process is about to send.
pub(super) struct Block {
    /// The format of its first transmission, if this grant is a later one.
    pub retransmits: Option<BlockFormat>,
    /// Toggled for each new block of the process, as CG-UCI reports it.
    pub toggle: bool,
}

#[derive(Clone, Debug, Default)]
struct Process {
    buffer: Vec<u8>,
    /// The format of the block in the buffer.
    held: Option<BlockFormat>,
    /// The NDI of the last grant, if it was a dynamic one.
    ndi: Option<bool>,
    /// Where the last grant began: its repetitions all carry the same block.
    bundle: Option<(Slot, u8)>,
    /// Whether that grant was for a retransmission.
    again: bool,
    /// Whether the block came from a configured grant, and downlink feedback has refused it.
    refused: bool,
    toggle: bool,
}

impl Process {
    fn expiry(&self, kept_slots: u64) -> Slot {
        self.bundle.map_or(Slot(0), |(slot, _)| slot + kept_slots)
    }
}

/// A HARQ entity. Each process has a buffer for the largest block, or borrows one for each block.
#[derive(Clone, Debug)]
pub(super) struct HarqEntity {
    processes: Vec<Process>,
    /// Bit p is set if process p holds a block of a configured grant.
    configured: u32,
    /// What it borrows from; none if each process has a buffer of its own.
    pub pool: Option<BlockPool>,
    /// The slots for which a borrowed buffer is kept after its last grant.
    kept_slots: u64,
}

impl HarqEntity {
    pub fn new(uplink: &Uplink, borrows: bool) -> Self {
        let one_layer = uplink.bwps.iter().flat_map(|bwp| &bwp.pusch).all(|pusch| pusch.tx_config.is_none());
        let prbs = uplink.bwps.iter().map(|bwp| bwp.crbs.len).max().unwrap_or(0);
        let largest = largest_block(prbs, Modulation::Qam256, if one_layer { 1 } else { 4 });
        let bytes = if borrows { 0 } else { largest.bytes() };
        let grants = uplink.bwps.iter().flat_map(|bwp| &bwp.configured_grants);
        let count = grants.map(|it| it.harq_offset + it.harq_processes).fold(uplink.harq_processes.max(16), u8::max);
        Self {
            processes: (0..count).map(|_| Process { buffer: vec![0; bytes], ..Process::default() }).collect(),
            configured: 0,
            pool: borrows.then(BlockPool::default),
            kept_slots: KEPT_MS << uplink.carrier.scs.mu(),
        }
    }

    /// Takes over the processes of the entity that it replaces.
    pub fn inherit(&mut self, old: Self) {
        self.configured = old.configured;
        for (process, mut old) in self.processes.iter_mut().zip(old.processes) {
            old.buffer.resize(old.buffer.len().max(process.buffer.len()), 0);
            *process = old;
        }
    }

    /// Empties every buffer.
    pub fn flush(&mut self) {
        self.configured = 0;
        for process in &mut self.processes {
            *process = Process { buffer: std::mem::take(&mut process.buffer), ..Process::default() };
        }
    }

    /// The first slot in which a borrowed buffer is to be given back.
    pub fn next_return(&self) -> Option<Slot> {
        let borrowing = self.processes.iter().filter(|process| self.pool.is_some() && !process.buffer.is_empty());
        borrowing.map(|process| process.expiry(self.kept_slots)).min()
    }

    /// Gives back the borrowed buffers that no grant has asked for in a long time.
    pub fn return_buffers(&mut self, now: Slot) {
        let Some(pool) = &mut self.pool else { return };
        for process in &mut self.processes {
            if !process.buffer.is_empty() && process.expiry(self.kept_slots) <= now {
                pool.take_back(std::mem::take(&mut process.buffer));
                process.held = None;
            }
        }
    }

    /// The block for a PUSCH: the one that its process holds, or a new one from `source`.
    pub fn block(
        &mut self,
        grant: &UlGrant,
        pusch: &Pusch,
        may_skip: bool,
        headroom: impl FnOnce() -> PowerHeadroom,
        source: &mut dyn BlockSource,
    ) -> Result<Block, EncodeError> {
        let process =
            self.processes.get_mut(pusch.harq.index()).ok_or(EncodeError::NotConfigured("such HARQ process"))?;
        let bundle = Some((grant.slot, grant.symbol));
        if process.bundle != bundle {
            let format = BlockFormat::of(grant, pusch);
            // A size that differs shows that the grant which toggled the NDI in between was missed.
            let fits = process.held.is_some_and(|held| format.is_none_or(|format| format.tbs() == held.tbs()));
            let again = match grant.source {
                GrantSource::Configured(_) => process.refused && fits,
                GrantSource::ConfiguredRetransmission(_) => true,
                // Only a DCI has an NDI field; the RAR grant itself starts Msg3.
                GrantSource::RandomAccess => grant.rnti == RntiKind::Tc && grant.dci.has(nrul_dci::Field::Ndi),
                _ => process.ndi == Some(pusch.ndi) && fits,
            };
            if again && !fits || !again && format.is_none() {
                return Err(EncodeError::NothingToRetransmit);
            }
            process.bundle = bundle;
            process.again = again;
            process.refused = false;
            process.ndi = (grant.source == GrantSource::Dynamic).then_some(pusch.ndi);
            if let (false, Some(format)) = (again, format) {
                let request = BlockRequest {
                    cell: grant.cell,
                    slot: pusch.slot,
                    harq: pusch.harq,
                    source: grant.source,
                    may_skip,
                    headroom: headroom(),
                };
                if let Some(pool) = &mut self.pool {
                    pool.renew(&mut process.buffer, format.tbs().bytes());
                }
                let block = process
                    .buffer
                    .get_mut(..format.tbs().bytes())
                    .ok_or(EncodeError::NotConfigured("room for this block"))?;
                process.held = (source.fill(&request, block) || !may_skip).then_some(format);
                process.toggle ^= process.held.is_some();
                let configured = matches!(grant.source, GrantSource::Configured(_));
                self.configured =
                    self.configured & !(1 << pusch.harq.get()) | u32::from(configured) << pusch.harq.get();
            }
        }
        let held = process.held.ok_or(EncodeError::NoData)?;
        let retransmits = process.again.then_some(held);
        Ok(Block { retransmits, toggle: process.toggle })
    }

    /// The format of the block that a process holds.
    pub fn held(&self, harq: HarqId) -> Option<BlockFormat> {
        self.processes.get(harq.index())?.held
    }

    /// The bytes of the block that [`Self::block`] has just given.
    pub fn bytes(&self, harq: HarqId, tbs: BitCount) -> &[u8] {
        &self.processes[harq.index()].buffer[..tbs.bytes()]
    }

    /// Downlink feedback: a configured grant sends a refused block again on that process's next occasion.
    pub fn feedback(&mut self, acknowledged: u16) {
        for (id, process) in self.processes.iter_mut().enumerate().take(16) {
            process.refused = (self.configured & !u32::from(acknowledged)) >> id & 1 == 1;
        }
    }
}
