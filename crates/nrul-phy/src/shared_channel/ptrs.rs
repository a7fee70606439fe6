//! Where the PT-RS of CP-OFDM lies, which is the same in both directions (TS 38.211 6.4.1.2.2.1 and 7.4.1.2.2).

use nrul_core::dmrs::DmrsType;
use nrul_core::{Rnti, SymbolRange};

/// k_ref^RE of Table 6.4.1.2.2.1-1, by DM-RS port and `resourceElementOffset`.
const TYPE_1_OFFSETS: [[u8; 4]; 4] = [[0, 2, 6, 8], [2, 4, 8, 10], [1, 3, 7, 9], [3, 5, 9, 11]];
const TYPE_2_OFFSETS: [[u8; 4]; 6] =
    [[0, 1, 6, 7], [1, 6, 7, 0], [2, 3, 8, 9], [3, 8, 9, 2], [4, 5, 10, 11], [5, 10, 11, 4]];

/// Bit l is set for each PT-RS symbol l: every `density` symbols, counted anew from each DM-RS.
pub(crate) fn symbols(allocation: SymbolRange, dmrs: u16, density: u8) -> u16 {
    let (mut mask, mut next) = (0, usize::from(allocation.start));
    for l in allocation.indices() {
        if dmrs >> l & 1 == 1 || l == next {
            mask |= 1 << l & !dmrs;
            next = l + usize::from(density);
        }
    }
    mask
}

/// k_ref^RE for each `resourceElementOffset`, if the DM-RS port can have a PT-RS.
pub(crate) fn subcarriers(config_type: DmrsType, port: u8) -> Option<[u8; 4]> {
    let table: &[[u8; 4]] = if config_type == DmrsType::Type1 { &TYPE_1_OFFSETS } else { &TYPE_2_OFFSETS };
    table.get(usize::from(port)).copied()
}

/// k_ref^RB: which of the `allocated` resource blocks is the first with PT-RS, at a frequency density of `step`.
pub(crate) fn first_prb(rnti: Rnti, allocated: u16, step: u16) -> u16 {
    rnti.0 % if allocated.is_multiple_of(step) { step } else { allocated % step }
}

/// The m of the DM-RS value r(m) that subcarrier `k` of a resource block repeats, counted within that block.
#[inline]
pub(crate) const fn sequence_index(config_type: DmrsType, k: usize) -> usize {
    let period = super::dmrs::period(config_type);
    2 * (k / period) + super::dmrs::group_and_index(config_type, k % period).1
}
