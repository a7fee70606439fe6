//! Deciding a slot: what starts in it, and what the PUCCH slot's procedures are given.

use nrul_core::{CellIndex, Slot, SymbolRange};
use nrul_dci::Pusch;

use super::slot::SlotContext;
use super::slot_feedback::SlotFeedback;
use super::state::Planner;
use crate::csi::ReportId;
use crate::decision::{Decisions, SlotPlan};
use crate::diagnostic::DiagnosticKind;
use crate::pucch::Overlap;
use crate::pusch::Scheduled;
use crate::serving::{LinkDirection, ServingCells};
use crate::time::{LAST_SLOT, Span, Tick};
use crate::why::Reason;

impl Planner {
    /// Gives the transmissions that start within a PCell uplink slot. Slots that are passed over send nothing.
    ///
    /// A PUSCH that is longer than this slot takes UCI from the slots that it overlaps, so those are decided with it.
    pub fn decide(&mut self, slot: Slot, plan: &mut SlotPlan) {
        plan.decisions.clear();
        if slot <= LAST_SLOT {
            self.collect(slot, &mut plan.decisions);
        }

        plan.diagnostics.clear();
        plan.diagnostics.append(&mut self.intake.diagnostics.0);
    }

    #[inline]
    fn collect(&mut self, slot: Slot, decisions: &mut Decisions) {
        let Span { start, end } = Span::new(slot, self.setup.scs, SymbolRange::SLOT);
        if slot >= self.intake.ledger.undecided {
            self.decide_window(slot, decisions);
            if self.intake.ledger.undecided > slot + 1 {
                decisions.move_to(&mut self.held, |decision| decision.start() >= end);
            }
        }

        self.held.move_to(decisions, |decision| decision.start() < end);
        decisions
            .retain(|decision| decision.start() >= start && !self.blocked.contains(&(decision.cell, decision.slot)));
        decisions.sort();
    }

    /// Decides `first`, and each slot after it that one of its PUSCHs reaches into.
    #[inline]
    fn decide_window(&mut self, first: Slot, decisions: &mut Decisions) {
        let mut slot = first;
        loop {
            let span = Span::new(slot, self.setup.scs, SymbolRange::SLOT);
            self.decide_slot(slot, span, decisions);
            if self.window.open.iter().all(|open| open.pusch.span.end <= span.end) {
                return self.window.close(decisions);
            }
            slot += 1;
        }
    }

    #[inline]
    fn decide_slot(&mut self, slot: Slot, span: Span, decisions: &mut Decisions) {
        self.intake.ledger.undecided = slot;
        self.intake.advance_sps(&self.setup, &self.rules, span.end - Tick::ONE);
        self.intake.advance_grants(&self.setup, span.end);
        self.intake.advance_reports(&self.setup, span.end);
        self.csi.advance(slot);
        self.open_puschs(span, decisions);
        if !self.repetitions.is_idle() {
            self.end_interrupted_repetitions(span.start);
        }

        let setup = &self.setup;
        let intake = &mut self.intake;
        let generation = intake.ledger.begin(slot);
        intake.ledger.skip_blocked(span.start);
        let serving = &intake.serving;
        let pucch = setup.pucch(serving.bwps().uplink(CellIndex::ZERO, span.start).get());

        let mut positive = 0;
        for (asked, id) in self.requests.extract_if(.., |&mut (asked, _)| asked <= slot) {
            match pucch.request_place(id, asked) {
                Some(place) => positive |= u8::from(asked == slot) << place,
                None => intake.diagnostics.note(DiagnosticKind::NoSuchOccasion, asked, CellIndex::ZERO),
            }
        }

        let feedback = SlotFeedback {
            setup: self.retired.iter().find(|retired| Some(retired.generation) == generation).unwrap_or(setup),
            rules: &self.rules,
            bwps: serving.bwps(),
            slot,
            ledger: &mut intake.ledger,
            diagnostics: &mut intake.diagnostics,
            reported: &mut self.reported,
            blocked: &self.blocked,
            passed_over: None,
        };
        let uci = Overlap {
            setup: pucch,
            serving,
            cell: setup.config.pcell(),
            scs: setup.scs,
            slot,
            csi: &self.csi,
            harq: None,
            positive,
        };
        let mut context = SlotContext {
            setup,
            span,
            feedback,
            uci,
            window: &mut self.window,
            queue: &intake.queue,
            decisions,
            repetitions: &mut self.repetitions,
        };
        context.decide();
    }

    /// Gives each PUSCH that starts in the slot its decision, and the CSI that it has of its own.
    #[inline]
    fn open_puschs(&mut self, span: Span, decisions: &mut Decisions) {
        let intake = &mut self.intake;
        while let Some((pusch, details)) = intake.queue.first_mut().filter(|(pusch, _)| pusch.span.start < span.end) {
            let serving = &intake.serving;
            let cell = pusch.cell;
            let own_report = pusch.semi_persistent_csi.map(|priority| ReportId { cell, id: priority.report });
            let mut note = |kind| intake.diagnostics.note(kind, details.pusch.slot, cell);

            if pusch.span.start < span.start || own_report.is_some_and(|report| !self.csi.has(report)) {
                // Its slot was passed over, or it has nothing to carry.
            } else if serving.has_changed() && !serving.sends_on(cell, details.grant.bwp, pusch.span.start) {
                if pusch.granted {
                    note(DiagnosticKind::InactiveBwp);
                }
            } else {
                if is_cancelled(serving, pusch, &details.pusch) {
                    pusch.on_downlink = true;
                    if pusch.granted && !pusch.several {
                        note(DiagnosticKind::UplinkOnDownlinkSymbol);
                    }
                }

                let triggered = pusch.csi_trigger.map_or(&[][..], |state| self.setup.triggered_reports(cell, state));
                let fits = self.window.open(pusch, details, decisions).is_some_and(|decision| {
                    own_report.is_none_or(|report| decision.add_report(self.csi.get(report)))
                        && triggered.iter().all(|&report| {
                            decision.why.add(Reason::AperiodicCsi { report });
                            decision.add_report(self.csi.get(ReportId { cell, id: report }))
                        })
                });
                if !fits {
                    note(DiagnosticKind::CapacityExceeded);
                }
            }
            intake.queue.remove_first();
        }
    }

    /// A PUCCH is not repeated on another BWP, or after a MAC reset.
    #[cold]
    fn end_interrupted_repetitions(&mut self, now: Tick) {
        let serving = &self.intake.serving;
        self.repetitions
            .retain(|first| !serving.was_interrupted(first.cell, LinkDirection::Uplink, first.start()..now));
    }
}

/// Whether other DCIs have taken a PUSCH's flexible symbols (TS 38.213 11.1 and 11.1.1).
#[inline]
fn is_cancelled(serving: &ServingCells, scheduled: &Scheduled, pusch: &Pusch) -> bool {
    let is_configured = !scheduled.granted && scheduled.pdcch.is_none();
    is_configured && serving.cancels_configured(scheduled.cell, pusch.slot, scheduled.scs, pusch.symbols)
        || serving.indicated_downlink(scheduled.cell, pusch.slot, scheduled.scs).overlaps(pusch.symbols.into())
}
