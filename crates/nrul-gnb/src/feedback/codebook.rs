//! Where each PDSCH stands in a HARQ-ACK codebook, and what its bits mean.

use nrul_core::{BitCount, UciBits};

use super::assignment::AssignedPdsch;

/// The bits that a codebook sets aside for one PDSCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// The transport blocks that have bits of their own; 1 with spatial bundling.
    pub blocks: u8,
    /// The bits of each, if it has one for each code block group.
    pub groups: Option<u8>,
    /// Whether each is followed by its NDI.
    pub ndi: bool,
}

impl Shape {
    pub const ONE_BIT: Self = Self::by_block(1);

    pub const fn by_block(blocks: u8) -> Self {
        Self { blocks, groups: None, ndi: false }
    }

    #[inline]
    pub fn bits(self) -> usize {
        usize::from(self.blocks) * self.bits_per_block()
    }

    #[inline]
    fn bits_per_block(self) -> usize {
        usize::from(self.groups.unwrap_or(1)) + usize::from(self.ndi)
    }
}

/// What the gNB takes one bit to say of its PDSCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BitMeaning {
    /// The transport block with this number was decoded.
    Block(u8),
    /// One code block group was decoded.
    Group {
        /// Its transport block.
        block: u8,
        /// Its number.
        group: u8,
    },
    /// Both transport blocks were decoded.
    Bundle,
    /// The NDI that the transport block with this number came with.
    Ndi(u8),
}

/// One PDSCH in a codebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The PDSCH.
    pub pdsch: AssignedPdsch,
    /// The position of its first bit.
    pub first_bit: usize,
    pub(super) shape: Shape,
}

impl Place {
    /// The bits that it takes.
    pub fn size(&self) -> BitCount {
        BitCount(self.shape.bits() as u32)
    }

    /// The position and meaning of each of its bits. Those of a block or group that was not scheduled are left out.
    pub fn bits(&self) -> impl Iterator<Item = (usize, BitMeaning)> + '_ {
        (0..self.shape.bits()).filter_map(|offset| Some((self.first_bit + offset, self.meaning(offset)?)))
    }

    /// Whether `codebook` tells of this PDSCH. Beside another NDI, a result is that of an older one.
    #[inline]
    pub fn is_current(&self, codebook: &UciBits) -> bool {
        let agrees = |(position, meaning)| match meaning {
            BitMeaning::Ndi(block) => codebook.get(position) == self.pdsch.ndi[usize::from(block)],
            _ => true,
        };
        !self.shape.ndi || self.bits().all(agrees)
    }

    /// For each transport block, bit g is set if `codebook` acknowledges its code block group g.
    ///
    /// An ACK of the whole block sets every bit.
    pub fn acknowledged(&self, codebook: &UciBits) -> [u8; 2] {
        let mut acknowledged = [0; 2];
        if !self.is_current(codebook) {
            return acknowledged;
        }
        for (_, meaning) in self.bits().filter(|&(position, _)| codebook.get(position)) {
            match meaning {
                BitMeaning::Block(block) => acknowledged[usize::from(block)] = u8::MAX,
                BitMeaning::Group { block, group } => acknowledged[usize::from(block)] |= 1 << group,
                BitMeaning::Bundle => acknowledged = [u8::MAX; 2],
                BitMeaning::Ndi(_) => {}
            }
        }
        acknowledged
    }

    fn meaning(&self, offset: usize) -> Option<BitMeaning> {
        let per_block = self.shape.bits_per_block();
        let block = (offset / per_block) as u8;
        let group = (offset % per_block) as u8;
        if block >= self.pdsch.blocks {
            return None;
        }
        if self.shape.ndi && usize::from(group) == per_block - 1 {
            return Some(BitMeaning::Ndi(block));
        }
        match (self.shape.groups, self.pdsch.groups) {
            (Some(_), Some(scheduled)) => (group < scheduled).then_some(BitMeaning::Group { block, group }),
            _ if self.shape.blocks < self.pdsch.blocks => Some(BitMeaning::Bundle),
            // TS 38.213 9.1.1: a result for the whole block fills the place of every group.
            _ => Some(BitMeaning::Block(block)),
        }
    }
}

/// The codebook that the gNB expects on one transmission. Bits that no place covers are NACK.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodebookLayout {
    /// Its size; 0 if there is none.
    pub size: BitCount,
    /// The PDSCHs that it reports on.
    pub places: Vec<Place>,
    /// Whether it is, or holds, a Type-3 codebook.
    pub one_shot: bool,
}

impl CodebookLayout {
    /// Whether no HARQ-ACK is expected.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.size.0 == 0
    }
}

/// Lays a codebook out from its first bit to its last.
pub(super) struct CodebookWriter<'a> {
    size: usize,
    /// None if only the size is wanted.
    places: Option<&'a mut Vec<Place>>,
}

impl<'a> CodebookWriter<'a> {
    pub const fn size_only() -> Self {
        Self { size: 0, places: None }
    }

    /// Goes on where `layout` ends. The caller stores the new [size](Self::size).
    pub fn after(layout: &'a mut CodebookLayout) -> Self {
        Self { size: layout.size.get(), places: Some(&mut layout.places) }
    }

    /// Puts a PDSCH `offset` bits into the part that is being written.
    #[inline]
    pub fn place(&mut self, pdsch: &AssignedPdsch, offset: usize, shape: Shape) {
        if let Some(places) = &mut self.places {
            places.push(Place { pdsch: *pdsch, first_bit: self.size + offset, shape });
        }
    }

    /// Ends a part of this many bits.
    #[inline]
    pub fn advance(&mut self, bits: usize) {
        self.size += bits;
    }

    #[inline]
    pub const fn size(&self) -> BitCount {
        BitCount(self.size as u32)
    }
}
