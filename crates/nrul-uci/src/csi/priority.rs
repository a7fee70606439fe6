//! The priority of a CSI report (TS 38.214 5.2.5).

use nrul_config::{CsiQuantity, CsiReport, CsiReportKind};
use nrul_core::CellIndex;

/// Pri_iCSI, in the order of its terms. The lowest goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CsiPriority {
    /// y.
    kind: u8,
    /// k: whether it has neither L1-RSRP nor L1-SINR.
    of_channel: bool,
    /// c.
    carrier: CellIndex,
    /// s: `reportConfigId`.
    pub report: u8,
}

impl CsiPriority {
    pub fn of(report: &CsiReport) -> Self {
        let kind = match report.kind {
            CsiReportKind::Aperiodic { .. } => 0,
            CsiReportKind::SemiPersistentOnPusch { .. } => 1,
            CsiReportKind::SemiPersistentOnPucch { .. } => 2,
            _ => 3,
        };
        Self { kind, of_channel: report.quantity != CsiQuantity::Beam, carrier: report.carrier, report: report.id }
    }
}
