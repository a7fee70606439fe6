//! The encode stage's inputs: DCIs, the host's requests, and each slot's decisions.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Numerology, Rnti, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, DlKind, Field, RarGrant, RntiKind, UlCommand};
use nrul_uci::{Decision, DetectedDci};

use super::cell::{CellEncoder, Output, Preamble};
use super::power::Claim;
use super::srs::SrsTrigger;
use super::{BlockSource, EncodeError, PowerSettings, PrachOccasion, PuschPayload, Transmission, pusch_pdu};

/// How an [`Encoder`] works.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EncoderOptions {
    /// Turns on power control. Without it every resource element has the same level, as a cable test wants.
    pub power: Option<PowerSettings>,
}

/// A change of a cell's BWPs that a DCI has announced.
#[derive(Clone, Copy, Debug)]
struct BwpSwitch {
    slot: Slot,
    scs: Numerology,
    downlink: Option<u8>,
    uplink: Option<u8>,
}

#[derive(Clone, Debug)]
struct ServingCell {
    index: CellIndex,
    dl_bwp: u8,
    switch: Option<BwpSwitch>,
    uplink: Option<CellEncoder>,
}

/// Turns decisions into PDUs. It allocates only when it is made or reconfigured.
#[derive(Clone, Debug)]
pub struct Encoder {
    codec: DciCodec,
    cells: Vec<ServingCell>,
    options: EncoderOptions,
    claims: ArrayVec<Claim, 64>,
}

impl Encoder {
    /// An encoder with empty HARQ buffers, on the first active BWPs.
    pub fn new(ue: &UeConfig, options: &EncoderOptions) -> Self {
        let cells = ue.cells.iter().map(|cell| ServingCell {
            index: cell.index,
            dl_bwp: cell.dl_bwp().id,
            switch: None,
            uplink: cell.uplink.as_ref().map(|uplink| CellEncoder::new(ue, cell, uplink, options)),
        });
        let codec = DciCodec::new(ue, DciOptions::default());
        Self { codec, cells: cells.collect(), options: *options, claims: ArrayVec::new() }
    }

    /// Changes the configuration. A cell that stays keeps its HARQ buffers, path loss and random access in progress,
    /// and its closed loops start again from 0.
    pub fn reconfigure(&mut self, ue: &UeConfig) {
        let old = std::mem::replace(self, Self::new(ue, &self.options));
        for (index, old) in old.cells.into_iter().filter_map(|cell| Some((cell.index, cell.uplink?))) {
            if let Some(uplink) = self.uplink(index) {
                uplink.inherit(old);
            }
        }
    }

    /// Forgets all that is pending and empties the HARQ buffers, as after a loss of sync. Slots may then begin anywhere.
    pub fn reset(&mut self) {
        for cell in &mut self.cells {
            cell.switch = None;
            cell.uplink.iter_mut().for_each(CellEncoder::reset);
        }
    }

    /// Takes what a DCI says besides its decision: TPC commands, SRS requests, downlink feedback and BWP switches.
    /// Give it every DCI that the planner gets, in the same order.
    #[inline]
    pub fn observe(&mut self, detected: &DetectedDci) {
        let dci = &detected.dci;
        let matters = dci.flag(Field::SrsRequest) || dci.has(Field::Bwp) || dci.has(Field::DfiBitmap);
        if matters || self.options.power.is_some() {
            let origin =
                DciOrigin::new(detected.cell, detected.slot, detected.symbol, detected.search_space, detected.rnti);
            // A DCI that means nothing counts as missed, and the planner reports it.
            self.act_on(&origin, dci);
        }
    }

    /// Gives power control a cell's path loss: `ss-PBCH-BlockPower` less the filtered RSRP.
    pub fn set_path_loss(&mut self, cell: CellIndex, path_loss_db: f32) {
        if let Some(power) = self.uplink(cell).and_then(|it| it.power.as_mut()).filter(|_| path_loss_db.is_finite()) {
            power.path_loss_db = path_loss_db;
        }
    }

