//! The gNB's downlink HARQ processes of one cell.

use std::sync::Arc;

use nrul::pdsch::FirstTransmission;
use nrul_config::Cell;
use nrul_core::{HarqId, Slot, UciBits};
use nrul_dci::Dci;

use crate::feedback::{AssignedPdsch, Place};
use crate::scheduler::context::RV_ORDER;

/// A transport block that goes on the air.
#[derive(Clone, Debug)]
pub(super) struct Payload {
    pub bytes: Arc<[u8]>,
    pub first: FirstTransmission,
}

/// The transport blocks of a process, until they are acknowledged or given up.
#[derive(Clone, Debug)]
pub(super) struct HeldBlock {
    /// Its latest DCI and PDSCH.
    pub dci: Dci,
    pub pdsch: AssignedPdsch,
    pub payload: Option<Payload>,
    /// How often it has been sent, and after how many of those a codebook told of it.
    pub transmissions: usize,
    pub reports: usize,
    /// Whether one has told of the latest.
    pub is_reported: bool,
    /// For each transport block, bit g is set if code block group g has been acknowledged.
    pub acknowledged: [u8; 2],
}

impl HeldBlock {
    pub const fn new(dci: Dci, pdsch: AssignedPdsch, payload: Option<Payload>) -> Self {
        Self { dci, pdsch, payload, transmissions: 0, reports: 0, is_reported: false, acknowledged: [0; 2] }
    }

    /// Without feedback the UE may have missed the DCI, so the same redundancy version is sent again.
    pub const fn next_rv(&self) -> u32 {
        RV_ORDER[self.reports]
    }

    /// Bit g is set if code block group g of the first transport block has not been acknowledged.
    pub fn missing_groups(&self) -> u8 {
        self.all_groups() & !self.acknowledged[0]
    }

    fn all_groups(&self) -> u8 {
        u8::MAX >> (8 - self.pdsch.groups.unwrap_or(1))
    }

    fn is_acknowledged(&self) -> bool {
        self.acknowledged[..self.pdsch.blocks.into()].iter().all(|groups| self.all_groups() & !groups == 0)
    }
}

#[derive(Clone, Debug, Default)]
struct Process {
    ndi: [bool; 2],
    block: Option<HeldBlock>,
    /// Until the slot of its feedback has been received, it takes no PDSCH (TS 38.214 5.1).
    awaits_feedback: bool,
}

pub(super) struct DownlinkHarq(Vec<Process>);

impl DownlinkHarq {
    pub fn new(cell: &Cell) -> Self {
        Self(vec![Process::default(); cell.downlink.harq_processes.into()])
    }

    /// The blocks that wait for another transmission.
    pub fn pending_retransmissions(&self) -> impl Iterator<Item = &HeldBlock> {
        self.0.iter().filter(|process| !process.awaits_feedback).filter_map(|process| process.block.as_ref())
    }

    /// A process for new data, and its last NDIs.
    ///
    /// Blocks that no DCI could repeat are given up when they are all that is left.
    pub fn for_new_data(&self, rng: &mut fastrand::Rng) -> Option<(HarqId, [bool; 2])> {
        let first = rng.usize(..self.0.len());
        let mut free = (first..self.0.len()).chain(0..first).filter(|&harq| !self.0[harq].awaits_feedback);
        let harq = free.clone().find(|&harq| self.0[harq].block.is_none()).or_else(|| free.next())?;
        Some((HarqId::new(harq as u8)?, self.0[harq].ndi))
    }

    /// Notes a transmission of `block`.
    pub fn start(&mut self, mut block: HeldBlock) {
        let process = &mut self.0[block.pdsch.harq.index()];
        block.transmissions += 1;
        block.is_reported = false;
        process.ndi = block.pdsch.ndi;
        process.block = Some(block);
        process.awaits_feedback = true;
    }

    /// Takes what a codebook says of one PDSCH, if that is still the latest of its process.
    pub fn take_feedback(&mut self, place: &Place, codebook: &UciBits) {
        let held = self.0[place.pdsch.harq.index()].block.as_mut();
        if let Some(block) = held.filter(|block| block.pdsch.id == place.pdsch.id) {
            block.reports += usize::from(!block.is_reported);
            block.is_reported = true;
            let acknowledged = place.acknowledged(codebook);
            block.acknowledged = [0, 1].map(|index| block.acknowledged[index] | acknowledged[index]);
        }
    }

    /// Uplink slot `slot` has been received. Feedback that was due in it and did not come counts as NACK.
    pub fn close_feedback(&mut self, slot: Slot) {
        for process in &mut self.0 {
            let Some(block) = process.block.as_ref().filter(|block| block.pdsch.feedback_slot <= slot) else {
                continue;
            };
            process.awaits_feedback = false;
            if block.is_acknowledged() || block.transmissions >= RV_ORDER.len() {
                process.block = None;
            }
        }
    }
}
