//! The PUSCHs that have started in the slots being decided, each with its decision.

use nrul_core::Slot;
use nrul_dci::GrantSource;

use crate::capacities::Capacities;
use crate::decision::{Channel, Decision, Decisions, PuschDecision};
use crate::pucch::ReportSet;
use crate::pusch::{GrantId, Scheduled};
use crate::time::Tick;
use crate::why::Reason;

/// The HARQ-ACK that a PUSCH has got so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codebook {
    None,
    /// What its uplink DAI asks for, from a slot without a PUCCH. Its reasons begin at this place.
    Presumed(usize),
    /// That of a PUCCH.
    Due,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Open {
    pub pusch: Scheduled,
    /// The place of its decision.
    pub decision: usize,
    pub cancelled: bool,
    pub codebook: Codebook,
    /// The reports that this slot's PUCCHs hand to it.
    pub reports: ReportSet,
    /// The PUCCH slot whose reports it carries.
    pub reports_from: Option<Slot>,
}

#[derive(Debug)]
pub(super) struct Window {
    pub open: Vec<Open>,
    /// Under `multi-pusch-uci=last`: last PUSCHs that have UCI before they start.
    early: Decisions,
    early_keys: Vec<(GrantId, Tick)>,
}

impl Window {
    pub fn new(capacities: &Capacities) -> Self {
        Self {
            open: Vec::with_capacity(capacities.decisions),
            early: Decisions::new(capacities.early),
            early_keys: Vec::with_capacity(capacities.early),
        }
    }

    pub fn clear(&mut self) {
        self.open.clear();
        self.early.clear();
        self.early_keys.clear();
    }

    /// Gives a PUSCH its decision, unless there are too many.
    #[inline]
    pub fn open<'a>(
        &mut self,
        pusch: &Scheduled,
        details: &PuschDecision,
        decisions: &'a mut Decisions,
    ) -> Option<&'a mut Decision> {
        let (index, decision) = decisions.add()?;
        let mut codebook = Codebook::None;
        match self.early_keys.iter().position(|&key| key == (pusch.grant, pusch.span.start)) {
            Some(place) => {
                std::mem::swap(decision, &mut self.early.as_mut_slice()[place]);
                self.forget_early(place);
                codebook = if decision.harq_ack.is_empty() { Codebook::None } else { Codebook::Due };
            }
            None => describe(pusch, details, decision),
        }
        let reports = ReportSet::default();
        self.open.push(Open {
            pusch: *pusch,
            decision: index,
            cancelled: false,
            codebook,
            reports,
            reports_from: None,
        });
        Some(decision)
    }

    /// The decision of a PUSCH that is still to start.
    pub fn early(&mut self, pusch: &Scheduled, details: &PuschDecision, now: Tick) -> Option<&mut Decision> {
        // One that a later grant displaced is never opened.
        while let Some(place) = self.early_keys.iter().position(|&(_, start)| start < now) {
            self.forget_early(place);
        }
        if let Some(place) = self.early_keys.iter().position(|&key| key == (pusch.grant, pusch.span.start)) {
            return Some(&mut self.early.as_mut_slice()[place]);
        }
        let (_, decision) = self.early.add()?;
        self.early_keys.push((pusch.grant, pusch.span.start));
        describe(pusch, details, decision);
        Some(decision)
    }

    fn forget_early(&mut self, place: usize) {
        self.early.remove(place);
        self.early_keys.swap_remove(place);
    }

    /// Ends the window. Cancelled and omitted PUSCHs lose their decisions.
    #[inline]
    pub fn close(&mut self, decisions: &mut Decisions) {
        for open in self.open.iter().rev().filter(|open| open.cancelled || open.pusch.on_downlink) {
            decisions.remove(open.decision);
        }
        self.open.clear();
    }
}

#[inline]
fn describe(pusch: &Scheduled, details: &PuschDecision, decision: &mut Decision) {
    decision.slot = details.pusch.slot;
    decision.scs = pusch.scs;
    decision.cell = pusch.cell;
    decision.bwp = details.grant.bwp;
    decision.symbols = details.pusch.symbols;
    decision.channel = Channel::Pusch(*details);
    decision.why.add(match (details.grant.source, pusch.pdcch) {
        (GrantSource::Configured(index), _) => Reason::Configured { index },
        (GrantSource::SemiPersistentCsi(report), _) => Reason::SemiPersistentCsi { report },
        (GrantSource::RandomAccess, _) | (_, None) => Reason::RandomAccess,
        (_, Some(pdcch)) => Reason::Granted { dci_slot: pdcch.slot() },
    });
}
