//! Moving UCI onto a PUSCH, with and without a PUCCH (TS 38.213 clause 9).

use nrul_core::CellIndex;

use super::slot::SlotContext;
use super::slot_feedback::CodebookChannel;
use super::window::{Codebook, Open};
use crate::decision::Decision;
use crate::diagnostic::DiagnosticKind;
use crate::pucch::Pucch;
use crate::pusch::Uci;
use crate::pusch::selection::{has_dai, is_excluded, precedence, rank};
use crate::rules::{MultiPuschUci, NoPucchSelection};
use crate::time::Span;
use crate::why::Reason;

impl Open {
    #[inline]
    pub fn meets(&self, span: Span) -> bool {
        !self.cancelled && self.pusch.span.overlaps(span)
    }

    #[inline]
    fn takes(&self, pucch: &Pucch<'_>) -> bool {
        let takes = if pucch.harq_ack { self.pusch.takes == Uci::All } else { self.pusch.takes != Uci::None };
        takes && (self.pusch.ul_sch || !pucch.has_positive_sr())
    }
}

impl SlotContext<'_> {
    #[inline]
    fn decision(&mut self, open: usize) -> &mut Decision {
        &mut self.decisions.as_mut_slice()[self.window.open[open].decision]
    }

    /// The first in rank of the open PUSCHs for which `is_candidate` holds.
    #[inline]
    fn best(&self, is_candidate: impl Fn(&Open) -> bool) -> Option<usize> {
        let open = &self.window.open;
        (0..open.len()).filter(|&index| is_candidate(&open[index])).min_by_key(|&index| rank(&open[index].pusch))
    }

    /// The PUSCH that takes a PUCCH's UCI.
    #[inline]
    pub fn select(&self, pucch: &Pucch<'_>) -> Option<usize> {
        let span = self.pucch_span(pucch.symbols);
        self.best(|open| open.meets(span) && open.takes(pucch))
    }

    /// Cancels the PUSCHs that yield to a PUCCH's UCI, and gives the cell of one. A positive SR goes before a PUSCH
    /// without UL-SCH, and HARQ-ACK before a PUSCH with CG-UCI that would have been selected but cannot take it.
    #[inline]
    pub fn make_way(&mut self, pucch: &Pucch<'_>) -> Option<CellIndex> {
        let span = self.pucch_span(pucch.symbols);
        let mut yielded = None;
        for index in 0..self.window.open.len() {
            let open = &self.window.open[index];
            let would_win =
                || self.select(pucch).is_none_or(|best| rank(&open.pusch) < rank(&self.window.open[best].pusch));
            let yields = pucch.has_positive_sr() && !open.pusch.ul_sch
                || pucch.harq_ack && open.pusch.takes == Uci::CsiOnly && would_win();
            if yields && open.meets(span) {
                yielded = Some(open.pusch.cell);
                self.window.open[index].cancelled = true;
            }
        }
        yielded
    }

    /// Resolves a PUCCH against the PUSCHs that it overlaps. None if there are none, and it is to be sent itself;
    /// otherwise the place of the decision that took its UCI, unless only a PUSCH that takes none displaced it.
    #[inline]
    pub fn move_to_pusch(&mut self, pucch: &Pucch<'_>) -> Option<Option<usize>> {
        let span = self.pucch_span(pucch.symbols);
        self.window.open.iter().find(|open| open.meets(span))?;
        if pucch.harq_ack || !pucch.reports.is_empty() {
            self.check_timeline(Some(pucch), |open| open.meets(span));
        }
        let winner = self.select(pucch).inspect(|&winner| self.multiplex(pucch, span, winner));
        Some(winner.map(|winner| self.window.open[winner].decision))
    }

    #[inline]
    fn multiplex(&mut self, pucch: &Pucch<'_>, span: Span, winner: usize) {
        self.withdraw_presumed(winner, pucch);
        if pucch.has_positive_sr() {
            self.decision(winner).why.add(Reason::SrDroppedByPusch);
        }
        if !pucch.harq_ack && pucch.reports.is_empty() {
            return;
        }
        let is_candidate = |open: &Open| open.meets(span) && open.takes(pucch);
        let candidates = self.window.open.iter().filter(|open| is_candidate(open)).count() as u8;
        let resource = pucch.resource.config.id;
        self.decision(winner).why.add(Reason::OverlapsPucch { resource, candidates });
        if candidates > 1 {
            self.explain_rivals(winner, is_candidate);
        }
        let uci = self.uci;
        let won = self.window.open[winner].pusch;
        uci.explain_losses(pucch, &mut self.decision(winner).why);
        if won.multi_pusch && self.feedback.rules.multi_pusch_uci == MultiPuschUci::Last {
            return self.move_to_last(pucch, winner);
        }
        self.hand_over(pucch, winner);
        // Each slot of the grant that the PUCCH overlaps gets the UCI, in its first PUSCH there.
        if won.several && !won.type_b {
            let mut slots = [won.span.start.to_slot(won.scs); 2];
            for index in 0..self.window.open.len() {
                let open = &self.window.open[index];
                let slot = open.pusch.span.start.to_slot(won.scs);
                if open.pusch.grant == won.grant && is_candidate(open) && !slots.contains(&slot) {
                    slots[1] = slot;
                    self.decision(index).why.add(Reason::AlsoInThisSlot);
                    self.hand_over(pucch, index);
                }
            }
        }
    }

    /// A PUSCH that spans two PUCCH slots may have followed its DAI in the first, when it serves the second.
    #[inline]
    fn withdraw_presumed(&mut self, open: usize, pucch: &Pucch<'_>) {
        if let Codebook::Presumed(reasons) = self.window.open[open].codebook
            && pucch.harq_ack
        {
            self.window.open[open].codebook = Codebook::None;
            let decision = self.decision(open);
            decision.harq_ack.resize(0);
            decision.why.retract(reasons);
        }
    }

    /// Tells the winner whom it beat, and each loser why it lost.
    fn explain_rivals(&mut self, winner: usize, is_candidate: impl Fn(&Open) -> bool) {
        let won = self.window.open[winner].pusch;
        for index in (0..self.window.open.len()).filter(|&index| index != winner) {
            let open = &self.window.open[index];
            if !is_candidate(open) || open.pusch.grant == won.grant && !won.type_b {
                continue;
            }
            let cell = open.pusch.cell;
            let symbol = open.pusch.symbol();
            let by = precedence(&won, &open.pusch);
            if open.pusch.csi_trigger.is_some() {
                self.feedback.diagnostics.note(
                    DiagnosticKind::TwoAperiodicCsi,
                    open.pusch.span.start.to_slot(open.pusch.scs),
                    cell,
                );
            }
            self.decision(winner).why.add(Reason::Beats { cell, symbol, by });
            self.decision(index).why.add(Reason::LosesTo { cell: won.cell, symbol: won.symbol(), by });
        }
    }

    #[inline]
    fn hand_over(&mut self, pucch: &Pucch<'_>, index: usize) {
        let open = &mut self.window.open[index];
        let slot = self.uci.slot;
        let mut clash = false;
        if !pucch.reports.is_empty() {
            clash = *open.reports_from.get_or_insert(slot) != slot;
            open.reports |= if clash { Default::default() } else { pucch.reports };
        }
        if pucch.harq_ack && std::mem::replace(&mut open.codebook, Codebook::Due) == Codebook::Due {
            clash = true;
        } else if pucch.harq_ack {
            self.write_codebook(index);
        }
        if clash {
            let decision = &self.decisions.as_slice()[self.window.open[index].decision];
            self.feedback.diagnostics.note(DiagnosticKind::TwoCodebooksOnPusch, decision.slot, decision.cell);
        }
    }

    #[inline]
    fn write_codebook(&mut self, index: usize) {
        let Open { pusch, decision, .. } = &self.window.open[index];
        let decision = &mut self.decisions.as_mut_slice()[*decision];
        let channel = CodebookChannel {
            start: pusch.span.start,
            scs: pusch.scs,
            dais: Some(pusch.dais),
            granted: pusch.granted_at(),
            on_air: !pusch.on_downlink,
        };
        self.feedback.write(channel, decision);
        if !decision.harq_ack.is_empty() {
            self.feedback.check_bwp_switches_for_pusch(pusch);
        }
    }

    /// `multi-pusch-uci=last`: the codebook stays as the PUCCH had it, and joins any earlier ones.
    fn move_to_last(&mut self, pucch: &Pucch<'_>, winner: usize) {
        let won = self.window.open[winner].pusch;
        let channel = CodebookChannel {
            start: self.pucch_span(pucch.symbols).start,
            scs: self.setup.scs,
            dais: None,
            granted: won.granted_at(),
            on_air: true,
        };
        self.decision(winner).why.add(Reason::MovedToLastPusch);
        let (last, decision) = match self.queue.last_of(won.grant) {
            Some((last, details)) => (*last, self.window.early(last, details, self.span.start)),
            None => {
                let Some(open) =
                    self.window.open.iter_mut().rfind(|open| open.pusch.grant == won.grant && !open.cancelled)
                else {
                    return;
                };
                open.codebook = if pucch.harq_ack { Codebook::Due } else { open.codebook };
                (open.pusch, Some(&mut self.decisions.as_mut_slice()[open.decision]))
            }
        };
        let Some(decision) = decision else { return self.note(DiagnosticKind::CapacityExceeded) };
        if last.span != won.span {
            decision.why.add(Reason::MovedToLastPusch);
        }
        if pucch.harq_ack {
            self.feedback.write(channel, decision);
        }
        self.uci.fill_pusch(pucch.reports, last.displaces_csi(), decision);
    }

    /// The reports that this slot's PUCCHs have handed over, in priority order.
    #[inline]
    pub fn write_reports(&mut self) {
        for open in self.window.open.iter_mut().filter(|open| !open.reports.is_empty()) {
            let decision = &mut self.decisions.as_mut_slice()[open.decision];
            self.uci.fill_pusch(std::mem::take(&mut open.reports), open.pusch.displaces_csi(), decision);
        }
    }

    /// The HARQ-ACK PUCCH is sent beside the slot's PUSCHs.
    #[inline]
    pub fn explain_unused_dais(&mut self) {
        for open in self.window.open.iter().filter(|open| open.meets(self.span) && has_dai(&open.pusch)) {
            self.decisions.as_mut_slice()[open.decision].why.add(Reason::PucchElsewhere);
        }
    }

    /// No HARQ-ACK PUCCH: every DCI for it may have been missed, and a PUSCH's uplink DAI may show that.
    #[inline]
    pub fn follow_uplink_dai(&mut self) {
        let span = self.span;
        let setup = self.setup;
        let rules = self.feedback.rules;
        let in_slot = |open: &Open| open.meets(span) && open.pusch.takes != Uci::None;
        let puschs = self.window.open.iter().filter(|open| in_slot(open)).count();
        if !self.window.open.iter().any(|open| in_slot(open) && has_dai(&open.pusch)) {
            return;
        }

        let capable = match rules.no_pucch_selection {
            NoPucchSelection::Proposal => true,
            NoPucchSelection::Never => false,
            _ => puschs == 1 || setup.config.capabilities.mux_harq_ack_without_pucch,
        };
        let is_candidate =
            |open: &Open| in_slot(open) && capable && !is_excluded(&open.pusch, puschs > 1, setup, rules);
        let winner = self.best(is_candidate).filter(|&winner| self.window.open[winner].codebook == Codebook::None);
        let reasons = winner.map(|winner| self.decision(winner).why.reasons().len());
        if let Some(winner) = winner {
            self.decision(winner).why.add(Reason::NoPucch { puschs: puschs as u8 });
        }
        for index in 0..self.window.open.len() {
            let open = &self.window.open[index];
            if in_slot(open) && !is_candidate(open) && open.codebook == Codebook::None {
                let other = Reason::OtherExcluded { cell: open.pusch.cell, symbol: open.pusch.symbol() };
                let reason = match capable {
                    true if has_dai(&open.pusch) => Reason::Excluded { rule: rules.ul_dai_exclusion },
                    true => Reason::NoDaiField,
                    false if rules.no_pucch_selection == NoPucchSelection::Never => Reason::NeverWithoutPucch,
                    false => Reason::NoCapability,
                };
                self.decision(index).why.add(reason);
                if let Some(winner) = winner {
                    self.decision(winner).why.add(other);
                }
            }
        }
        let (Some(winner), Some(reasons)) = (winner, reasons) else { return };
        if puschs > 1 {
            if rules.no_pucch_selection == NoPucchSelection::Option1 {
                self.decision(winner).why.add(Reason::SelectedBeforeDai);
            }
            self.explain_rivals(winner, is_candidate);
        }
        let won = &self.window.open[winner].pusch;
        if !has_dai(won) {
            return self.decision(winner).why.add(Reason::NoDaiField);
        } else if won.several {
            return self.decision(winner).why.add(Reason::RepeatedWithoutPucch);
        }
        self.write_codebook(winner);
        self.window.open[winner].codebook = Codebook::Presumed(reasons);
        if !self.decision(winner).harq_ack.is_empty() {
            self.check_timeline(None, is_candidate);
        }
    }
}
