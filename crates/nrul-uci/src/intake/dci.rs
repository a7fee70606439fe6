//! The ways in which a DCI or a random access response comes in.

use nrul_core::Slot;
use nrul_dci::{DciError, RarGrant, UlGrant};

use super::state::{Intake, ReceivedDci};
use crate::event::DetectedDci;
use crate::rules::Rules;
use crate::serving::{DciMeaning, ResolvedDci};
use crate::setup::Setup;

impl Intake {
    /// Reads, resolves and takes a DCI, for a caller that has no use for its meaning.
    #[inline]
    pub fn take_dci(&mut self, setup: &Setup, rules: &Rules, detected: &DetectedDci) {
        if let Err(fault) = self.try_dci(setup, rules, detected) {
            self.diagnostics.invalid(fault, detected.slot, detected.cell);
        }
    }

    #[inline]
    fn try_dci(&mut self, setup: &Setup, rules: &Rules, detected: &DetectedDci) -> Result<bool, DciError> {
        let read = self.serving.read(detected);
        let dci = read.as_ref().map_err(|&fault| fault)?;
        let received = ReceivedDci { detected, dci, reception: self.serving.reception(detected, dci)? };

        if dci.format().is_uplink() {
            let command = self.serving.codec().grant(&detected.origin(), dci);
            self.take_grant(setup, &received, command.as_ref().map_err(|&fault| fault)?)
        } else if dci.format().is_group_common() {
            let command = self.serving.codec().group_command(&detected.origin(), dci, detected.bits.as_ref())?;
            self.serving.follow_group_command(&command, received.reception.pdcch);
            Ok(true)
        } else {
            let assignment = self.serving.codec().assignment(&detected.origin(), dci);
            self.take_assignment(setup, rules, &received, assignment.as_ref().map_err(|&fault| fault)?)
        }
    }

    /// False if the DCI counts as missed.
    pub fn take_resolved(&mut self, setup: &Setup, rules: &Rules, resolved: &ResolvedDci) -> bool {
        let detected = &resolved.detected;
        let received = ReceivedDci { detected, dci: &detected.dci, reception: resolved.reception };
        let taken = match &resolved.meaning {
            DciMeaning::Downlink(assignment) => self.take_assignment(setup, rules, &received, assignment),
            DciMeaning::Uplink(command) => self.take_grant(setup, &received, command),
            DciMeaning::Group(command) => {
                self.serving.follow_group_command(command, resolved.reception.pdcch);
                Ok(true)
            }
        };
        taken.inspect_err(|&fault| self.diagnostics.invalid(fault, detected.slot, detected.cell)).unwrap_or(false)
    }

    /// The grant of a response, if its Msg3 is to be sent. One that is refused changes nothing.
    pub fn take_rar(&mut self, setup: &Setup, slot: Slot, rar: RarGrant) -> Option<UlGrant> {
        let pcell = setup.config.pcell().index;
        let resolved = self.serving.resolve_rar(slot, rar);
        let grant = resolved.inspect_err(|&fault| self.diagnostics.invalid(fault, slot, pcell)).ok()?;
        if !self.schedule(setup, &grant, None) {
            return None;
        }

        self.serving.grant_msg3(slot, &grant);
        Some(grant)
    }
}
