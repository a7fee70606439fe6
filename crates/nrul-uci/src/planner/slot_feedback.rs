//! Writing a slot's codebook into the transmission that carries it.

use nrul_core::{CellIndex, Numerology, Slot};

use crate::codebook::{Ledger, Reported, ReportingChannel, UplinkDais, Writer};
use crate::decision::Decision;
use crate::diagnostic::{DiagnosticKind, Diagnostics};
use crate::pusch::Scheduled;
use crate::rules::Rules;
use crate::serving::Bwps;
use crate::setup::Setup;
use crate::time::{Pdcch, Tick};
use crate::timeline;
use crate::why::Reason;

/// What the channel changes in the codebook.
#[derive(Clone, Copy)]
pub(super) struct CodebookChannel {
    /// By when a PDSCH must be decoded.
    pub start: Tick,
    pub scs: Numerology,
    /// The DAIs of a PUSCH; none for the codebook as a PUCCH has it.
    pub dais: Option<UplinkDais>,
    /// The monitoring occasion of the PUSCH's grant.
    pub granted: Tick,
    /// False for a repetition that will be omitted.
    pub on_air: bool,
}

/// The HARQ-ACK of the slot being decided.
pub(super) struct SlotFeedback<'a> {
    /// The configuration of its last DCI's time.
    pub setup: &'a Setup,
    pub rules: &'a Rules,
    pub bwps: &'a Bwps,
    pub slot: Slot,
    pub ledger: &'a mut Ledger,
    pub diagnostics: &'a mut Diagnostics,
    pub reported: &'a mut Vec<Reported>,
    pub blocked: &'a [(CellIndex, Slot)],
    /// A cell whose assignments a BWP change has ended.
    pub passed_over: Option<CellIndex>,
}

impl SlotFeedback<'_> {
    /// Appends the codebook to a decision, and gives n_HARQ-ACK.
    pub fn write(&mut self, channel: CodebookChannel, decision: &mut Decision) -> usize {
        self.ledger.skip_blocked(channel.start);
        let sources = self.ledger.sources(self.setup, self.rules, self.bwps, self.slot);
        self.reported.clear();
        let mut writer = Writer {
            bits: &mut decision.harq_ack,
            why: &mut decision.why,
            diagnostics: self.diagnostics,
            reported: self.ledger.tracks_reports().then_some(self.reported),
            start: channel.start,
            scs: channel.scs,
            granted: channel.granted,
            n_harq_ack: 0,
            overflowed: false,
        };
        channel.dais.map_or(sources, |dais| sources.on_pusch(dais)).build(&mut writer);
        let Writer { n_harq_ack, overflowed, .. } = writer;
        if overflowed {
            self.diagnostics.note(DiagnosticKind::CapacityExceeded, decision.slot, decision.cell);
        }
        if let Some(cell) = self.passed_over {
            decision.why.add(Reason::BwpChanged { cell });
        }
        if !self.reported.is_empty() && channel.on_air && !self.blocked.contains(&(decision.cell, decision.slot)) {
            let reporting = ReportingChannel { cell: decision.cell, slot: decision.slot, start: decision.start() };
            self.ledger.mark_reported(self.reported, reporting);
        }
        n_harq_ack
    }

    /// A DCI that switches a downlink BWP must end N3 before a PUCCH with HARQ-ACK (9.1.2.1).
    #[inline]
    pub fn check_bwp_switches_for_pucch(&mut self, start: Tick) {
        let (capability2, scs) = (self.setup.all_capability2, self.setup.scs);
        self.check_bwp_switches(start, |switch_scs| timeline::pucch_change(capability2, switch_scs.min(scs)));
    }

    /// Before a PUSCH with HARQ-ACK it must end N2 (9.1.2.2).
    #[inline]
    pub fn check_bwp_switches_for_pusch(&mut self, pusch: &Scheduled) {
        let scs = pusch.pdcch.map_or(pusch.scs, |grant| grant.scs.min(pusch.scs));
        self.check_bwp_switches(pusch.span.start, |switch_scs| {
            timeline::preparation(pusch.capability2, 0, switch_scs.min(scs))
        });
    }

    #[inline]
    fn check_bwp_switches(&mut self, start: Tick, gap: impl Fn(Numerology) -> Tick) {
        if !self.bwps.have_changed() {
            return;
        }
        let is_late = |pdcch: &Pdcch| pdcch.start < start && start < pdcch.end() + gap(pdcch.scs);
        for (cell, pdcch) in self.bwps.downlink_switches(&self.setup.config).filter(|(_, pdcch)| is_late(pdcch)) {
            self.diagnostics.note(DiagnosticKind::BwpSwitchTooLate, pdcch.slot(), cell);
        }
    }
}
