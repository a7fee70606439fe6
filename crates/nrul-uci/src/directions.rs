//! The symbols on which the UE may send (TS 38.213 11.1).

use nrul_config::Cell;
use nrul_core::{Numerology, Slot, SymbolRange};

/// False if a symbol is downlink, or is flexible and holds an SS/PBCH block.
#[inline]
pub(crate) fn may_send(cell: &Cell, scs: Numerology, slot: Slot, symbols: SymbolRange) -> bool {
    let format = cell.tdd.as_ref().map(|tdd| tdd.slot(scs, slot)).unwrap_or_default();
    let not_uplink = symbols.mask() & !format.uplink;
    not_uplink & format.downlink == 0
        && (cell.paired || not_uplink == 0 || not_uplink & nrul_dci::ssb_symbols(cell, scs, slot) == 0)
}