    /// Sends a preamble on the primary cell, in place of any that is waiting. `attempt` is
    /// PREAMBLE_POWER_RAMPING_COUNTER, from 1. The host sends the slots of a preamble without timing advance.
    pub fn send_preamble(&mut self, occasion: PrachOccasion, preamble: u8, attempt: u8) -> Result<(), EncodeError> {
        let uplink = self.cells[0].uplink.as_mut().ok_or(EncodeError::NotConfigured("uplink"))?;
        let rach = uplink.bwp(self.codec.config()).and_then(|(_, bwp)| bwp.rach);
        let step = rach.ok_or(EncodeError::NotConfigured("rach-ConfigCommon"))?.ramping_step_db;
        if preamble > 63 || attempt == 0 {
            return Err(EncodeError::Request("a preamble is 0 to 63, and attempts count from 1"));
        }
        if occasion.slot() < uplink.next_slot {
            return Err(EncodeError::Request("the PRACH occasion has passed; choose a later one"));
        }
        uplink.preamble =
            Some(Preamble { occasion, index: preamble, ramp_db: f32::from(attempt - 1) * f32::from(step) });
        Ok(())
    }

    /// Takes the TC-RNTI and TPC command of the response whose PDSCH ended in downlink slot `slot`, and returns the
    /// uplink slot of Msg3. Without a TC-RNTI, as in contention-free access, the C-RNTI scrambles it.
    ///
    /// Msg3 itself is a decision, so the planner must get the same grant as [`Event::Rar`](nrul_uci::Event::Rar).
    pub fn take_response(&mut self, slot: Slot, rar: RarGrant, tc_rnti: Option<Rnti>) -> Result<Slot, EncodeError> {
        let missing = EncodeError::NotConfigured("uplink");
        let (codec, uplink) = (&self.codec, self.cells[0].uplink.as_mut().ok_or(missing)?);
        let grant = codec.rar_grant(slot, rar)?;
        let (settings, pusch) = codec.settings(&grant).zip(codec.puschs(&grant).next()).ok_or(missing)?;
        if pusch.slot < uplink.next_slot {
            return Err(EncodeError::Request("the slot of Msg3 has passed; give the grant sooner"));
        }
        if let Some(power) = &mut uplink.power {
            let pdu = pusch_pdu(codec, &grant, &pusch, PuschPayload::NONE, None)?;
            let ramp_db = uplink.preamble.map_or(0.0, |preamble| preamble.ramp_db);
            power.random_access(&settings, &grant, &pdu, ramp_db, rar.tpc_db(settings.cell.shared_spectrum).into());
        }
        uplink.tc_rnti = tc_rnti;
        Ok(pusch.slot)
    }

    /// Gives `emit` each transmission of one uplink slot of one cell. Call it for every slot, in order.
    ///
    /// Decisions of other cells and slots are passed over, so `decisions` may be a whole slot plan.
    pub fn encode(
        &mut self,
        cell: CellIndex,
        slot: Slot,
        decisions: &[Decision],
        source: &mut dyn BlockSource,
        emit: &mut dyn FnMut(Transmission),
    ) {
        self.claims.clear();
        if self.options.power.is_some() && self.cells.len() > 1 {
            self.gather_claims(cell, slot, decisions);
        }
        if let Some(uplink) = self.cells.iter_mut().find(|it| it.index == cell).and_then(|it| it.uplink.as_mut()) {
            uplink.encode(&self.codec, slot, decisions, &mut Output { source, emit, claims: &self.claims });
        }
    }

    /// What the other cells of the same frequency range want of the UE's power.
    fn gather_claims(&mut self, cell: CellIndex, slot: Slot, decisions: &[Decision]) -> Option<()> {
        let (codec, ue) = (&self.codec, self.codec.config());
        let (fr2, scs) = (ue.cell(cell)?.fr2, ue.cell(cell)?.uplink.as_ref()?.carrier.scs);
        let others = self.cells.iter_mut().zip(&ue.cells).filter(|(_, other)| other.index != cell && other.fr2 == fr2);
        for (index, uplink) in others.filter_map(|(other, _)| Some((other.index, other.uplink.as_mut()?))) {
            let preamble = uplink.preamble_claim(slot, scs);
            let claims = decisions.iter().filter(|it| it.cell == index).filter_map(|it| uplink.claim(codec, it));
            self.claims.extend(preamble.into_iter().chain(claims).take(self.claims.remaining_capacity()));
        }
        Some(())
    }

    fn uplink(&mut self, cell: CellIndex) -> Option<&mut CellEncoder> {
        self.cells.iter_mut().find(|it| it.index == cell)?.uplink.as_mut()
    }

