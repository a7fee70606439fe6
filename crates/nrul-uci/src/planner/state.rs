//! The planner's state, and its inputs.

use std::sync::Arc;

use nrul_config::{CsiReport, UeConfig};
use nrul_core::{CellIndex, Numerology, Slot, SymbolRange, UciBits};
use nrul_dci::{Dci, DciCodec, DciError, DlAssignment, RarGrant, UlGrant};

use super::window::Window;
use crate::capacities::Capacities;
use crate::codebook::Reported;
use crate::csi::{CsiValues, ReportBits, ReportId};
use crate::decision::Decisions;
use crate::diagnostic::DiagnosticKind;
use crate::event::{DetectedDci, Event};
use crate::intake::{ConfiguredGrants, Intake, SpsOccasion};
use crate::pucch::Repetitions;
use crate::rules::Rules;
use crate::serving::{ResolvedDci, ServingCells, feedback_slot};
use crate::setup::{Setup, Unsupported};
use crate::time::{LAST_SLOT, Span, Tick};

/// The procedures of TS 38.213 clause 9 for one UE.
///
/// The order of calls, for each PCell uplink slot in turn:
///
/// 1. [`Self::handle`] the events, in time order. They may run ahead of the slot by a few subframes, or stop short of
///    it, as they do on the air. A caller that needs the meaning of a DCI or of a random access response gives it to
///    [`Self::take_dci`], [`Self::take_resolved`] or [`Self::take_rar`] instead.
/// 2. [`Self::decide`] the slot, with the events given so far. The first slot may be any.
#[derive(Debug)]
pub struct Planner {
    pub(super) rules: Rules,
    pub(super) setup: Setup,
    /// Earlier configurations, for the feedback that was due under them.
    pub(super) retired: Vec<Setup>,
    pub(super) intake: Intake,
    pub(super) csi: CsiValues,
    /// The positive SRs to come, by slot and identity.
    pub(super) requests: Vec<(Slot, u8)>,
    /// The slots, of each cell's own numerology, that do not go on air.
    pub(super) blocked: Vec<(CellIndex, Slot)>,
    pub(super) repetitions: Repetitions,
    pub(super) window: Window,
    /// Decided with an earlier slot's long PUSCH, and still to start.
    pub(super) held: Decisions,
    pub(super) reported: Vec<Reported>,
}

impl Planner {
    /// The last slot that can be dated: over four years at 120 kHz.
    pub const LAST_SLOT: Slot = LAST_SLOT;

    /// A planner with nothing pending.
    pub fn new(config: &UeConfig, rules: Rules) -> Result<Self, Unsupported> {
        Self::sharing(Arc::new(config.clone()), rules)
    }

    /// As [`Self::new`], without a copy of the configuration.
    pub fn sharing(config: Arc<UeConfig>, rules: Rules) -> Result<Self, Unsupported> {
        Self::with_capacities(config, rules, &Capacities::ANY_CELLS)
    }

    /// As [`Self::sharing`], in a twentieth of the memory: for a UE of one cell whose events come in their slot.
    pub fn compact(config: Arc<UeConfig>, rules: Rules) -> Result<Self, Unsupported> {
        Self::with_capacities(config, rules, &Capacities::ONE_CELL)
    }

    fn with_capacities(config: Arc<UeConfig>, rules: Rules, capacities: &Capacities) -> Result<Self, Unsupported> {
        let codec = codec(config, &rules)?;
        let setup = Setup::new(&codec, 0)?;
        let configured = ConfiguredGrants::new(&codec)?;
        let csi = CsiValues::new(codec.config(), capacities.csi_events);
        let serving = ServingCells::with_codec(codec, rules.scell_state);
        Ok(Self {
            intake: Intake::new(serving, configured, &setup, &rules, capacities),
            rules,
            setup,
            retired: Vec::new(),
            csi,
            requests: Vec::with_capacity(capacities.events),
            blocked: Vec::with_capacity(capacities.events),
            repetitions: Repetitions::new(capacities.repetitions),
            window: Window::new(capacities),
            held: Decisions::new(capacities.held),
            reported: Vec::with_capacity(capacities.reported),
        })
    }

    /// The serving-cell state, which the events change.
    #[inline]
    pub const fn serving(&self) -> &ServingCells {
        &self.intake.serving
    }

