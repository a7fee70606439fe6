//! One PDSCH transmission: what scheduled it, how far it has come, and what it brought.

use nrul_core::{Rnti, Slot};
use nrul_dci::Pdsch;
use nrul_dci::monitoring::Candidate;
use nrul_uci::{Ack, PdschResult};

use super::decoder::DecodingJob;
use super::pdu::PdschError;
use crate::pcap::{Direction, MacPdu};

/// A PDSCH that the UE is to receive.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScheduledPdsch {
    pub pdsch: Pdsch,
    pub rnti: Rnti,
    /// The CCEs of its DCI; none for SPS after the first occasion.
    pub candidate: Option<Candidate>,
    /// The uplink slot of its HARQ-ACK, if it has one yet.
    pub feedback_slot: Option<Slot>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Progress {
    AwaitingSamples,
    Decoding,
    Undecodable(PdschError),
    /// The decoder was too far behind to take it.
    Skipped,
}

/// One transmission, or one repetition.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reception {
    pub scheduled: ScheduledPdsch,
    /// Only the last repetition gives a result.
    pub is_last: bool,
    pub progress: Progress,
}

impl Reception {
    /// Whether its samples are due by `slot`, and have not come.
    pub fn awaits(&self, slot: Slot) -> bool {
        matches!(self.progress, Progress::AwaitingSamples) && self.scheduled.pdsch.slot <= slot
    }
}

/// A transmission that has left the queue. Give it back, since it holds one of the queue's jobs.
pub(crate) struct FinishedPdsch {
    pub(super) reception: Reception,
    pub(super) job: Option<Box<DecodingJob>>,
    /// The first uplink slot that was not decided by then.
    pub(super) undecided: Slot,
}

impl FinishedPdsch {
    pub const fn slot(&self) -> Slot {
        self.reception.scheduled.pdsch.slot
    }

    /// Why decoding was not even tried.
    pub fn refusal(&self) -> Option<PdschError> {
        match (self.reception.progress, &self.job) {
            (Progress::Undecodable(error), _) => Some(error),
            (_, Some(job)) => job.ack.err().map(PdschError::from),
            _ => None,
        }
    }

    /// The transport block, if this transmission is the one that completed it.
    pub fn block(&self) -> Option<MacPdu<'_>> {
        let ScheduledPdsch { pdsch, rnti, .. } = &self.reception.scheduled;
        let bytes = &self.job.as_ref().filter(|job| !job.block.is_empty())?.block;

        let scs = pdsch.assignment.scs;
        let mut block = MacPdu::new(Direction::Downlink, *rnti, pdsch.rnti_kind(), pdsch.slot, scs, bytes);
        block.harq = pdsch.assignment.harq.get();
        Some(block)
    }

    /// What HARQ-ACK is to say, once the last repetition is in.
    pub fn result(&self) -> Option<PdschResult> {
        let Reception { scheduled, is_last, progress } = &self.reception;
        let assignment = &scheduled.pdsch.assignment;
        let has_missed_feedback = scheduled.feedback_slot.is_some_and(|due| due < self.undecided);

        let mut result = PdschResult::new(assignment.slot, assignment.harq, Ack::NONE);
        result.cell = assignment.cell;
        result.rnti = scheduled.pdsch.rnti_kind();
        result.late = has_missed_feedback || matches!(progress, Progress::Skipped);
        if let Some(job) = &self.job {
            result.tbs = Some(job.pdu.tbs);
            result.ack = job.ack.ok().filter(|_| !result.late).unwrap_or(Ack::NONE);
        }
        is_last.then_some(result)
    }
}
