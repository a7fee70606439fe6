//! The symbols on which the UE may send (TS 38.213 11.1).

use nrul_config::Cell;
use nrul_core::{Slot, SymbolRange};
use nrul_dci::ssb_symbols;

/// Whether none of `symbols` is downlink or, in unpaired spectrum, holds an SS/PBCH block.
pub(crate) fn ue_may_send(cell: &Cell, slot: Slot, symbols: SymbolRange) -> bool {
    let scs = cell.dl_bwp().scs;
    if cell.paired {
        return true;
    }
    let uplink = cell.tdd.as_ref().map_or(0, |tdd| tdd.slot(scs, slot).uplink);
    let flexible_with_ssb = ssb_symbols(cell, scs, slot) & !uplink;
    cell.allows_uplink(scs, slot, symbols) && flexible_with_ssb & symbols.mask() == 0
}
