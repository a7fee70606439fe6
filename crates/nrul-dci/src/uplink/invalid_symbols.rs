//! The symbols that PUSCH repetition type B goes around (TS 38.214 6.1.2.1).

use nrul_config::{Cell, InvalidSymbolPattern, TddConfig};
use nrul_core::{Numerology, SYMBOLS_PER_SLOT, Slot, SymbolRange};

use crate::monitoring::type0;
use crate::pusch_settings::PuschSettings;

const SYMBOLS: u64 = SYMBOLS_PER_SLOT as u64;

/// Bit l is set if symbol l of `slot` is invalid. `pattern` applies `invalidSymbolPattern`.
pub(super) fn invalid_symbols(settings: &PuschSettings, slot: Slot, pattern: bool) -> u16 {
    let cell = settings.cell;
    let scs = settings.bwp.scs;
    let mut invalid = settings.pusch.invalid_symbols.filter(|_| pattern).map_or(0, |it| configured(&it, slot));
    if let Some(tdd) = &cell.tdd {
        invalid |= downlink_and_gap(tdd, scs, slot, settings.pusch.switching_gap_symbols);
    }
    if !cell.paired {
        // A gNB sends neither in symbols that it has made uplink.
        let uplink = cell.tdd.as_ref().map_or(0, |tdd| tdd.slot(scs, slot).uplink);
        invalid |= (ssb_symbols(cell, scs, slot) | coreset_zero_symbols(cell, scs, slot).unwrap_or(0)) & !uplink;
    }
    invalid & SymbolRange::SLOT.mask()
}

fn configured(pattern: &InvalidSymbolPattern, slot: Slot) -> u16 {
    let unit_slots = u64::from(pattern.unit_slots.max(1));
    let holds =
        pattern.period_units == 0 || pattern.units >> (slot.0 / unit_slots % u64::from(pattern.period_units)) & 1 == 1;
    if holds { (pattern.symbols >> (SYMBOLS * (slot.0 % unit_slots))) as u16 } else { 0 }
}

/// The downlink symbols, and `gap` symbols of the reference numerology after each run of them.
fn downlink_and_gap(tdd: &TddConfig, scs: Numerology, slot: Slot, gap: u8) -> u16 {
    if gap == 0 {
        return tdd.slot(scs, slot).downlink;
    }
    // The longest gap reaches back three slots. Whole periods are added so that none of them is before slot 0.
    let first = Slot(slot.0 + 3 * u64::from(tdd.period(scs)) - 3);
    let downlink = (0..4).fold(0, |symbols, n| symbols | u64::from(tdd.slot(scs, first + n).downlink) << (SYMBOLS * n));
    let gap = u32::from(gap) << scs.mu().saturating_sub(tdd.reference_scs.mu());
    ((0..=gap.min(42)).fold(0, |symbols, late| symbols | downlink << late) >> (3 * SYMBOLS)) as u16
}

/// Bit l is set if symbol l of `slot` overlaps an SS/PBCH block of a cell in unpaired spectrum.
/// The burst is taken to lie in the first half frame of its period.
pub fn ssb_symbols(cell: &Cell, scs: Numerology, slot: Slot) -> u16 {
    let ssb_scs = cell.ssb.scs.unwrap_or(scs);
    let period = u64::from(cell.ssb.period_ms.max(5)) * u64::from(scs.slots_per_subframe());
    let slot_start = slot.0 % period * SYMBOLS;
    // Cases A and C, or case D (TS 38.213 4.1). Case B is for paired bands.
    let first_symbol = |index: u64| match ssb_scs {
        Numerology::Khz120 => [4, 8, 16, 20][index as usize % 4] + 28 * (index / 4 + index / 16),
        _ => [2, 8][index as usize % 2] + SYMBOLS * (index / 2),
    };
    sent_blocks(cell).fold(0, |mask, index| mask | overlapped(first_symbol(index.into()), 4, ssb_scs, slot_start, scs))
}

/// The symbols of the Type0-PDCCH occasions of each SS/PBCH block that is sent.
fn coreset_zero_symbols(cell: &Cell, scs: Numerology, slot: Slot) -> Option<u16> {
    let initial = &cell.downlink.bwps[0];
    let space = initial.pdcch.search_space_zero?;
    let len = type0::coreset_zero(cell).ok()??.duration;
    let first = slot.convert(scs, initial.scs).0;
    let own_slots = first..(slot + 1).convert(scs, initial.scs).0.max(first + 1);
    let starts = own_slots.flat_map(|own| {
        let symbols =
            sent_blocks(cell).filter_map(move |index| type0::first_symbol(space, len, initial.scs, Slot(own), index));
        symbols.map(move |symbol| own * SYMBOLS + u64::from(symbol))
    });
    Some(starts.fold(0, |mask, start| mask | overlapped(start, len, initial.scs, slot.0 * SYMBOLS, scs)))
}

fn sent_blocks(cell: &Cell) -> impl Iterator<Item = u8> {
    let positions = cell.ssb.positions;
    (0..64 - positions.leading_zeros() as u8).filter(move |index| positions >> index & 1 == 1)
}

/// The symbols, of the slot of `scs` that begins at its symbol `slot_start`, that `len` symbols of `from` overlap.
fn overlapped(first: u64, len: u8, from: Numerology, slot_start: u64, scs: Numerology) -> u16 {
    let edges = [(first << scs.mu()) >> from.mu(), ((first + u64::from(len)) << scs.mu()).div_ceil(1 << from.mu())];
    let [start, end] = edges.map(|symbol| symbol.saturating_sub(slot_start).min(SYMBOLS) as u8);
    SymbolRange::new(start, end - start).mask()
}
