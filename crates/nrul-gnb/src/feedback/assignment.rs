//! A PDSCH as the gNB remembers it.

use nrul_config::Cell;
use nrul_core::{CellIndex, HarqId, Slot, SymbolRange};
use nrul_dci::DciFormat;

/// The scheduler's own number for a PDSCH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PdschId(pub usize);

/// A scheduled PDSCH. Its DCI is in the same slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AssignedPdsch {
    /// The scheduler's number for it.
    pub id: PdschId,
    /// The format of its DCI: 1_0, 1_1, or 4_1 for multicast.
    pub format: DciFormat,
    /// The slot of the DCI and of the PDSCH.
    pub slot: Slot,
    /// The first symbol of the DCI's monitoring occasion.
    pub pdcch_symbol: u8,
    /// The first CCE of the DCI.
    pub first_cce: u16,
    /// The CCEs of the DCI's CORESET.
    pub coreset_cces: u16,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The symbols of the PDSCH.
    pub symbols: SymbolRange,
    /// Its HARQ process.
    pub harq: HarqId,
    /// Its transport blocks, 1 or 2.
    pub blocks: u8,
    /// The code block groups of each transport block, if the feedback is by group.
    pub groups: Option<u8>,
    /// The NDI of each transport block.
    pub ndi: [bool; 2],
    /// The slot that its K1 points at.
    pub feedback_slot: Slot,
    /// Its DCI is kept off the air. Only [`is_recoverable`](super::FeedbackModel::is_recoverable) reads this.
    pub dropped: bool,
}

impl AssignedPdsch {
    /// One transport block on process 0, with its DCI at symbol 0 and CCE 0.
    pub const fn new(format: DciFormat, slot: Slot, cell: CellIndex, symbols: SymbolRange, feedback: Slot) -> Self {
        Self {
            id: PdschId(0),
            format,
            slot,
            pdcch_symbol: 0,
            first_cce: 0,
            coreset_cces: 1,
            cell,
            symbols,
            harq: HarqId::ZERO,
            blocks: 1,
            groups: None,
            ndi: [false; 2],
            feedback_slot: feedback,
            dropped: false,
        }
    }

    /// Whether DCI 1_0 schedules it.
    #[inline]
    pub const fn is_fallback(&self) -> bool {
        matches!(self.format, DciFormat::F1_0)
    }

    /// Whether DCI 4_1 schedules it.
    #[inline]
    pub const fn is_multicast(&self) -> bool {
        matches!(self.format, DciFormat::F4_1)
    }

    #[inline]
    pub(super) const fn sub_codebook(&self) -> SubCodebook {
        if self.groups.is_some() { SubCodebook::CodeBlockGroups } else { SubCodebook::TransportBlocks }
    }
}

/// The two parts of a Type-2 codebook, which the DAIs count apart (TS 38.213 9.1.3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SubCodebook {
    TransportBlocks,
    CodeBlockGroups,
}

impl SubCodebook {
    pub const ALL: [Self; 2] = [Self::TransportBlocks, Self::CodeBlockGroups];

    /// Those of `pdschs` that it reports on.
    #[inline]
    pub fn members(self, pdschs: &[AssignedPdsch]) -> impl DoubleEndedIterator<Item = &AssignedPdsch> + Clone {
        pdschs.iter().filter(move |pdsch| pdsch.sub_codebook() == self)
    }
}

/// `maxNrofCodeWordsScheduledByDCI`.
pub(crate) fn codewords(cell: &Cell) -> u8 {
    cell.dl_bwp().pdsch.as_ref().map_or(1, |pdsch| pdsch.max_codewords)
}
