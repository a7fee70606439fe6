//! The HARQ-ACK that a downlink DCI is owed, and its slot (TS 38.213 9.2.3).

use nrul_config::{Cell, Codebook};
use nrul_core::CellIndex;
use nrul_dci::{Dci, DciError, DciFormat, DlAssignment, DlKind, Field};

use super::{Intake, Received};
use crate::bwp::{Change, Link};
use crate::codebook::{Feedback, GroupFields, Kind, ResourceIndicator};
use crate::setup::Setup;
use crate::time::{Span, Tick, last_overlapping};
use crate::timeline::{Decoding, pdsch_extra_symbols};
use crate::{DiagnosticKind, Rules};

impl Intake {
    #[inline]
    pub(super) fn take_assignment(
        &mut self,
        setup: &Setup,
        rules: &Rules,
        received: &Received<'_>,
    ) -> Result<(), DciError> {
        let (detected, dci) = (received.detected, received.dci);
        let resolved = self.codec.assignment(&detected.origin(), dci);
        let assignment = resolved.as_ref().map_err(|&fault| fault)?;
        let multicast = dci.format() == DciFormat::F4_1;
        let cell = setup.cell(assignment.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        let codebook = match (multicast, setup.multicast) {
            _ if matches!(assignment.kind, DlKind::PdcchOrder | DlKind::Broadcast) => return Ok(()),
            (true, None) => return Ok(()),
            (true, Some(codebook)) => codebook,
            (false, _) => setup.config.harq_ack.codebook,
        };
        let (mut feedback, start) = self.feedback(setup, cell, received, assignment);
        if codebook != Codebook::SemiStatic && !dci.has(Field::CounterDai) && feedback.kind != Kind::Sps {
            return Err(DciError::Unexpected("a format without a counter DAI has no place in a Type-2 codebook"));
        }
        if assignment.k1.is_none() && (feedback.one_shot || feedback.group.is_some_and(|fields| fields.both)) {
            self.diagnostics.note(DiagnosticKind::InapplicableK1WithRequest, detected.slot, detected.cell);
            feedback.one_shot = false;
            feedback.group.iter_mut().for_each(|fields| fields.both = false);
            if feedback.kind == Kind::Trigger {
                return Ok(());
            }
        }
        if codebook == Codebook::SemiStatic && dci.format() == DciFormat::F1_0 {
            let set =
                setup.unicast_k1(setup.downlink(cell.index, assignment.bwp), self.bwps.uplink(CellIndex::ZERO, start));
            if assignment.k1.is_some_and(|k1| set >> k1 & 1 == 0) {
                self.diagnostics.note(DiagnosticKind::K1OutsideSet, detected.slot, detected.cell);
                return Ok(());
            }
        }
        self.advance_sps(setup, rules, received.pdcch.start);
        if feedback.is_pdsch() && dci.has(Field::Bwp) {
            let change =
                Change { to: assignment.bwp, at: Tick::slot(assignment.slot, assignment.scs), pdcch: received.pdcch };
            self.indicate_bwp(cell, Link::Down, change);
        }
        match assignment.kind {
            DlKind::SpsActivation(index) => self.activate_sps(cell, index, assignment, &mut feedback),
            DlKind::SpsRelease(index) => self.release_sps(index, &mut feedback),
            _ => {}
        }
        self.ledger.add(&feedback, start, setup, rules, &mut self.diagnostics);
        Ok(())
    }

    /// What the DCI is owed, and when its PDSCH starts.
    #[inline]
    fn feedback(
        &mut self,
        setup: &Setup,
        cell: &Cell,
        received: &Received<'_>,
        assignment: &DlAssignment,
    ) -> (Feedback, Tick) {
        let (dci, pdcch) = (received.dci, received.pdcch);
        let bwp = setup.downlink(cell.index, assignment.bwp);
        let last_slot = assignment.slot + u64::from(assignment.repetitions - 1);
        let capability2 = cell.downlink.processing_type2;
        let compact = dci.format() == DciFormat::F1_2;
        let mut feedback = Feedback {
            cell: cell.index,
            slot: last_overlapping(last_slot, assignment.scs, bwp.scs),
            due: assignment.k1.map(|k1| last_overlapping(last_slot, assignment.scs, setup.scs) + u64::from(k1)),
            counter: dci.dai(Field::CounterDai).unwrap_or_default().value(),
            counter_period: if compact && setup.config.harq_ack.dai_bits_1_2 == 1 { 2 } else { 4 },
            total: dci.dai(Field::TotalDai).map(|dai| dai.value()),
            group: group_fields(dci),
            indicator: ResourceIndicator {
                pri: dci.or_zero(Field::Pri) as u8,
                cce: received.detected.cce,
                cces: received.cces,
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
        (feedback.harq, feedback.symbols, feedback.end) = (assignment.harq, assignment.symbols, last.end);
        feedback.ack = received.detected.ack;
        // A lone block counts as the first, whichever of the two is enabled.
        (feedback.blocks, feedback.ndi) = match assignment.ndi {
            [Some(first), Some(second)] if feedback.kind == Kind::Pdsch => (2, [first, second]),
            [first, second] => (1, [first.or(second) == Some(true), false]),
        };
        if dci.format() == DciFormat::F1_1 && feedback.kind == Kind::Pdsch {
            feedback.cbgs = cell.downlink.max_cbgs.unwrap_or(0);
        }
        (feedback, Tick::at(assignment.slot, assignment.scs, assignment.symbols.start))
    }
}

#[inline]
fn group_fields(dci: &Dci) -> Option<GroupFields> {
    Some(GroupFields {
        group: dci.get(Field::PdschGroup)? as u8,
        nfi: dci.flag(Field::Nfi),
        both: dci.flag(Field::RequestedGroups),
        other_nfi: dci.get(Field::OtherGroupNfi).map(|nfi| nfi == 1),
        other_total: [Field::OtherGroupTotalDai, Field::OtherGroupTotalDai2].map(|field| Some(dci.dai(field)?.value())),
    })
}
