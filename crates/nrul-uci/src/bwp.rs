//! Which BWPs are active when, and what a change does to HARQ-ACK (TS 38.213 clause 12 and 9.1).

use arrayvec::ArrayVec;
use nrul_config::{Cell, UeConfig};
use nrul_core::CellIndex;
use nrul_dci::DciCodec;

use crate::codebook::{Feedback, Kind};
use crate::time::{Pdcch, Tick};

/// A change that a DCI asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub to: u8,
    /// The start of the slot of the PDSCH or PUSCH that it schedules.
    pub at: Tick,
    pub pdcch: Pdcch,
}

/// One direction of one cell. Events run ahead of decisions, so the last few changes are kept.
#[derive(Clone, Debug, Default)]
struct History {
    first: u8,
    changes: ArrayVec<Change, 4>,
}

impl History {
    #[inline]
    fn last_change(&self, now: Tick) -> Option<&Change> {
        self.changes.iter().rfind(|change| change.at <= now)
    }

    #[inline]
    fn active(&self, now: Tick) -> u8 {
        self.last_change(now).map_or(self.first, |change| change.to)
    }

    /// False if `to` is active, or about to be.
    fn switch(&mut self, change: Change) -> bool {
        if change.to == self.active(change.pdcch.start) || change.to == self.active(Tick::NEVER) {
            return false;
        }
        self.changes.retain(|earlier| earlier.at < change.at);
        if self.changes.is_full() {
            self.first = self.changes.remove(0).to;
        }
        self.changes.push(change);
        true
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Down,
    Up,
}

#[derive(Debug)]
pub(crate) struct Bwps {
    /// By cell index, then link.
    cells: Vec<[History; 2]>,
    /// Whether any change has been asked for.
    changed: bool,
    /// The first change that the codec has not been told of.
    untold: Tick,
}

impl Bwps {
    pub fn new(config: &UeConfig) -> Self {
        let mut bwps = Self { cells: vec![Default::default(); CellIndex::COUNT], changed: false, untold: Tick::NEVER };
        config.cells.iter().for_each(|cell| bwps.restart(cell));
        bwps
    }

    /// Puts a cell on its first active BWPs.
    pub fn restart(&mut self, cell: &Cell) {
        let first = [cell.dl_bwp().id, cell.ul_bwp().map_or(0, |bwp| bwp.id)];
        self.cells[cell.index.index()] = first.map(|first| History { first, changes: ArrayVec::new() });
    }

    /// The next [`Self::tell`] gives the codec every cell's BWPs.
    pub fn forget_codec(&mut self) {
        self.untold = Tick::default();
    }

    #[inline]
    pub fn downlink(&self, cell: CellIndex, now: Tick) -> u8 {
        self.cells[cell.index()][Link::Down as usize].active(now)
    }

    #[inline]
    pub fn uplink(&self, cell: CellIndex, now: Tick) -> u8 {
        self.cells[cell.index()][Link::Up as usize].active(now)
    }

    #[inline]
    pub const fn have_changed(&self) -> bool {
        self.changed
    }

    /// Takes a DCI's BWP indicator, and gives the links that change. In unpaired spectrum both do.
    #[inline]
    pub fn indicate(&mut self, cell: &Cell, link: Link, change: Change) -> [bool; 2] {
        let histories = &mut self.cells[cell.index.index()];
        let mut switched = [false; 2];
        switched[link as usize] = histories[link as usize].switch(change);
        if switched[link as usize] {
            let (other, exists) = match link {
                Link::Down => (Link::Up, cell.uplink.as_ref().is_some_and(|uplink| uplink.bwp(change.to).is_some())),
                Link::Up => (Link::Down, cell.downlink.bwp(change.to).is_some()),
            };
            switched[other as usize] = !cell.paired && exists && histories[other as usize].switch(change);
            (self.changed, self.untold) = (true, self.untold.min(change.at));
        }
        switched
    }

    /// Puts the codec on the BWPs that are active at `now`.
    #[inline]
    pub fn tell(&mut self, codec: &mut DciCodec, now: Tick) {
        if self.untold <= now {
            self.activate(codec, now);
        }
    }

    #[cold]
    fn activate(&mut self, codec: &mut DciCodec, now: Tick) {
        for place in 0..codec.config().cells.len() {
            let cell = codec.config().cells[place].index;
            codec.activate(cell, self.downlink(cell, now), self.uplink(cell, now));
        }
        let changes = self.cells.iter().flatten().flat_map(|history| &history.changes);
        self.untold = changes.map(|change| change.at).filter(|&at| at > now).min().unwrap_or(Tick::NEVER);
    }

    /// The changes up to `now` that end a cell's earlier assignments: of its downlink, and of the PUCCH's BWP.
    #[inline]
    fn ending(&self, cell: CellIndex, now: Tick) -> [Option<&Change>; 2] {
        [
            self.cells[cell.index()][Link::Down as usize].last_change(now),
            self.cells[0][Link::Up as usize].last_change(now),
        ]
    }

    /// The time before which a cell has no Type-1 occasions, for HARQ-ACK at `now` (9.1.2.1).
    pub fn last_change_for(&self, cell: CellIndex, now: Tick) -> Option<Tick> {
        self.ending(cell, now).into_iter().flatten().map(|change| change.at).max()
    }

    /// Whether the Type-2 procedure passes over a DCI, for HARQ-ACK at `now` (9.1.3.1).
    #[inline]
    pub fn passes_over(&self, dci: &Feedback, now: Tick) -> bool {
        if !self.changed || dci.kind == Kind::Sps {
            return false;
        }
        let [downlink, uplink] = self.ending(dci.cell, now);
        let triggers = |change: Option<&Change>| change.is_some_and(|change| change.pdcch.start == dci.pdcch.start);
        let precedes = |change: Option<&Change>| change.is_some_and(|change| dci.pdcch.start < change.at);
        (precedes(downlink) || precedes(uplink)) && !triggers(downlink)
    }

    /// The DCIs that switched a downlink BWP, with their cells.
    pub fn downlink_switches<'a>(&'a self, config: &'a UeConfig) -> impl Iterator<Item = (CellIndex, Pdcch)> + 'a {
        config.cells.iter().flat_map(|cell| {
            self.cells[cell.index.index()][Link::Down as usize].changes.iter().map(|change| (cell.index, change.pdcch))
        })
    }
}
