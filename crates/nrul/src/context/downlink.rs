//! What a UE does with the rest of a slot, after its PDCCH: PDSCHs and CSI-RS.

use arrayvec::ArrayVec;
use nrul_core::{BwpId, CellIndex, Rnti, Slot, SymbolMask};
use nrul_dci::monitoring::Candidate;
use nrul_dci::{DlAssignment, DlKind};
use nrul_phy::ReceivedGrid;
use nrul_uci::{Event, PdschResult, ResolvedDci};

use super::procedures::{Procedures, SPS_CONFIGURATIONS};
use super::surroundings::Surroundings;
use crate::csi::CsiMeasurement;
use crate::flow::Flow;
use crate::pdsch::{DecodingStage, FinishedPdsch, ResultHorizon, ScheduledPdsch, SsbBeam};
use crate::record::{Record, Status};

impl Procedures {
    /// Whether nrul's own decoder gives the HARQ-ACK of an assignment. It has the samples of the PCell alone.
    pub fn acknowledges(&self, assignment: &DlAssignment) -> bool {
        let has_pdsch = matches!(assignment.kind, DlKind::Pdsch | DlKind::SpsActivation(_) | DlKind::Broadcast);
        self.decodes_acks && has_pdsch && assignment.cell == CellIndex::ZERO
    }

    /// The PDSCH of a DCI, on the BWPs of the moment before that DCI takes effect.
    pub fn pdsch_of(
        &self,
        dci: &ResolvedDci,
        assignment: &DlAssignment,
        rnti: Rnti,
        around: &mut Surroundings<'_>,
    ) -> Option<ScheduledPdsch> {
        if self.pdschs.is_none() || assignment.cell != CellIndex::ZERO {
            return None;
        }

        let detected = &dci.detected;
        let pdsch = self.serving().codec().pdsch_of(&detected.origin(), &detected.dci, *assignment);
        if let Err(error) = pdsch {
            around.recorder.record(Record::NotDecoded { slot: assignment.slot, reason: error.into() });
        }
        Some(ScheduledPdsch {
            pdsch: pdsch.ok()??,
            rnti,
            candidate: Some(Candidate::new(detected.aggregation_level, detected.cce)),
            feedback_slot: self.planner.feedback_slot(assignment).filter(|_| self.decodes_acks),
        })
    }

    /// Awaits the PDSCH of a DCI that the planner has accepted.
    pub fn schedule_pdsch(&mut self, scheduled: ScheduledPdsch) {
        let Some(queue) = &mut self.pdschs else { return };
        match scheduled.pdsch.assignment.kind {
            DlKind::SpsActivation(index) => self.sps_activations[usize::from(index)] = Some(scheduled),
            _ => queue.schedule(scheduled, self.planner.config()),
        }
    }

    /// Awaits the SPS PDSCHs that begin in `slot`, but for those that a dynamic one takes the place of (TS 38.214 5.1).
    pub fn schedule_sps(&mut self, slot: Slot) {
        let has_sps = self.sps_activations.iter().any(Option::is_some);
        let Some(queue) = self.pdschs.as_mut().filter(|_| has_sps) else { return };
        let occasions: ArrayVec<_, SPS_CONFIGURATIONS> =
            self.planner.sps_occasions(slot).take(SPS_CONFIGURATIONS).collect();

        let config = self.planner.config();
        let cancelled = self.planner.serving().cancelled_receptions(slot);
        for occasion in occasions {
            let Some(activation) = self.sps_activations[usize::from(occasion.config)] else { continue };
            let Some(pdsch) = activation.pdsch.sps_occasion(config, slot) else { continue };
            let has_pdcch = slot == activation.pdsch.slot;
            let symbols = pdsch.assignment.symbols.into();
            if queue.unicast_symbols(slot).overlaps(symbols) || !has_pdcch && cancelled.overlaps(symbols) {
                continue;
            }

            let candidate = activation.candidate.filter(|_| has_pdcch);
            let feedback_slot = occasion.feedback_slot.filter(|_| self.decodes_acks);
            queue.schedule(ScheduledPdsch { pdsch, candidate, feedback_slot, ..activation }, config);
        }
    }

    /// The symbols of a slot that hold a PDSCH for this UE, or something that it measures.
    pub fn data_symbols(&self, slot: Slot) -> SymbolMask {
        let pdsch = self.pdschs.as_ref().map(|queue| queue.symbols(slot));
        let csi = self.csi.as_ref().map(|csi| csi.symbols_needed(slot, self.active_downlink_bwp(slot)));
        pdsch.unwrap_or_default() | csi.unwrap_or_default()
    }

    pub fn handle_data(&mut self, grid: &ReceivedGrid, beam: SsbBeam, decoder: Option<&mut dyn DecodingStage>) -> Flow {
        if let Some((queue, decoder)) = self.pdschs.as_mut().zip(decoder) {
            queue.handle_grid(grid, self.planner.config(), beam, decoder)?;
        }

        let bwp = self.active_downlink_bwp(grid.slot());
        let cancelled = self.serving().cancelled_receptions(grid.slot());
        let is_cancelled =
            |csi: &CsiMeasurement| !cancelled.is_empty() && cancelled.overlaps(csi.symbols_needed(grid.slot(), bwp));
        if let Some(csi) = self.csi.as_mut().filter(|csi| !is_cancelled(csi)) {
            csi.handle_grid(bwp, grid);
        }
        Ok(())
    }

    /// The next PDSCH whose outcome is due.
    pub fn next_finished_pdsch(
        &mut self,
        mut horizon: ResultHorizon,
        decoder: &mut dyn DecodingStage,
    ) -> Flow<Option<FinishedPdsch>> {
        let Some(queue) = &mut self.pdschs else { return Ok(None) };
        let config = self.planner.config();

        // A PUSCH of a lower spacing takes HARQ-ACK from the later PUCCH slots that it overlaps.
        let lowest_scs = config.cells.iter().filter_map(|cell| Some(cell.ul_bwp()?.scs)).min().unwrap_or_default();
        horizon.feedback_until += (1 << self.planner.numerology().mu().saturating_sub(lowest_scs.mu())) - 1;
        horizon.needs_all |= config.harq_ack.one_shot;
        queue.next_finished(horizon, decoder)
    }

    /// Gives the host a PDSCH's block, and the planner its result.
    pub fn conclude_pdsch(&mut self, finished: FinishedPdsch, around: &mut Surroundings<'_>) {
        if let Some(reason) = finished.refusal() {
            around.recorder.record(Record::NotDecoded { slot: finished.slot(), reason });
        }
        if let Some(block) = finished.block() {
            if !block.rnti_kind.is_broadcast() {
                around.status.downlink_bits += 8 * block.bytes.len() as u64;
            }
            around.host.downlink_block(&block);
            around.recorder.mac_pdu(&block);
        }
        if let Some(result) = finished.result() {
            count(&result, around.status);
            if self.decodes_acks {
                self.handle_event(&Event::Pdsch(result), around);
            }
        }

        if let Some(queue) = &mut self.pdschs {
            queue.give_back(finished);
        }
    }

    pub fn active_downlink_bwp(&self, slot: Slot) -> BwpId {
        self.serving().downlink_bwp(CellIndex::ZERO, slot).and_then(|bwp| BwpId::new(bwp.id)).unwrap_or_default()
    }
}

fn count(result: &PdschResult, status: &mut Status) {
    if !result.rnti.is_broadcast() {
        status.pdsch += 1;
        status.pdsch_late += u64::from(result.late);
        status.pdsch_errors += u64::from(!result.late && !result.ack.0[0].is_ack());
    }
}
