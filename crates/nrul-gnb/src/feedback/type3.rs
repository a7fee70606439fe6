//! Type-3: a place for every HARQ process (TS 38.213 9.1.4).

use nrul_config::UeConfig;

use super::assignment::{AssignedPdsch, codewords};
use super::codebook::{CodebookWriter, Shape};

/// `latest` has the newest PDSCH of each process that has had one.
pub(super) fn write(config: &UeConfig, latest: &[AssignedPdsch], bundle: bool, out: &mut CodebookWriter) {
    let ndi = config.harq_ack.one_shot_ndi;
    for cell in &config.cells {
        let max_cbgs = cell.downlink.max_cbgs;
        let blocks = if bundle && !ndi && max_cbgs.is_none() { 1 } else { codewords(cell) };
        let shape = Shape { blocks, groups: max_cbgs.filter(|_| config.harq_ack.one_shot_cbg), ndi };

        for pdsch in latest.iter().filter(|pdsch| pdsch.cell == cell.index) {
            out.place(pdsch, pdsch.harq.index() * shape.bits(), shape);
        }
        out.advance(usize::from(cell.downlink.harq_processes) * shape.bits());
    }
}
