//! Semi-persistent PDSCH: its occasions, each of which is owed a bit (TS 38.321 5.8.1, TS 38.213 9.1).

use nrul_config::Cell;
use nrul_core::{CellIndex, HarqId, Slot};
use nrul_dci::DlAssignment;

use super::periodic::{ActiveSps, sps_process};
use super::state::Intake;
use crate::codebook::Feedback;
use crate::diagnostic::DiagnosticKind;
use crate::event::Ack;
use crate::rules::Rules;
use crate::serving::LinkDirection;
use crate::setup::Setup;
use crate::time::{Span, Tick, last_overlapping};

/// An SPS PDSCH that the UE is to receive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpsOccasion {
    /// `sps-ConfigIndex`.
    pub config: u8,
    /// Its first slot.
    pub slot: Slot,
    /// Its HARQ process (TS 38.321 5.3.1).
    pub harq: HarqId,
    /// The PUCCH slot of its HARQ-ACK.
    pub feedback_slot: Option<Slot>,
}

impl Intake {
    /// Occasions further back than this are too old for any K1.
    const SPS_HORIZON_SLOTS: u64 = 256;

    pub(super) fn activate_sps(&mut self, cell: &Cell, index: u8, assignment: &DlAssignment, first: &mut Feedback) {
        let configs = cell.downlink.bwp(assignment.bwp).map_or(&[][..], |bwp| &bwp.sps);
        let (Some(&config), Some(k1)) = (configs.iter().find(|sps| sps.index == index), assignment.k1) else { return };
        first.sps_config = index;
        first.harq = sps_process(&config, assignment.slot, assignment.scs);

        self.end_sps(cell.index, index, assignment.slot);
        self.sps.0.push(ActiveSps {
            config,
            bwp: assignment.bwp,
            scs: assignment.scs,
            first: *first,
            k1,
            repetitions: assignment.repetitions,
            next: assignment.slot + u64::from(config.period_slots),
            since: Tick::slot(assignment.slot, assignment.scs),
        });
    }

    /// The release takes the Type-1 place of the SPS PDSCH.
    pub(super) fn release_sps(&mut self, index: u8, release: &mut Feedback) {
        if let Some(active) = self.sps.0.iter().find(|active| active.is(release.cell, index)) {
            release.symbols = active.first.symbols;
        }
        self.end_sps(release.cell, index, release.slot);
    }

    /// Ends a configuration, with its occasions from slot `from` on.
    fn end_sps(&mut self, cell: CellIndex, index: u8, from: Slot) {
        self.sps.0.retain(|active| !active.is(cell, index));
        self.ledger.cancel_sps(|pdsch| (pdsch.cell, pdsch.sps_config) == (cell, index) && pdsch.slot >= from);
    }

    /// Enters every occasion whose slot starts by `now`, as NACK until an event tells its outcome.
    #[inline(always)]
    pub fn advance_sps(&mut self, setup: &Setup, rules: &Rules, now: Tick) {
        if !self.sps.0.is_empty() {
            self.enter_occasions(setup, rules, now);
        }
    }

    fn enter_occasions(&mut self, setup: &Setup, rules: &Rules, now: Tick) {
        while let Some(place) = (0..self.sps.0.len()).min_by_key(|&place| self.sps.0[place].next_start())
            && self.sps.0[place].next_start() <= now
        {
            self.enter_occasion(setup, rules, place, now);
        }
    }

    fn enter_occasion(&mut self, setup: &Setup, rules: &Rules, place: usize, now: Tick) {
        let active = self.sps.0[place];
        let scs = active.scs;
        let period = u64::from(active.config.period_slots);
        let behind = ((now.to_slot(scs) - active.next) as u64).saturating_sub(Self::SPS_HORIZON_SLOTS);
        self.sps.0[place].next += period * (behind / period).max(1);

        let since_activation = active.since..active.next_start();
        let is_cleared = self.serving.was_interrupted(active.first.cell, LinkDirection::Downlink, since_activation);
        let Some(cell) = setup.cell(active.first.cell).filter(|_| !is_cleared) else {
            self.sps.0.swap_remove(place);
            return;
        };
        let symbols = active.first.symbols;
        let last = active.next + u64::from(active.repetitions - 1);
        let due = last_overlapping(last, scs, setup.scs) + u64::from(active.k1);
        let received = (active.next.0..=last.0).any(|slot| cell.allows_downlink(scs, Slot(slot), symbols));
        if behind > 0 || due < self.ledger.undecided || !received || self.sps.is_displaced(&active, &setup.config) {
            return;
        }
        let mut pdsch = Feedback {
            id: self.ledger.new_id(),
            has_pdcch: false,
            one_shot: false,
            harq: sps_process(&active.config, active.next, scs),
            slot: last,
            end: Span::new(last, scs, symbols).end,
            due: Some(due),
            ack: Ack::NONE,
            ..active.first
        };
        pdsch.decoding.scs = scs;
        self.ledger.add(&pdsch, Tick::at(active.next, scs, symbols.start), setup, rules, &mut self.diagnostics);
    }

    /// The PCell's SPS PDSCHs that begin in one of its downlink slots, those that a DCI activates included.
    pub fn sps_occasions(&mut self, setup: &Setup, rules: &Rules, slot: Slot) -> impl Iterator<Item = SpsOccasion> {
        self.advance_sps(setup, rules, Tick::slot(slot, setup.config.pcell().dl_bwp().scs));

        let begins_in_slot =
            move |pdsch: &&Feedback| pdsch.cell == CellIndex::ZERO && pdsch.slot + 1 == slot + pdsch.repetitions.into();
        self.ledger.sps_pdschs().filter(begins_in_slot).map(move |pdsch| SpsOccasion {
            config: pdsch.sps_config,
            slot,
            harq: pdsch.harq,
            feedback_slot: pdsch.due,
        })
    }

    pub fn take_sps_outcome(&mut self, setup: &Setup, rules: &Rules, slot: Slot, cell: CellIndex, index: u8, ack: Ack) {
        let Some(active) = self.sps.0.iter().find(|active| active.is(cell, index)) else {
            return self.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        };
        self.advance_sps(setup, rules, Tick::slot(slot, active.scs));

        let is_it = |pdsch: &Feedback| pdsch.is_sps(index) && pdsch.is_received_in(cell, slot);
        if !self.ledger.set_outcome(is_it, ack) {
            self.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        }
    }
}
