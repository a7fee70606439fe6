//! Which BWPs are active when (TS 38.213 clause 12, TS 38.321 5.15.1).

use nrul_config::{Cell, UeConfig};
use nrul_core::{BwpId, CellIndex};

use super::dated::{Change, Dated};
use crate::event::BwpSwitch;
use crate::per_cell::PerCell;
use crate::time::{Pdcch, Tick};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkDirection {
    Downlink,
    Uplink,
}

impl LinkDirection {
    pub const BOTH: [Self; 2] = [Self::Downlink, Self::Uplink];

    const fn other(self) -> Self {
        match self {
            Self::Downlink => Self::Uplink,
            Self::Uplink => Self::Downlink,
        }
    }

    /// Whether `cell` has such a BWP in this direction.
    fn has(self, cell: &Cell, bwp: BwpId) -> bool {
        match self {
            Self::Downlink => cell.downlink.bwp(bwp.get()).is_some(),
            Self::Uplink => cell.uplink.as_ref().is_some_and(|uplink| uplink.bwp(bwp.get()).is_some()),
        }
    }

    fn first_active(self, cell: &Cell) -> BwpId {
        let id = match self {
            Self::Downlink => cell.dl_bwp().id,
            Self::Uplink => cell.ul_bwp().map_or(0, |bwp| bwp.id),
        };
        BwpId::new(id).unwrap_or_default()
    }
}

/// The active BWPs of every cell, over time.
#[derive(Clone, Debug)]
pub(crate) struct Bwps {
    /// By cell index, then direction.
    cells: PerCell<[Dated<BwpId>; 2]>,
    /// Whether any change has been asked for.
    changed: bool,
}

impl Bwps {
    pub fn new(config: &UeConfig) -> Self {
        let initial = [Dated::new(BwpId::ZERO), Dated::new(BwpId::ZERO)];
        let mut bwps = Self { cells: PerCell::new(initial, 1), changed: false };
        bwps.restart(config);
        bwps
    }

    /// Puts every cell on its first active BWPs, for all times.
    pub fn restart(&mut self, config: &UeConfig) {
        self.changed = false;
        for cell in &config.cells {
            self.restart_cell(cell);
        }
    }

    pub fn restart_cell(&mut self, cell: &Cell) {
        self.cells[cell.index] = LinkDirection::BOTH.map(|direction| Dated::new(direction.first_active(cell)));
    }

    #[inline]
    pub const fn have_changed(&self) -> bool {
        self.changed
    }

    #[inline]
    pub fn downlink(&self, cell: CellIndex, now: Tick) -> BwpId {
        self.history(cell, LinkDirection::Downlink).at(now)
    }

    #[inline]
    pub fn uplink(&self, cell: CellIndex, now: Tick) -> BwpId {
        self.history(cell, LinkDirection::Uplink).at(now)
    }

    /// The change that made active the BWP of `now`.
    #[inline]
    pub fn last_change(&self, cell: CellIndex, direction: LinkDirection, now: Tick) -> Option<&Change<BwpId>> {
        Some(self.history(cell, direction).in_force(now)).filter(|change| change.at > Tick::LONG_AGO)
    }

    /// The changes up to `now` that end a cell's earlier assignments: of its downlink, and of the PUCCH's BWP.
    #[inline]
    pub fn ending_assignments(&self, cell: CellIndex, now: Tick) -> [Option<&Change<BwpId>>; 2] {
        [
            self.last_change(cell, LinkDirection::Downlink, now),
            self.last_change(CellIndex::ZERO, LinkDirection::Uplink, now),
        ]
    }

    /// The time before which a cell has no Type-1 occasions, for HARQ-ACK at `now` (TS 38.213 9.1.2.1).
    pub fn last_change_for(&self, cell: CellIndex, now: Tick) -> Option<Tick> {
        self.ending_assignments(cell, now).into_iter().flatten().map(|change| change.at).max()
    }

    /// The DCIs that switched a downlink BWP, with their cells.
    pub fn downlink_switches<'a>(&'a self, config: &'a UeConfig) -> impl Iterator<Item = (CellIndex, Pdcch)> + 'a {
        config.cells.iter().flat_map(|cell| {
            let changes = self.history(cell.index, LinkDirection::Downlink).changes();
            changes.iter().filter_map(|change| Some((cell.index, change.pdcch?)))
        })
    }