    /// The configuration.
    pub fn config(&self) -> &UeConfig {
        &self.setup.config
    }

    /// The rules.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The numerology of the slots that [`Self::decide`] takes.
    pub fn numerology(&self) -> Numerology {
        self.setup.scs
    }

    /// The DCI codec, on the BWPs that were active at the last DCI.
    pub fn codec(&self) -> &DciCodec {
        self.intake.serving.codec()
    }

    /// Forgets all that DCIs have asked for, as after a loss of sync. Slots may then begin anywhere. CSI values stay.
    pub fn reset(&mut self) {
        self.intake.clear(&self.setup);
        self.csi.advance(LAST_SLOT);
        self.requests.clear();
        self.blocked.clear();
        self.repetitions.clear();
        self.window.clear();
        self.held.clear();
    }

    /// As [`Self::reconfigure_from`], from the first slot that is not decided.
    pub fn reconfigure(&mut self, config: &UeConfig) -> Result<(), Unsupported> {
        let at = Tick::slot(self.intake.ledger.undecided, self.setup.scs);
        self.replace_config(at, Arc::new(config.clone()))
    }

    /// Changes the configuration for the events to come. A BWP switch that it orders holds from PCell downlink slot
    /// `slot`. Granted PUSCHs stay as they are, and HARQ-ACK that is already due keeps the codebook and resources of
    /// its last DCI's time. On an error nothing changes.
    pub fn reconfigure_from(&mut self, slot: Slot, config: Arc<UeConfig>) -> Result<(), Unsupported> {
        let at = Tick::slot(slot.min(LAST_SLOT), self.setup.config.pcell().dl_bwp().scs);
        self.replace_config(at, config)
    }

    fn replace_config(&mut self, at: Tick, config: Arc<UeConfig>) -> Result<(), Unsupported> {
        let codec = codec(config, &self.rules)?;
        let setup = Setup::new(&codec, self.setup.generation.wrapping_add(1))?;
        let mut configured = ConfiguredGrants::new(&codec)?;

        self.csi.make_room(&setup.config);
        let earlier = std::mem::replace(&mut self.setup, setup);
        let intake = &mut self.intake;
        intake.serving.replace_codec(at, codec);
        configured.inherit(&intake.configured, &earlier.config, &self.setup.config);
        intake.configured = configured;
        intake.reports = intake.reports.reconfigured(&earlier.config, &self.setup.config);
        intake.sps.reconfigure(&self.setup.config);
        intake.ledger.reconfigure(&self.setup, &self.rules);

        let same_slots = earlier.scs == self.setup.scs;
        self.retired.push(earlier);
        self.retired.retain(|setup| intake.ledger.due_slots().any(|(_, generation)| generation == setup.generation));
        if !same_slots {
            self.reset();
        }
        Ok(())
    }

    /// Puts the codec on the BWPs of a PCell downlink slot, for a PDCCH receiver to use.
    pub fn advance_to(&mut self, slot: Slot) {
        self.intake.serving.advance_to(slot);
    }

    /// The fields of a DCI as the planner reads them: unpacked or completed, on the BWPs active at its time.
    pub fn read(&mut self, dci: &DetectedDci) -> Result<Dci, DciError> {
        self.intake.serving.read(dci)
    }

