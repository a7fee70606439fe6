//! A PDSCH as the gNB remembers it, and what a codebook bit says about it.

use nrul_config::Cell;
use nrul_core::{CellIndex, HarqId, Slot, SymbolRange};

/// A scheduled PDSCH. Its DCI is in the same slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Assignment {
    pub slot: Slot,
    pub cell: CellIndex,
    pub symbols: SymbolRange,
    pub harq: HarqId,
    /// Transport blocks, 1 or 2.
    pub blocks: u8,
    /// Code block groups in each transport block, if the feedback is by group.
    pub groups: Option<u8>,
    pub ndi: [bool; 2],
    /// Scheduled by DCI 1_0.
    pub fallback: bool,
    /// The DCI is kept off the air. Only the scoring may know: the gNB believes that it was sent.
    pub lost: bool,
}

/// What the gNB takes one bit of a codebook to mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// A place that nothing was scheduled for: NACK.
    Filler,
    /// A transport block, or one of its code block groups.
    Ack { of: Assignment, block: u8, group: Option<u8> },
    /// The AND of all transport blocks.
    Bundle(Assignment),
    /// The NDI that a transport block came with.
    Ndi { of: Assignment, block: u8 },
}

impl Assignment {
    /// Appends `places` bits: one for each transport block, or their AND in the only place.
    pub(super) fn by_block(self, places: u8, out: &mut Vec<Meaning>) {
        if places < self.blocks {
            out.push(Meaning::Bundle(self));
        } else {
            out.extend((0..places).map(|block| self.bit(block, None)));
        }
    }

    /// One place of a transport block (9.1.1). A result for the whole block fills the place of every group.
    pub(super) fn bit(self, block: u8, group: Option<u8>) -> Meaning {
        match (group, self.groups) {
            _ if block >= self.blocks => Meaning::Filler,
            (Some(group), Some(groups)) if group >= groups => Meaning::Filler,
            (group, groups) => Meaning::Ack { of: self, block, group: groups.and(group) },
        }
    }
}

/// `maxNrofCodeWordsScheduledByDCI`.
pub(crate) fn codewords(cell: &Cell) -> u8 {
    cell.dl_bwp().pdsch.as_ref().map_or(1, |pdsch| pdsch.max_codewords)
}

/// The places that one PDSCH takes when feedback is by code block group, block by block.
pub(super) fn group_places(cell: &Cell) -> impl Iterator<Item = (u8, Option<u8>)> + use<> {
    let groups = cell.downlink.max_cbgs.unwrap_or(0);
    (0..codewords(cell)).flat_map(move |block| (0..groups).map(move |group| (block, Some(group))))
}
