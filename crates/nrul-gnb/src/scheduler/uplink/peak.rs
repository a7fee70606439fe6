//! The peak uplink rate of a configuration.

use nrul_config::Cell;
use nrul_core::Slot;
use nrul_dci::Field;

use super::largest::LargestGrant;
use super::rows::every_row;
use crate::feedback::ue_may_send;
use crate::scheduler::context::SchedulerSetup;

/// Every TDD pattern divides it.
const PERIOD_MS: u64 = 20;

/// The sum of the largest transport block of every slot of every cell, whether or not a PDCCH could reach that slot.
pub(in crate::scheduler) fn peak_bits_per_second(setup: &SchedulerSetup) -> f64 {
    let cells = setup.codec.config().cells.iter().filter(|cell| setup.uplink_carrier(cell.index).is_some());
    let bits: u64 = cells.filter_map(|cell| bits_in_period(setup, cell)).sum();
    bits as f64 * 1000.0 / PERIOD_MS as f64
}

fn bits_in_period(setup: &SchedulerSetup, cell: &Cell) -> Option<u64> {
    let bwp = cell.ul_bwp()?;
    let occasion = setup.search_spaces.best_occasion(&setup.pcell, cell)?;
    let blank = occasion.blank_grant(cell)?;

    let mut rows = every_row(setup, &occasion.origin, &blank);
    rows.sort_by_key(|row| (row.symbols.start, row.symbols.len));
    rows.dedup_by_key(|row| row.symbols);
    let mut blocks = Vec::new();
    for row in rows {
        let on_row = blank.with(Field::Tdra, row.row);
        let largest = LargestGrant::find(&setup.codec, &occasion.origin, &on_row, bwp.crbs.len);
        blocks.extend(largest.map(|largest| (row.symbols, u64::from(largest.tbs.0))));
    }

    let largest_in = |slot: Slot| {
        let possible = blocks.iter().filter(|(symbols, _)| ue_may_send(cell, slot, *symbols));
        possible.map(|&(_, bits)| bits).max()
    };
    Some((0..PERIOD_MS << bwp.scs.mu()).map(Slot).filter_map(largest_in).sum())
}
