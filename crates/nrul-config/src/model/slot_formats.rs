//! The slot formats that DCI 2_0 can indicate (TS 38.213 11.1.1).

use nrul_core::{CellIndex, Numerology, Rnti};

use super::tdd::SlotFormat;

/// `SlotFormatIndicator`, of the cell whose PDCCH carries the DCI.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SlotFormatIndicator {
    /// `sfi-RNTI`.
    pub rnti: Rnti,
    /// `dci-PayloadSize`.
    pub payload_bits: u8,
    /// The cells that have an SFI-index field, by ascending index.
    pub cells: Vec<SlotFormatCombinations>,
}

impl SlotFormatIndicator {
    /// The entry of a cell.
    pub fn cell(&self, index: CellIndex) -> Option<&SlotFormatCombinations> {
        self.cells.iter().find(|entry| entry.cell == index)
    }

    /// The entry that a single SFI-index stands for: that of the cell that carries the DCI, or else the first.
    pub fn named_cell(&self, carrying: CellIndex) -> Option<&SlotFormatCombinations> {
        self.cell(carrying).or(self.cells.first())
    }
}

/// `SlotFormatCombinationsPerCell`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SlotFormatCombinations {
    /// `servingCellId`.
    pub cell: CellIndex,
    /// `positionInDCI`: the bits before its SFI-index field.
    pub position: u8,
    /// `subcarrierSpacing`: the reference of both directions, or in paired spectrum of the downlink.
    pub reference_scs: Numerology,
    /// `subcarrierSpacing2`: in paired spectrum, the reference of the uplink.
    pub uplink_reference_scs: Numerology,
    /// `slotFormatCombinations` by ascending identity; never empty.
    pub combinations: Vec<SlotFormatCombination>,
    /// `enableConfiguredUL`: what higher layers have configured is sent also where no DCI gave the slot a format.
    pub configured_uplink: bool,
}

impl SlotFormatCombinations {
    /// The width of the SFI-index field.
    pub fn index_bits(&self) -> u8 {
        let largest = self.combinations.last().map_or(0, |combination| combination.id);
        (u16::BITS - largest.leading_zeros()).max(1) as u8
    }

    /// The combination that an SFI-index names.
    pub fn combination(&self, index: u16) -> Option<&SlotFormatCombination> {
        let place = self.combinations.binary_search_by_key(&index, |combination| combination.id).ok()?;
        Some(&self.combinations[place])
    }
}

/// `SlotFormatCombination`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SlotFormatCombination {
    /// `slotFormatCombinationId`.
    pub id: u16,
    /// `slotFormats`. None stands for 255, which leaves its slot to the TDD pattern.
    pub formats: Vec<Option<SlotFormat>>,
}

/// Table 11.1.1-1.
#[rustfmt::skip]
const FORMATS: [&[u8; 14]; 56] = [
    b"DDDDDDDDDDDDDD", b"UUUUUUUUUUUUUU", b"FFFFFFFFFFFFFF", b"DDDDDDDDDDDDDF", b"DDDDDDDDDDDDFF",
    b"DDDDDDDDDDDFFF", b"DDDDDDDDDDFFFF", b"DDDDDDDDDFFFFF", b"FFFFFFFFFFFFFU", b"FFFFFFFFFFFFUU",
    b"FUUUUUUUUUUUUU", b"FFUUUUUUUUUUUU", b"FFFUUUUUUUUUUU", b"FFFFUUUUUUUUUU", b"FFFFFUUUUUUUUU",
    b"FFFFFFUUUUUUUU", b"DFFFFFFFFFFFFF", b"DDFFFFFFFFFFFF", b"DDDFFFFFFFFFFF", b"DFFFFFFFFFFFFU",
    b"DDFFFFFFFFFFFU", b"DDDFFFFFFFFFFU", b"DFFFFFFFFFFFUU", b"DDFFFFFFFFFFUU", b"DDDFFFFFFFFFUU",
    b"DFFFFFFFFFFUUU", b"DDFFFFFFFFFUUU", b"DDDFFFFFFFFUUU", b"DDDDDDDDDDDDFU", b"DDDDDDDDDDDFFU",
    b"DDDDDDDDDDFFFU", b"DDDDDDDDDDDFUU", b"DDDDDDDDDDFFUU", b"DDDDDDDDDFFFUU", b"DFUUUUUUUUUUUU",
    b"DDFUUUUUUUUUUU", b"DDDFUUUUUUUUUU", b"DFFUUUUUUUUUUU", b"DDFFUUUUUUUUUU", b"DDDFFUUUUUUUUU",
    b"DFFFUUUUUUUUUU", b"DDFFFUUUUUUUUU", b"DDDFFFUUUUUUUU", b"DDDDDDDDDFFFFU", b"DDDDDDFFFFFFUU",
    b"DDDDDDFFUUUUUU", b"DDDDDFUDDDDDFU", b"DDFUUUUDDFUUUU", b"DFUUUUUDFUUUUU", b"DDDDFFUDDDDFFU",
    b"DDFFUUUDDFFUUU", b"DFFUUUUDFFUUUU", b"DFFFFFUDFFFFFU", b"DDFFFFUDDFFFFU", b"FFFFFFFDDDDDDD",
    b"DDFFFUUUDDDDDD",
];

impl SlotFormat {
    /// A row of TS 38.213 Table 11.1.1-1, from 0 to 55.
    pub(crate) fn from_index(index: u8) -> Option<Self> {
        let letters = FORMATS.get(usize::from(index))?;
        let symbols = |letter: u8| (0..letters.len()).filter(|&l| letters[l] == letter).map(|l| 1 << l).sum();
        Some(Self { downlink: symbols(b'D'), uplink: symbols(b'U') })
    }
}