    fn act_on(&mut self, origin: &DciOrigin, dci: &Dci) -> Option<()> {
        let scs = self.finish_switches(origin)?;
        let (cell, switch) =
            if dci.format().is_uplink() { self.uplink_dci(origin, dci) } else { self.downlink_dci(origin, dci) }?;
        let serving = self.cells.iter_mut().find(|it| it.index == cell)?;
        let changes = switch.downlink.is_some_and(|bwp| bwp != serving.dl_bwp)
            || switch.uplink.zip(serving.uplink.as_ref()).is_some_and(|(bwp, uplink)| bwp != uplink.active_bwp);
        if changes && dci.has(Field::Bwp) {
            // In unpaired spectrum the two directions change together (TS 38.213 clause 12).
            let linked = switch
                .downlink
                .or(switch.uplink)
                .filter(|_| self.codec.config().cell(cell).is_some_and(|it| !it.paired));
            let switch = BwpSwitch { downlink: switch.downlink.or(linked), uplink: switch.uplink.or(linked), ..switch };
            serving.switch = Some(switch);
            if let Some((uplink, bwp)) = serving.uplink.as_mut().zip(switch.uplink) {
                uplink.next_bwp = Some((switch.slot.convert(switch.scs, uplink.scs), bwp));
            }
        }
        if dci.flag(Field::SrsRequest) {
            let uplink = serving.uplink.as_mut()?;
            let (slot, request) = (origin.slot.convert(scs, uplink.scs), dci.or_zero(Field::SrsRequest) as u8);
            uplink.request_srs(SrsTrigger {
                slot,
                request,
                compact: matches!(dci.format(), DciFormat::F0_2 | DciFormat::F1_2),
            });
        }
        Some(())
    }

    /// Makes the codec follow the switches that are due by a DCI's slot, and returns that slot's numerology.
    fn finish_switches(&mut self, origin: &DciOrigin) -> Option<Numerology> {
        let active = self.cells.iter().find(|it| it.index == origin.cell)?.dl_bwp;
        let scs = self.codec.config().cell(origin.cell)?.downlink.bwp(active)?.scs;
        for cell in &mut self.cells {
            if let Some(switch) = cell.switch.take_if(|switch| origin.slot.convert(scs, switch.scs) >= switch.slot) {
                cell.dl_bwp = switch.downlink.unwrap_or(cell.dl_bwp);
                let uplink = switch.uplink.or(cell.uplink.as_ref().map(|uplink| uplink.active_bwp));
                self.codec.activate(cell.index, cell.dl_bwp, uplink.unwrap_or(0));
            }
        }
        Some(scs)
    }

    fn uplink_dci(&mut self, origin: &DciOrigin, dci: &Dci) -> Option<(CellIndex, BwpSwitch)> {
        let grant = match self.codec.grant(origin, dci).ok()? {
            UlCommand::Grant(grant) | UlCommand::Activation(grant) => grant,
            UlCommand::Feedback(acknowledged) => {
                let cell = self.codec.scheduled_cell(origin, dci).ok()?;
                self.uplink(cell)?.harq.feedback(acknowledged);
                return None;
            }
            _ => return None,
        };
        let uplink = self.cells.iter_mut().find(|it| it.index == grant.cell)?.uplink.as_mut()?;
        if let Some(power) = &mut uplink.power {
            power.pusch_command(&self.codec.settings(&grant)?, &grant);
        }
        Some((grant.cell, BwpSwitch { slot: grant.slot, scs: grant.scs, downlink: None, uplink: Some(grant.bwp) }))
    }

    fn downlink_dci(&mut self, origin: &DciOrigin, dci: &Dci) -> Option<(CellIndex, BwpSwitch)> {
        let assignment = self.codec.assignment(origin, dci).ok()?;
        let primary = self.cells[0].uplink.as_mut()?;
        let command =
            dci.get(Field::Tpc).filter(|_| origin.rnti != RntiKind::G && assignment.kind != DlKind::PdcchOrder);
        if let Some((power, codepoint)) = primary.power.as_mut().zip(command) {
            let last = assignment.slot + u64::from(assignment.repetitions - 1);
            power.pucch_command(
                last.convert(assignment.scs, primary.scs) + assignment.k1.unwrap_or(1).into(),
                codepoint,
            );
        }
        Some((
            assignment.cell,
            BwpSwitch { slot: assignment.slot, scs: assignment.scs, downlink: Some(assignment.bwp), uplink: None },
        ))
    }
}
