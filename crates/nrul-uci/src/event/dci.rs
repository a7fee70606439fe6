//! A DCI as it was detected.

use nrul_core::{CellIndex, DciBits, Slot};
use nrul_dci::{Dci, DciOrigin, RntiKind};

use super::ack::Ack;

/// A DCI, where it was found, and what became of its PDSCH.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DetectedDci {
    /// The slot, in the scheduling cell's active downlink BWP.
    pub slot: Slot,
    /// The first symbol of the monitoring occasion.
    pub symbol: u8,
    /// The scheduling cell.
    pub cell: CellIndex,
    /// `searchSpaceId`.
    pub search_space: u8,
    /// The first CCE.
    pub cce: u16,
    /// The aggregation level.
    pub aggregation_level: u8,
    /// What scrambles its CRC.
    pub rnti: RntiKind,
    /// The format and fields. One that is left out is 0, and one that the configuration does not have is ignored.
    pub dci: Dci,
    /// The payload. It wins over the fields, which then serve only if it does not have the format's size.
    pub bits: Option<DciBits>,
    /// The outcome of the PDSCH, if it schedules one. A later [`Event::Pdsch`](crate::Event::Pdsch) replaces it.
    pub ack: Ack,
}

impl DetectedDci {
    /// A DCI to the C-RNTI at symbol 0 and CCE 0 of the PCell, whose PDSCH is acknowledged.
    pub const fn new(slot: Slot, search_space: u8, dci: Dci) -> Self {
        let cell = CellIndex::ZERO;
        let rnti = RntiKind::C;
        Self { slot, symbol: 0, cell, search_space, cce: 0, aggregation_level: 4, rnti, dci, bits: None, ack: Ack::ALL }
    }

    /// Where it was found.
    #[inline]
    pub const fn origin(&self) -> DciOrigin {
        DciOrigin::new(self.cell, self.slot, self.symbol, self.search_space, self.rnti)
    }
}
