//! What MAC control elements switch on: semi-persistent CSI and SRS, and CSI trigger states (TS 38.321 5.18).

use nrul_config::{Cell, CsiReportKind, SrsConfig, UeConfig};
use nrul_core::{BitArray, CellIndex};

use super::dated::Dated;
use crate::csi::ReportId;
use crate::event::Event;
use crate::time::Tick;

/// A BWP of a cell, by `bwp-Id`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CellBwp {
    pub cell: CellIndex,
    pub bwp: u8,
}

/// An SRS resource set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SrsSetId {
    pub on: CellBwp,
    /// `srs-ResourceSetId`.
    pub id: u8,
}

/// A value over time for each of the things that a configuration has.
#[derive(Clone, Debug)]
pub(super) struct States<K, T>(Vec<(K, Dated<T>)>);

impl<K: Copy + PartialEq, T: Copy + Default + PartialEq> States<K, T> {
    fn new(keys: impl Iterator<Item = K>) -> Self {
        Self(keys.map(|key| (key, Dated::new(T::default()))).collect())
    }

    pub fn at(&self, key: K, now: Tick) -> T {
        self.find(key).map_or_else(T::default, |value| value.at(now))
    }

    /// False if the configuration has no such thing.
    fn set(&mut self, key: K, at: Tick, to: T) -> bool {
        let Some((_, value)) = self.0.iter_mut().find(|(own, _)| *own == key) else { return false };
        value.set(at, to);
        true
    }

    pub fn change_times(&self) -> impl Iterator<Item = Tick> + Clone + '_ {
        self.0.iter().flat_map(|(_, value)| value.changes()).map(|change| change.at)
    }

    fn find(&self, key: K) -> Option<&Dated<T>> {
        self.0.iter().find(|(own, _)| *own == key).map(|(_, value)| value)
    }

    /// From `at` on, those for which `is_cleared` holds are as at first.
    fn clear(&mut self, at: Tick, is_cleared: impl Fn(K) -> bool) {
        for (_, value) in self.0.iter_mut().filter(|(key, _)| is_cleared(*key)) {
            value.cancel(|change| change.at > at);
            value.set(at, T::default());
        }
    }

    fn inherit(&mut self, earlier: &Self, is_unchanged: impl Fn(K) -> bool) {
        for (key, value) in &mut self.0 {
            if let Some(kept) = earlier.find(*key).filter(|_| is_unchanged(*key)) {
                value.clone_from(kept);
            }
        }
    }

    fn forget_times(&mut self) {
        for (_, value) in &mut self.0 {
            value.forget_times();
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Activations {
    /// The semi-persistent reports on PUCCH.
    pub reports: States<ReportId, bool>,
    /// The semi-persistent SRS resource sets.
    pub srs_sets: States<SrsSetId, bool>,
    /// The subselection of aperiodic trigger states, for each downlink BWP.
    pub trigger_states: States<CellBwp, Option<BitArray<2>>>,
}

impl Activations {
    /// With nothing activated or selected.
    pub fn new(config: &UeConfig) -> Self {
        let cells = || config.cells.iter();
        Self {
            reports: States::new(cells().flat_map(semi_persistent_reports)),
            srs_sets: States::new(cells().flat_map(semi_persistent_srs_sets)),
            trigger_states: States::new(cells().flat_map(bwps_with_trigger_states)),
        }
    }

    /// Those of another configuration. What it changes starts deactivated, and after a handover everything does.
    pub fn reconfigured(&self, before: &UeConfig, after: &UeConfig) -> Self {
        let mut next = Self::new(after);
        if after.signalled(CellIndex::ZERO).with_sync {
            return next;
        }

        next.reports.inherit(&self.reports, |report| {
            let [old, new] = [before, after].map(|config| config.cell(report.cell)?.csi.report(report.id));
            old == new
        });
        next.srs_sets.inherit(&self.srs_sets, |set| {
            let [old, new] = [before, after].map(|config| {
                let srs = srs_config(config, set.on)?;
                srs.sets.iter().chain(&srs.sets_0_2).find(|it| it.id == set.id)
            });
            old == new
        });
        next.trigger_states.inherit(&self.trigger_states, |on| {
            let [old, new] = [before, after].map(|config| Some(&config.cell(on.cell)?.csi.trigger_states));
            old == new
        });
        next
    }

    /// Takes the event of a control element, from `at` on. False if the configuration lacks what it names.
    pub fn handle(&mut self, event: &Event, at: Tick) -> bool {
        match *event {
            Event::SemiPersistentCsi { cell, report, active, .. } => {
                self.reports.set(ReportId { cell, id: report }, at, active)
            }
            Event::SemiPersistentSrs { cell, bwp, set, active, .. } => {
                self.srs_sets.set(SrsSetId { on: CellBwp { cell, bwp: bwp.get() }, id: set }, at, active)
            }
            Event::TriggerStateSubselection { cell, bwp, states, .. } => {
                self.trigger_states.set(CellBwp { cell, bwp: bwp.get() }, at, Some(states))
            }
            _ => true,
        }
    }

    /// Deactivates the reports and SRS of some cells, which then need another control element (TS 38.214 5.2.1.5.2).
    pub fn deactivate(&mut self, at: Tick, is_affected: impl Fn(CellIndex) -> bool) {
        self.reports.clear(at, |report| is_affected(report.cell));
        self.srs_sets.clear(at, |set| is_affected(set.on.cell));
    }

    /// Makes the last values hold for all times.
    pub fn forget_times(&mut self) {
        self.reports.forget_times();
        self.srs_sets.forget_times();
        self.trigger_states.forget_times();
    }
}

fn semi_persistent_reports(cell: &Cell) -> impl Iterator<Item = ReportId> {
    let reports = cell.csi.reports.iter().filter(|it| matches!(it.kind, CsiReportKind::SemiPersistentOnPucch { .. }));
    reports.map(|report| ReportId { cell: cell.index, id: report.id })
}

fn semi_persistent_srs_sets(cell: &Cell) -> impl Iterator<Item = SrsSetId> {
    cell.uplink.iter().flat_map(|uplink| &uplink.bwps).flat_map(|bwp| {
        let on = CellBwp { cell: cell.index, bwp: bwp.id };
        let sets = bwp.srs.sets.iter().chain(&bwp.srs.sets_0_2).filter(|set| set.semi_persistent);
        sets.map(move |set| SrsSetId { on, id: set.id })
    })
}

fn bwps_with_trigger_states(cell: &Cell) -> impl Iterator<Item = CellBwp> {
    let bwps = cell.downlink.bwps.iter().filter(|_| !cell.csi.trigger_states.is_empty());
    bwps.map(|bwp| CellBwp { cell: cell.index, bwp: bwp.id })
}

fn srs_config(config: &UeConfig, on: CellBwp) -> Option<&SrsConfig> {
    Some(&config.cell(on.cell)?.uplink.as_ref()?.bwp(on.bwp)?.srs)
}
