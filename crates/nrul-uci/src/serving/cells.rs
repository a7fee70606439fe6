//! What a UE knows of its serving cells at each time.

use std::ops::Range;
use std::sync::Arc;

use nrul_config::{Cell, CsiReport, CsiReportKind, DownlinkBwp, SrsResourceSet, UeConfig, UplinkBwp};
use nrul_core::{BwpId, CellIndex, Numerology, Rnti, SYMBOLS_PER_SLOT, Slot, Tc};
use nrul_dci::{
    Dci, DciCodec, DciError, DciOptions, DlAssignment, DlKind, Field, GroupCommand, RarGrant, RntiKind, UlCommand,
    UlGrant,
};

use super::activations::{Activations, CellBwp, SrsSetId};
use super::bwps::{Bwps, LinkDirection};
use super::dated::Dated;
use super::flexible::FlexiblePdschs;
use super::resolved::{DciMeaning, Reception, ResolvedDci};
use super::slot_formats::SlotFormats;
use super::time_alignment::TimeAlignment;
use crate::csi::ReportId;
use crate::event::{BwpSwitch, DetectedDci, Event, TimingAdvance};
use crate::per_cell::PerCell;
use crate::rules::ScellState;
use crate::time::{LAST_SLOT, Pdcch, Tick};

const NO_SUCH_CELL: DciError = DciError::Unexpected("there is no such serving cell");
/// `maxNrofTAGs`.
const TAGS: usize = 4;
/// The timing advance group of the primary cell.
const PRIMARY_TAG: u8 = 0;

/// The configuration in force, the active BWPs, the activated cells, the RNTIs and the timing advance of one UE.
///
/// Every change has a slot, and each stage asks for the state of the slot that it works on. So the answers do not
/// depend on how far the events run ahead. A [`Planner`](crate::Planner) has one, and changes it as events come.
///
/// To resolve a DCI: [`Self::read`] it, or [`Self::advance_to`] its slot and unpack it with [`Self::codec`]; then
/// [`Self::resolve`] it. It allocates only when it is made or reconfigured.
#[derive(Clone, Debug)]
pub struct ServingCells {
    /// It holds the configuration, and tables for the BWPs that are active during `codec_holds`.
    codec: DciCodec,
    codec_holds: Range<Tick>,
    /// Counts the times that the codec was put on BWPs.
    revision: u32,
    /// The symbols and CCEs of CORESET 0.
    pub(super) coreset_zero: (u8, u16),
    bwps: Bwps,
    /// By cell index.
    activated: PerCell<Dated<bool>>,
    has_deactivations: bool,
    scell_state: ScellState,
    c_rnti: Dated<Rnti>,
    temporary_rnti: Dated<Option<Rnti>>,
    /// By `tag-Id`.
    alignments: [TimeAlignment; TAGS],
    is_time_aligned: Dated<bool>,
    has_released_pucch: Dated<bool>,
    mac_reset: Tick,
    activations: Activations,
    pub(super) flexible_pdschs: FlexiblePdschs,
    pub(super) slot_formats: SlotFormats,
    /// Whether any cell has a `slotFormatIndicator`.
    pub(super) has_slot_formats: bool,
}

impl ServingCells {
    /// Every cell activated and on its first active BWPs, with no timing advance.
    pub fn new(config: Arc<UeConfig>, options: DciOptions) -> Self {
        Self::with_codec(DciCodec::sharing(config, options), ScellState::Activated)
    }

    pub(crate) fn with_codec(codec: DciCodec, scell_state: ScellState) -> Self {
        let config = codec.config();
        let mut activated = PerCell::new(Dated::new(true), 1);
        for cell in &config.cells {
            activated[cell.index] = Dated::new(starts_activated(cell, scell_state));
        }

        Self {
            codec_holds: Tick::LONG_AGO..Tick::NEVER,
            revision: 0,
            coreset_zero: coreset_zero(config.pcell()),
            bwps: Bwps::new(config),
            activated,
            has_deactivations: !config.cells.iter().all(|cell| starts_activated(cell, scell_state)),
            scell_state,
            c_rnti: Dated::new(config.rnti),
            temporary_rnti: Dated::new(None),
            alignments: Default::default(),
            is_time_aligned: Dated::new(true),
            has_released_pucch: Dated::new(false),
            mac_reset: Tick::LONG_AGO,
            activations: Activations::new(config),
            flexible_pdschs: FlexiblePdschs::default(),
            slot_formats: SlotFormats::default(),
            has_slot_formats: has_slot_formats(config),
            codec,
        }
    }

