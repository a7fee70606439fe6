//! The coded bits of a PDCCH.

pub(super) const BITS_PER_CCE: usize = 108;
/// Those of aggregation level 16.
pub(super) const MAX_BITS: usize = 16 * BITS_PER_CCE;
