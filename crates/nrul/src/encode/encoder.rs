//! The encode stage's inputs: DCIs, the host's requests, and each slot's decisions.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Numerology, Slot};
use nrul_dci::{DciFormat, DlAssignment, DlKind, Field, GroupCommand, RarGrant, RntiKind, UlCommand, UlGrant};
use nrul_uci::{DciMeaning, Decision, Event, ResolvedDci, ServingCells};

use super::block_pool::BlockPool;
use super::cell::{CellEncoder, SlotJob};
use super::error::EncodeError;
use super::harq::BlockSource;
use super::power::{Claim, PowerSettings, SymbolTime};
use super::prach::Preamble;
use super::pusch::{PuschPayload, pusch_pdu};
use super::srs::SrsTrigger;
use super::transmission::Transmission;

const NO_UPLINK: EncodeError = EncodeError::NotConfigured("uplink");

/// How an [`Encoder`](crate::encode::Encoder) works.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EncoderOptions {
    /// Turns on power control. Without it every resource element has the same level, as a cable test wants.
    pub power: Option<PowerSettings>,
}

/// Turns decisions into PDUs. It keeps the HARQ buffers, the power control loops and what is waiting to be sent. The
/// configuration, the BWPs and the RNTIs it asks of the serving-cell state.
///
/// The order of calls: `handle_*` for what the planner has accepted, in the same order; then [`Self::encode`] for each
/// slot of each cell. It allocates only when it is made or reconfigured.
#[derive(Clone, Debug)]
pub(crate) struct UplinkEncoder {
    /// The cells that have an uplink.
    cells: Vec<CellEncoder>,
    options: EncoderOptions,
    /// Whether its HARQ buffers are borrowed.
    borrows: bool,
    claims: ArrayVec<Claim, 64>,
}

impl UplinkEncoder {
    pub fn new(ue: &UeConfig, options: &EncoderOptions) -> Self {
        Self::with_buffers(ue, options, false)
    }

    /// One that borrows its HARQ buffers, from the pool that it has while it encodes.
    pub fn without_buffers(ue: &UeConfig, options: &EncoderOptions) -> Self {
        Self::with_buffers(ue, options, true)
    }

    fn with_buffers(ue: &UeConfig, options: &EncoderOptions, borrows: bool) -> Self {
        let encoder =
            |cell: &nrul_config::Cell| Some(CellEncoder::new(ue, cell, cell.uplink.as_ref()?, options.power, borrows));
        let mut cells: Vec<_> = ue.cells.iter().filter_map(encoder).collect();
        // A spare place is 5 kB, in each of many UEs.
        cells.shrink_to_fit();
        Self { cells, options: *options, borrows, claims: ArrayVec::new() }
    }

    /// Takes a pool for the PCell, or gives it back.
    pub fn exchange_pool(&mut self, pool: &mut BlockPool) {
        if let Some(own) = self.cells.first_mut().and_then(|pcell| pcell.harq.pool.as_mut()) {
            std::mem::swap(own, pool);
        }
    }

    /// The first PCell slot from `from` on that it must be asked to encode, even without a decision or a periodic SRS.
    pub fn next_busy(&self, from: Slot) -> Option<Slot> {
        self.cells.first()?.next_busy(from)
    }

    /// Follows a reconfiguration of `serving` in PCell downlink slot `slot`.
    pub fn reconfigure(&mut self, serving: &ServingCells, slot: Slot) {
        let ue = serving.config();
        let earlier = std::mem::replace(self, Self::with_buffers(ue, &self.options, self.borrows));
        for earlier in earlier.cells {
            let Some(cell) = self.cell_mut(earlier.index) else { continue };
            let active = serving.uplink_bwp(cell.index, slot.convert(ue.pcell().dl_bwp().scs, cell.scs));
            let signalled = active.and_then(|bwp| ue.signalled(cell.index).power.get(usize::from(bwp.id)).copied());
            cell.inherit(earlier, signalled.unwrap_or_default());
        }
    }

    /// Forgets all that is pending and empties the HARQ buffers. Slots may then begin anywhere.
    pub fn reset(&mut self) {
        for cell in &mut self.cells {
            cell.reset();
        }
    }