    /// The configuration in force. Its `rnti` is the one that it came with: ask [`Self::rnti`] for the current one.
    #[inline]
    pub fn config(&self) -> &Arc<UeConfig> {
        self.codec.shared_config()
    }

    /// The DCI codec, on the BWPs of the slot last advanced to or read in.
    #[inline]
    pub fn codec(&self) -> &DciCodec {
        &self.codec
    }

    /// A number that changes whenever the codec's DCI sizes may have.
    #[inline]
    pub const fn revision(&self) -> u32 {
        self.revision
    }

    /// A cell's active downlink BWP in one of its downlink slots. A deactivated cell has none.
    pub fn downlink_bwp(&self, cell: CellIndex, slot: Slot) -> Option<&DownlinkBwp> {
        let downlink = &self.cell(cell)?.downlink;
        let now = Tick::slot(slot, downlink.bwps.first()?.scs);
        downlink.bwp(self.bwps.downlink(cell, now).get()).filter(|_| self.is_activated(cell, now))
    }

    /// A cell's active uplink BWP in one of its uplink slots. A deactivated cell has none.
    #[inline]
    pub fn uplink_bwp(&self, cell: CellIndex, slot: Slot) -> Option<&UplinkBwp> {
        let uplink = self.cell(cell)?.uplink.as_ref()?;
        let now = Tick::slot(slot, uplink.bwps.first()?.scs);
        uplink.bwp(self.bwps.uplink(cell, now).get()).filter(|_| self.is_activated(cell, now))
    }

    /// Whether a report may be sent in a PCell uplink slot: the BWP that it measures is active, and if it is
    /// semi-persistent on PUCCH, it is activated.
    pub fn reports(&self, report: &CsiReport, slot: Slot) -> bool {
        let now = Tick::slot(slot, self.pucch_scs());
        let needs_activation = matches!(report.kind, CsiReportKind::SemiPersistentOnPucch { .. });
        self.is_measured(report.carrier, report.bwp, now)
            && (!needs_activation || self.is_report_activated(ReportId { cell: report.cell, id: report.id }, now))
    }

    /// Whether a semi-persistent SRS resource set is activated, in a slot of its BWP.
    pub fn is_srs_activated(&self, cell: CellIndex, bwp: &UplinkBwp, set: &SrsResourceSet, slot: Slot) -> bool {
        let set = SrsSetId { on: CellBwp { cell, bwp: bwp.id }, id: set.id };
        self.activations.srs_sets.at(set, Tick::slot(slot, bwp.scs))
    }

    /// The UE's identifier of a kind, in a slot of spacing `scs`. Of the G-RNTIs it gives the first,
    /// and of the SFI-RNTIs the primary cell's.
    #[inline]
    pub fn rnti(&self, kind: RntiKind, slot: Slot, scs: Numerology) -> Option<Rnti> {
        let config = self.config();
        let now = Tick::slot(slot, scs);
        match kind {
            RntiKind::C => Some(self.c_rnti.at(now)).filter(|&rnti| rnti != Rnti::NONE),
            RntiKind::Tc => self.temporary_rnti.at(now),
            RntiKind::Cs => config.cs_rnti,
            RntiKind::McsC => config.mcs_c_rnti,
            RntiKind::G => Some(config.multicast.as_ref()?.g_rntis.first()?.rnti),
            RntiKind::SpCsi => config.sp_csi_rnti,
            RntiKind::Sfi => Some(config.pcell().slot_format_indicator.as_ref()?.rnti),
            RntiKind::TpcPusch => config.tpc_rntis.pusch,
            RntiKind::TpcPucch => config.tpc_rntis.pucch,
            RntiKind::TpcSrs => config.tpc_rntis.srs,
            _ => None,
        }
    }