    /// Takes one event. Whatever is wrong with it comes as a diagnostic with the next slot.
    pub fn handle(&mut self, event: &Event) {
        let setup = &self.setup;
        let rules = &self.rules;
        let intake = &mut self.intake;
        match *event {
            _ if event.slot() > LAST_SLOT => self.note_no_such_occasion(event.slot(), CellIndex::ZERO),
            Event::Dci(ref dci) => intake.take_dci(setup, rules, dci),
            Event::Pdsch(ref result) => intake.take_pdsch_result(setup, rules, result),
            Event::Sps { slot, cell, config, ack } => intake.take_sps_outcome(setup, rules, slot, cell, config, ack),
            Event::Rar { slot, grant } => _ = intake.take_rar(setup, slot, grant),
            Event::Csi { slot, report, ref part1, ref part2 } => self.take_csi(slot, None, report, part1, part2),
            Event::CellCsi { slot, cell, report, ref part1, ref part2 } => {
                self.take_csi(slot, Some(cell), report, part1, part2);
            }
            Event::Sr { slot, id } => self.take_request(slot, id),
            Event::LbtFailure { slot, cell } => self.take_lbt_failure(slot, cell),
            Event::MacReset { slot } => {
                intake.serving.handle(event);
                intake.cancel_from(setup, slot);
                self.requests.retain(|&(asked, _)| asked < slot);
                self.held.retain(|decision| decision.start() < Tick::slot(slot, setup.scs));
            }
            Event::BwpSwitch { cell, .. }
            | Event::ScellActivation { cell, .. }
            | Event::SemiPersistentCsi { cell, .. }
            | Event::SemiPersistentSrs { cell, .. }
            | Event::TriggerStateSubselection { cell, .. } => self.take_change(event, cell),
            Event::CRnti { .. }
            | Event::TemporaryRnti { .. }
            | Event::PucchRelease { .. }
            | Event::TimeAlignmentExpiry { .. }
            | Event::TimingAdvance { .. }
            | Event::TimingAdvanceCommand { .. }
            | Event::TagTimingAdvance { .. }
            | Event::TagTimingAdvanceCommand { .. } => self.take_change(event, CellIndex::ZERO),
        }
    }

    /// Takes a DCI as [`Self::handle`] does, and gives its meaning unless it counts as missed.
    pub fn take_dci(&mut self, dci: &DetectedDci) -> Option<ResolvedDci> {
        let serving = &mut self.intake.serving;
        let resolved = serving.read(dci).and_then(|fields| serving.resolve(&DetectedDci { dci: fields, ..*dci }));
        let resolved =
            resolved.inspect_err(|&fault| self.intake.diagnostics.invalid(fault, dci.slot, dci.cell)).ok()?;
        self.take_resolved(&resolved).then_some(resolved)
    }

    /// Takes a DCI that [`Self::serving`] has resolved. False if it counts as missed.
    pub fn take_resolved(&mut self, dci: &ResolvedDci) -> bool {
        self.intake.take_resolved(&self.setup, &self.rules, dci)
    }

    /// Takes an [`Event::Rar`], and gives the grant if its Msg3 is to be sent. One that is refused changes nothing.
    pub fn take_rar(&mut self, slot: Slot, grant: RarGrant) -> Option<UlGrant> {
        if slot > LAST_SLOT {
            self.note_no_such_occasion(slot, CellIndex::ZERO);
            return None;
        }
        self.intake.take_rar(&self.setup, slot, grant)
    }

    /// The slot in which an assignment's HARQ-ACK is due; none while it waits on an inapplicable K1.
    pub fn feedback_slot(&self, assignment: &DlAssignment) -> Option<Slot> {
        feedback_slot(assignment, self.setup.scs)
    }

    /// The PCell's SPS PDSCHs that begin in one of its downlink slots. Ask after giving that slot's DCIs.
    pub fn sps_occasions(&mut self, slot: Slot) -> impl Iterator<Item = SpsOccasion> {
        self.intake.sps_occasions(&self.setup, &self.rules, slot.min(LAST_SLOT))
    }

    /// Whether a periodic or semi-persistent report is due in a PCell uplink slot, so that its bits are needed.
    pub fn is_report_due(&self, report: &CsiReport, slot: Slot) -> bool {
        match report.kind.on_pucch() {
            Some((periodicity, _)) => periodicity.contains(slot) && self.serving().reports(report, slot),
            None => {
                let span = Span::new(slot, self.setup.scs, SymbolRange::SLOT);
                self.intake.reports.is_due(ReportId { cell: report.cell, id: report.id }, span)
            }
        }
    }

    /// Takes an event that only changes the serving-cell state.
    fn take_change(&mut self, event: &Event, cell: CellIndex) {
        if !self.intake.serving.handle(event) {
            self.note_no_such_occasion(event.slot(), cell);
        }
    }

    fn note_no_such_occasion(&mut self, slot: Slot, cell: CellIndex) {
        self.intake.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
    }

