//! Semi-persistent PDSCH: its occasions, each of which is owed a bit (TS 38.321 5.8.1, TS 38.213 9.1).

use nrul_config::{Cell, SpsConfig, UeConfig};
use nrul_core::{CellIndex, HarqId, Numerology, Slot};
use nrul_dci::DlAssignment;

use super::Intake;
use crate::codebook::Feedback;
use crate::setup::Setup;
use crate::time::{Span, Tick, last_overlapping};
use crate::{Ack, DiagnosticKind, Rules};

/// An activated configuration.
#[derive(Clone, Copy, Debug)]
struct Active {
    config: SpsConfig,
    bwp: u8,
    scs: Numerology,
    /// The first PDSCH.
    first: Feedback,
    k1: u8,
    repetitions: u8,
    /// The first slot of the next occasion.
    next: Slot,
    /// When its BWP is left.
    until: Tick,
}

impl Active {
    fn is(&self, cell: CellIndex, index: u8) -> bool {
        (self.first.cell, self.config.index) == (cell, index)
    }

    fn next_start(&self) -> Tick {
        Tick::slot(self.next, self.scs)
    }

    /// Whether it has an occasion that begins in `slot`.
    fn occurs_in(&self, slot: Slot) -> bool {
        let since_first = slot - self.first.slot + i64::from(self.repetitions) - 1;
        since_first >= 0 && since_first % i64::from(self.config.period_slots) == 0
    }
}

/// The HARQ process of the occasion that begins in `slot` (TS 38.321 5.3.1).
fn process(config: &SpsConfig, slot: Slot, scs: Numerology) -> HarqId {
    let in_cycle = slot.0 % (1024 * u64::from(scs.slots_per_frame()));
    let process = in_cycle / u64::from(config.period_slots) % u64::from(config.harq_processes.max(1));
    HarqId::new(process as u8 + config.harq_offset).unwrap_or_default()
}

#[derive(Debug)]
pub(crate) struct SpsConfigurations(Vec<Active>);

impl SpsConfigurations {
    pub fn new() -> Self {
        Self(Vec::with_capacity(8 * CellIndex::COUNT))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps those that the new configuration has unchanged.
    pub fn reconfigure(&mut self, config: &UeConfig) {
        self.0.retain(|active| {
            let bwp = config.cell(active.first.cell).and_then(|cell| cell.downlink.bwp(active.bwp));
            bwp.is_some_and(|bwp| bwp.scs == active.scs && bwp.sps.contains(&active.config))
        });
    }

    pub(super) fn end_cell(&mut self, cell: CellIndex, at: Tick) {
        self.0
            .iter_mut()
            .filter(|active| active.first.cell == cell)
            .for_each(|active| active.until = active.until.min(at));
    }

    /// Whether one of lower index takes the occasion's place (TS 38.214 5.1).
    fn is_displaced(&self, active: &Active, config: &UeConfig) -> bool {
        self.0.iter().any(|other| {
            (other.first.cell == active.first.cell
                && other.config.index < active.config.index
                && other.occurs_in(active.next))
                && (!config.capabilities.several_pdsch_per_slot || other.first.symbols.overlaps(active.first.symbols))
        })
    }
}

impl Intake {
    /// Occasions further back than this are too old for any K1.
    const SPS_HORIZON_SLOTS: u64 = 256;

    pub(super) fn activate_sps(&mut self, cell: &Cell, index: u8, assignment: &DlAssignment, first: &mut Feedback) {
        let configs = cell.downlink.bwp(assignment.bwp).map_or(&[][..], |bwp| &bwp.sps);
        let (Some(&config), Some(k1)) = (configs.iter().find(|sps| sps.index == index), assignment.k1) else { return };
        (first.sps_config, first.harq) = (index, process(&config, assignment.slot, assignment.scs));
        self.end_sps(cell.index, index, assignment.slot);
        let next = assignment.slot + u64::from(config.period_slots);
        let (bwp, scs, repetitions) = (assignment.bwp, assignment.scs, assignment.repetitions);
        self.sps.0.push(Active { config, bwp, scs, first: *first, k1, repetitions, next, until: Tick::NEVER });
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
    #[inline]
    pub fn advance_sps(&mut self, setup: &Setup, rules: &Rules, now: Tick) {
        while let Some(place) = (0..self.sps.0.len()).min_by_key(|&place| self.sps.0[place].next_start())
            && self.sps.0[place].next_start() <= now
        {
            self.enter_occasion(setup, rules, place, now);
        }
    }

    fn enter_occasion(&mut self, setup: &Setup, rules: &Rules, place: usize, now: Tick) {
        let active = self.sps.0[place];
        let (scs, period) = (active.scs, u64::from(active.config.period_slots));
        let behind = ((now.to_slot(scs) - active.next) as u64).saturating_sub(Self::SPS_HORIZON_SLOTS);
        self.sps.0[place].next += period * (behind / period).max(1);
        let Some(cell) = setup.cell(active.first.cell).filter(|_| active.next_start() < active.until) else {
            self.sps.0.swap_remove(place);
            return;
        };
        let (symbols, last) = (active.first.symbols, active.next + u64::from(active.repetitions - 1));
        let due = last_overlapping(last, scs, setup.scs) + u64::from(active.k1);
        let received = (active.next.0..=last.0).any(|slot| cell.allows_downlink(scs, Slot(slot), symbols));
        if behind > 0 || due < self.ledger.undecided || !received || self.sps.is_displaced(&active, &setup.config) {
            return;
        }
        let mut pdsch = Feedback {
            id: self.ledger.new_id(),
            has_pdcch: false,
            one_shot: false,
            harq: process(&active.config, active.next, scs),
            slot: last,
            end: Span::new(last, scs, symbols).end,
            due: Some(due),
            ack: Ack::NONE,
            ..active.first
        };
        pdsch.decoding.scs = scs;
        self.ledger.add(&pdsch, Tick::at(active.next, scs, symbols.start), setup, rules, &mut self.diagnostics);
    }

    pub fn take_sps_outcome(&mut self, setup: &Setup, rules: &Rules, slot: Slot, cell: CellIndex, index: u8, ack: Ack) {
        let Some(active) = self.sps.0.iter().find(|active| active.is(cell, index)) else {
            return self.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        };
        let slots = slot.0..slot.0 + u64::from(active.repetitions);
        self.advance_sps(setup, rules, Tick::slot(slot, active.scs));
        let is_it = |pdsch: &Feedback| (pdsch.cell, pdsch.sps_config) == (cell, index) && slots.contains(&pdsch.slot.0);
        if !self.ledger.set_sps_outcome(is_it, ack) {
            self.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        }
    }
}
