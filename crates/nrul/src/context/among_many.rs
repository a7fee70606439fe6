//! What a UE does differently among many: it takes its DCIs from a shared receiver, borrows its buffers, and rests.

use nrul_core::{BwpId, CellIndex, Rnti, Slot};
use nrul_dci::RntiKind;
use nrul_phy::ReceivedGrid;
use nrul_uci::DciMeaning;

use super::procedures::Procedures;
use super::surroundings::Surroundings;
use super::ue_context::UeContext;
use crate::encode::BlockPool;
use crate::loss::Loss;
use crate::pdsch::SharedDecoder;
use crate::receive::{DecodedPdcch, PdcchMonitor};
use crate::record::Record;

/// A slot that never comes.
const NEVER: Slot = Slot(u64::MAX);

/// One slot's PDCCH, as the shared receiver has decoded it.
pub(crate) struct SharedControl<'a> {
    pub slot: Slot,
    pub ssb_index: u8,
    pub decoded: &'a [DecodedPdcch],
    /// The first uplink slot that its DCIs can still reach.
    pub undecided: Slot,
}

impl UeContext {
    /// Brings the monitor up to a slot that has begun, and gives it if what it monitors has changed.
    pub fn changed_monitor(&mut self, slot: Slot) -> Option<&PdcchMonitor> {
        let Procedures { planner, monitor, .. } = self.procedures.as_deref_mut()?;
        planner.advance_to(slot);
        let monitor = monitor.as_mut()?;
        monitor.follow(planner.serving(), slot).then_some(monitor)
    }

    pub fn c_rnti(&self, slot: Slot) -> Option<Rnti> {
        let serving = self.procedures.as_ref()?.serving();
        serving.rnti(RntiKind::C, slot, serving.config().pcell().dl_bwp().scs)
    }

    /// All that it looks for in a slot, its C-RNTI too.
    pub fn rntis(&self, slot: Slot) -> impl Iterator<Item = Rnti> {
        self.procedures.iter().flat_map(move |procedures| {
            procedures.common_rntis(slot).with_own(procedures.serving(), slot).all().map(|(rnti, _)| rnti)
        })
    }

    pub fn downlink_bwp(&self, slot: Slot) -> Option<BwpId> {
        Some(self.procedures.as_ref()?.active_downlink_bwp(slot))
    }

    /// In place of [`Self::handle_control`]. `loss` takes some of the DCIs that are for it alone.
    pub fn handle_shared_control(
        &mut self,
        control: &SharedControl<'_>,
        loss: &mut Loss,
        around: &mut Surroundings<'_>,
    ) {
        let Some(procedures) = &mut self.procedures else { return };
        let Some(mut monitor) = procedures.monitor.take_if(|_| !procedures.host_gives_dcis) else { return };

        let common = procedures.common_rntis(control.slot);
        let found = monitor.pick(procedures.serving(), control.slot, control.ssb_index, common, control.decoded);
        for found in &found.dcis {
            let dci = &found.resolved;
            if dci.detected.rnti.is_broadcast() || matches!(dci.meaning, DciMeaning::Group(_)) || !loss.happens() {
                procedures.handle_found_dci(found, control.undecided, around);
            } else {
                around.status.dcis_lost += 1;
                around.record_detail(|| Record::DciLost(dci.detected));
            }
        }
        procedures.schedule_sps(control.slot);
        procedures.monitor = Some(monitor);
    }

    /// Whether [`Self::handle_data`] has anything to do with this grid.
    pub fn awaits_data(&self, grid: &ReceivedGrid) -> bool {
        self.procedures.as_ref().and_then(|it| it.pdschs.as_ref()).is_some_and(|queue| queue.awaits(grid.slot()))
    }

    /// Gives back the jobs of the PDSCHs that it has concluded.
    pub fn return_jobs(&mut self, decoder: &mut SharedDecoder) {
        if let Some(queue) = self.procedures.as_mut().and_then(|procedures| procedures.pdschs.as_mut()) {
            queue.return_jobs(&mut decoder.free_jobs);
        }
    }

    /// Lends it `pool` while `encode` runs.
    pub fn with_blocks(&mut self, pool: &mut BlockPool, encode: impl FnOnce(&mut Self)) {
        self.exchange_blocks(pool);
        encode(self);
        self.exchange_blocks(pool);
    }

    fn exchange_blocks(&mut self, pool: &mut BlockPool) {
        if let Some(procedures) = &mut self.procedures {
            procedures.encoder.exchange_pool(pool);
        }
    }

    /// The first uplink slot from `undecided` on that it has to decide, if no DCI and no command comes.
    pub fn next_busy(&self, undecided: Slot) -> Slot {
        match &self.procedures {
            _ if self.has_pending_work() => undecided,
            Some(procedures) => procedures.next_busy(self.slot(), undecided),
            None => NEVER,
        }
    }
}

impl Procedures {
    fn next_busy(&self, downlink_slot: Slot, undecided: Slot) -> Slot {
        let serving = self.serving();
        let cell = serving.config().pcell();
        let has_one_bwp = cell.downlink.bwps.len() == 1 && cell.uplink.iter().all(|uplink| uplink.bwps.len() == 1);
        // A DCI to its C-RNTI, or system information, wakes it.
        let rntis = self.common_rntis(downlink_slot).with_own(serving, downlink_slot);
        let can_be_woken = rntis.all().all(|(_, kind)| matches!(kind, RntiKind::C | RntiKind::Si));
        let awaits_response = self.response_window.as_ref().is_some_and(|window| *window.slots.end() >= downlink_slot);
        let has_pdsch = self.pdschs.as_ref().is_some_and(|queue| !queue.is_empty());
        if !has_one_bwp || !can_be_woken || awaits_response || has_pdsch || !self.planner.is_idle() {
            return undecided;
        }

        let reports = cell.csi.reports.iter().filter_map(|report| Some(report.kind.on_pucch()?.0));
        let bwp = serving.uplink_bwp(CellIndex::ZERO, undecided);
        let soundings = bwp.iter().flat_map(|bwp| &bwp.srs.resources).filter_map(|resource| resource.periodicity);
        let periodic = reports.chain(soundings).map(|periodicity| periodicity.next(undecided));
        periodic.chain(self.encoder.next_busy(undecided)).min().unwrap_or(NEVER)
    }
}
