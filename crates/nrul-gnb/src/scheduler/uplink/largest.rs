//! The fields that give a grant the most room: its PRBs, its layers and its DM-RS.
//!
//! Which codepoints mean what depends on much of the configuration, so they are found by trying them.

use std::collections::HashMap;
use std::sync::Arc;

use nrul_core::{BitCount, CellIndex, PrbRange};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, UlGrant};

use super::grant::resolve;
use crate::scheduler::frequency::FrequencyField;

/// The last index that has a code rate in any table.
const HIGHEST_MCS: u32 = 28;

/// The size of the block in a grant's first PUSCH.
pub(super) fn block_size(codec: &DciCodec, grant: &UlGrant) -> Option<BitCount> {
    codec.puschs(grant).next()?.tbs
}

/// The best that one row of a time domain table allows.
pub(super) struct LargestGrant {
    /// On the whole BWP, with the top MCS.
    pub dci: Dci,
    pub tbs: BitCount,
    /// Each MCS index with the information bits that it puts on a symbol, lowest first.
    pub efficiencies: Vec<(u32, f32)>,
}

impl LargestGrant {
    /// `on_row` is a blank grant with its row set.
    pub fn find(codec: &DciCodec, origin: &DciOrigin, on_row: &Dci, bwp_size: u16) -> Option<Self> {
        let whole = frequency_assignment(codec, origin, on_row, bwp_size, PrbRange::new(0, bwp_size))?;
        let wide = on_row.with(Field::Fdra, whole);
        let efficiency = |index: u32| {
            let mcs = resolve(codec, origin, &wide.with(Field::Mcs, index))?.mcs;
            Some((index, mcs.rate?.get() as f32 * mcs.modulation.qm() as f32))
        };
        let efficiencies: Vec<_> = (0..=HIGHEST_MCS).filter_map(efficiency).collect();
        let top = wide.with(Field::Mcs, efficiencies.last()?.0);

        let layout = codec.layout(origin, &top).ok()?;
        let codepoints = |field: Field| 0..1u32 << layout.width(field);
        let mut best: Option<(Dci, BitCount)> = None;
        for sri in codepoints(Field::Sri) {
            for precoding in codepoints(Field::Precoding) {
                for ports in codepoints(Field::AntennaPorts) {
                    let dci =
                        top.with(Field::Sri, sri).with(Field::Precoding, precoding).with(Field::AntennaPorts, ports);
                    let tbs = resolve(codec, origin, &dci).and_then(|grant| block_size(codec, &grant));
                    if let Some(tbs) = tbs.filter(|&tbs| best.is_none_or(|(_, largest)| tbs > largest)) {
                        best = Some((dci, tbs));
                    }
                }
            }
        }
        best.map(|(dci, tbs)| Self { dci, tbs, efficiencies })
    }
}

/// The field that assigns the most of `within`.
fn frequency_assignment(
    codec: &DciCodec,
    origin: &DciOrigin,
    dci: &Dci,
    bwp_size: u16,
    within: PrbRange,
) -> Option<u32> {
    let field = FrequencyField {
        width: codec.layout(origin, dci).ok()?.width(Field::Fdra),
        bwp_size,
        has_groups: dci.format() != DciFormat::F0_0,
        assigned: |field| Some(resolve(codec, origin, &dci.with(Field::Fdra, field))?.prbs),
    };
    field.most_of(within)
}

/// What has been found so far, for each scheduled cell and search space.
#[derive(Default)]
pub(super) struct LargestGrants {
    by_row: HashMap<(CellIndex, u8, u32), Option<Arc<LargestGrant>>>,
    by_prbs: HashMap<(CellIndex, u8, u16, u16), Option<u32>>,
}

/// Where a grant is sent, and for what.
#[derive(Clone, Copy)]
pub(super) struct GrantPlace<'a> {
    pub codec: &'a DciCodec,
    pub origin: &'a DciOrigin,
    pub cell: CellIndex,
    pub bwp_size: u16,
}

impl LargestGrants {
    pub fn on_row(&mut self, place: GrantPlace, blank: &Dci, row: u32) -> Option<Arc<LargestGrant>> {
        let find = || LargestGrant::find(place.codec, place.origin, &blank.with(Field::Tdra, row), place.bwp_size);
        self.by_row.entry((place.cell, place.origin.search_space, row)).or_insert_with(|| find().map(Arc::new)).clone()
    }

    /// The frequency domain assignment for the most of `within`, which counts from the start of the BWP.
    pub fn on_prbs(&mut self, place: GrantPlace, dci: &Dci, within: PrbRange) -> Option<u32> {
        let find = || frequency_assignment(place.codec, place.origin, dci, place.bwp_size, within);
        *self.by_prbs.entry((place.cell, place.origin.search_space, within.start, within.len)).or_insert_with(find)
    }
}
