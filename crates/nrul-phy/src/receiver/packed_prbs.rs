//! The equaliser puts an allocation's PRBs side by side.

use nrul_core::{MAX_PRBS, PrbSet, SUBCARRIERS_PER_PRB};

/// Where the equaliser puts each of the carrier's subcarriers.
pub(crate) struct PackedPrbs {
    /// For each PRB, the subcarriers below it that are not allocated.
    skipped: [u16; MAX_PRBS],
}

impl PackedPrbs {
    /// For places that are packed already.
    pub const IDENTITY: Self = Self { skipped: [0; MAX_PRBS] };

    pub fn new(prbs: &PrbSet) -> Self {
        let mut skipped = [0; MAX_PRBS];
        let mut allocated = 0;
        for run in prbs.runs() {
            skipped[run.start.into()..run.end().into()].fill((run.start - allocated) * SUBCARRIERS_PER_PRB as u16);
            allocated += run.len;
        }
        Self { skipped }
    }

    #[inline(always)]
    pub fn place(&self, subcarrier: usize) -> usize {
        subcarrier - usize::from(self.skipped[subcarrier / SUBCARRIERS_PER_PRB])
    }
}
