//! The decoding of PDSCHs, which may run on a thread of its own. It knows nothing of the UE but its soft buffers.

use std::collections::VecDeque;

use nrul_core::simd::Level;
use nrul_core::{HarqId, Modulation};
use nrul_fec::ldpc::{BaseGraph, Segmentation};
use nrul_phy::pdsch::{PdschPart, PdschReceiver, PdschReport, soft_buffer};
use nrul_phy::pdu::PdschPdu;
use nrul_phy::sharing::Helpers;
use nrul_phy::uplink::SoftBuffer;
use nrul_phy::{Carrier, PduError, ReceivedGrid};
use nrul_uci::{Ack, BlockAck};

use crate::flow::Flow;
use crate::limited_buffer::largest_block;

/// The jobs that one UE has: those of the three slots from a PDSCH's samples to its result.
pub(crate) const DECODING_JOBS: usize = 8;

/// Whose soft buffer a transmission goes into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SoftBufferId {
    Process(HarqId),
    /// The broadcast process, for system information and random access responses.
    Broadcast,
}

/// One transmission on its way to the decoder and back. These are made at start-up and travel in a circle.
pub(crate) struct DecodingJob {
    pub grid: ReceivedGrid,
    pub pdu: PdschPdu,
    pub buffer: SoftBufferId,
    /// Whether it begins another transport block.
    pub is_new_data: bool,
    /// The outcome after combining.
    pub ack: Result<Ack, PduError>,
    /// The transport block, if this transmission is the one that completed it.
    pub block: Vec<u8>,
}

impl DecodingJob {
    pub fn new(carrier: &Carrier, antennas: usize) -> Box<Self> {
        let mut job = Self::without_grid(carrier, antennas);
        job.grid = ReceivedGrid::new(carrier, antennas);
        job
    }

    /// For a decoder that works where the slot's grid is.
    pub fn without_grid(carrier: &Carrier, antennas: usize) -> Box<Self> {
        let largest = largest_block(carrier.prbs(), Modulation::Qam256, antennas as u8);
        Box::new(Self {
            grid: ReceivedGrid::empty(carrier),
            pdu: PdschPdu::default(),
            buffer: SoftBufferId::Broadcast,
            is_new_data: true,
            ack: Ok(Ack::NONE),
            block: Vec::with_capacity(largest.bytes()),
        })
    }
}

/// The PDSCH receiver of one UE, with the soft buffers of its HARQ processes.
pub(crate) struct PdschDecoder {
    receiver: PdschReceiver,
    processes: Vec<SoftBuffer>,
    broadcast: SoftBuffer,
}

impl PdschDecoder {
    pub fn new(carrier: &Carrier, antennas: usize, level: Level) -> Self {
        Self {
            receiver: PdschReceiver::new(carrier, antennas, level),
            processes: HarqId::all().map(|_| soft_buffer(carrier, antennas as u8)).collect(),
            broadcast: soft_buffer(carrier, 1),
        }
    }

    /// Jobs must come in the order of their transmissions.
    pub fn decode(&mut self, job: &mut DecodingJob) {
        let buffer = match job.buffer {
            SoftBufferId::Process(harq) => &mut self.processes[harq.index()],
            SoftBufferId::Broadcast => &mut self.broadcast,
        };
        if job.is_new_data {
            buffer.clear();
        }

        job.block.clear();
        let report = self.receiver.receive(&job.pdu, &job.grid, buffer);
        if report.is_ok_and(|report| report.crc_ok && !report.duplicate) {
            job.block.extend_from_slice(buffer.transport_block());
        }
        job.ack = report.map(|report| ack(&report, &job.pdu));
    }
}

/// One outcome for each code block group, or else one for the block (TS 38.213 9.1.1).
pub(super) fn ack(report: &PdschReport, pdu: &PdschPdu) -> Ack {
    let by_group = pdu.groups.and_then(|groups| {
        let blocks = Segmentation::new(pdu.tbs, BaseGraph::select(pdu.tbs, pdu.code_rate.x2048()))?.blocks();
        BlockAck::of_groups(!report.failed_groups, blocks.min(groups.max.into()) as u8)
    });
    by_group.map_or(Ack::whole(report.crc_ok), |outcome| Ack([outcome, BlockAck::ACK]))
}

/// How much the slot loop needs the result that it asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Urgency {
    /// Not yet. Only a run against the clock takes it early, so that in any other the result comes at a fixed slot.
    Early,
    /// This is that slot. Only a run against the clock goes on without it.
    Scheduled,
    /// A burst carries it, and a run against the clock waits as long as it can afford to.
    FeedbackDue,
}

/// The decoder, as the slot loop sees it. Jobs come back in the order in which they went.
pub(crate) trait DecodingStage {
    /// A job for a UE that has none of its own left.
    fn spare_job(&mut self) -> Option<Box<DecodingJob>> {
        None
    }

    /// Takes what a job needs of the slot's grid, just before that job is submitted.
    fn take_grid(&mut self, job: &mut DecodingJob, grid: &ReceivedGrid) {
        job.grid.copy_from(grid);
    }

    fn submit(&mut self, job: Box<DecodingJob>) -> Flow;

    /// The oldest job that has been submitted, decoded.
    fn collect(&mut self, urgency: Urgency) -> Flow<Option<Box<DecodingJob>>>;

    /// A burst has just been handed over, so work on this thread now delays the next one least.
    fn use_spare_time(&mut self);
}

/// A decoder on the slot loop's own thread. It puts each job off until a burst has gone, unless that burst needs it.
pub(crate) struct InlineDecoder {
    decoder: PdschDecoder,
    jobs: VecDeque<Box<DecodingJob>>,
    /// How many of them, from the front, have been decoded.
    decoded: usize,
}

impl InlineDecoder {
    pub fn new(decoder: PdschDecoder) -> Self {
        Self { decoder, jobs: VecDeque::with_capacity(DECODING_JOBS), decoded: 0 }
    }

    pub fn share_with(&mut self, helpers: Box<dyn Helpers<Box<PdschPart>>>) {
        self.decoder.receiver.share_with(helpers);
    }

    pub fn into_decoder(self) -> PdschDecoder {
        self.decoder
    }
}

impl DecodingStage for InlineDecoder {
    fn submit(&mut self, job: Box<DecodingJob>) -> Flow {
        self.jobs.push_back(job);
        Ok(())
    }

    fn collect(&mut self, urgency: Urgency) -> Flow<Option<Box<DecodingJob>>> {
        let Some(mut job) = self.jobs.pop_front_if(|_| urgency != Urgency::Early) else { return Ok(None) };
        match self.decoded.checked_sub(1) {
            Some(others) => self.decoded = others,
            None => self.decoder.decode(&mut job),
        }
        Ok(Some(job))
    }

    fn use_spare_time(&mut self) {
        for job in self.jobs.range_mut(self.decoded..) {
            self.decoder.decode(job);
        }
        self.decoded = self.jobs.len();
    }
}