    /// N_TA of the primary timing advance group in an uplink slot of spacing `scs`, by the commands so far.
    #[inline]
    pub fn n_ta(&self, slot: Slot, scs: Numerology) -> Tc {
        self.n_ta_of(CellIndex::ZERO, slot, scs)
    }

    /// As [`Self::n_ta`], for the timing advance group of any cell.
    #[inline]
    pub fn n_ta_of(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> Tc {
        let tag = self.cell(cell).map_or(PRIMARY_TAG, |cell| cell.tag_id);
        self.alignments[usize::from(tag) % TAGS].n_ta(Tick::slot(slot, scs))
    }

    /// Whether the UE may send more than preambles in an uplink slot of spacing `scs` (TS 38.321 5.2).
    #[inline]
    pub fn is_time_aligned(&self, slot: Slot, scs: Numerology) -> bool {
        self.is_time_aligned.at(Tick::slot(slot, scs))
    }

    /// Whether the UE is without its resources of SR, CSI on PUCCH and SRS in such a slot (TS 38.331 5.3.12).
    #[inline]
    pub fn has_released_pucch(&self, slot: Slot, scs: Numerology) -> bool {
        self.has_released_pucch.at(Tick::slot(slot, scs))
    }

    /// Whether random access that begins in a PCell downlink slot must first switch BWPs (TS 38.321 5.15.1).
    pub fn random_access_switches_bwp(&self, slot: Slot) -> bool {
        let pcell = self.config().pcell();
        self.bwps.for_random_access(pcell, downlink_time(pcell, slot)) != (None, None)
    }

    /// Puts the codec on the BWPs of a PCell downlink slot.
    pub fn advance_to(&mut self, slot: Slot) {
        self.put_codec_at(downlink_time(self.config().pcell(), slot));
    }

    /// The fields of a DCI, unpacked or completed on the BWPs that are active at its time.
    #[inline(always)]
    pub fn read(&mut self, detected: &DetectedDci) -> Result<Dci, DciError> {
        if detected.slot > LAST_SLOT {
            return Err(DciError::Unexpected("its slot is beyond the last that can be dated"));
        }
        let cell = self.cell(detected.cell).ok_or(NO_SUCH_CELL)?;
        self.put_codec_at(downlink_time(cell, detected.slot));

        let origin = detected.origin();
        if let Some(bits) = &detected.bits {
            match self.codec.unpack(&origin, detected.dci.format(), bits) {
                Err(DciError::Size { .. }) if detected.dci.fields().next().is_some() => {}
                unpacked => return unpacked,
            }
        }
        self.codec.complete(&origin, &detected.dci)
    }

    /// The meaning of a DCI whose fields have just been read.
    pub fn resolve(&self, detected: &DetectedDci) -> Result<ResolvedDci, DciError> {
        let reception = self.reception(detected, &detected.dci)?;
        let origin = detected.origin();
        let meaning = if detected.dci.format().is_uplink() {
            DciMeaning::Uplink(self.codec.grant(&origin, &detected.dci)?)
        } else if detected.dci.format().is_group_common() {
            DciMeaning::Group(self.codec.group_command(&origin, &detected.dci, detected.bits.as_ref())?)
        } else {
            DciMeaning::Downlink(self.codec.assignment(&origin, &detected.dci)?)
        };
        Ok(ResolvedDci { detected: *detected, meaning, reception })
    }

    /// The grant of a random access response that ended in a PCell downlink slot, on the BWPs of that slot.
    pub fn resolve_rar(&mut self, slot: Slot, grant: RarGrant) -> Result<UlGrant, DciError> {
        self.advance_to(slot);
        self.codec.rar_grant(slot, grant)
    }

    /// Follows a DCI's BWP indicator or slot formats. A planner does this itself, for the DCIs that it acts on.
    pub fn follow(&mut self, dci: &ResolvedDci) {
        let (fields, pdcch) = (&dci.detected.dci, dci.reception.pdcch);
        match &dci.meaning {
            DciMeaning::Downlink(assignment) => self.follow_assignment(fields, assignment, pdcch),
            DciMeaning::Uplink(UlCommand::Grant(grant) | UlCommand::Activation(grant)) => {
                self.follow_grant(grant, pdcch)
            }
            DciMeaning::Uplink(_) => {}
            DciMeaning::Group(command) => self.follow_group_command(command, pdcch),
        }
    }

    /// Takes an event that changes an RNTI, a BWP, an activation or the timing advance, and passes over any other.
    /// False if it names a cell, BWP, report, SRS resource set or timing advance group that the UE does not have.
    pub fn handle(&mut self, event: &Event) -> bool {
        let Some(scs) = event.numerology(self.config()) else { return false };
        let at = Tick::slot(event.slot().min(LAST_SLOT), scs);

        match *event {
            Event::CRnti { rnti, .. } => {
                self.c_rnti.set(at, rnti);
                self.temporary_rnti.set(at, None);
            }
            Event::TemporaryRnti { rnti, .. } => self.temporary_rnti.set(at, rnti),
            Event::BwpSwitch { cell, switch, .. } => return self.switch_bwp(cell, switch, at),
            Event::ScellActivation { cell, active, .. } => return self.activate(cell, active, at),
            Event::MacReset { .. } => {
                self.mac_reset = at;
                self.temporary_rnti.set(at, None);
                self.activations.deactivate(at, |_| true);
                for alignment in &mut self.alignments {
                    alignment.cancel_after(at);
                }
            }
            Event::PucchRelease { .. } => self.release_pucch(at),
            Event::TimeAlignmentExpiry { .. } => {
                self.is_time_aligned.set(at, false);
                self.release_pucch(at);
            }
            Event::TimingAdvance { command, .. } => return self.adjust_timing(PRIMARY_TAG, command, at, None),
            Event::TagTimingAdvance { tag, command, .. } => return self.adjust_timing(tag, command, at, None),
            Event::TimingAdvanceCommand { slot, command } => {
                return self.adjust_timing(PRIMARY_TAG, command, at, Some(slot));
            }
            Event::TagTimingAdvanceCommand { slot, tag, command } => {
                return self.adjust_timing(tag, command, at, Some(slot));
            }
            Event::SemiPersistentCsi { cell, report, active, .. } => {
                return self.activations.reports.set(ReportId { cell, id: report }, at, active);
            }
            Event::SemiPersistentSrs { cell, bwp, set, active, .. } => {
                let set = SrsSetId { on: CellBwp { cell, bwp: bwp.get() }, id: set };
                return self.activations.srs_sets.set(set, at, active);
            }
            Event::TriggerStateSubselection { cell, bwp, states, .. } => {
                self.outdate_codec();
                return self.activations.trigger_states.set(CellBwp { cell, bwp: bwp.get() }, at, Some(states));
            }
            _ => {}
        }
        true
    }

    /// Takes another configuration from a PCell downlink slot on.
    ///
    /// A cell stays on its active BWPs, unless the message names a first active one or releases them.
    pub fn reconfigure(&mut self, slot: Slot, config: Arc<UeConfig>) {
        let at = downlink_time(self.config().pcell(), slot.min(LAST_SLOT));
        self.replace_codec(at, DciCodec::sharing(config, self.codec.options()));
    }

    /// Forgets every change to come, and the TC-RNTI, as after a loss of sync. The first active BWPs become active.
    pub fn reset(&mut self) {
        if self.bwps.have_changed() {
            self.bwps.restart(self.codec.config());
            self.outdate_codec();
        }
        if self.has_deactivations {
            for activated in self.activated.iter_mut() {
                activated.forget_times();
            }
        }

        self.c_rnti.forget_times();
        self.temporary_rnti = Dated::new(None);
        for alignment in &mut self.alignments {
            alignment.forget_times();
        }
        if self.activations.trigger_states.change_times().next().is_some() {
            self.outdate_codec();
        }
        self.activations.forget_times();
        self.slot_formats.clear();
        self.is_time_aligned.forget_times();
        self.has_released_pucch.forget_times();
        self.flexible_pdschs.clear();
        self.mac_reset = Tick::LONG_AGO;
    }
}

/// What the procedures of clause 9 ask, on their own clock.
impl ServingCells {
    #[inline]
    pub(crate) const fn bwps(&self) -> &Bwps {
        &self.bwps
    }