    /// The times of all the changes that are kept.
    pub fn change_times<'a>(&'a self, config: &'a UeConfig) -> impl Iterator<Item = Tick> + Clone + 'a {
        let histories = config.cells.iter().flat_map(|cell| &self.cells[cell.index]);
        histories.flat_map(Dated::changes).map(|change| change.at)
    }

    /// Takes a DCI's BWP indicator, for a PDSCH or PUSCH whose slot starts `at`. False if it asks for no change.
    #[inline]
    pub fn indicate(&mut self, cell: &Cell, direction: LinkDirection, to: BwpId, at: Tick, pdcch: Pdcch) -> bool {
        let history = self.history(cell.index, direction);
        let last_ordered = history.changes().iter().rfind(|change| change.pdcch.is_some() && change.at > pdcch.start);
        if to == history.at(pdcch.start) || last_ordered.is_some_and(|change| change.to == to) {
            return false;
        }

        self.switch(cell, direction, Change { to, at, pdcch: Some(pdcch) });
        true
    }

    /// A switch that no DCI orders. False if it names a BWP that the cell does not have.
    pub fn command(&mut self, cell: &Cell, switch: BwpSwitch, at: Tick) -> bool {
        let (downlink, uplink) = match switch {
            BwpSwitch::Rrc { downlink, uplink } => (downlink, uplink),
            BwpSwitch::InactivityTimer => (BwpId::new(cell.downlink.default_bwp), None),
            BwpSwitch::RandomAccess => self.for_random_access(cell, at),
        };
        let targets = || LinkDirection::BOTH.into_iter().zip([downlink, uplink]);
        if targets().any(|(direction, to)| to.is_some_and(|to| !direction.has(cell, to))) {
            return false;
        }

        for (direction, to) in targets() {
            if let Some(to) = to {
                self.switch(cell, direction, Change { to, at, pdcch: None });
            }
        }
        true
    }

    /// The downlink and the uplink BWP that random access must move to, where the active ones do not serve.
    pub fn for_random_access(&self, cell: &Cell, at: Tick) -> (Option<BwpId>, Option<BwpId>) {
        let active = self.uplink(cell.index, at);
        let active_config = cell.uplink.as_ref().and_then(|uplink| uplink.bwp(active.get()));
        let uplink = if active_config.is_some_and(|bwp| bwp.rach.is_some()) { active } else { BwpId::ZERO };

        let moves_downlink = cell.index == CellIndex::ZERO
            && self.downlink(cell.index, at) != uplink
            && LinkDirection::Downlink.has(cell, uplink);
        (moves_downlink.then_some(uplink), (uplink != active).then_some(uplink))
    }

    /// Makes a cell's first active BWPs active, as its activation does.
    pub fn switch_to_first_active(&mut self, cell: &Cell, at: Tick) {
        for direction in LinkDirection::BOTH {
            self.switch(cell, direction, Change { to: direction.first_active(cell), at, pdcch: None });
        }
    }

    /// A reconfiguration switches to a first active BWP that it names, and away from a BWP that it releases.
    pub fn reconfigure(&mut self, cell: &Cell, names_first_active: [bool; 2], at: Tick) {
        for (direction, is_named) in LinkDirection::BOTH.into_iter().zip(names_first_active) {
            let history = self.history_mut(cell.index, direction);
            history.cancel(|change| change.at >= at && !direction.has(cell, change.to));

            let active = history.at(at);
            let first = direction.first_active(cell);
            if active != first && (is_named || !direction.has(cell, active)) {
                self.switch(cell, direction, Change { to: first, at, pdcch: None });
            }
        }
    }

    /// In unpaired spectrum the BWPs of one identity switch together.
    fn switch(&mut self, cell: &Cell, direction: LinkDirection, change: Change<BwpId>) {
        self.changed = true;
        let linked = Some(direction.other()).filter(|other| !cell.paired && other.has(cell, change.to));
        for direction in [Some(direction), linked].into_iter().flatten() {
            let history = self.history_mut(cell.index, direction);
            // A DCI overrides an earlier one whose switch is still to come.
            if change.pdcch.is_some() {
                history.cancel(|other| other.pdcch.is_some() && other.at >= change.at);
            }
            history.insert(change);
        }
    }

    #[inline]
    fn history(&self, cell: CellIndex, direction: LinkDirection) -> &Dated<BwpId> {
        &self.cells[cell][direction as usize]
    }

    fn history_mut(&mut self, cell: CellIndex, direction: LinkDirection) -> &mut Dated<BwpId> {
        &mut self.cells[cell][direction as usize]
    }
}
