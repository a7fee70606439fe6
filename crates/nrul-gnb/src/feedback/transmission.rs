//! The transmissions of an uplink slot, and which PUSCH takes the UCI of a PUCCH (TS 38.213 clause 9).

use nrul_config::PucchResource;
use nrul_core::{BitCount, CellIndex, Slot, SymbolRange};

use super::codebook::CodebookLayout;
use super::csi::ExpectedCsi;
use super::dai::UplinkDais;

/// The scheduler's own number for one transmission of a grant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PuschId(pub usize);

/// One transmission of a grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GrantedPusch {
    /// The scheduler's number for it.
    pub id: PuschId,
    /// Its slot.
    pub slot: Slot,
    /// Its cell.
    pub cell: CellIndex,
    /// Its symbols.
    pub symbols: SymbolRange,
    /// The DAIs of its grant, if the format has any.
    pub dais: Option<UplinkDais>,
    /// If its grant has several transport blocks, the last PUSCH of that grant.
    pub last_of_multi_pusch: Option<PuschId>,
    /// Whether its grant has no other transmission.
    pub is_single: bool,
}

impl GrantedPusch {
    /// The only transmission of a grant without a DAI.
    pub const fn new(id: PuschId, slot: Slot, cell: CellIndex, symbols: SymbolRange) -> Self {
        Self { id, slot, cell, symbols, dais: None, last_of_multi_pusch: None, is_single: true }
    }

    /// Whether it can take the UCI of a PUCCH on these symbols of its slot. A single symbol carries no UCI.
    #[inline]
    pub const fn can_replace(&self, pucch: SymbolRange) -> bool {
        self.symbols.len > 1 && self.symbols.overlaps(pucch)
    }
}

/// Which of a slot's PUSCHs takes the UCI of a PUCCH: the earliest on the lowest cell, of those that overlap it.
#[inline]
pub fn select_pusch<'a>(
    pucch: SymbolRange,
    puschs: impl Iterator<Item = &'a GrantedPusch>,
) -> Option<&'a GrantedPusch> {
    puschs.filter(|pusch| pusch.can_replace(pucch)).min_by_key(|pusch| (pusch.cell, pusch.symbols.start))
}

/// One transmission that the gNB expects.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExpectedTransmission {
    /// Its cell.
    pub cell: CellIndex,
    /// Its symbols.
    pub symbols: SymbolRange,
    /// What it is.
    pub channel: ExpectedChannel,
    /// Its HARQ-ACK.
    pub harq_ack: CodebookLayout,
    /// Its CSI.
    pub csi: ExpectedCsi,
    /// For a PUCCH, the resource of the first SR whose occasion it overlaps.
    pub(crate) request: Option<PucchResource>,
}

/// The channel of an [`ExpectedTransmission`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExpectedChannel {
    /// A PUCCH.
    Pucch {
        /// Its resource, with the PRBs in use.
        resource: PucchResource,
        /// The size of its SR field.
        sr: BitCount,
    },
    /// A PUSCH.
    Pusch(PuschId),
}

impl ExpectedTransmission {
    pub(super) fn without_uci(cell: CellIndex, symbols: SymbolRange, channel: ExpectedChannel) -> Self {
        Self { cell, symbols, channel, harq_ack: CodebookLayout::default(), csi: ExpectedCsi::default(), request: None }
    }

    /// Which PUSCH it is; none for a PUCCH.
    #[inline]
    pub const fn pusch(&self) -> Option<PuschId> {
        match self.channel {
            ExpectedChannel::Pucch { .. } => None,
            ExpectedChannel::Pusch(id) => Some(id),
        }
    }
}
