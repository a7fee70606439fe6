//! The HARQ-ACK that a downlink DCI is owed, and its slot (TS 38.213 9.2.3).

use nrul_config::{Cell, Codebook};
use nrul_core::CellIndex;
use nrul_dci::{DaiValue, Dci, DciError, DciFormat, DlAssignment, DlKind, Field, RntiKind};

use super::minimum_offsets::Scheduling;
use super::state::{Intake, ReceivedDci};
use crate::codebook::{Feedback, GroupFields, Kind, ResourceIndicator};
use crate::diagnostic::DiagnosticKind;
use crate::rules::Rules;
use crate::serving::feedback_slot;
use crate::setup::Setup;
use crate::time::{Span, Tick, last_overlapping};
use crate::timeline::{Decoding, pdsch_extra_symbols};

impl Intake {
    /// False if the DCI counts as missed.
    #[inline(always)]
    pub(super) fn take_assignment(
        &mut self,
        setup: &Setup,
        rules: &Rules,
        received: &ReceivedDci<'_>,
        assignment: &DlAssignment,
    ) -> Result<bool, DciError> {
        let ReceivedDci { detected, dci, .. } = *received;
        let pdcch = received.reception.pdcch;
        if self.serving.is_before_mac_reset(pdcch.start) {
            return Ok(false);
        }
        let cell = setup.cell(assignment.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        let codebook = match dci.format() {
            _ if assignment.kind == DlKind::PdcchOrder || detected.rnti.is_broadcast() => None,
            DciFormat::F4_1 => setup.multicast,
            _ => Some(setup.config.harq_ack.codebook),
        };
        let Some(codebook) = codebook else { return Ok(true) };

        let (mut feedback, start) = self.feedback(setup, cell, received, assignment);
        if codebook != Codebook::SemiStatic && !dci.has(Field::CounterDai) && feedback.kind != Kind::Sps {
            return Err(DciError::Unexpected("a format without a counter DAI has no place in a Type-2 codebook"));
        }
        if assignment.k1.is_none() && (feedback.one_shot || feedback.group.is_some_and(|fields| fields.both)) {
            self.diagnostics.note(DiagnosticKind::InapplicableK1WithRequest, detected.slot, detected.cell);
            feedback.one_shot = false;
            if let Some(fields) = &mut feedback.group {
                fields.both = false;
            }
            if feedback.kind == Kind::Trigger {
                return Ok(false);
            }
        }
        if codebook == Codebook::SemiStatic && dci.format() == DciFormat::F1_0 {
            let pucch_bwp = self.serving.bwps().uplink(CellIndex::ZERO, start);
            let set = setup.unicast_k1(setup.downlink(cell.index, assignment.bwp), pucch_bwp.get());
            if assignment.k1.is_some_and(|k1| set >> k1 & 1 == 0) {
                self.diagnostics.note(DiagnosticKind::K1OutsideSet, detected.slot, detected.cell);
                return Ok(false);
            }
        }

        if setup.has_minimum_offsets {
            let by = Scheduling { cell, detected, dci, pdcch };
            if !self.minimum_offsets.take_assignment(self.serving.bwps(), &by, assignment) {
                self.diagnostics.note(DiagnosticKind::MinimumSchedulingOffset, detected.slot, detected.cell);
            }
        }

        self.advance_sps(setup, rules, pdcch.start);
        self.serving.follow_assignment(dci, assignment, pdcch);
        match assignment.kind {
            DlKind::SpsActivation(index) => self.activate_sps(cell, index, assignment, &mut feedback),
            DlKind::SpsRelease(index) => self.release_sps(index, &mut feedback),
            _ => {}
        }
        self.ledger.add(&feedback, start, setup, rules, &mut self.diagnostics);
        Ok(true)
    }

    /// What the DCI is owed, and when its PDSCH starts.
    #[inline(always)]
    fn feedback(
        &mut self,
        setup: &Setup,
        cell: &Cell,
        received: &ReceivedDci<'_>,
        assignment: &DlAssignment,
    ) -> (Feedback, Tick) {
        let dci = received.dci;
        let pdcch = received.reception.pdcch;
        let bwp = setup.downlink(cell.index, assignment.bwp);
        let last_slot = assignment.slot + u64::from(assignment.repetitions - 1);
        let capability2 = cell.downlink.processing_type2;
        let compact = dci.format() == DciFormat::F1_2;
        let mut feedback = Feedback {
            cell: cell.index,
            slot: last_overlapping(last_slot, assignment.scs, bwp.scs),
            due: feedback_slot(assignment, setup.scs),
            repetitions: assignment.repetitions,
            counter: counter_dai(dci, received.detected.rnti),
            counter_period: if compact && setup.config.harq_ack.dai_bits_1_2 == 1 { 2 } else { 4 },
            total: dci.dai(Field::TotalDai).map(|dai| dai.value()),
            group: group_fields(dci),
            indicator: ResourceIndicator {
                pri: dci.or_zero(Field::Pri) as u8,
                cce: received.detected.cce,
                cces: received.reception.cces,
            },
            fallback: matches!(dci.format(), DciFormat::F1_0 | DciFormat::F4_1),
            multicast: dci.format() == DciFormat::F4_1,
            one_shot: dci.flag(Field::OneShot),
            decoding: Decoding { capability2, scs: pdcch.scs, ..Decoding::default() },
            ..Feedback::new(self.ledger.new_id(), pdcch)
        };
        feedback.kind = match assignment.kind {
            DlKind::SpsActivation(_) => Kind::Sps,
            DlKind::SpsRelease(_) => Kind::Release,
            DlKind::OneShotRequest => Kind::Trigger,
            _ => Kind::Pdsch,
        };
        if !feedback.is_pdsch() {
            return (feedback, pdcch.start);
        }
        let last = Span::new(last_slot, assignment.scs, assignment.symbols);
        let shared = match pdcch.end().min(last.end) - pdcch.start.max(last.start) {
            overlap if overlap > Tick::default() => overlap.to_symbol(assignment.scs) as u8,
            _ => 0,
        };
        let extra_symbols =
            pdsch_extra_symbols(assignment.mapping, assignment.symbols, shared, capability2 && !bwp.additional_dmrs);
        feedback.decoding =
            Decoding { capability2, additional_dmrs: bwp.additional_dmrs, extra_symbols, scs: pdcch.scs.min(bwp.scs) };
        feedback.harq = assignment.harq;
        feedback.symbols = assignment.symbols;
        feedback.end = last.end;
        feedback.ack = received.detected.ack;
        match assignment.ndi {
            [Some(first), Some(second)] if feedback.kind == Kind::Pdsch => {
                feedback.blocks = 2;
                feedback.ndi = [first, second];
            }
            // A lone block counts as the first, whichever of the two is enabled.
            [first, second] => feedback.ndi[0] = first.or(second) == Some(true),
        }
        if dci.format() == DciFormat::F1_1 && feedback.kind == Kind::Pdsch {
            feedback.cbgs = cell.downlink.max_cbgs.unwrap_or(0);
        }
        (feedback, Tick::at(assignment.slot, assignment.scs, assignment.symbols.start))
    }
}

/// With the TC-RNTI the field is reserved (TS 38.212 7.3.1.2.1), so that DCI counts as the first.
#[inline]
fn counter_dai(dci: &Dci, rnti: RntiKind) -> DaiValue {
    dci.dai(Field::CounterDai).filter(|_| rnti != RntiKind::Tc).unwrap_or_default().value()
}

#[inline(always)]
fn group_fields(dci: &Dci) -> Option<GroupFields> {
    Some(GroupFields {
        group: dci.get(Field::PdschGroup)? as u8,
        nfi: dci.flag(Field::Nfi),
        both: dci.flag(Field::RequestedGroups),
        other_nfi: dci.get(Field::OtherGroupNfi).map(|nfi| nfi == 1),
        other_total: [Field::OtherGroupTotalDai, Field::OtherGroupTotalDai2].map(|field| Some(dci.dai(field)?.value())),
    })
}
