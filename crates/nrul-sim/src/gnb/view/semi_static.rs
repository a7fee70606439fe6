//! The gNB's Type-1 codebook: a place for every PDSCH that it could have scheduled (TS 38.213 9.1.2).

use nrul_config::{Cell, UeConfig};
use nrul_core::{CellIndex, Slot, SymbolRange};

use super::assignment::{Assignment, Meaning, codewords, group_places};

/// What could be scheduled.
pub(super) struct Candidates {
    /// K1, largest first.
    pub k1: Vec<u8>,
    /// For each cell, the symbols of every row of its time domain tables.
    pub rows: Vec<Vec<SymbolRange>>,
}

impl Candidates {
    /// An uplink DAI of 1 rules out the single bit for a lone DCI 1_0 (9.1.2.2).
    pub fn codebook(
        &self,
        config: &UeConfig,
        slot: Slot,
        sent: &[Assignment],
        bundle: bool,
        single_bit_allowed: bool,
        out: &mut Vec<Meaning>,
    ) {
        if let [only] = sent
            && single_bit_allowed
            && only.fallback
            && only.cell == CellIndex::ZERO
        {
            return only.by_block(1, out);
        }
        for (cell, rows) in config.cells.iter().zip(&self.rows) {
            for &k1 in &self.k1 {
                // Before slot 0 the TDD pattern is that of a later frame.
                let period = cell.tdd.as_ref().map_or(1, |tdd| tdd.period(cell.dl_bwp().scs));
                let pattern_slot = Slot(slot.0 + u64::from(period) * 256 - u64::from(k1));
                let usable = |row: &&SymbolRange| cell.allows_downlink(cell.dl_bwp().scs, pattern_slot, **row);
                let here = sent.iter().find(|of| of.cell == cell.index && of.slot + u64::from(k1) == slot);
                // Each occasion takes the rows that start no later than the earliest end of those left.
                let mut from = 0;
                let left = |from: u8| rows.iter().filter(usable).filter(move |row| row.start >= from);
                while let Some(end) = left(from).map(|row| row.end()).min() {
                    let end = if config.capabilities.several_pdsch_per_slot { end } else { 14 };
                    occasion(cell, here.filter(|of| (from..end).contains(&of.symbols.start)), bundle, out);
                    from = end;
                }
            }
        }
    }
}

fn occasion(cell: &Cell, used_by: Option<&Assignment>, bundle: bool, out: &mut Vec<Meaning>) {
    let places = if bundle { 1 } else { codewords(cell) };
    match used_by {
        _ if cell.downlink.max_cbgs.is_some() => {
            out.extend(
                group_places(cell).map(|(block, group)| used_by.map_or(Meaning::Filler, |of| of.bit(block, group))),
            );
        }
        Some(of) => of.by_block(places, out),
        None => out.extend((0..places).map(|_| Meaning::Filler)),
    }
}
