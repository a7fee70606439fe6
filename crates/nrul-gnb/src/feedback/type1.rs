//! Type-1: a place for every PDSCH that could have been scheduled (TS 38.213 9.1.2).

use nrul_config::{Cell, Scheduling, UeConfig};
use nrul_core::{CellIndex, SYMBOLS_PER_SLOT, Slot, SymbolRange};
use nrul_dci::{DciCodec, DciFormat};

use super::assignment::{AssignedPdsch, codewords};
use super::codebook::{CodebookWriter, Shape};
use super::dai::UplinkDais;

/// The K1 values that a format can signal, by codepoint (TS 38.213 9.2.3).
pub(crate) fn k1_set(config: &UeConfig, format: DciFormat) -> &[i8] {
    let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    match pucch {
        Some(pucch) if format == DciFormat::F1_1 && !pucch.k1.is_empty() => &pucch.k1,
        _ => &[1, 2, 3, 4, 5, 6, 7, 8],
    }
}

/// The occasions for candidate PDSCH receptions.
#[derive(Clone, Debug)]
pub(super) struct Type1 {
    cells: Vec<CellOccasions>,
}

#[derive(Clone, Debug)]
struct CellOccasions {
    cell: CellIndex,
    /// Largest first.
    k1: Vec<u8>,
    codewords: u8,
    max_cbgs: Option<u8>,
    /// For each slot of the TDD period, the symbol before which each of its occasions ends.
    ends: Vec<Vec<u8>>,
}

impl Type1 {
    pub fn new(codec: &DciCodec) -> Self {
        Self { cells: codec.config().cells.iter().map(|cell| CellOccasions::new(codec, cell)).collect() }
    }

    /// Whether the codebook has a place for a PDSCH of `cell` that is this many slots before it.
    pub fn has_k1(&self, cell: CellIndex, k1: u8) -> bool {
        self.cells.iter().any(|occasions| occasions.cell == cell && occasions.k1.contains(&k1))
    }

    pub fn write(&self, pdschs: &[AssignedPdsch], bundle: bool, dais: Option<&UplinkDais>, out: &mut CodebookWriter) {
        let Some(last) = pdschs.last() else { return };
        let asked_by_grant = dais.map(|dais| dais.any_unicast);
        // 9.1.2.2: an uplink DAI of 1 rules out the single bit for a lone DCI 1_0.
        if pdschs.len() == 1 && last.is_fallback() && last.cell == CellIndex::ZERO && asked_by_grant != Some(true) {
            out.place(last, 0, Shape::ONE_BIT);
            out.advance(1);
            return;
        }
        if asked_by_grant == Some(false) {
            return;
        }

        let feedback_slot = last.feedback_slot;
        // 9.1.2.1: in the only occasion of the only cell, the bit of a DCI 1_0 is not repeated for each group.
        if let [cell] = &self.cells[..]
            && cell.max_cbgs.is_some()
            && last.is_fallback()
            && cell.k1.iter().map(|&k1| cell.occasions_before(feedback_slot, k1).len()).sum::<usize>() == 1
        {
            out.place(last, 0, Shape::ONE_BIT);
            out.advance(1);
            return;
        }

        for cell in &self.cells {
            let shape = cell.shape(bundle);
            for &k1 in &cell.k1 {
                let ends = cell.occasions_before(feedback_slot, k1);
                let is_here =
                    |pdsch: &&AssignedPdsch| pdsch.cell == cell.cell && pdsch.slot + u64::from(k1) == feedback_slot;
                if let Some(pdsch) = pdschs.iter().find(is_here)
                    && let Some(occasion) = ends.iter().position(|&end| pdsch.symbols.start < end)
                {
                    out.place(pdsch, occasion * shape.bits(), shape);
                }
                out.advance(ends.len() * shape.bits());
            }
        }
    }
}

impl CellOccasions {
    fn new(codec: &DciCodec, cell: &Cell) -> Self {
        let bwp = cell.dl_bwp();
        let table = |common| codec.pdsch_rows(cell.index, bwp.id, DciFormat::F1_0, common);
        let in_coreset_zero = bwp.pdcch.search_spaces.iter().any(|space| space.common && space.coreset == 0);
        let rows = table(false).iter().chain(table(in_coreset_zero)).map(|row| row.symbols);

        let several_per_slot = codec.config().capabilities.several_pdsch_per_slot;
        let period = cell.tdd.as_ref().map_or(1, |tdd| tdd.period(bwp.scs));
        let ends_in = |slot: u32| {
            let usable = rows.clone().filter(|&row| cell.allows_downlink(bwp.scs, Slot(slot.into()), row));
            occasion_ends(usable, several_per_slot)
        };
        Self {
            cell: cell.index,
            k1: k1_values(codec.config(), cell),
            codewords: codewords(cell),
            max_cbgs: cell.downlink.max_cbgs,
            ends: (0..period).map(ends_in).collect(),
        }
    }

    /// Before slot 0 the TDD pattern is that of a later frame.
    #[inline]
    fn occasions_before(&self, slot: Slot, k1: u8) -> &[u8] {
        let place = (slot.0 as i64 - i64::from(k1)).rem_euclid(self.ends.len() as i64);
        &self.ends[place as usize]
    }

    fn shape(&self, bundle: bool) -> Shape {
        let blocks = if bundle && self.max_cbgs.is_none() { 1 } else { self.codewords };
        Shape { blocks, groups: self.max_cbgs, ndi: false }
    }
}

/// 9.1.2.1: each cell has the K1 values of the formats that are monitored for it.
fn k1_values(config: &UeConfig, cell: &Cell) -> Vec<u8> {
    let scheduling_cell = match cell.scheduling {
        Scheduling::Other { cell: other, .. } => config.cell(other).unwrap_or(cell),
        Scheduling::Own { .. } => cell,
    };
    let monitors_1_1 = scheduling_cell.dl_bwp().pdcch.search_spaces.iter().any(|space| space.formats.f0_1_and_1_1);
    let format = if monitors_1_1 { DciFormat::F1_1 } else { DciFormat::F1_0 };

    let mut values: Vec<u8> = k1_set(config, format).iter().filter_map(|&k1| u8::try_from(k1).ok()).collect();
    values.sort_unstable_by(|a, b| b.cmp(a));
    values.dedup();
    values
}

/// Each occasion takes the rows that start before the earliest end of those that are left.
fn occasion_ends(rows: impl Iterator<Item = SymbolRange> + Clone, several_per_slot: bool) -> Vec<u8> {
    let mut ends = Vec::new();
    let mut from = 0;
    while let Some(earliest_end) = rows.clone().filter(|row| row.start >= from).map(SymbolRange::end).min() {
        from = if several_per_slot { earliest_end } else { SYMBOLS_PER_SLOT as u8 };
        ends.push(from);
    }
    ends
}
