//! Transport block CRC, base graph selection and code block segmentation (TS 38.212 6.2.1 to 6.2.3 and 5.2.2).

use nrul_core::BitCount;

use super::graph::BaseGraph;
use super::lifting::Lifting;
use crate::crc::Crc;

impl BaseGraph {
    /// The graph for a transport block whose first transmission has the code rate `rate_x2048` / 2048 (6.2.2).
    #[inline]
    pub const fn select(tbs: BitCount, rate_x2048: u32) -> Self {
        let two = tbs.0 <= 292 || tbs.0 <= 3824 && rate_x2048 <= 67 * 2048 / 100 || rate_x2048 <= 2048 / 4;
        if two { Self::Two } else { Self::One }
    }
}

/// How a transport block is cut into code blocks, all of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segmentation {
    tbs: BitCount,
    graph: BaseGraph,
    lifting: Lifting,
    blocks: u32,
    block_bits: u32,
}

impl Segmentation {
    /// The largest transport block taken, above the 1 277 992 bits that four layers can be granted.
    pub const MAX_TBS: BitCount = BitCount(1 << 21);

    /// The segmentation, if `tbs` is whole bytes, from one to [`Self::MAX_TBS`], and divides evenly.
    #[inline]
    pub fn new(tbs: BitCount, graph: BaseGraph) -> Option<Self> {
        if tbs.0 == 0 || tbs > Self::MAX_TBS || !tbs.0.is_multiple_of(8) {
            return None;
        }
        let b = tbs.0 + transport_crc(tbs).bits() as u32;
        let (k_cb, k_b) = match (graph, b) {
            (BaseGraph::One, _) => (8448, 22),
            (BaseGraph::Two, 641..) => (3840, 10),
            (BaseGraph::Two, 561..) => (3840, 9),
            (BaseGraph::Two, 193..) => (3840, 8),
            (BaseGraph::Two, _) => (3840, 6),
        };
        let blocks = if b <= k_cb { 1 } else { b.div_ceil(k_cb - 24) };
        let block_bits = if blocks == 1 { b } else { b / blocks + 24 };
        let lifting = Lifting::round_up(block_bits.div_ceil(k_b) as usize);
        b.is_multiple_of(blocks).then_some(Self { tbs, graph, lifting, blocks, block_bits })
    }

    /// The transport block size, A.
    #[inline]
    pub const fn tbs(&self) -> BitCount {
        self.tbs
    }

    /// The base graph.
    #[inline]
    pub const fn graph(&self) -> BaseGraph {
        self.graph
    }

    /// The lifting size Z_c.
    #[inline]
    pub const fn lifting(&self) -> Lifting {
        self.lifting
    }

    /// The number of code blocks, C.
    #[inline]
    pub const fn blocks(&self) -> usize {
        self.blocks as usize
    }

    /// The CRC of the transport block.
    #[inline]
    pub const fn transport_crc(&self) -> Crc {
        transport_crc(self.tbs)
    }

    /// The CRC of each code block, if there are several.
    #[inline]
    pub const fn block_crc(&self) -> Option<Crc> {
        if self.blocks > 1 { Some(Crc::Crc24B) } else { None }
    }

    /// K' - L: the bits of the transport block and its CRC that a code block carries.
    #[inline]
    pub const fn payload_bits(&self) -> usize {
        self.k_prime() - if self.blocks > 1 { 24 } else { 0 }
    }

    /// K': the bits of a code block with its CRC, without filler.
    #[inline]
    pub const fn k_prime(&self) -> usize {
        self.block_bits as usize
    }

    /// K: the bits of a code block with filler.
    #[inline]
    pub const fn k(&self) -> usize {
        self.graph.info_columns() * self.lifting.get()
    }

    /// N: the bits of an encoded block, without its first 2 Z_c.
    #[inline]
    pub const fn n(&self) -> usize {
        (self.graph.columns() - 2) * self.lifting.get()
    }
}

const fn transport_crc(tbs: BitCount) -> Crc {
    if tbs.0 > 3824 { Crc::Crc24A } else { Crc::Crc16 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_at_the_thresholds() {
        let sizes = |tbs, rate| {
            let s = Segmentation::new(BitCount(tbs), BaseGraph::select(BitCount(tbs), rate))?;
            Some((s.graph(), s.blocks(), s.k_prime(), s.lifting().get()))
        };
        assert_eq!(sizes(24, 1896), Some((BaseGraph::Two, 1, 40, 7)));
        assert_eq!(sizes(3824, 1372), Some((BaseGraph::Two, 1, 3840, 384)));
        assert_eq!(sizes(3824, 1373), Some((BaseGraph::One, 1, 3840, 176)));
        assert_eq!(sizes(8424, 1896), Some((BaseGraph::One, 1, 8448, 384)));
        assert_eq!(sizes(8432, 1896), Some((BaseGraph::One, 2, 4252, 208)));
        assert_eq!(sizes(8424, 512), Some((BaseGraph::Two, 3, 2840, 288)));
        assert_eq!([sizes(0, 512), sizes(28, 512), sizes(8432, 512)], [None; 3]);
    }
}
