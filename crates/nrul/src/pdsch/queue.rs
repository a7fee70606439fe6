//! A UE's PDSCHs, from their DCIs to their results.

use std::collections::VecDeque;

use nrul_config::UeConfig;
use nrul_core::{Slot, SymbolMask};
use nrul_dci::{DlKind, Pdsch, RntiKind};
use nrul_phy::pdu::PdschPdu;
use nrul_phy::{Carrier, ReceivedGrid};

use super::decoder::{DECODING_JOBS, DecodingJob, DecodingStage, SoftBufferId, Urgency};
use super::harq::DownlinkHarq;
use super::outcome::{FinishedPdsch, Progress, Reception, ScheduledPdsch};
use super::pdu::{FirstTransmission, PdschContext, PdschError, SsbBeam, pdsch_pdu};
use crate::flow::Flow;

/// Transmissions that wait for their slot or their result.
const CAPACITY: usize = 128;
/// The same for a UE among many: two PDSCHs with eight repetitions.
const COMPACT_CAPACITY: usize = 16;
/// A result that no burst needs sooner is taken this many slots after its PDSCH, which leaves the decoder a whole slot.
const RESULT_DELAY: u64 = 2;

/// Where the slot loop stands when it takes results.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ResultHorizon {
    /// The downlink slot whose PDCCH has arrived.
    pub downlink_slot: Slot,
    /// The first uplink slot that is not decided.
    pub undecided: Slot,
    /// HARQ-ACK that is due by this uplink slot is needed now.
    pub feedback_until: Slot,
    /// Whether any result may be needed now, as for a Type-3 codebook.
    pub needs_all: bool,
}

impl ResultHorizon {
    /// The uplink slot that the host's commands are asked for.
    pub fn asked(&self) -> Slot {
        self.undecided.min(self.feedback_until)
    }
}

/// The order of calls, in each downlink slot: [`Self::next_finished`] until it gives none; [`Self::schedule`] for each PDSCH that a DCI or SPS
/// gives; then [`Self::handle_grid`], with a grid that holds [`Self::symbols`].
pub(crate) struct PdschQueue {
    carrier: Carrier,
    /// By slot.
    receptions: VecDeque<Reception>,
    harq: DownlinkHarq,
    #[expect(clippy::vec_box, reason = "a job moves between threads by its pointer")]
    free_jobs: Vec<Box<DecodingJob>>,
}

impl PdschQueue {
    pub fn new(carrier: &Carrier, antennas: usize) -> Self {
        Self {
            carrier: *carrier,
            receptions: VecDeque::with_capacity(CAPACITY),
            harq: DownlinkHarq::default(),
            free_jobs: (0..DECODING_JOBS).map(|_| DecodingJob::new(carrier, antennas)).collect(),
        }
    }

    /// One that takes its jobs from the decoder, and is asked to [return](Self::return_jobs) them.
    pub fn without_jobs(carrier: &Carrier) -> Self {
        Self {
            carrier: *carrier,
            receptions: VecDeque::with_capacity(COMPACT_CAPACITY),
            harq: DownlinkHarq::default(),
            free_jobs: Vec::with_capacity(DECODING_JOBS),
        }
    }

    #[expect(clippy::vec_box, reason = "a job moves by its pointer")]
    pub fn return_jobs(&mut self, to: &mut Vec<Box<DecodingJob>>) {
        to.append(&mut self.free_jobs);
    }

    pub fn is_empty(&self) -> bool {
        self.receptions.is_empty()
    }

    /// Whether a PDSCH awaits the samples of `slot`, or of an earlier one.
    pub fn awaits(&self, slot: Slot) -> bool {
        self.receptions.iter().any(|reception| reception.awaits(slot))
    }

    /// Forgets the PDSCHs that have not arrived, and what the HARQ processes hold.
    pub fn flush(&mut self) {
        self.receptions.retain(|reception| !matches!(reception.progress, Progress::AwaitingSamples));
        self.harq.flush();
    }

    /// Awaits a PDSCH with its repetitions. One that finds no room stays NACK.
    pub fn schedule(&mut self, scheduled: ScheduledPdsch, config: &UeConfig) {
        let mut repetitions = scheduled.pdsch.repetitions(config).peekable();
        while let Some(pdsch) = repetitions.next().filter(|_| self.receptions.len() < self.receptions.capacity()) {
            let reception = Reception {
                scheduled: ScheduledPdsch { pdsch, ..scheduled },
                is_last: repetitions.peek().is_none(),
                progress: Progress::AwaitingSamples,
            };
            let place = self.receptions.partition_point(|other| other.scheduled.pdsch.slot <= pdsch.slot);
            self.receptions.insert(place, reception);
        }
    }

    /// The symbols of `slot` that hold a PDSCH.
    pub fn symbols(&self, slot: Slot) -> SymbolMask {
        self.in_slot(slot).fold(SymbolMask::EMPTY, |all, pdsch| all | pdsch.assignment.symbols.into())
    }

    /// The same for the PDSCHs that a DCI schedules for this UE alone.
    pub fn unicast_symbols(&self, slot: Slot) -> SymbolMask {
        let unicast = self.in_slot(slot).filter(|pdsch| pdsch.assignment.kind == DlKind::Pdsch);
        unicast.fold(SymbolMask::EMPTY, |all, pdsch| all | pdsch.assignment.symbols.into())
    }

