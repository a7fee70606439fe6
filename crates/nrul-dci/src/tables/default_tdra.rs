//! The default time domain allocations, for the normal cyclic prefix.

use nrul_config::MappingType::{self, A, B};
use nrul_config::{PdschTimeAllocation, PuschAllocation, PuschTimeAllocation};
use nrul_core::{Numerology, SymbolRange};

/// S and L for `dmrs-TypeA-Position` 2 and 3.
type Symbols = [(u8, u8); 2];

/// TS 38.214 Table 5.1.2.1.1-2.
#[rustfmt::skip]
const PDSCH: [(MappingType, Symbols); 16] = [
    (A, [(2, 12), (3, 11)]), (A, [(2, 10), (3, 9)]), (A, [(2, 9), (3, 8)]), (A, [(2, 7), (3, 6)]),
    (A, [(2, 5), (3, 4)]), (B, [(9, 4), (10, 4)]), (B, [(4, 4), (6, 4)]), (B, [(5, 7); 2]),
    (B, [(5, 2); 2]), (B, [(9, 2); 2]), (B, [(12, 2); 2]), (A, [(1, 13); 2]),
    (A, [(1, 6); 2]), (A, [(2, 4); 2]), (B, [(4, 7); 2]), (B, [(8, 4); 2]),
];

/// Table 5.1.2.1.1-4: K0, the mapping type and the symbols. The sixteenth is reserved.
#[rustfmt::skip]
const PDSCH_B: [(u8, MappingType, Symbols); 15] = [
    (0, B, [(2, 2); 2]), (0, B, [(4, 2); 2]), (0, B, [(6, 2); 2]), (0, B, [(8, 2); 2]), (0, B, [(10, 2); 2]),
    (1, B, [(2, 2); 2]), (1, B, [(4, 2); 2]), (0, B, [(2, 4); 2]), (0, B, [(4, 4); 2]), (0, B, [(6, 4); 2]),
    (0, B, [(8, 4); 2]), (0, B, [(10, 4); 2]), (0, B, [(2, 7); 2]), (0, A, [(2, 12), (3, 11)]), (1, B, [(2, 4); 2]),
];

/// Table 5.1.2.1.1-5. The seventh row is reserved, and the sixth is for spacings above 120 kHz.
#[rustfmt::skip]
const PDSCH_C: [Option<(MappingType, Symbols)>; 16] = [
    Some((B, [(2, 2); 2])), Some((B, [(4, 2); 2])), Some((B, [(6, 2); 2])), Some((B, [(8, 2); 2])),
    Some((B, [(10, 2); 2])), None, None, Some((B, [(2, 4); 2])),
    Some((B, [(4, 4); 2])), Some((B, [(6, 4); 2])), Some((B, [(8, 4); 2])), Some((B, [(10, 4); 2])),
    Some((B, [(2, 7); 2])), Some((A, [(2, 12), (3, 11)])), Some((A, [(0, 6); 2])), Some((A, [(2, 6); 2])),
];

/// Table 6.1.2.1.1-2: the mapping type, K2 - j, S and L.
#[rustfmt::skip]
const PUSCH: [(MappingType, u8, u8, u8); 16] = [
    (A, 0, 0, 14), (A, 0, 0, 12), (A, 0, 0, 10), (B, 0, 2, 10), (B, 0, 4, 10), (B, 0, 4, 8), (B, 0, 4, 6),
    (A, 1, 0, 14), (A, 1, 0, 12), (A, 1, 0, 10), (A, 2, 0, 14), (A, 2, 0, 12), (A, 2, 0, 10), (B, 0, 8, 6),
    (A, 3, 0, 14), (A, 3, 0, 10),
];

fn pdsch_row(k0: u8, mapping: MappingType, symbols: Symbols, type_a_position: u8) -> PdschTimeAllocation {
    let (start, len) = symbols[usize::from(type_a_position == 3)];
    PdschTimeAllocation::new(k0, mapping, SymbolRange::new(start, len))
}

/// A row of table B, unless it is reserved.
pub(crate) fn pdsch_b(row: usize, type_a_position: u8) -> Option<PdschTimeAllocation> {
    let &(k0, mapping, symbols) = PDSCH_B.get(row)?;
    Some(pdsch_row(k0, mapping, symbols, type_a_position))
}

/// A row of table C, unless it is reserved.
pub(crate) fn pdsch_c(row: usize, type_a_position: u8) -> Option<PdschTimeAllocation> {
    let (mapping, symbols) = (*PDSCH_C.get(row)?)?;
    Some(pdsch_row(0, mapping, symbols, type_a_position))
}

/// The rows of table A. Shared spectrum changes the ninth (5.1.2.1.1).
pub(crate) fn pdsch(type_a_position: u8, shared_spectrum: bool) -> [PdschTimeAllocation; 16] {
    let mut rows = PDSCH.map(|(mapping, symbols)| pdsch_row(0, mapping, symbols, type_a_position));
    if shared_spectrum {
        rows[8].symbols = SymbolRange::new(6, 7);
    }
    rows
}

/// The PUSCH rows, with j of Table 6.1.2.1.1-4.
pub(crate) fn pusch(scs: Numerology) -> [PuschTimeAllocation; 16] {
    PUSCH.map(|(mapping, later, start, len)| {
        let mut allocation = PuschAllocation::default();
        allocation.mapping = mapping;
        allocation.symbols = SymbolRange::new(start, len);

        let mut row = PuschTimeAllocation::default();
        row.k2 = scs.mu().max(1) as u8 + later;
        row.puschs = vec![allocation];
        row
    })
}