    /// Whether any BWP has been switched or any cell deactivated. Until then everything is sent where it was granted.
    #[inline]
    pub(crate) const fn has_changed(&self) -> bool {
        self.bwps.have_changed() || self.has_deactivations
    }

    /// Whether the UE may send on an uplink BWP at `now`.
    #[inline]
    pub(crate) fn sends_on(&self, cell: CellIndex, bwp: u8, now: Tick) -> bool {
        self.bwps.uplink(cell, now).get() == bwp && self.is_activated(cell, now)
    }

    #[inline]
    pub(crate) fn is_measured(&self, cell: CellIndex, bwp: BwpId, now: Tick) -> bool {
        self.bwps.downlink(cell, now) == bwp && self.is_activated(cell, now)
    }

    /// Whether a semi-persistent report on PUCCH is activated.
    pub(crate) fn is_report_activated(&self, report: ReportId, now: Tick) -> bool {
        self.activations.reports.at(report, now)
    }

    /// Whether a BWP switch, a deactivation or a MAC reset has come in `during`, after its start. Each of them clears
    /// SPS and Type 2 configured grants (TS 38.321 5.15.1, 5.9 and 5.12).
    pub(crate) fn was_interrupted(&self, cell: CellIndex, direction: LinkDirection, during: Range<Tick>) -> bool {
        let switch = self.bwps.last_change(cell, direction, during.end).map(|change| change.at);
        let activation = self.activated[cell].in_force(during.end).at;
        let interruptions = [switch, Some(activation), Some(self.mac_reset)];
        interruptions.into_iter().flatten().any(|at| during.start < at && at <= during.end)
    }