    /// Gives its bits to the report `id` of one cell, or of every cell that has such a report.
    #[inline(never)]
    fn take_csi(&mut self, slot: Slot, only: Option<CellIndex>, id: u8, part1: &UciBits, part2: &UciBits) {
        let mut found = false;
        for cell in self.setup.config.cells.iter().filter(|cell| only.is_none_or(|index| index == cell.index)) {
            if let Some(report) = cell.csi.report(id) {
                self.csi.set(
                    slot,
                    ReportId { cell: cell.index, id },
                    &ReportBits::new(&report.content, *part1, *part2),
                );
                found = true;
            }
        }
        if !found {
            self.note_no_such_occasion(slot, only.unwrap_or(CellIndex::ZERO));
        }
    }

    fn take_request(&mut self, slot: Slot, id: u8) {
        if slot < self.intake.ledger.undecided {
            self.intake.diagnostics.note(DiagnosticKind::SlotAlreadyDecided, slot, CellIndex::ZERO);
        } else if !push_within_capacity(&mut self.requests, (slot, id)) {
            self.intake.diagnostics.note(DiagnosticKind::CapacityExceeded, slot, CellIndex::ZERO);
        }
    }

    fn take_lbt_failure(&mut self, slot: Slot, cell: CellIndex) {
        let (setup, undecided) = (&self.setup, self.intake.ledger.undecided);
        let subframe = |cell, slot: Slot| Some(slot.0 >> setup.cell(cell)?.ul_bwp()?.scs.mu());
        let Some(now) = subframe(cell, slot) else {
            return self.intake.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        };
        self.intake.ledger.unreport(cell, slot);
        // Slots that are passed over are never decided, so old failures also go by their age.
        let oldest = (undecided.0 >> setup.scs.mu()).saturating_sub(1).max(now.saturating_sub(16));
        self.blocked.retain(|&(cell, slot)| subframe(cell, slot) >= Some(oldest));
        if !push_within_capacity(&mut self.blocked, (cell, slot)) {
            self.intake.diagnostics.note(DiagnosticKind::CapacityExceeded, slot, cell);
        }
    }

    /// The first slot from `from` on that may have a transmission or a diagnostic, if no more events come.
    pub fn next_busy(&self, from: Slot) -> Option<Slot> {
        let intake = &self.intake;
        let reports =
            self.setup.config.cells.iter().flat_map(|cell| cell.csi.reports.iter().map(|it| (cell.index, it)));
        let mut periodic = reports.filter(|(_, report)| report.kind.on_pucch().is_some());
        if self.has_own_work() || periodic.any(|(cell, report)| self.csi.has(ReportId { cell, id: report.id })) {
            return Some(from);
        }
        let pusch = intake.queue.first().map(|(pusch, _)| pusch.span.start.to_slot(self.setup.scs));
        self.asked_slots().chain(pusch).chain(self.csi.next_change()).min().map(|slot| slot.max(from))
    }

    /// Whether no slot to come has anything but the periodic reports on PUCCH, if no more events come.
    pub fn is_idle(&self) -> bool {
        !self.has_own_work() && self.asked_slots().next().is_none() && self.intake.queue.first().is_none()
    }

    /// Whether it has something to send or to tell that needs no further event.
    fn has_own_work(&self) -> bool {
        let intake = &self.intake;
        let is_idle = intake.sps.is_idle()
            && intake.configured.is_idle()
            && intake.reports.is_idle()
            && self.repetitions.is_idle()
            && self.held.as_slice().is_empty();
        !is_idle || !intake.diagnostics.0.is_empty()
    }

    /// The last slot still to be decided that the events so far have asked a transmission for.
    pub fn last_asked(&self) -> Option<Slot> {
        let held = self.held.as_slice().iter().map(|decision| decision.start());
        let starts = held.chain(self.intake.queue.last_granted()).map(|start| start.to_slot(self.setup.scs));
        self.asked_slots().chain(starts).max()
    }

    fn asked_slots(&self) -> impl Iterator<Item = Slot> {
        self.intake.ledger.due_slots().map(|(slot, _)| slot).chain(self.requests.iter().map(|&(slot, _)| slot))
    }
}

fn codec(config: Arc<UeConfig>, rules: &Rules) -> Result<DciCodec, Unsupported> {
    config.cells.first().and_then(|pcell| pcell.ul_bwp()).ok_or(Unsupported::NoUplink)?;
    Ok(DciCodec::sharing(config, rules.dci_options()))
}

fn push_within_capacity<T>(list: &mut Vec<T>, item: T) -> bool {
    let fits = list.len() < list.capacity();
    if fits {
        list.push(item);
    }
    fits
}
