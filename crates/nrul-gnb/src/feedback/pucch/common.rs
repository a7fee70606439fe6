//! The PUCCH resources of a UE without dedicated ones (TS 38.213 9.2.1). The UE's own table is another.

use nrul_config::{PucchFormat, PucchResource};
use nrul_core::SymbolRange;

/// Table 9.2.1-1: the number of symbols, RB_BWP^offset and the initial cyclic shifts. The last row's offset is a
/// quarter of the BWP.
const ROWS: [(u8, u16, &[u8]); 16] = [
    (2, 0, &[0, 3]),
    (2, 0, &[0, 4, 8]),
    (2, 3, &[0, 4, 8]),
    (4, 0, &[0, 6]),
    (4, 0, &[0, 3, 6, 9]),
    (4, 2, &[0, 3, 6, 9]),
    (4, 4, &[0, 3, 6, 9]),
    (10, 0, &[0, 6]),
    (10, 0, &[0, 3, 6, 9]),
    (10, 2, &[0, 3, 6, 9]),
    (10, 4, &[0, 3, 6, 9]),
    (14, 0, &[0, 6]),
    (14, 0, &[0, 3, 6, 9]),
    (14, 2, &[0, 3, 6, 9]),
    (14, 4, &[0, 3, 6, 9]),
    (14, 0, &[0, 3, 6, 9]),
];

/// Resource r_PUCCH of a row. None if the BWP is too narrow for it.
pub(crate) fn common_pucch(row: u8, r_pucch: u8, bwp_size: u16) -> Option<PucchResource> {
    let &(symbols, offset, shifts) = ROWS.get(usize::from(row))?;
    let offset = if row == 15 { bwp_size / 4 } else { offset };
    let in_half = usize::from(r_pucch % 8);
    let from_edge = offset + (in_half / shifts.len()) as u16;
    let mut hops = [from_edge, bwp_size.checked_sub(1 + from_edge)?];
    if r_pucch >= 8 {
        hops.reverse();
    }

    let cyclic_shift = shifts[in_half % shifts.len()];
    let mut resource = PucchResource::default();
    resource.id = r_pucch;
    resource.format =
        if symbols == 2 { PucchFormat::F0 { cyclic_shift } } else { PucchFormat::F1 { cyclic_shift, occ: 0 } };
    resource.symbols = SymbolRange::new(SymbolRange::SLOT.len - symbols, symbols);
    resource.prbs = 1;
    resource.starting_prb = hops[0];
    resource.second_hop_prb = Some(hops[1]);
    resource.intra_slot_hopping = true;
    Some(resource)
}