    /// Whether the MAC has cleared the PUSCHs of semi-persistent CSI in `during`, after its start (TS 38.321 5.2, 5.4.4
    /// and 5.12).
    pub(crate) fn has_cleared_reports(&self, during: Range<Tick>) -> bool {
        let release = Some(self.has_released_pucch.in_force(during.end)).filter(|change| change.to);
        let changes = [self.mac_reset, self.is_time_aligned.in_force(during.end).at];
        changes.into_iter().chain(release.map(|change| change.at)).any(|at| during.start < at && at <= during.end)
    }

    /// Whether a MAC reset has voided what was received at `time`.
    #[inline]
    pub(crate) fn is_before_mac_reset(&self, time: Tick) -> bool {
        time < self.mac_reset
    }

    /// Where a DCI with these fields lay, if the UE monitors the PDCCH on and for its cells.
    #[inline(always)]
    pub(crate) fn reception(&self, detected: &DetectedDci, fields: &Dci) -> Result<Reception, DciError> {
        if usize::from(detected.symbol) >= SYMBOLS_PER_SLOT {
            return Err(DciError::Unexpected("its monitoring occasion lies outside the slot"));
        }
        let scs = self.cell(detected.cell).ok_or(NO_SUCH_CELL)?.downlink.bwps[0].scs;
        let start = Tick::at(detected.slot, scs, detected.symbol);
        if self.has_deactivations {
            self.check_activated(detected, fields, start)?;
        }

        let (duration, cces) = self.codec.coreset_size(&detected.origin()).unwrap_or(self.coreset_zero);
        Ok(Reception { pdcch: Pdcch { start, duration, scs }, cces })
    }

    pub(crate) fn follow_group_command(&mut self, command: &GroupCommand, pdcch: Pdcch) {
        if let GroupCommand::SlotFormats(indices) = command {
            self.slot_formats.add(indices, pdcch);
        }
    }

    #[inline(always)]
    pub(crate) fn follow_assignment(&mut self, fields: &Dci, assignment: &DlAssignment, pdcch: Pdcch) {
        if !matches!(assignment.kind, DlKind::Pdsch | DlKind::SpsActivation(_)) {
            return;
        }

        if let Some(cell) = self.codec.cell(assignment.cell).filter(|cell| !cell.paired) {
            self.flexible_pdschs.add(cell, assignment, pdcch);
        }
        if fields.has(Field::Bwp) {
            let at = Tick::slot(assignment.slot, assignment.scs);
            self.indicate(assignment.cell, LinkDirection::Downlink, assignment.bwp, at, pdcch);
        }
    }