    /// Takes what a DCI says besides its decision: TPC commands, SRS requests and downlink feedback.
    #[inline]
    pub fn handle_dci(&mut self, serving: &ServingCells, dci: &ResolvedDci) {
        let detected = &dci.detected;
        match &dci.meaning {
            DciMeaning::Downlink(order) if order.kind == DlKind::PdcchOrder => {
                if let Some(cell) = self.cell_mut(order.cell) {
                    cell.has_pdcch_order = true;
                }
            }
            DciMeaning::Downlink(assignment) => {
                self.take_pucch_tpc(dci, assignment);
                self.take_srs_request(serving, dci, assignment.cell);
            }
            DciMeaning::Uplink(UlCommand::Grant(grant) | UlCommand::Activation(grant)) => {
                self.take_pusch_tpc(serving, dci, grant);
                self.take_srs_request(serving, dci, grant.cell);
            }
            DciMeaning::Group(command) => self.take_group_command(serving, dci, command),
            DciMeaning::Uplink(UlCommand::Feedback(acknowledged)) => {
                let scheduled = serving.codec().scheduled_cell(&detected.origin(), &detected.dci);
                if let Some(cell) = scheduled.ok().and_then(|cell| self.cell_mut(cell)) {
                    cell.harq.feedback(*acknowledged);
                }
            }
            _ => {}
        }
    }

    /// A MAC reset, a loss of time alignment and a deactivation empty the HARQ buffers (TS 38.321 5.12, 5.2 and 5.9).
    pub fn handle_event(&mut self, serving: &ServingCells, event: &Event) {
        let flushed = match *event {
            Event::MacReset { .. } | Event::TimeAlignmentExpiry { .. } => None,
            Event::ScellActivation { cell, active: false, .. } if cell != CellIndex::ZERO => Some(cell),
            _ => return,
        };
        let Some(scs) = event.numerology(serving.config()) else { return };

        for cell in self.cells.iter_mut().filter(|cell| flushed.is_none_or(|flushed| flushed == cell.index)) {
            cell.flush_from(event.slot().convert(scs, cell.scs));
        }
    }

    /// Takes the TPC command of a random access response, and gives the uplink slot of Msg3.
    pub fn handle_response(
        &mut self,
        serving: &ServingCells,
        grant: &UlGrant,
        rar: RarGrant,
    ) -> Result<Slot, EncodeError> {
        let codec = serving.codec();
        let pcell = self.cell_mut(CellIndex::ZERO).ok_or(NO_UPLINK)?;
        let settings = codec.settings(grant).ok_or(NO_UPLINK)?;
        let msg3 = codec.puschs(grant).next().ok_or(NO_UPLINK)?;
        if msg3.slot < pcell.next_slot {
            return Err(EncodeError::Request("the slot of Msg3 has passed; give the grant sooner"));
        }

        if let Some(power) = &mut pcell.power {
            let pdu = pusch_pdu(codec, grant, &msg3, PuschPayload::NONE, None)?;
            let ramp_db = pcell.preamble.map_or(0.0, |preamble| preamble.ramp_db());
            power.random_access(&settings, grant, &pdu, ramp_db, rar.tpc_db(settings.cell.shared_spectrum).into());
        }
        Ok(msg3.slot)
    }

    /// The PCell's path loss, with power control on.
    pub fn path_loss_db(&self) -> Option<f32> {
        Some(self.cells.first()?.power.as_ref()?.path_loss_db)
    }

    /// Gives power control a cell's path loss.
    pub fn set_path_loss(&mut self, cell: CellIndex, path_loss_db: f32) {
        if let Some(power) = self.cell_mut(cell).and_then(|cell| cell.power.as_mut())
            && path_loss_db.is_finite()
        {
            power.path_loss_db = path_loss_db;
        }
    }

    /// Passes if a preamble can be sent on some BWP.
    pub fn check_preamble(&self, preamble: &Preamble) -> Result<(), EncodeError> {
        let pcell = self.cells.first().filter(|cell| cell.index == CellIndex::ZERO).ok_or(NO_UPLINK)?;
        if preamble.index > 63 || preamble.attempt == 0 {
            return Err(EncodeError::Request("a preamble is 0 to 63, and attempts count from 1"));
        }
        if preamble.occasion.slot() < pcell.next_slot {
            return Err(EncodeError::Request("the PRACH occasion has passed; choose a later one"));
        }
        Ok(())
    }

    /// Sends a preamble on the primary cell's active BWP, in place of any that is waiting.
    pub fn send_preamble(&mut self, serving: &ServingCells, preamble: Preamble) -> Result<(), EncodeError> {
        self.check_preamble(&preamble)?;
        let bwp = serving.uplink_bwp(CellIndex::ZERO, preamble.occasion.slot()).ok_or(NO_UPLINK)?;
        bwp.rach.ok_or(EncodeError::NotConfigured("rach-ConfigCommon"))?;
        let occasion = preamble.occasion.moved_to(serving.config().pcell(), bwp);
        let occasion = occasion.ok_or(EncodeError::Request("the active BWP has no such PRACH occasion"))?;

        self.cells[0].preamble = Some(Preamble { occasion, ..preamble });
        Ok(())
    }

