//! Where a DCI was found.

use nrul_core::{CellIndex, Slot};

use crate::rnti::RntiKind;

/// Where a DCI was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DciOrigin {
    /// The scheduling cell.
    pub cell: CellIndex,
    /// The slot, in the numerology of that cell's active downlink BWP.
    pub slot: Slot,
    /// The first symbol of the monitoring occasion.
    pub symbol: u8,
    /// `searchSpaceId`.
    pub search_space: u8,
    /// What scrambled the CRC.
    pub rnti: RntiKind,
}

impl DciOrigin {
    /// An origin.
    #[inline]
    pub const fn new(cell: CellIndex, slot: Slot, symbol: u8, search_space: u8, rnti: RntiKind) -> Self {
        Self { cell, slot, symbol, search_space, rnti }
    }
}
