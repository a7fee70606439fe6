//! The outcome of a PDSCH that comes after its DCI.

use nrul_dci::RntiKind;

use super::state::Intake;
use crate::codebook::Feedback;
use crate::diagnostic::DiagnosticKind;
use crate::event::PdschResult;
use crate::rules::Rules;
use crate::setup::Setup;
use crate::time::Tick;

impl Intake {
    pub fn take_pdsch_result(&mut self, setup: &Setup, rules: &Rules, result: &PdschResult) {
        let PdschResult { slot, cell, harq, ack, .. } = *result;
        let has_no_feedback = result.rnti.is_broadcast() || result.rnti == RntiKind::G && setup.multicast.is_none();
        if has_no_feedback {
            return;
        }
        let Some(scs) = setup.cell(cell).map(|cell| cell.dl_bwp().scs) else {
            return self.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        };

        let start = Tick::slot(slot, scs);
        self.advance_sps(setup, rules, start);
        let is_it = |pdsch: &Feedback| pdsch.harq == harq && pdsch.is_received_in(cell, slot);
        if self.ledger.set_outcome(is_it, ack) || result.late || self.serving.is_before_mac_reset(start) {
            return;
        }

        self.ledger.set_late_outcome(cell, harq, slot, ack);
        let was_due = self.ledger.was_due_after(cell, harq, start);
        let kind = if was_due { DiagnosticKind::SlotAlreadyDecided } else { DiagnosticKind::NoSuchOccasion };
        self.diagnostics.note(kind, slot, cell);
    }
}