    #[inline]
    pub(crate) fn follow_grant(&mut self, grant: &UlGrant, pdcch: Pdcch) {
        if grant.dci.has(Field::Bwp) {
            self.indicate(grant.cell, LinkDirection::Uplink, grant.bwp, Tick::slot(grant.slot, grant.scs), pdcch);
        }
    }

    /// A response in downlink slot `slot` was accepted. The TC-RNTI of an earlier one is gone.
    pub(crate) fn grant_msg3(&mut self, slot: Slot, grant: &UlGrant) {
        self.temporary_rnti.set(downlink_time(self.config().pcell(), slot), None);
        let msg3 = Tick::slot(grant.slot, grant.scs);
        self.alignments[usize::from(PRIMARY_TAG)].grant_msg3(slot, msg3);
        self.is_time_aligned.set(msg3, true);
    }

    /// Takes the configuration of `codec` from `at` on.
    pub(crate) fn replace_codec(&mut self, at: Tick, codec: DciCodec) {
        let earlier = std::mem::replace(&mut self.codec, codec);
        let config = Arc::clone(self.config());
        self.activations = self.activations.reconfigured(earlier.config(), &config);
        for cell in &config.cells {
            let starts_activated = starts_activated(cell, self.scell_state);
            if earlier.cell(cell.index).is_some() {
                // An SCell's first active BWPs wait for its next activation.
                let signalled = config.signalled(cell.index);
                let named = [signalled.first_active_downlink_bwp, signalled.first_active_uplink_bwp];
                self.bwps.reconfigure(cell, named.map(|named| named && cell.index == CellIndex::ZERO), at);

                // TS 38.331 5.3.5.5.9.
                let is_restarted = signalled.scell_state || config.signalled(CellIndex::ZERO).with_sync;
                if is_restarted && self.scell_state == ScellState::Signalled {
                    self.activate(cell.index, starts_activated, at);
                }
            } else {
                self.bwps.restart_cell(cell);
                self.activated[cell.index] = Dated::new(starts_activated);
                self.has_deactivations |= !starts_activated;
            }
        }

        // A configuration that merely repeats its predecessor's C-RNTI leaves the one that random access gave.
        if config.rnti != earlier.config().rnti {
            self.c_rnti.set(at, config.rnti);
        }
        self.has_released_pucch.set(at, false);
        self.coreset_zero = coreset_zero(config.pcell());
        self.has_slot_formats = has_slot_formats(&config);
        self.outdate_codec();
    }

    #[inline(always)]
    fn cell(&self, cell: CellIndex) -> Option<&Cell> {
        self.codec.cell(cell)
    }

    #[inline]
    fn is_activated(&self, cell: CellIndex, now: Tick) -> bool {
        !self.has_deactivations || self.activated[cell].at(now)
    }

    #[cold]
    fn check_activated(&self, detected: &DetectedDci, fields: &Dci, now: Tick) -> Result<(), DciError> {
        let scheduled = self.codec.scheduled_cell(&detected.origin(), fields)?;
        if self.is_activated(detected.cell, now) && self.is_activated(scheduled, now) {
            return Ok(());
        }
        Err(DciError::Unexpected("its cell is deactivated"))
    }

    fn pucch_scs(&self) -> Numerology {
        self.config().pcell().ul_bwp().map(|bwp| bwp.scs).unwrap_or_default()
    }

    fn release_pucch(&mut self, at: Tick) {
        self.has_released_pucch.set(at, true);
        self.activations.deactivate(at, |_| true);
    }

    /// Applies a command from `at` on, or else when one that was `received` in that downlink slot applies. False if no
    /// uplink is in the group.
    fn adjust_timing(&mut self, tag: u8, command: TimingAdvance, at: Tick, received: Option<Slot>) -> bool {
        let Some(scs) = self.step_scs(tag, command, at) else { return false };
        if received.is_some() && tag == PRIMARY_TAG {
            self.is_time_aligned.set(at, true);
        }

        let alignment = &mut self.alignments[usize::from(tag) % TAGS];
        match received {
            Some(slot) => alignment.receive(self.codec.config(), tag, slot, command, scs),
            None => alignment.apply_from(at, command, scs),
        }
        true
    }

