//! The block size of each uplink HARQ process, which a grant with a reserved MCS keeps (TS 38.214 6.1.4.2).

use nrul_core::{BitCount, CellIndex, HarqId};
use nrul_dci::{GrantSource, Pusch, UlGrant};

use crate::per_cell::PerCell;

/// By cell and process: the NDI and size of its transport block.
#[derive(Debug)]
pub(crate) struct BlockSizes(PerCell<[Option<(bool, BitCount)>; HarqId::COUNT]>);

impl BlockSizes {
    pub fn new(cells: usize) -> Self {
        Self(PerCell::new([None; HarqId::COUNT], cells))
    }

    pub fn clear(&mut self, cell: CellIndex) {
        self.0[cell].fill(None);
    }

    /// The size of a PUSCH's block. None if it is asked to send again a block whose first grant was missed.
    #[inline]
    pub fn size(&mut self, grant: &UlGrant, pusch: &Pusch) -> Option<BitCount> {
        let held = &mut self.0[grant.cell][pusch.harq.index()];
        match pusch.tbs {
            Some(size) if grant.ul_sch => *held = Some((pusch.ndi, size)),
            Some(size) => return Some(size),
            None if grant.source == GrantSource::Dynamic => *held = held.filter(|&(ndi, _)| ndi == pusch.ndi),
            None => {}
        }
        held.map(|(_, size)| size)
    }
}
