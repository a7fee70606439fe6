//! What the PDCCH takes of a slot, as a PDSCH needs to know it (TS 38.214 5.1.4.1).

use nrul_config::{Cell, Coreset, DownlinkBwp, SearchSpace};
use nrul_core::{Rnti, Slot, SymbolMask};

use super::{candidates, type0};

/// A CORESET of a BWP. CORESET 0 is known once the cell has what the MIB gives.
pub fn find_coreset(cell: &Cell, bwp: &DownlinkBwp, id: u8) -> Option<Coreset> {
    if id == 0 { type0::coreset_zero(cell).ok()? } else { bwp.pdcch.coreset(id).copied() }
}

/// The symbols of a slot that a CORESET takes for the search space sets of a BWP.
///
/// Search space 0 follows the beam of the SS/PBCH block `ssb_index`.
pub fn coreset_symbols(cell: &Cell, bwp: &DownlinkBwp, coreset: &Coreset, slot: Slot, ssb_index: u8) -> SymbolMask {
    let mut starts = monitored_spaces(bwp, coreset, slot).fold(0, |starts, space| starts | space.symbols);

    let initial = &cell.downlink.bwps[0];
    if let Some(index) = initial.pdcch.search_space_zero.filter(|_| coreset.id == 0 && bwp.scs == initial.scs)
        && let Some(symbol) = type0::first_symbol(index, coreset.duration, bwp.scs, slot, ssb_index)
    {
        starts |= 1 << symbol;
    }
    SymbolMask::from_bits((0..coreset.duration).fold(0, |symbols, l| symbols | starts << l))
}

/// Whether a search space set has a candidate of 16 CCEs from `cce`, in the occasion that begins at `symbol`.
pub fn has_widest_candidate(
    bwp: &DownlinkBwp,
    coreset: &Coreset,
    c_rnti: Rnti,
    slot: Slot,
    symbol: u8,
    cce: u16,
) -> bool {
    const LEVEL: usize = 4;
    monitored_spaces(bwp, coreset, slot).filter(|space| space.symbols >> symbol & 1 == 1).any(|space| {
        let mut hashes = candidates::hashes(coreset, (!space.common).then_some(c_rnti));
        let hash = hashes.nth(slot.in_frame(bwp.scs) as usize).unwrap_or(0);
        let count = space.candidates[LEVEL];
        candidates::at_level(coreset, hash, LEVEL, count, count).any(|candidate| candidate.cce == cce)
    })
}

fn monitored_spaces<'a>(bwp: &'a DownlinkBwp, coreset: &Coreset, slot: Slot) -> impl Iterator<Item = &'a SearchSpace> {
    let id = coreset.id;
    bwp.pdcch.search_spaces.iter().filter(move |space| space.coreset == id && space.is_monitored(slot))
}
