//! The PUSCHs of semi-persistent CSI, from activation to release (TS 38.214 5.2.1.5.2 and 5.2.3).

use nrul_config::{Cell, CsiReportKind};
use nrul_dci::UlGrant;

use super::running_reports::RunningReport;
use super::state::Intake;
use crate::csi::ReportId;
use crate::serving::LinkDirection;
use crate::setup::Setup;
use crate::time::{Pdcch, Tick};

impl Intake {
    /// Events run no further ahead of decisions than this many slots, so older occasions were never asked for.
    const REPORT_HORIZON_SLOTS: u64 = 64;

    pub(super) fn activate_report(&mut self, setup: &Setup, cell: &Cell, report: u8, grant: &UlGrant, pdcch: Pdcch) {
        let kind = cell.csi.report(report).map(|report| &report.kind);
        let Some(&CsiReportKind::SemiPersistentOnPusch { period_slots, .. }) = kind else { return };
        let id = ReportId { cell: cell.index, id: report };
        let period = u64::from(period_slots.max(1));

        self.release_report(setup, id, pdcch);
        self.schedule(setup, grant, Some(pdcch));
        self.reports.0.push(RunningReport {
            id,
            grant: *grant,
            activated: pdcch.start,
            period,
            next: grant.slot + period,
        });
    }

    /// The PUSCHs of the slots that have begun by the end of the PDCCH are still sent.
    pub(super) fn release_report(&mut self, setup: &Setup, id: ReportId, pdcch: Pdcch) {
        self.advance_reports(setup, pdcch.end());
        self.reports.0.retain(|running| running.id != id);
    }

    /// Queues the PUSCH of every slot that begins before `end`.
    #[inline]
    pub fn advance_reports(&mut self, setup: &Setup, end: Tick) {
        while let Some(place) = self.reports.0.iter().position(|running| running.next_start() < end) {
            self.enter_report(setup, place, end);
        }
    }

    /// A switch of either BWP ends the reports, as a deactivation of the cell and a loss of time alignment do.
    fn enter_report(&mut self, setup: &Setup, place: usize, end: Tick) {
        let running = self.reports.0[place];
        let grant = running.grant;
        let since_activation = Tick::slot(grant.slot, grant.scs)..running.next_start();
        let is_interrupted = |direction| self.serving.was_interrupted(grant.cell, direction, since_activation.clone());
        let is_cleared = self.serving.has_cleared_reports(running.activated..running.next_start());
        if is_cleared || LinkDirection::BOTH.into_iter().any(is_interrupted) {
            self.reports.0.remove(place);
            return;
        }

        let behind = (end.to_slot(grant.scs).0 - running.next.0).saturating_sub(Self::REPORT_HORIZON_SLOTS);
        self.reports.0[place].next += running.period * (behind / running.period).max(1);
        if behind == 0 {
            self.schedule(setup, &grant.at_occasion(running.next, grant.symbol, grant.harq), None);
        }
    }
}
