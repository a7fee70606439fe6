//! One PDSCH receiver for many UEs. A HARQ process borrows a soft buffer only while its block has not passed.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hasher};

use nrul_core::simd::Level;
use nrul_core::{HarqId, Rv, Slot};
use nrul_phy::pdsch::{PdschReceiver, soft_buffer};
use nrul_phy::pdu::PdschPdu;
use nrul_phy::uplink::SoftBuffer;
use nrul_phy::{Carrier, PduError, ReceivedGrid};
use nrul_uci::Ack;

use super::decoder::{DECODING_JOBS, DecodingJob, DecodingStage, SoftBufferId, Urgency, ack};
use crate::flow::Flow;
use crate::loss::Loss;
use crate::ue_id::UeId;

/// The soft buffers and the jobs that are made at the start. More are made if more are needed at once.
const FIRST_BUFFERS: usize = 32;
const FIRST_JOBS: usize = 64;
/// Soft bits are given up when no retransmission has come for this long.
const KEPT_MS: u64 = 250;

struct LentBuffer {
    /// The process that has it, and the slot after which that no longer counts.
    borrower: Option<(UeId, HarqId)>,
    until: Slot,
    buffer: SoftBuffer,
}

/// The last broadcast PDSCH. All UEs that chose one PRACH occasion read the same response.
struct LastBroadcast {
    slot: Option<Slot>,
    pdu: PdschPdu,
    ack: Result<Ack, PduError>,
    buffer: SoftBuffer,
    has_passed: bool,
}

pub(crate) struct SharedDecoder {
    carrier: Carrier,
    antennas: usize,
    receiver: PdschReceiver,
    buffers: Vec<LentBuffer>,
    broadcast: LastBroadcast,
    #[expect(clippy::vec_box, reason = "a job moves between UEs by its pointer")]
    pub free_jobs: Vec<Box<DecodingJob>>,
}

impl SharedDecoder {
    pub fn new(carrier: &Carrier, antennas: usize, level: Level) -> Self {
        let unlent = |_| LentBuffer { borrower: None, until: Slot(0), buffer: soft_buffer(carrier, antennas as u8) };
        let buffer = soft_buffer(carrier, 1);
        Self {
            carrier: *carrier,
            antennas,
            receiver: PdschReceiver::new(carrier, antennas, level),
            buffers: (0..FIRST_BUFFERS).map(unlent).collect(),
            broadcast: LastBroadcast {
                slot: None,
                pdu: PdschPdu::default(),
                ack: Ok(Ack::NONE),
                buffer,
                has_passed: false,
            },
            free_jobs: (0..FIRST_JOBS).map(|_| DecodingJob::without_grid(carrier, antennas)).collect(),
        }
    }

    fn decode_broadcast(&mut self, job: &mut DecodingJob, grid: &ReceivedGrid) {
        let last = &mut self.broadcast;
        if last.slot.replace(grid.slot()) != Some(grid.slot()) || last.pdu != job.pdu {
            last.buffer.clear();
            let report = self.receiver.receive(&job.pdu, grid, &mut last.buffer);
            last.pdu = job.pdu;
            last.ack = report.map(|report| ack(&report, &job.pdu));
            last.has_passed = report.is_ok_and(|report| report.crc_ok);
        }

        job.ack = last.ack;
        if last.has_passed {
            job.block.extend_from_slice(last.buffer.transport_block());
        }
    }

    fn decode(&mut self, borrower: (UeId, HarqId), process: &mut Process, job: &mut DecodingJob, grid: &ReceivedGrid) {
        let place = self.lend(borrower, grid.slot());
        let lent = &mut self.buffers[place];
        let report = self.receiver.receive(&job.pdu, grid, &mut lent.buffer);
        job.ack = report.map(|report| ack(&report, &job.pdu));

        if report.is_ok_and(|report| report.crc_ok) {
            let digest = Some(digest(lent.buffer.transport_block()));
            if process.delivered != digest {
                job.block.extend_from_slice(lent.buffer.transport_block());
            }
            *process = Process { delivered: digest, has_passed: true };
        } else if process.has_passed && job.pdu.rv != Rv::ZERO {
            // TS 38.321 5.3.2.2. With redundancy version 0 it may be new data, after a missed toggle of the NDI.
            job.ack = Ok(Ack::ALL);
        } else {
            process.has_passed = false;
            return;
        }
        lent.borrower = None;
    }