    /// Hands the PDSCHs of the grid's slot to the decoder.
    pub fn handle_grid(
        &mut self,
        grid: &ReceivedGrid,
        config: &UeConfig,
        beam: SsbBeam,
        decoder: &mut dyn DecodingStage,
    ) -> Flow {
        for place in 0..self.receptions.len() {
            if self.receptions[place].awaits(grid.slot()) {
                let scheduled = self.receptions[place].scheduled;
                self.receptions[place].progress = match self.pdu(&scheduled, grid, config, beam) {
                    Ok((pdu, is_new_data)) => self.submit(&scheduled.pdsch, &pdu, is_new_data, grid, decoder)?,
                    Err(error) => Progress::Undecodable(error),
                };
            }
        }
        Ok(())
    }

    /// The oldest transmission, if its outcome is due.
    pub fn next_finished(
        &mut self,
        horizon: ResultHorizon,
        decoder: &mut dyn DecodingStage,
    ) -> Flow<Option<FinishedPdsch>> {
        let Some(&reception) = self.receptions.front() else { return Ok(None) };
        let job = match reception.progress {
            Progress::AwaitingSamples => return Ok(None),
            Progress::Decoding => match decoder.collect(self.urgency(horizon))? {
                None => return Ok(None),
                job => job,
            },
            Progress::Undecodable(_) | Progress::Skipped => None,
        };

        self.receptions.pop_front();
        Ok(Some(FinishedPdsch { reception, job, undecided: horizon.undecided }))
    }

    pub fn give_back(&mut self, finished: FinishedPdsch) {
        self.free_jobs.extend(finished.job);
    }

    fn in_slot(&self, slot: Slot) -> impl Iterator<Item = &Pdsch> {
        self.receptions.iter().map(|reception| &reception.scheduled.pdsch).filter(move |pdsch| pdsch.slot == slot)
    }

    /// Of the oldest result, which the later ones wait behind.
    fn urgency(&self, horizon: ResultHorizon) -> Urgency {
        let decoding = || self.receptions.iter().filter(|reception| matches!(reception.progress, Progress::Decoding));
        let is_needed = |Reception { scheduled, .. }: &Reception| match scheduled.feedback_slot {
            _ if horizon.needs_all => true,
            Some(due) => due <= horizon.feedback_until,
            // A random access response must not wait, nor a result that any DCI may ask for.
            None => scheduled.pdsch.rnti_kind() != RntiKind::Si,
        };
        let is_old = |reception: &Reception| reception.scheduled.pdsch.slot + RESULT_DELAY <= horizon.downlink_slot;

        if decoding().any(is_needed) {
            Urgency::FeedbackDue
        } else if decoding().any(is_old) || decoding().count() > 1 {
            Urgency::Scheduled
        } else {
            Urgency::Early
        }
    }

    /// The PDU of a transmission, and whether it brings new data.
    fn pdu(
        &mut self,
        &ScheduledPdsch { ref pdsch, rnti, candidate, .. }: &ScheduledPdsch,
        grid: &ReceivedGrid,
        config: &UeConfig,
        beam: SsbBeam,
    ) -> Result<(PdschPdu, bool), PdschError> {
        if pdsch.slot != grid.slot() || !grid.loaded().covers(pdsch.assignment.symbols.into()) {
            return Err(PdschError::Missing("a gap in the samples hid it"));
        }

        let context = PdschContext::new(rnti, beam, candidate);
        if let Some(first) = self.harq.first_transmission(pdsch, rnti) {
            let pdu = pdsch_pdu(config, &self.carrier, pdsch, &context.after(Some(first)))?;
            // Another size shows that the DCI which toggled the NDI in between was missed.
            if pdu.tbs == first.tbs() {
                return Ok((pdu, false));
            }
        }

        let pdu = pdsch_pdu(config, &self.carrier, pdsch, &context)?;
        self.harq.begin_block(pdsch, rnti, FirstTransmission::new(pdsch, &pdu));
        Ok((pdu, true))
    }

    fn submit(
        &mut self,
        pdsch: &Pdsch,
        pdu: &PdschPdu,
        is_new_data: bool,
        grid: &ReceivedGrid,
        decoder: &mut dyn DecodingStage,
    ) -> Flow<Progress> {
        let is_broadcast = pdsch.assignment.kind == DlKind::Broadcast;
        let Some(mut job) = self.free_jobs.pop().or_else(|| decoder.spare_job()) else {
            // The soft buffer has not been cleared for this block, so its retransmission must count as new.
            if is_new_data && !is_broadcast {
                self.harq.forget(pdsch.assignment.harq);
            }
            return Ok(Progress::Skipped);
        };

        job.pdu = *pdu;
        job.buffer = if is_broadcast { SoftBufferId::Broadcast } else { SoftBufferId::Process(pdsch.assignment.harq) };
        job.is_new_data = is_new_data;
        decoder.take_grid(&mut job, grid);
        decoder.submit(job)?;
        Ok(Progress::Decoding)
    }
}
