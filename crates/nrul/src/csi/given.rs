//! The reports whose bits a host has given as events.

use nrul_config::CsiReport;
use nrul_core::CellIndex;
use nrul_uci::Event;

/// By cell: bit r is set for `reportConfigId` r. Neither a measurement nor a stand-in replaces such a report.
#[derive(Clone, Debug, Default)]
pub(crate) struct GivenReports([u64; CellIndex::COUNT]);

impl GivenReports {
    /// Takes any event of the host's.
    pub fn note(&mut self, event: &Event) {
        let (cells, report) = match *event {
            Event::Csi { report, .. } => (&mut self.0[..], report),
            Event::CellCsi { cell, report, .. } => (&mut self.0[cell.index()..=cell.index()], report),
            _ => return,
        };
        for reports in cells {
            *reports |= 1u64.unbounded_shl(report.into());
        }
    }

    pub fn contains(&self, report: &CsiReport) -> bool {
        self.0[report.cell.index()].unbounded_shr(report.id.into()) & 1 == 1
    }
}