    /// A relative command counts in steps of the largest spacing of the group's active uplink BWPs, and an absolute one
    /// in those of its first cell (TS 38.213 4.2).
    fn step_scs(&self, tag: u8, command: TimingAdvance, at: Tick) -> Option<Numerology> {
        let group = self.config().cells.iter().filter(|cell| cell.tag_id == tag);
        let first = group.clone().find_map(Cell::ul_bwp)?.scs;
        if !matches!(command, TimingAdvance::Relative(_)) {
            return Some(first);
        }
        let active = group.filter(|cell| self.is_activated(cell.index, at)).filter_map(Cell::ul_bwp);
        Some(active.map(|bwp| bwp.scs).max().unwrap_or(first))
    }

    fn indicate(&mut self, cell: CellIndex, direction: LinkDirection, bwp: u8, at: Tick, pdcch: Pdcch) {
        let Some((cell, bwp)) = self.codec.cell(cell).zip(BwpId::new(bwp)) else { return };
        if self.bwps.indicate(cell, direction, bwp, at, pdcch) {
            self.codec_holds.end = self.codec_holds.end.min(at);
        }
    }

    fn switch_bwp(&mut self, cell: CellIndex, switch: BwpSwitch, at: Tick) -> bool {
        self.outdate_codec();
        self.codec.cell(cell).is_some_and(|cell| self.bwps.command(cell, switch, at))
    }

    /// A cell that is activated begins on its first active BWPs, and one that is not counts as on them in a Type-1
    /// codebook (TS 38.321 5.9, TS 38.213 9.1.2.1).
    fn activate(&mut self, cell: CellIndex, active: bool, at: Tick) -> bool {
        let Some(scell) = self.codec.cell(cell).filter(|_| cell != CellIndex::ZERO) else { return false };
        let activated = &mut self.activated[cell];
        if activated.at(at) != active {
            activated.set(at, active);
            self.has_deactivations = true;
            self.bwps.switch_to_first_active(scell, at);
            if !active {
                self.activations.deactivate(at, |own| own == cell);
            }
            self.outdate_codec();
        }
        true
    }

    fn outdate_codec(&mut self) {
        self.codec_holds = Tick::NEVER..Tick::NEVER;
    }

    #[inline]
    fn put_codec_at(&mut self, now: Tick) {
        if !self.codec_holds.contains(&now) {
            self.switch_codec(now);
        }
    }

    #[cold]
    fn switch_codec(&mut self, now: Tick) {
        for place in 0..self.config().cells.len() {
            let cell = self.config().cells[place].index;
            let bwp = self.bwps.downlink(cell, now).get();
            self.codec.activate(cell, bwp, self.bwps.uplink(cell, now).get());
            self.codec.select_trigger_states(cell, self.activations.trigger_states.at(CellBwp { cell, bwp }, now));
        }
        self.revision = self.revision.wrapping_add(1);

        let changes = self.bwps.change_times(self.codec.config()).chain(self.activations.trigger_states.change_times());
        let since = changes.clone().filter(|&at| at <= now).max().unwrap_or(Tick::LONG_AGO);
        let until = changes.filter(|&at| at > now).min().unwrap_or(Tick::NEVER);
        self.codec_holds = since..until;
    }
}

#[inline]
fn downlink_time(cell: &Cell, slot: Slot) -> Tick {
    Tick::slot(slot, cell.downlink.bwps[0].scs)
}

/// TS 38.321 5.9, unless the rule takes every SCell as activated already.
fn starts_activated(cell: &Cell, rule: ScellState) -> bool {
    cell.index == CellIndex::ZERO || cell.scell_activated || rule == ScellState::Activated
}

fn has_slot_formats(config: &UeConfig) -> bool {
    config.cells.iter().any(|cell| cell.slot_format_indicator.is_some())
}

/// Until the MIB has completed a configuration from SIB1, 48 PRBs and one symbol stand in for what is not known.
fn coreset_zero(cell: &Cell) -> (u8, u16) {
    use nrul_dci::monitoring;

    let symbols = monitoring::coreset_zero(cell).ok().flatten().map_or(1, |coreset| coreset.duration);
    (symbols, monitoring::coreset_zero_size(cell).unwrap_or(48) / 6 * u16::from(symbols))
}
