//! The sizes of LDPC rate matching (TS 38.212 5.4.2.1), with code block groups (TS 38.214 6.1.5.1).

use std::ops::Range;

use nrul_core::{BitCount, Modulation, Rv};

use super::graph::BaseGraph;
use super::segmentation::Segmentation;

/// Which code block groups a retransmission carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodeBlockGroups {
    /// `maxCodeBlockGroupsPerTransportBlock`: 2, 4, 6 or 8.
    pub max: u8,
    /// The CBGTI: bit g, counted from the lowest, is set if group g is sent.
    pub sent: u8,
}

impl CodeBlockGroups {
    /// The code blocks of each group that is sent, for a transport block of `blocks` blocks.
    #[inline]
    pub fn sent_blocks(self, blocks: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        let groups = blocks.min(self.max.into()).clamp(1, 8);
        let (size, longer) = if groups == 1 { (blocks, 0) } else { (blocks / groups, blocks % groups) };
        let start = move |group: usize| group * size + group.min(longer);
        (0..groups).filter(move |group| self.sent >> group & 1 == 1).map(move |group| start(group)..start(group + 1))
    }
}

/// The circular buffer that every code block of a transmission is read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CircularBuffer {
    segmentation: Segmentation,
    n_cb: usize,
    k0: usize,
}

impl CircularBuffer {
    /// The buffer, limited if there is a TBS_LBRM; `None` if that leaves nothing of it.
    #[inline]
    pub fn new(segmentation: Segmentation, rv: Rv, tbs_lbrm: Option<BitCount>) -> Option<Self> {
        let n = segmentation.n();
        let n_cb = tbs_lbrm
            .map_or(n, |tbs| (3 * u64::from(tbs.0) / (2 * segmentation.blocks() as u64)).min(n as u64) as usize);
        // Table 5.4.2.1-2.
        let columns = match segmentation.graph() {
            BaseGraph::One => [0, 17, 33, 56],
            BaseGraph::Two => [0, 13, 25, 43],
        };
        let k0 = columns[rv.index()] * n_cb / n * segmentation.lifting().get();
        (n_cb > 0).then_some(Self { segmentation, n_cb, k0 })
    }

    /// The code blocks' sizes.
    #[inline]
    pub const fn segmentation(&self) -> &Segmentation {
        &self.segmentation
    }

    /// Its length N_cb.
    #[inline]
    pub const fn n_cb(&self) -> usize {
        self.n_cb
    }

    /// Where reading starts, k_0.
    #[inline]
    pub const fn k0(&self) -> usize {
        self.k0
    }

    /// The filler bits, which reading skips, as positions in d.
    #[inline]
    pub const fn filler(&self) -> Range<usize> {
        let punctured = 2 * self.segmentation.lifting().get();
        self.segmentation.k_prime() - punctured..self.segmentation.k() - punctured
    }
}

/// A code block's share of a transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockShare {
    /// The code block number r.
    pub index: usize,
    /// The modulation symbols of the blocks sent before it.
    pub start: usize,
    /// Its modulation symbols, E_r / Q_m.
    pub symbols: usize,
}

/// How the coded bits of a transmission are shared among its code blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RateMatching {
    buffer: CircularBuffer,
    modulation: Modulation,
    groups: CodeBlockGroups,
    layers: usize,
    /// floor(G / (N_L Q_m C')).
    elements_each: usize,
    /// The blocks that get no more than that.
    shorter: usize,
}

impl RateMatching {
    /// Shares out `elements` resource elements, G / (N_L Q_m); `None` if no block is sent, or one would get none.
    #[inline]
    pub fn new(
        buffer: CircularBuffer,
        groups: Option<CodeBlockGroups>,
        modulation: Modulation,
        layers: usize,
        elements: usize,
    ) -> Option<Self> {
        let groups = groups.unwrap_or(CodeBlockGroups { max: 1, sent: 1 });
        let sent = groups.sent_blocks(buffer.segmentation.blocks()).map(|blocks| blocks.len()).sum();
        let elements_each = elements.checked_div(sent).filter(|&each| each > 0)?;
        Some(Self { buffer, modulation, groups, layers, elements_each, shorter: sent - elements % sent })
    }

    /// The circular buffer.
    #[inline]
    pub const fn buffer(&self) -> &CircularBuffer {
        &self.buffer
    }

    /// The code blocks' sizes.
    #[inline]
    pub const fn segmentation(&self) -> &Segmentation {
        &self.buffer.segmentation
    }

    /// The modulation.
    #[inline]
    pub const fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// The code blocks that are sent, in order.
    #[inline]
    pub fn blocks(&self) -> impl Iterator<Item = BlockShare> + Clone + use<> {
        let Self { layers, elements_each, shorter, .. } = *self;
        self.groups.sent_blocks(self.segmentation().blocks()).flatten().enumerate().map(move |(j, index)| BlockShare {
            index,
            start: layers * (j * elements_each + j.saturating_sub(shorter)),
            symbols: layers * (elements_each + usize::from(j >= shorter)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_groups_sent_share_the_elements() {
        let segmentation = Segmentation::new(BitCount(46104), BaseGraph::One).unwrap();
        let buffer = CircularBuffer::new(segmentation, Rv::new(2).unwrap(), Some(BitCount(60000))).unwrap();
        assert_eq!((buffer.n_cb(), buffer.k0(), buffer.filler()), (15000, 21 * 352, 7008..7040));
        let shares = |sent, elements| {
            let plan =
                RateMatching::new(buffer, Some(CodeBlockGroups { max: 4, sent }), Modulation::Qpsk, 2, elements)?;
            Some(plan.blocks().map(|block| (block.index, block.start, block.symbols)).collect::<Vec<_>>())
        };
        assert_eq!(shares(0b1010, 32), Some(vec![(2, 0, 20), (3, 20, 22), (5, 42, 22)]));
        assert_eq!([shares(0b1010, 2), shares(0b1_0000, 32)], [None, None]);
    }
}
