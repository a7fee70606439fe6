//! The outcome of a PDSCH.

use std::fmt;
use std::str::FromStr;

use nrul_core::bits::ParseBitsError;
use nrul_core::{BitArray, BitCount, CellIndex, HarqId, Slot};
use nrul_dci::RntiKind;

/// The outcome of a PDSCH, given after its DCI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdschResult {
    /// The downlink slot of the PDSCH; with aggregation, any of its slots.
    pub slot: Slot,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The HARQ process.
    pub harq: HarqId,
    /// What scrambled its DCI.
    pub rnti: RntiKind,
    /// The transport block size, if it is known.
    pub tbs: Option<BitCount>,
    /// The outcome, after combining.
    pub ack: Ack,
    /// Whether it is NACK because decoding did not end in time.
    pub late: bool,
}

impl PdschResult {
    /// The outcome of a PDSCH to the C-RNTI on the PCell.
    pub const fn new(slot: Slot, harq: HarqId, ack: Ack) -> Self {
        Self { slot, cell: CellIndex::ZERO, harq, rnti: RntiKind::C, tbs: None, ack, late: false }
    }
}

/// The outcome of a PDSCH: one entry for each enabled transport block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ack(pub [BlockAck; 2]);

impl Ack {
    /// Everything was decoded.
    pub const ALL: Self = Self([BlockAck::ACK; 2]);
    /// Nothing was.
    pub const NONE: Self = Self([BlockAck::NACK; 2]);

    /// Everything, or nothing.
    pub const fn whole(decoded: bool) -> Self {
        if decoded { Self::ALL } else { Self::NONE }
    }
}

/// The outcome of one transport block: as a whole, or for each code block group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockAck {
    /// Bit g is set if group g was decoded.
    decoded: u8,
    /// 0 for an outcome that holds for however many groups there are.
    groups: u8,
}

impl BlockAck {
    /// Decoded, in every group.
    pub const ACK: Self = Self { decoded: u8::MAX, groups: 0 };
    /// Not decoded.
    pub const NACK: Self = Self { decoded: 0, groups: 0 };

    /// The outcome of 1 to 8 code block groups; bit g of `decoded` stands for group g.
    #[inline]
    pub const fn of_groups(decoded: u8, groups: u8) -> Option<Self> {
        match groups {
            1..=8 => Some(Self { decoded: decoded & u8::MAX >> (8 - groups), groups }),
            _ => None,
        }
    }

    /// Whether the whole block was decoded.
    #[inline]
    pub const fn is_ack(self) -> bool {
        self.decoded == u8::MAX >> ((8 - self.groups) % 8)
    }

    /// The number of groups, if the outcome was given for each.
    #[inline]
    pub const fn groups(self) -> Option<u8> {
        if self.groups == 0 { None } else { Some(self.groups) }
    }

    /// The bits of `width` groups, padded with NACK (TS 38.213 9.1.1).
    pub(crate) const fn group_bits(self, width: u8) -> u32 {
        self.decoded as u32 & ((1 << width) - 1)
    }
}

impl FromStr for BlockAck {
    type Err = ParseBitsError;

    /// Reads one character for each group.
    fn from_str(text: &str) -> Result<Self, ParseBitsError> {
        let bits: BitArray<1> = text.parse()?;
        Self::of_groups(bits.words()[0] as u8, bits.len() as u8).ok_or(ParseBitsError::TooLong(bits.len()))
    }
}

impl fmt::Display for BlockAck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..self.groups.max(1)).try_for_each(|group| (self.decoded >> group & 1).fmt(f))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_acknowledged_only_if_every_group_is() {
        for (text, whole) in [("1", true), ("0", false), ("111", true), ("101", false), ("11111111", true)] {
            let ack: BlockAck = text.parse().unwrap();
            assert_eq!((ack.is_ack(), ack.to_string()), (whole, text.into()));
        }
        assert!(BlockAck::ACK.is_ack() && !BlockAck::NACK.is_ack());
        assert!("".parse::<BlockAck>().is_err() && "111111111".parse::<BlockAck>().is_err());
    }
}
