//! The default time domain allocations A, for the normal cyclic prefix.

use nrul_config::MappingType::{self, A, B};
use nrul_config::{PdschTimeAllocation, PuschAllocation, PuschTimeAllocation};
use nrul_core::{Numerology, SymbolRange};

/// TS 38.214 Table 5.1.2.1.1-2: the mapping type, then S and L for `dmrs-TypeA-Position` 2 and 3.
#[rustfmt::skip]
const PDSCH: [(MappingType, [(u8, u8); 2]); 16] = [
    (A, [(2, 12), (3, 11)]), (A, [(2, 10), (3, 9)]), (A, [(2, 9), (3, 8)]), (A, [(2, 7), (3, 6)]),
    (A, [(2, 5), (3, 4)]), (B, [(9, 4), (10, 4)]), (B, [(4, 4), (6, 4)]), (B, [(5, 7); 2]),
    (B, [(5, 2); 2]), (B, [(9, 2); 2]), (B, [(12, 2); 2]), (A, [(1, 13); 2]),
    (A, [(1, 6); 2]), (A, [(2, 4); 2]), (B, [(4, 7); 2]), (B, [(8, 4); 2]),
];

/// Table 6.1.2.1.1-2: the mapping type, K2 - j, S and L.
#[rustfmt::skip]
const PUSCH: [(MappingType, u8, u8, u8); 16] = [
    (A, 0, 0, 14), (A, 0, 0, 12), (A, 0, 0, 10), (B, 0, 2, 10), (B, 0, 4, 10), (B, 0, 4, 8), (B, 0, 4, 6),
    (A, 1, 0, 14), (A, 1, 0, 12), (A, 1, 0, 10), (A, 2, 0, 14), (A, 2, 0, 12), (A, 2, 0, 10), (B, 0, 8, 6),
    (A, 3, 0, 14), (A, 3, 0, 10),
];

/// The PDSCH rows. Shared spectrum changes the ninth (5.1.2.1.1).
pub(crate) fn pdsch(type_a_position: u8, shared_spectrum: bool) -> [PdschTimeAllocation; 16] {
    let mut rows = PDSCH.map(|(mapping, by_position)| {
        let (start, len) = by_position[usize::from(type_a_position == 3)];
        PdschTimeAllocation::new(0, mapping, SymbolRange::new(start, len))
    });
    if shared_spectrum {
        rows[8].symbols = SymbolRange::new(6, 7);
    }
    rows
}

/// The PUSCH rows, with j of Table 6.1.2.1.1-4.
pub(crate) fn pusch(scs: Numerology) -> [PuschTimeAllocation; 16] {
    PUSCH.map(|(mapping, later, start, len)| {
        let mut allocation = PuschAllocation::default();
        (allocation.mapping, allocation.symbols) = (mapping, SymbolRange::new(start, len));
        let mut row = PuschTimeAllocation::default();
        (row.k2, row.puschs) = (scs.mu().max(1) as u8 + later, vec![allocation]);
        row
    })
}