    /// Passes over all before PCell uplink slot `slot`, and gives up any preamble that waited there.
    pub fn skip_to(&mut self, slot: Slot, pcell_scs: Numerology) -> Option<Preamble> {
        let mut missed = None;
        for cell in &mut self.cells {
            let skipped = cell.next_slot..slot.convert(pcell_scs, cell.scs);
            missed = missed.or(cell.preamble.take_if(|preamble| skipped.contains(&preamble.occasion.slot())));
            cell.next_slot = skipped.end;
        }
        missed
    }

    /// Gives `emit` each transmission of one uplink slot of one cell. Decisions of other cells and slots are passed over.
    pub fn encode(
        &mut self,
        serving: &ServingCells,
        cell: CellIndex,
        slot: Slot,
        decisions: &[Decision],
        source: &mut dyn BlockSource,
        emit: &mut dyn FnMut(Transmission),
    ) {
        self.claims.clear();
        if self.options.power.is_some() && self.cells.len() > 1 {
            self.gather_claims(serving, cell, slot, decisions);
        }

        if let Some(encoder) = self.cells.iter_mut().find(|encoder| encoder.index == cell) {
            encoder.encode(decisions, &mut SlotJob { serving, slot, source, emit, claims: &self.claims });
        }
    }

    /// What the other cells of the same frequency range want of the UE's power.
    fn gather_claims(&mut self, serving: &ServingCells, cell: CellIndex, slot: Slot, decisions: &[Decision]) {
        let Some(own) = self.cells.iter().find(|encoder| encoder.index == cell) else { return };
        let (fr2, scs) = (own.fr2, own.scs);

        for other in self.cells.iter_mut().filter(|other| other.index != cell && other.fr2 == fr2) {
            let index = other.index;
            let preamble = other.preamble_claim(slot, scs);
            let own_decisions = decisions.iter().filter(|decision| decision.cell == index);
            let claims = own_decisions.filter_map(|decision| other.claim(serving, decision));
            self.claims.extend(preamble.into_iter().chain(claims).take(self.claims.remaining_capacity()));
        }
    }

    fn cell_mut(&mut self, cell: CellIndex) -> Option<&mut CellEncoder> {
        self.cells.iter_mut().find(|encoder| encoder.index == cell)
    }

    fn take_pusch_tpc(&mut self, serving: &ServingCells, dci: &ResolvedDci, grant: &UlGrant) {
        if let Some(power) = self.cell_mut(grant.cell).and_then(|cell| cell.power.as_mut())
            && let Some(settings) = serving.codec().settings(grant)
        {
            power.pusch_command(&settings, grant, pdcch_end(dci, grant.scs));
        }
    }

    fn take_pucch_tpc(&mut self, dci: &ResolvedDci, assignment: &DlAssignment) {
        let detected = &dci.detected;
        let has_command = detected.rnti != RntiKind::G;
        if let Some(pcell) = self.cell_mut(CellIndex::ZERO)
            && let Some(power) = &mut pcell.power
            && let Some(codepoint) = detected.dci.get(Field::Tpc).filter(|_| has_command)
        {
            let last = assignment.slot + u64::from(assignment.repetitions - 1);
            let due = last.convert(assignment.scs, pcell.scs) + assignment.k1.unwrap_or(1).into();
            power.pucch_command(due, codepoint, pdcch_end(dci, pcell.scs));
        }
    }

    fn take_group_command(&mut self, serving: &ServingCells, dci: &ResolvedDci, command: &GroupCommand) {
        let target = match *command {
            GroupCommand::PuschPower(cell) | GroupCommand::Srs(cell) => cell,
            GroupCommand::PucchPower => CellIndex::ZERO,
            _ => return,
        };
        let Some(cell) = self.cell_mut(target) else { return };
        let received = pdcch_end(dci, cell.scs);
        let Some(bwp) = serving.uplink_bwp(target, received.slot) else { return };

        if let Some(power) = &mut cell.power {
            power.group_command(bwp, command, &dci.detected.dci, received);
        }
        self.take_srs_request(serving, dci, target);
    }

    fn take_srs_request(&mut self, serving: &ServingCells, dci: &ResolvedDci, scheduled: CellIndex) {
        let detected = &dci.detected;
        let request = detected.dci.or_zero(Field::SrsRequest) as u8;
        if request != 0
            && let Some(scheduling) = serving.config().cell(detected.cell)
            && let Some(cell) = self.cell_mut(scheduled)
        {
            let slot = detected.slot.convert(scheduling.dl_bwp().scs, cell.scs);
            let compact = matches!(detected.dci.format(), DciFormat::F0_2 | DciFormat::F1_2);
            cell.request_srs(serving, SrsTrigger { slot, request, compact }, pdcch_end(dci, cell.scs));
        }
    }
}

fn pdcch_end(dci: &ResolvedDci, scs: Numerology) -> SymbolTime {
    let (slot, symbol) = dci.first_symbol_after(scs);
    SymbolTime { slot, symbol }
}
