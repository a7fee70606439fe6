//! What a UE knows of its serving cells at each time.

use std::ops::Range;
use std::sync::Arc;

use nrul_config::{Cell, CsiReport, CsiReportKind, DownlinkBwp, SrsResourceSet, UeConfig, UplinkBwp};
use nrul_core::{BwpId, CellIndex, Numerology, Rnti, Slot, Tc};
use nrul_dci::{DciCodec, DciOptions, RntiKind, UlGrant};

use super::activations::{Activations, CellBwp, SrsSetId};
use super::bwps::{Bwps, LinkDirection};
use super::dated::Dated;
use super::flexible::FlexiblePdschs;
use super::slot_formats::SlotFormats;
use super::time_alignment::{AdvanceGroups, PRIMARY_TAG};
use crate::csi::ReportId;
use crate::event::{BwpSwitch, Event};
use crate::per_cell::PerCell;
use crate::rules::ScellState;
use crate::time::{LAST_SLOT, Tick};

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
    pub(super) codec: DciCodec,
    pub(super) codec_holds: Range<Tick>,
    /// Counts the times that the codec was put on BWPs.
    pub(super) revision: u32,
    /// The symbols and CCEs of CORESET 0.
    pub(super) coreset_zero: (u8, u16),
    /// By cell index, for the cells that the UE has.
    pub(super) downlink_scs: [Option<Numerology>; CellIndex::COUNT],
    pub(super) bwps: Bwps,
    /// By cell index.
    activated: PerCell<Dated<bool>>,
    pub(super) has_deactivations: bool,
    scell_state: ScellState,
    c_rnti: Dated<Rnti>,
    temporary_rnti: Dated<Option<Rnti>>,
    advance_groups: AdvanceGroups,
    has_released_pucch: Dated<bool>,
    mac_reset: Tick,
    pub(super) activations: Activations,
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
            downlink_scs: downlink_spacings(config),
            bwps: Bwps::new(config),
            activated,
            has_deactivations: !config.cells.iter().all(|cell| starts_activated(cell, scell_state)),
            scell_state,
            c_rnti: Dated::new(config.rnti),
            temporary_rnti: Dated::new(None),
            advance_groups: AdvanceGroups::new(),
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
        self.advance_groups.n_ta(tag, Tick::slot(slot, scs))
    }

    /// Whether the UE may send more than preambles in an uplink slot of spacing `scs` (TS 38.321 5.2).
    #[inline]
    pub fn is_time_aligned(&self, slot: Slot, scs: Numerology) -> bool {
        self.advance_groups.is_aligned().at(Tick::slot(slot, scs))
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
                self.advance_groups.cancel_after(at);
            }
            Event::PucchRelease { .. } => self.release_pucch(at),
            Event::TimeAlignmentExpiry { .. } => {
                self.advance_groups.expire(at);
                self.release_pucch(at);
            }
            Event::TimingAdvance { .. }
            | Event::TagTimingAdvance { .. }
            | Event::TimingAdvanceCommand { .. }
            | Event::TagTimingAdvanceCommand { .. } => {
                let is_activated = |cell: CellIndex| self.activated[cell].at(at);
                return self.advance_groups.handle(self.codec.config(), event, at, is_activated);
            }
            Event::SemiPersistentCsi { .. } | Event::SemiPersistentSrs { .. } => {
                return self.activations.handle(event, at);
            }
            Event::TriggerStateSubselection { .. } => {
                self.outdate_codec();
                return self.activations.handle(event, at);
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
        self.advance_groups.forget_times();
        if self.activations.trigger_states.change_times().next().is_some() {
            self.outdate_codec();
        }
        self.activations.forget_times();
        self.slot_formats.clear();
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
        let changes = [self.mac_reset, self.advance_groups.is_aligned().in_force(during.end).at];
        changes.into_iter().chain(release.map(|change| change.at)).any(|at| during.start < at && at <= during.end)
    }

    /// Whether a MAC reset has voided what was received at `time`.
    #[inline]
    pub(crate) fn is_before_mac_reset(&self, time: Tick) -> bool {
        time < self.mac_reset
    }

    /// A response in downlink slot `slot` was accepted. The TC-RNTI of an earlier one is gone.
    pub(crate) fn grant_msg3(&mut self, slot: Slot, grant: &UlGrant) {
        self.temporary_rnti.set(downlink_time(self.config().pcell(), slot), None);
        self.advance_groups.grant_msg3(slot, Tick::slot(grant.slot, grant.scs));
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
        self.downlink_scs = downlink_spacings(&config);
        self.has_slot_formats = has_slot_formats(&config);
        self.outdate_codec();
    }

    #[inline(always)]
    fn cell(&self, cell: CellIndex) -> Option<&Cell> {
        self.codec.cell(cell)
    }

    #[inline]
    pub(super) fn is_activated(&self, cell: CellIndex, now: Tick) -> bool {
        !self.has_deactivations || self.activated[cell].at(now)
    }

    fn pucch_scs(&self) -> Numerology {
        self.config().pcell().ul_bwp().map(|bwp| bwp.scs).unwrap_or_default()
    }

    fn release_pucch(&mut self, at: Tick) {
        self.has_released_pucch.set(at, true);
        self.activations.deactivate(at, |_| true);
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
}

#[inline]
pub(super) fn downlink_time(cell: &Cell, slot: Slot) -> Tick {
    Tick::slot(slot, cell.downlink.bwps[0].scs)
}

fn downlink_spacings(config: &UeConfig) -> [Option<Numerology>; CellIndex::COUNT] {
    let mut spacings = [None; _];
    for cell in &config.cells {
        spacings[cell.index.index()] = cell.downlink.bwps.first().map(|bwp| bwp.scs);
    }
    spacings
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
