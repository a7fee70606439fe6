//! The semi-persistent CSI reports on PUSCH that are activated (TS 38.214 5.2.1.4).

use nrul_config::{CsiReportKind, UeConfig};
use nrul_core::Slot;
use nrul_dci::UlGrant;

use crate::csi::ReportId;
use crate::time::{Span, Tick};

#[derive(Clone, Copy, Debug)]
pub(super) struct RunningReport {
    pub id: ReportId,
    /// Its first PUSCH.
    pub grant: UlGrant,
    /// When its DCI came.
    pub activated: Tick,
    /// In slots.
    pub period: u64,
    /// The slot of the next PUSCH that is not queued.
    pub next: Slot,
}

impl RunningReport {
    pub fn next_start(&self) -> Tick {
        Tick::slot(self.next, self.grant.scs)
    }

    /// Whether a slot of its PUSCHs overlaps `span`.
    fn occurs_in(&self, span: Span) -> bool {
        let first = span.start.to_slot(self.grant.scs).max(self.grant.slot);
        let last = (span.end - Tick::ONE).to_slot(self.grant.scs);
        (first.0..=last.0).any(|slot| (slot - self.grant.slot.0).is_multiple_of(self.period))
    }
}

#[derive(Debug)]
pub(crate) struct RunningReports(pub(super) Vec<RunningReport>);

impl RunningReports {
    /// None is running, and there is room for all that the configuration has.
    pub fn new(config: &UeConfig) -> Self {
        let reports = config.cells.iter().flat_map(|cell| &cell.csi.reports);
        let on_pusch = reports.filter(|report| matches!(report.kind, CsiReportKind::SemiPersistentOnPusch { .. }));
        Self(Vec::with_capacity(on_pusch.count()))
    }

    /// Those that a reconfiguration leaves unchanged, with their BWP.
    pub fn reconfigured(&self, before: &UeConfig, after: &UeConfig) -> Self {
        let is_unchanged = |running: &&RunningReport| {
            let [old, new] = [before, after].map(|config| {
                let cell = config.cell(running.id.cell)?;
                Some((cell.csi.report(running.id.id)?, cell.uplink.as_ref()?.bwp(running.grant.bwp)?.crbs))
            });
            old == new && after.sp_csi_rnti.is_some()
        };
        let mut kept = Self::new(after);
        kept.0.extend(self.0.iter().filter(is_unchanged));
        kept
    }

    /// Whether a report has a PUSCH in a slot that overlaps `span`.
    pub fn is_due(&self, report: ReportId, span: Span) -> bool {
        self.0.iter().any(|running| running.id == report && running.occurs_in(span))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }
}
