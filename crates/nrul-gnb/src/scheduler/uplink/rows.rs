//! The rows of the PUSCH time domain tables that the scheduler can use.

use std::collections::HashMap;
use std::sync::Arc;

use nrul_config::Cell;
use nrul_core::{CellIndex, SYMBOLS_PER_SLOT, SymbolRange};
use nrul_dci::{Dci, DciOrigin, Field};

use super::grant::resolve;
use crate::scheduler::context::SchedulerSetup;
use crate::scheduler::timeline;

/// One row.
#[derive(Clone, Copy)]
pub(super) struct TimeAllocation {
    /// Its codepoint.
    pub row: u32,
    pub k2: u64,
    /// Those of its first PUSCH.
    pub symbols: SymbolRange,
    /// Its transport blocks.
    pub blocks: u8,
}

/// The rows of each scheduled cell and search space, worked out when they are first used.
#[derive(Default)]
pub(super) struct TimeDomainTables(HashMap<(CellIndex, u8), Arc<[TimeAllocation]>>);

impl TimeDomainTables {
    /// The rows that leave the UE its time, by K2.
    pub fn in_time(
        &mut self,
        setup: &SchedulerSetup,
        cell: &Cell,
        origin: &DciOrigin,
        blank: &Dci,
    ) -> Arc<[TimeAllocation]> {
        let is_in_time = |row: &TimeAllocation| {
            let scs = cell.dl_bwp().scs;
            timeline::allows_pusch(scs, origin.slot, origin.slot + row.k2) && row.k2 >= setup.load.lead_slots.into()
        };
        let find = || every_row(setup, origin, blank).into_iter().filter(is_in_time).collect();
        Arc::clone(self.0.entry((cell.index, origin.search_space)).or_insert_with(find))
    }
}

/// By K2.
pub(super) fn every_row(setup: &SchedulerSetup, origin: &DciOrigin, blank: &Dci) -> Vec<TimeAllocation> {
    let Ok(layout) = setup.codec.layout(origin, blank) else { return Vec::new() };
    let mut rows = Vec::new();
    for row in 0..1 << layout.width(Field::Tdra) {
        // One of these assigns blocks, whatever the allocation type.
        let mut with_blocks = [0, 1].into_iter().map(|fdra| blank.with(Field::Tdra, row).with(Field::Fdra, fdra));
        let Some(grant) = with_blocks.find_map(|dci| resolve(&setup.codec, origin, &dci)) else { continue };

        let k2 = (grant.slot - origin.slot) as u64;
        let len = grant.nominal_symbols().min(SYMBOLS_PER_SLOT as u8 - grant.symbol);
        // The DCI's indicator stays 0, which gives the first value.
        let minimum = setup.codec.settings(&grant).and_then(|settings| settings.pusch.minimum_k2).map_or(0, |k2| k2[0]);
        if k2 >= minimum.into() {
            rows.push(TimeAllocation { row, k2, symbols: SymbolRange::new(grant.symbol, len), blocks: grant.blocks() });
        }
    }
    rows.sort_by_key(|row| row.k2);
    rows
}
