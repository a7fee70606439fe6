//! One PUCCH slot, in the order of TS 38.213 clause 9: its HARQ-ACK, then its PUCCHs, then the PUSCHs they meet.

use nrul_config::Codebook;
use nrul_core::{CellIndex, Numerology, SymbolRange};

use super::slot_feedback::{CodebookChannel, SlotFeedback};
use super::window::{Open, Window};
use crate::codebook::{Feedback, Kind, Sources};
use crate::decision::Decisions;
use crate::diagnostic::DiagnosticKind;
use crate::directions::may_send;
use crate::pucch::{HarqRequest, Overlap, Pucch, Pucchs, Repetitions, Selector};
use crate::pusch::Queue;
use crate::setup::Setup;
use crate::time::{Span, Tick};
use crate::timeline::{self, OverlapGroup};
use crate::why::Reason;

/// Everything that deciding one slot reads and changes.
pub(super) struct SlotContext<'a> {
    pub setup: &'a Setup,
    pub span: Span,
    pub feedback: SlotFeedback<'a>,
    pub uci: Overlap<'a>,
    pub window: &'a mut Window,
    pub queue: &'a Queue,
    pub decisions: &'a mut Decisions,
    pub repetitions: &'a mut Repetitions,
}

impl<'a> SlotContext<'a> {
    #[inline]
    pub fn decide(&mut self) {
        if !self.feedback.ledger.current().is_empty() {
            self.pass_over_earlier_bwps();
            self.miss_late_overrides();
        }
        let mut pucchs = Pucchs::new();
        let mut has_harq_pucch = false;
        // A DCI that counts as missed may change the resource, and with it the PUSCH, so the slot starts over.
        let all_placed = loop {
            self.uci.harq = self.harq_request(self.feedback.ledger.current().len());
            let mut all_placed = self.uci.gather(&mut pucchs);
            if !self.repetitions.is_idle() || pucchs.iter().any(|pucch| pucch.resource.format.slots > 1) {
                has_harq_pucch = self.repeat(&mut pucchs);
                break all_placed & self.uci.merge(&mut pucchs);
            }
            all_placed &= self.uci.merge(&mut pucchs);
            let carrier = pucchs.iter().find(|pucch| pucch.harq_ack).and_then(|pucch| self.select(pucch));
            if !carrier.is_some_and(|open| self.miss_dcis_after(self.window.open[open].pusch.granted_at())) {
                break all_placed;
            }
        };
        if !all_placed {
            self.note(DiagnosticKind::NoPucchResource);
        }
        // The SRs go first: a PUSCH that one cancels is no candidate for other UCI.
        pucchs.sort_unstable_by_key(|pucch| (!pucch.has_positive_sr(), !pucch.harq_ack, pucch.symbols.start));
        for pucch in &pucchs {
            has_harq_pucch |= pucch.harq_ack;
            let yielded = self.make_way(pucch);
            let carrier = self.move_to_pusch(pucch).unwrap_or_else(|| self.send(pucch));
            if let (Some(carrier), Some(cell)) = (carrier, yielded) {
                self.decisions.as_mut_slice()[carrier].why.add(Reason::PuschYields { cell });
            }
        }
        if !self.window.open.is_empty() {
            if !has_harq_pucch {
                self.follow_uplink_dai();
            }
            self.write_reports();
        }
        let SlotFeedback { setup, rules, bwps, slot, .. } = self.feedback;
        self.feedback.ledger.end(setup, rules, bwps, slot);
    }

    /// Notes a fault of this slot on the PCell.
    pub fn note(&mut self, kind: DiagnosticKind) {
        self.feedback.diagnostics.note(kind, self.uci.slot, CellIndex::ZERO);
    }

    #[inline]
    pub fn pucch_span(&self, symbols: SymbolRange) -> Span {
        Span::new(self.uci.slot, self.setup.scs, symbols)
    }

