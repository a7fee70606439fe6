//! The DCIs that the UE finds itself.

use nrul_config::CsiReportKind;
use nrul_core::{Slot, SymbolMask};
use nrul_dci::Field;
use nrul_phy::ReceivedGrid;
use nrul_uci::{Ack, DciMeaning, Event};

use super::procedures::Procedures;
use super::surroundings::Surroundings;
use crate::receive::{CommonRntis, FoundDci};
use crate::record::Record;

impl Procedures {
    /// The symbols of a slot that hold the CORESETs that the UE monitors.
    pub fn control_symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        self.monitor.as_ref().map_or(SymbolMask::EMPTY, |monitor| monitor.symbols(self.serving(), slot, ssb_index))
    }

    /// Decodes a slot's PDCCH and acts on its DCIs. `undecided` is the first uplink slot that they can still reach.
    pub fn handle_control(
        &mut self,
        grid: &ReceivedGrid,
        ssb_index: u8,
        undecided: Slot,
        around: &mut Surroundings<'_>,
    ) {
        let Some(mut monitor) = self.monitor.take_if(|_| !self.host_gives_dcis) else { return };

        let slot = grid.slot();
        let common = self.common_rntis(slot);
        self.planner.advance_to(slot);
        for found in &monitor.decode(self.serving(), grid, ssb_index, common).dcis {
            self.handle_found_dci(found, undecided, around);
        }
        self.schedule_sps(slot);
        self.monitor = Some(monitor);
    }

    pub fn common_rntis(&self, slot: Slot) -> CommonRntis {
        if self.pdschs.is_none() {
            return CommonRntis::default();
        }
        let window = self.response_window.as_ref().filter(|window| window.slots.contains(&slot));
        let system_information = self.company.reads_system_information();
        CommonRntis { system_information, random_access: window.map(|window| window.ra_rnti) }
    }

    pub fn handle_found_dci(&mut self, found: &FoundDci, undecided: Slot, around: &mut Surroundings<'_>) {
        let mut dci = found.resolved;
        let mut pdsch = None;
        if let DciMeaning::Downlink(assignment) = &dci.meaning {
            let awaits_decoder = self.acknowledges(assignment) || dci.detected.rnti.is_broadcast();
            dci.detected.ack = if awaits_decoder { Ack::NONE } else { around.host.harq_ack(&dci.detected) };
            pdsch = self.pdsch_of(&dci, assignment, found.rnti, around);
        }
        if dci.detected.dci.flag(Field::CsiRequest) {
            self.ask_for_csi(undecided, |_, report| matches!(report.kind, CsiReportKind::Aperiodic { .. }), around);
        }

        around.status.dcis += u64::from(!dci.detected.rnti.is_broadcast());
        around.record_detail(|| Record::Event(Event::Dci(dci.detected)));
        if self.planner.take_resolved(&dci) {
            self.encoder.handle_dci(self.planner.serving(), &dci);
            around.host.dci(&dci);
            if let Some(pdsch) = pdsch {
                self.schedule_pdsch(pdsch);
            }
        }
    }
}
