//! A UE's cells, and which BWPs of each are active.

use std::sync::Arc;

use nrul_config::{Cell, Scheduling, UeConfig};
use nrul_core::{BitArray, CellIndex};

use crate::defaults::Defaults;
use crate::options::DciOptions;
use crate::scheduled_cell::ScheduledCell;

/// The places of a cell's active BWPs in its lists.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct ActiveBwps {
    downlink: usize,
    uplink: usize,
}

impl ActiveBwps {
    fn first(cell: &Cell) -> Self {
        let uplink = cell.uplink.as_ref().map_or(0, |uplink| uplink.first_active_bwp);
        Self::default().switched(cell, cell.downlink.first_active_bwp, uplink)
    }

    /// Those with these identities, where the cell has them.
    fn switched(self, cell: &Cell, downlink: u8, uplink: u8) -> Self {
        let mut uplink_bwps = cell.uplink.iter().flat_map(|uplink| &uplink.bwps);
        Self {
            downlink: cell.downlink.bwps.iter().position(|bwp| bwp.id == downlink).unwrap_or(self.downlink),
            uplink: uplink_bwps.position(|bwp| bwp.id == uplink).unwrap_or(self.uplink),
        }
    }
}

/// A cell's place is that in `config.cells`.
#[derive(Clone, Debug)]
pub(crate) struct ActiveCells {
    pub config: Arc<UeConfig>,
    pub options: DciOptions,
    /// By `ServCellIndex`.
    places: [Option<u8>; CellIndex::COUNT],
    /// By place.
    active: Vec<ActiveBwps>,
    /// By place.
    defaults: Vec<Defaults>,
    /// The subselection of aperiodic trigger states, by place.
    trigger_states: Vec<Option<BitArray<2>>>,
}

impl ActiveCells {
    /// The cells on their first active BWPs.
    pub fn new(config: Arc<UeConfig>, options: DciOptions) -> Self {
        let mut places = [None; CellIndex::COUNT];
        for (place, cell) in (0..).zip(&config.cells) {
            places[cell.index.index()] = Some(place);
        }

        let active = config.cells.iter().map(ActiveBwps::first).collect();
        let defaults = config.cells.iter().map(Defaults::new).collect();
        let trigger_states = vec![None; config.cells.len()];
        Self { config, options, places, active, defaults, trigger_states }
    }

    pub fn select_trigger_states(&mut self, cell: CellIndex, states: Option<BitArray<2>>) {
        if let Some(place) = self.place(cell) {
            self.trigger_states[place] = states;
        }
    }

    /// Makes these a cell's active BWPs, and tells whether that changed anything.
    pub fn activate(&mut self, cell: CellIndex, downlink: u8, uplink: u8) -> bool {
        let Some(place) = self.place(cell) else { return false };
        let before = self.active[place];
        self.active[place] = before.switched(&self.config.cells[place], downlink, uplink);
        self.active[place] != before
    }

    #[inline(always)]
    pub fn place(&self, cell: CellIndex) -> Option<usize> {
        self.places[cell.index()].map(usize::from)
    }

    /// The place of the cell that `scheduler` reaches with a carrier indicator other than 0.
    #[inline]
    pub fn cross_scheduled(&self, scheduler: CellIndex, carrier: u32) -> Option<usize> {
        let wanted = Scheduling::Other { cell: scheduler, cif: carrier as u8 };
        self.config.cells.iter().position(|cell| cell.scheduling == wanted)
    }

    /// The cell at `place`, on its active BWPs.
    #[inline(always)]
    pub fn scheduled(&self, place: usize) -> ScheduledCell<'_> {
        let cells = &self.config.cells;
        let dl_bwp = |place: usize| &cells[place].downlink.bwps[self.active[place].downlink];
        let ul_bwp = |place: usize| cells[place].uplink.as_ref()?.bwps.get(self.active[place].uplink);
        let scheduler = match cells[place].scheduling {
            Scheduling::Other { cell, .. } => self.place(cell).unwrap_or(place),
            Scheduling::Own { .. } => place,
        };
        ScheduledCell {
            ue: &self.config,
            options: self.options,
            cell: &cells[place],
            defaults: &self.defaults[place],
            dl_bwp: dl_bwp(place),
            ul_bwp: ul_bwp(place),
            pdcch: &dl_bwp(scheduler).pdcch,
            scheduler: &cells[scheduler],
            pucch_bwp: ul_bwp(0),
            trigger_states: &self.trigger_states[place],
        }
    }
}