    #[inline]
    fn sources(&self) -> Sources<'_> {
        let SlotFeedback { setup, rules, bwps, slot, .. } = self.feedback;
        self.feedback.ledger.sources(setup, rules, bwps, slot)
    }

    /// The HARQ-ACK of the SPS PDSCHs and the first `dcis` DCIs, if they call for a PUCCH.
    #[inline]
    fn harq_request(&self, dcis: usize) -> Option<HarqRequest<'a>> {
        let mut sources = self.sources();
        sources.dcis = &sources.dcis[..dcis.min(sources.dcis.len())];
        // Beside unicast feedback, the last unicast DCI names the resource (clause 18).
        let mut own = sources.dcis.iter().rev().filter(|dci| !dci.collected);
        let trigger = || sources.sps.iter().find(|activation| activation.one_shot);
        let selector = match own.clone().find(|dci| !dci.multicast).or_else(|| own.next()).or_else(trigger) {
            Some(last) => Selector::Dci(last.indicator),
            None => {
                let first = sources.sps.first()?;
                Selector::Sps((
                    first.cell,
                    self.feedback.bwps.downlink(first.cell, first.end - Tick::ONE).get(),
                    first.sps_config,
                ))
            }
        };
        let setup = self.feedback.setup.pucch(self.uci.setup.bwp);
        Some(HarqRequest { setup, selector, bits: sources.size() }).filter(|request| request.bits > 0)
    }

    /// A BWP change ends the assignments from before it (9.1.2.1, 9.1.3.1). Type-3 is not affected.
    #[inline]
    fn pass_over_earlier_bwps(&mut self) {
        let SlotFeedback { setup, bwps, .. } = self.feedback;
        if !bwps.have_changed() || self.sources().is_one_shot() {
            return;
        }
        let now = self.span.start;
        let passed_over = &mut self.feedback.passed_over;
        self.feedback.ledger.pass_over(|feedback| {
            let passed = match is_type1(setup, feedback) {
                true => bwps.last_change_for(feedback.cell, now).is_some_and(|at| feedback.end <= at),
                false => feedback.is_passed_over(bwps, now),
            };
            *passed_over = passed.then_some(feedback.cell).or(*passed_over);
            passed
        });
    }

    /// A further DCI must end N3 before the resource that the earlier ones gave (9.2.3).
    #[inline]
    fn miss_late_overrides(&mut self) {
        let surely_early = self.span.start - timeline::pucch_change(false, Numerology::Khz15);
        let mut index = self.sources().dcis.iter().position(|dci| dci.pdcch.end() > surely_early).unwrap_or(usize::MAX);
        while let Some(&dci) = self.sources().dcis.get(index) {
            let dcis = self.sources().dcis;
            let earlier = dcis.partition_point(|other| other.pdcch.start < dci.pdcch.start);
            let scs = dcis[..=index].iter().fold(self.setup.scs, |scs, dci| scs.min(dci.pdcch.scs));
            let capability2 = self.feedback.ledger.current().iter().all(|feedback| feedback.decoding.capability2);
            let ready = dci.pdcch.end() + timeline::pucch_change(capability2, scs);
            let is_known = earlier > 0 || self.sources().sps.iter().any(|sps| sps.pdcch.start < dci.pdcch.start);
            let so_far = (is_known && ready > self.span.start).then(|| self.harq_request(earlier)).flatten();
            let resource = so_far.and_then(|request| request.resource(request.bits));
            if resource.is_some_and(|resource| ready > self.pucch_span(resource.config.symbols).start) {
                self.feedback.diagnostics.note(DiagnosticKind::PucchOverrideTooLate, dci.pdcch.slot(), dci.cell);
                self.feedback.ledger.miss(index);
                index = earlier.min(self.sources().dcis.len());
            } else {
                index += 1;
            }
        }
    }

    /// DCIs that follow a PUSCH's grant count as missed, but for those that Type-1 gives as NACK. True if any did.
    #[inline]
    fn miss_dcis_after(&mut self, grant: Tick) -> bool {
        let setup = self.feedback.setup;
        let mut any = false;
        while let Some(index) = self.feedback.ledger.current().iter().rposition(|dci| {
            dci.pdcch.start > grant && dci.has_pdcch && (!is_type1(setup, dci) || self.sources().is_one_shot())
        }) {
            let dci = self.feedback.ledger.current()[index];
            self.feedback.diagnostics.note(DiagnosticKind::DlDciAfterUlGrant, dci.pdcch.slot(), dci.cell);
            self.feedback.ledger.miss(index);
            any = true;
        }
        any
    }

    /// The conditions of 9.2.5 for a PUCCH, if any, and the PUSCHs for which `in_group` holds.
    pub fn check_timeline(&mut self, pucch: Option<&Pucch<'_>>, in_group: impl Fn(&Open) -> bool + Copy) {
        let group = OverlapGroup {
            pucch_start: pucch
                .map_or(Tick::NEVER, |pucch| Tick::at(self.uci.slot, self.setup.scs, pucch.first_symbol())),
            pucch_scs: self.setup.scs,
            pucch_capability2: self.uci.cell.uplink.as_ref().is_some_and(|uplink| uplink.processing_type2),
            feedback: if pucch.is_some_and(|pucch| pucch.harq_ack) { self.feedback.ledger.current() } else { &[] },
            puschs: self.window.open.iter().filter(move |open| in_group(open)).map(|open| &open.pusch),
        };
        if !group.is_in_time() {
            self.note(DiagnosticKind::MultiplexingTimeline);
        }
    }

    /// Sends a PUCCH that meets no PUSCH, and gives the place of its decision.
    #[inline]
    fn send(&mut self, pucch: &Pucch<'_>) -> Option<usize> {
        if self.is_cancelled(pucch) {
            return None;
        }
        if pucch.merged_from.is_some() && pucch.harq_ack {
            self.check_timeline(Some(pucch), |_| false);
        }
        let Overlap { serving, cell, slot, scs, .. } = self.uci;
        let indicated_downlink = serving.indicated_downlink(cell.index, slot, scs);
        let allowed = may_send(cell, scs, slot, pucch.symbols) && !indicated_downlink.overlaps(pucch.symbols.into());
        match (allowed, pucch.harq_ack) {
            (true, true) => self.explain_unused_dais(),
            (false, true) => self.note(DiagnosticKind::UplinkOnDownlinkSymbol),
            _ => {}
        }
        allowed.then(|| self.add_pucch(pucch)).flatten()
    }

    /// A PDSCH or the slot format cancels a PUCCH that no DCI has scheduled (TS 38.213 11.1 and 11.1.1).
    #[inline]
    fn is_cancelled(&self, pucch: &Pucch<'_>) -> bool {
        let Overlap { serving, slot, scs, .. } = self.uci;
        serving.cancels_configured(CellIndex::ZERO, slot, scs, pucch.symbols) && !self.is_scheduled(pucch)
    }

    fn is_scheduled(&self, pucch: &Pucch<'_>) -> bool {
        pucch.harq_ack && self.feedback.ledger.current().iter().any(|it| it.kind != Kind::Sps)
    }

    /// Gives the place of the new decision.
    #[inline]
    fn add_pucch(&mut self, pucch: &Pucch<'_>) -> Option<usize> {
        let start = self.pucch_span(pucch.symbols).start;
        let Some((index, decision)) = self.decisions.add() else {
            self.note(DiagnosticKind::CapacityExceeded);
            return None;
        };
        decision.slot = self.uci.slot;
        decision.scs = self.setup.scs;
        decision.cell = CellIndex::ZERO;
        decision.bwp = self.uci.setup.bwp;
        decision.symbols = pucch.symbols;

        let mut n_harq_ack = 0;
        if pucch.harq_ack {
            n_harq_ack = self.feedback.write(
                CodebookChannel { start, scs: self.setup.scs, dais: None, granted: Tick::NEVER, on_air: true },
                decision,
            );
            self.feedback.check_bwp_switches_for_pucch(start);
        }
        if !self.uci.fill(pucch, n_harq_ack, decision) {
            self.decisions.remove(index);
            self.note(DiagnosticKind::NoPucchResource);
            return None;
        }
        Some(index)
    }

    /// Takes the PUCCHs with repetitions out of `pucchs`, and sends this slot's repetitions (9.2.6). They are never
    /// multiplexed, and a PUSCH that they overlap is not sent. True if the slot has a HARQ-ACK PUCCH.
    #[cold]
    fn repeat(&mut self, pucchs: &mut Pucchs<'a>) -> bool {
        let mut has_harq_pucch = pucchs.iter().any(|pucch| pucch.harq_ack);
        while let Some(place) = pucchs.iter().position(|pucch| pucch.resource.format.slots > 1) {
            let pucch = pucchs.remove(place);
            if pucch.has_content()
                && let Some(index) = self.add_pucch(&pucch)
            {
                if !self.repetitions.add(&pucch, self.is_scheduled(&pucch), &self.decisions.as_slice()[index]) {
                    self.note(DiagnosticKind::CapacityExceeded);
                }
                self.decisions.remove(index);
            }
        }
        let Overlap { serving, slot, scs, .. } = self.uci;
        let decisions = &mut *self.decisions;
        let window = &mut *self.window;
        self.repetitions.contend(serving, slot, pucchs, |symbols, fill| {
            let Some((_, decision)) = decisions.add() else { return };
            fill(decision);
            has_harq_pucch |= !decision.harq_ack.is_empty();
            for open in window.open.iter_mut().filter(|open| open.meets(Span::new(slot, scs, symbols))) {
                open.cancelled = true;
                decision.why.add(Reason::PuschYields { cell: open.pusch.cell });
            }
        });
        has_harq_pucch
    }
}

fn is_type1(setup: &Setup, feedback: &Feedback) -> bool {
    let codebook = if feedback.multicast { setup.multicast } else { Some(setup.config.harq_ack.codebook) };
    codebook == Some(Codebook::SemiStatic)
}
