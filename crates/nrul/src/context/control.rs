//! The DCIs that the UE finds itself.

use nrul_config::CsiReportKind;
use nrul_core::{Slot, SymbolMask};
use nrul_dci::Field;
use nrul_phy::ReceivedGrid;
use nrul_uci::{DciMeaning, Event, ResolvedDci};

use super::procedures::Procedures;
use super::surroundings::Surroundings;
use crate::receive::CommonRntis;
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

        self.planner.advance_to(grid.slot());
        for found in &monitor.decode(self.serving(), grid, ssb_index, CommonRntis::default()).dcis {
            self.handle_found_dci(found.resolved, undecided, around);
        }
        self.monitor = Some(monitor);
    }

    fn handle_found_dci(&mut self, mut dci: ResolvedDci, undecided: Slot, around: &mut Surroundings<'_>) {
        if matches!(dci.meaning, DciMeaning::Downlink(_)) {
            dci.detected.ack = around.host.harq_ack(&dci.detected);
        }
        if dci.detected.dci.flag(Field::CsiRequest) {
            self.ask_for_csi(undecided, |kind| matches!(kind, CsiReportKind::Aperiodic { .. }), around);
        }

        around.status.dcis += 1;
        around.record_detail(|| Record::Event(Event::Dci(dci.detected)));
        if self.planner.take_resolved(&dci) {
            self.encoder.handle_dci(self.planner.serving(), &dci);
        }
    }
}
