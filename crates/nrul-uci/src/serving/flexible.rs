//! PDSCHs on flexible symbols, which cancel what higher layers have configured there (TS 38.213 11.1).

use arrayvec::ArrayVec;
use nrul_config::Cell;
use nrul_core::{CellIndex, SymbolMask};
use nrul_dci::DlAssignment;

use crate::time::{Pdcch, Span, Tick};
use crate::timeline;

#[derive(Clone, Copy, Debug)]
struct FlexiblePdsch {
    cell: CellIndex,
    span: Span,
    /// T_proc,2 after its PDCCH. What starts sooner can no longer be cancelled.
    cancels_from: Tick,
}

/// The latest such PDSCHs that DCIs have scheduled, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct FlexiblePdschs(ArrayVec<FlexiblePdsch, 64>);

impl FlexiblePdschs {
    pub fn add(&mut self, cell: &Cell, assignment: &DlAssignment, pdcch: Pdcch) {
        if cell.paired || cell.uplink.is_none() {
            return;
        }
        let scs = assignment.scs;
        let symbols = SymbolMask::from(assignment.symbols);

        for slot in (0..assignment.repetitions.max(1)).map(|repetition| assignment.slot + u64::from(repetition)) {
            let format = cell.tdd.as_ref().map(|tdd| tdd.slot(scs, slot)).unwrap_or_default();
            let is_received = !symbols.overlaps(SymbolMask::from_bits(format.uplink));
            if !is_received || SymbolMask::from_bits(format.downlink).covers(symbols) {
                continue;
            }

            if self.0.is_full() {
                self.0.remove(0);
            }
            let span = Span::new(slot, scs, assignment.symbols);
            self.0.push(FlexiblePdsch {
                cell: cell.index,
                span,
                cancels_from: timeline::cancellation_from(cell, pdcch),
            });
        }
    }

    /// Whether a configured transmission over `span` is cancelled.
    #[inline]
    pub fn cancel(&self, cell: CellIndex, span: Span) -> bool {
        self.0.iter().any(|pdsch| pdsch.cell == cell && pdsch.span.overlaps(span) && span.start >= pdsch.cancels_from)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