    fn take_back(&mut self, borrower: (UeId, HarqId)) {
        for lent in self.buffers.iter_mut().filter(|lent| lent.borrower == Some(borrower)) {
            lent.borrower = None;
        }
    }

    /// The place of the process's buffer, or of an empty one that is now its own.
    fn lend(&mut self, borrower: (UeId, HarqId), now: Slot) -> usize {
        for lent in self.buffers.iter_mut().filter(|lent| lent.until < now) {
            lent.borrower = None;
        }

        let own = self.buffers.iter().position(|lent| lent.borrower == Some(borrower));
        let place = own.unwrap_or_else(|| self.empty_buffer());
        self.buffers[place].borrower = Some(borrower);
        self.buffers[place].until = now + (KEPT_MS << self.carrier.scs().mu());
        place
    }

    fn empty_buffer(&mut self) -> usize {
        if let Some(place) = self.buffers.iter().position(|lent| lent.borrower.is_none()) {
            self.buffers[place].buffer.clear();
            return place;
        }
        let buffer = soft_buffer(&self.carrier, self.antennas as u8);
        self.buffers.push(LentBuffer { borrower: None, until: Slot(0), buffer });
        self.buffers.len() - 1
    }
}

fn digest(block: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(block);
    hasher.finish()
}

#[derive(Clone, Copy, Default)]
struct Process {
    /// The digest of its block, once the host has that.
    delivered: Option<u64>,
    /// Whether its last transmission was acknowledged.
    has_passed: bool,
}

/// What one UE keeps of its PDSCHs.
pub(crate) struct DownlinkProcesses {
    ue: UeId,
    processes: [Process; HarqId::COUNT],
    loss: Loss,
    decoded: VecDeque<Box<DecodingJob>>,
}

impl DownlinkProcesses {
    /// `loss` takes some of its own PDSCHs, which then leave no soft bits.
    pub fn new(ue: UeId, loss: Loss) -> Self {
        Self { ue, processes: Default::default(), loss, decoded: VecDeque::with_capacity(DECODING_JOBS) }
    }
}

/// A decoder that has the slot's grid at hand, and so decodes at once. The results come when any other's would.
pub(crate) struct BorrowedDecoder<'a> {
    pub shared: &'a mut SharedDecoder,
    pub own: &'a mut DownlinkProcesses,
}

impl DecodingStage for BorrowedDecoder<'_> {
    fn spare_job(&mut self) -> Option<Box<DecodingJob>> {
        let SharedDecoder { free_jobs, carrier, antennas, .. } = self.shared;
        free_jobs.pop().or_else(|| Some(DecodingJob::without_grid(carrier, *antennas)))
    }

    fn take_grid(&mut self, job: &mut DecodingJob, grid: &ReceivedGrid) {
        job.block.clear();
        let SoftBufferId::Process(harq) = job.buffer else { return self.shared.decode_broadcast(job, grid) };

        let borrower = (self.own.ue, harq);
        let process = &mut self.own.processes[harq.index()];
        if job.is_new_data {
            *process = Process::default();
            self.shared.take_back(borrower);
        }
        if self.own.loss.happens() {
            job.ack = Ok(Ack::whole(process.has_passed));
        } else {
            self.shared.decode(borrower, process, job, grid);
        }
    }

    fn submit(&mut self, job: Box<DecodingJob>) -> Flow {
        self.own.decoded.push_back(job);
        Ok(())
    }

    fn collect(&mut self, urgency: Urgency) -> Flow<Option<Box<DecodingJob>>> {
        Ok(self.own.decoded.pop_front_if(|_| urgency != Urgency::Early))
    }

    fn use_spare_time(&mut self) {}
}
