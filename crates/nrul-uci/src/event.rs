//! What the UE learns: the input of the [`Planner`](crate::Planner).

use std::fmt;
use std::str::FromStr;

use nrul_config::UeConfig;
use nrul_core::bits::ParseBitsError;
use nrul_core::{BitArray, CellIndex, DciBits, Numerology, Slot, UciBits};
use nrul_dci::{Dci, DciOrigin, RarGrant, RntiKind};

/// One input.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a boxed report would allocate on the slot's path")]
pub enum Event {
    /// A DCI was detected.
    Dci(DetectedDci),
    /// The outcome of an SPS PDSCH after the first. An occasion without one is NACK.
    Sps {
        /// The downlink slot of the PDSCH; with aggregation, any of its slots.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
        /// `sps-ConfigIndex`; 0 for `sps-Config`.
        config: u8,
        /// The outcome.
        ack: Ack,
    },
    /// A scheduling request is positive.
    Sr {
        /// The PCell uplink slot of its occasion.
        slot: Slot,
        /// `schedulingRequestResourceId`.
        id: u8,
    },
    /// A CSI report has these bits from now on.
    Csi {
        /// The first PCell uplink slot that uses them.
        slot: Slot,
        /// `reportConfigId`.
        report: u8,
        /// Part 1.
        part1: UciBits,
        /// Part 2.
        part2: UciBits,
    },
    /// A random access response granted Msg3.
    Rar {
        /// The PCell downlink slot in which its PDSCH ended.
        slot: Slot,
        /// Its uplink grant.
        grant: RarGrant,
    },
    /// Nothing goes, or went, on air on a cell.
    LbtFailure {
        /// That cell's uplink slot.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
    },
}

impl Event {
    /// The numerology in which its slot counts; none if the UE has no such cell or link.
    pub fn numerology(&self, config: &UeConfig) -> Option<Numerology> {
        match *self {
            Self::Dci(DetectedDci { cell, .. }) | Self::Sps { cell, .. } => Some(config.cell(cell)?.dl_bwp().scs),
            Self::Rar { .. } => Some(config.pcell().dl_bwp().scs),
            Self::LbtFailure { cell, .. } => Some(config.cell(cell)?.ul_bwp()?.scs),
            Self::Sr { .. } | Self::Csi { .. } => Some(config.pcell().ul_bwp()?.scs),
        }
    }

    /// Its slot, in the numerology of the thing it dates.
    pub const fn slot(&self) -> Slot {
        match *self {
            Self::Dci(DetectedDci { slot, .. })
            | Self::Sps { slot, .. }
            | Self::Sr { slot, .. }
            | Self::Csi { slot, .. }
            | Self::Rar { slot, .. }
            | Self::LbtFailure { slot, .. } => slot,
        }
    }
}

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
    /// The outcome of the PDSCH, if it schedules one.
    pub ack: Ack,
}

impl DetectedDci {
    /// A DCI to the C-RNTI at symbol 0 and CCE 0 of the PCell, whose PDSCH is acknowledged.
    pub const fn new(slot: Slot, search_space: u8, dci: Dci) -> Self {
        let (cell, rnti) = (CellIndex::ZERO, RntiKind::C);
        Self { slot, symbol: 0, cell, search_space, cce: 0, aggregation_level: 4, rnti, dci, bits: None, ack: Ack::ALL }
    }

    /// Where it was found.
    #[inline]
    pub const fn origin(&self) -> DciOrigin {
        DciOrigin::new(self.cell, self.slot, self.symbol, self.search_space, self.rnti)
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
    pub const fn of_groups(decoded: u8, groups: u8) -> Option<Self> {
        match groups {
            1..=8 => Some(Self { decoded: decoded & u8::MAX >> (8 - groups), groups }),
            _ => None,
        }
    }

    /// Whether the whole block was decoded.
    pub const fn is_ack(self) -> bool {
        self.decoded == u8::MAX >> ((8 - self.groups) % 8)
    }

    /// The number of groups, if the outcome was given for each.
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
