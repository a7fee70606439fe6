//! One uplink cell's slot: which transmissions go out, and which give way (TS 38.213 8.1, TS 38.214 6.2.1).

use arrayvec::ArrayVec;
use nrul_config::{Cell, SrsResourceSet, UeConfig, Uplink, UplinkBwp};
use nrul_core::{CellIndex, Numerology, Rnti, Slot, SymbolRange, UciBits};
use nrul_dci::{DciCodec, GrantSource, Pusch, PuschSettings, UlGrant, ssb_symbols};
use nrul_phy::pdu::PucchPdu;
use nrul_uci::{Channel, Decision, PucchDecision, PuschDecision};

use super::harq::HarqEntity;
use super::power::{Claim, Level, Occasion, PowerControl, Priority};
use super::srs::SrsTrigger;
use super::{BlockSource, EncodeError, EncoderOptions, Pdu, PrachOccasion, PuschPayload, Transmission};
use super::{pucch_pdu, pusch_pdu, srs_pdus};

/// The two ends of a slot's work, and what the other cells take of the UE's power.
pub(super) struct Output<'a> {
    pub source: &'a mut dyn BlockSource,
    pub emit: &'a mut dyn FnMut(Transmission),
    pub claims: &'a [Claim],
}

/// The preamble that is waiting, or was sent last.
#[derive(Clone, Copy, Debug)]
pub(super) struct Preamble {
    pub occasion: PrachOccasion,
    pub index: u8,
    pub ramp_db: f32,
}

/// The state of one uplink cell.
#[derive(Clone, Debug)]
pub(super) struct CellEncoder {
    index: CellIndex,
    pub scs: Numerology,
    pub active_bwp: u8,
    /// The BWP that takes over, and when.
    pub next_bwp: Option<(Slot, u8)>,
    /// The slot after the last one encoded.
    pub next_slot: Slot,
    pub harq: HarqEntity,
    pub power: Option<PowerControl>,
    srs_requests: ArrayVec<SrsTrigger, 64>,
    pub preamble: Option<Preamble>,

    pub tc_rnti: Option<Rnti>,
}

impl CellEncoder {
    pub fn new(ue: &UeConfig, cell: &Cell, uplink: &Uplink, options: &EncoderOptions) -> Self {
        Self {
            index: cell.index,
            scs: uplink.carrier.scs,
            active_bwp: uplink.first_active_bwp,
            next_bwp: None,
            next_slot: Slot(0),
            harq: HarqEntity::new(uplink),
            power: options.power.map(|settings| PowerControl::new(ue, cell, uplink, &settings)),
            srs_requests: ArrayVec::new(),
            preamble: None,

            tc_rnti: None,
        }
    }

    /// Takes over what outlives a reconfiguration.
    pub fn inherit(&mut self, old: Self) {
        self.harq.inherit(old.harq);
        if let Some((power, old)) = self.power.as_mut().zip(old.power) {
            power.path_loss_db = old.path_loss_db;
        }
        (self.next_slot, self.preamble, self.tc_rnti) = (old.next_slot, old.preamble, old.tc_rnti);
    }

    pub fn reset(&mut self) {
        (self.next_slot, self.next_bwp, self.preamble, self.tc_rnti) = (Slot(0), None, None, None);
        self.srs_requests.clear();
        self.harq.flush();
        self.power.iter_mut().for_each(PowerControl::reset);
    }

    /// Its uplink and active BWP.
    pub fn bwp<'a>(&self, ue: &'a UeConfig) -> Option<(&'a Uplink, &'a UplinkBwp)> {
        let uplink = ue.cell(self.index)?.uplink.as_ref()?;
        Some((uplink, uplink.bwp(self.active_bwp)?))
    }

    /// Keeps a request until its slots have passed. With no room, the oldest goes.
    pub fn request_srs(&mut self, trigger: SrsTrigger) {
        if self.srs_requests.is_full() {
            self.srs_requests.remove(0);
        }
        self.srs_requests.push(trigger);
    }

    pub fn encode(&mut self, codec: &DciCodec, slot: Slot, decisions: &[Decision], output: &mut Output) {
        self.next_slot = slot + 1;
        if let Some((_, bwp)) = self.next_bwp.take_if(|(from, _)| *from <= slot) {
            self.active_bwp = bwp;
        }
        let (ue, index) = (codec.config(), self.index);
        let Some((cell, (uplink, bwp))) = ue.cell(index).zip(self.bwp(ue)) else { return };
        let own = decisions.iter().enumerate().filter(|(_, decision)| decision.cell == index && decision.slot == slot);
        if let Some(preamble) = self.preamble.filter(|preamble| preamble.occasion.covers(slot)) {
            own.for_each(|(at, _)| (output.emit)(Transmission::unsent(Some(at), EncodeError::Displaced("a preamble"))));
            return self.prach(slot, preamble, output);
        }

        self.srs_requests.retain(|trigger| trigger.slot + SrsTrigger::MAX_OFFSET >= slot);
        let mut aperiodic: ArrayVec<&SrsResourceSet, 32> = ArrayVec::new();
        for set in self.srs_requests.iter().flat_map(|trigger| trigger.sets(bwp, slot)) {
            if !aperiodic.is_full() && !aperiodic.iter().any(|&other| std::ptr::eq(other, set)) {
                aperiodic.push(set);
            }
        }
        let resources = |set: &SrsResourceSet| {
            set.resources.iter().filter_map(|&id| bwp.srs.resource(id)).fold(0, |mask, it| mask | it.symbols.mask())
        };
        let aperiodic_symbols = aperiodic.iter().fold(0, |mask, set| mask | resources(set));

        let mut taken = 0;
        for (at, decision) in own {
            let symbols = decision.symbols.mask();
            let sent = match &decision.channel {
                Channel::Pusch(it) => self.pusch(codec, at, decision, it, output),
                Channel::Pucch(it) if symbols & aperiodic_symbols != 0 && is_csi_alone(decision, it) => {
                    Err(EncodeError::Displaced("an aperiodic SRS"))
                }
                Channel::Pucch(it) => self.pucch(ue, at, decision, it, output),
            };
            match sent {
                Ok(()) => taken |= symbols,
                Err(reason) => (output.emit)(Transmission::unsent(Some(at), reason)),
            }
        }

        if bwp.srs.resources.is_empty() {
            return;
        }
        // TS 38.213 11.1.
        let format = cell.tdd.as_ref().map(|tdd| tdd.slot(self.scs, slot)).unwrap_or_default();
        taken |= format.downlink | if cell.paired { 0 } else { ssb_symbols(cell, self.scs, slot) & !format.uplink };
        aperiodic.iter().for_each(|set| self.srs(uplink, bwp, set, slot, taken, output));
        // A set that both lists hold is sounded once.
        let compact = bwp
            .srs
            .sets_0_2
            .iter()
            .filter(|set| !bwp.srs.sets.iter().any(|it| it.resources.starts_with(&set.resources)));
        for set in bwp.srs.sets.iter().chain(compact).filter(|set| set.triggers == 0) {
            self.srs(uplink, bwp, set, slot, taken | aperiodic_symbols, output);
        }
    }

    fn pusch(
        &mut self,
        codec: &DciCodec,
        at: usize,
        decision: &Decision,
        PuschDecision { grant, pusch, .. }: &PuschDecision,
        output: &mut Output,
    ) -> Result<(), EncodeError> {
        let payload = PuschPayload::new(&decision.harq_ack, &decision.csi1, &decision.csi2);
        let settings = codec.settings(grant).ok_or(EncodeError::NotConfigured("such uplink BWP"))?;
        let optional = match grant.source {
            GrantSource::Configured(_) => true,
            source => source == GrantSource::Dynamic && codec.config().skip_uplink_tx_dynamic,
        };
        let may_skip = optional && payload.harq_ack.is_empty() && payload.csi1.is_empty();
        let block = grant.ul_sch.then(|| self.harq.block(grant, pusch, may_skip, output.source)).transpose()?;
        let cg_uci = block.as_ref().and_then(|block| cg_uci(&settings, grant, pusch, block.toggle));
        let payload = PuschPayload { cg_uci: cg_uci.as_ref().unwrap_or(&UciBits::EMPTY), ..payload };
        let first = block.as_ref().and_then(|block| block.retransmits);
        let mut pdu = pusch_pdu(codec, grant, pusch, payload, first)?;
        if grant.source == GrantSource::RandomAccess {
            pdu.rnti = self.tc_rnti.unwrap_or(pdu.rnti);
        }
        let level = self.power.as_mut().map(|power| power.pusch(&settings, grant, pusch.slot, &pdu));
        let priority = priority(!payload.harq_ack.is_empty(), payload.csi1);
        let power_dbm = apply(self.share(level, priority, pusch.slot, pusch.symbols, output)?, &mut pdu.gain_db);
        let bytes = pdu.ul_sch.map_or(&[][..], |ul_sch| self.harq.bytes(pusch.harq, ul_sch.tbs));
        let transmission = Transmission::new(Some(at), Pdu::Pusch(&pdu, bytes), power_dbm);
        (output.emit)(Transmission { retransmission: first.is_some(), ..transmission });
        Ok(())
    }

    fn pucch(
        &mut self,
        ue: &UeConfig,
        at: usize,
        decision: &Decision,
        pucch: &PucchDecision,
        output: &mut Output,
    ) -> Result<(), EncodeError> {
        let (mut pdu, level) = self.pucch_pdu(ue, decision, pucch)?;
        let priority = priority(!is_csi_alone(decision, pucch), &decision.csi1);
        let power_dbm = apply(self.share(level, priority, decision.slot, decision.symbols, output)?, &mut pdu.gain_db);
        (output.emit)(Transmission::new(Some(at), Pdu::Pucch(&pdu), power_dbm));
        Ok(())
    }

    fn pucch_pdu(
        &mut self,
        ue: &UeConfig,
        decision: &Decision,
        pucch: &PucchDecision,
    ) -> Result<(PucchPdu, Option<Level>), EncodeError> {
        let mut pdu = pucch_pdu(ue, decision.bwp, &pucch.resource)?;
        (pdu.harq_ack, pdu.sr, pdu.csi1, pdu.csi2) = (decision.harq_ack, pucch.sr, decision.csi1, decision.csi2);
        let level = self.power.as_mut().and_then(|power| {
            let uplink = ue.pcell().uplink.as_ref()?;
            Some(power.pucch(uplink, uplink.bwp(decision.bwp)?, decision.slot, &pdu, pucch.n_harq_ack.into()))
        });
        Ok((pdu, level))
    }

    /// The power that one of this cell's decisions would take if it were alone.
    pub fn claim(&mut self, codec: &DciCodec, decision: &Decision) -> Option<Claim> {
        let (level, urgent) = match &decision.channel {
            Channel::Pucch(it) => (self.pucch_pdu(codec.config(), decision, it).ok()?.1?, !is_csi_alone(decision, it)),
            Channel::Pusch(it) => {
                let first = self.harq.held(it.pusch.harq).filter(|_| it.pusch.tbs.is_none());
                let pdu = pusch_pdu(codec, &it.grant, &it.pusch, PuschPayload::NONE, first).ok()?;
                let level = self.power.as_mut()?.pusch(&codec.settings(&it.grant)?, &it.grant, decision.slot, &pdu);
                (level, !decision.harq_ack.is_empty())
            }
        };
        let occasion =
            Occasion::new(priority(urgent, &decision.csi1), self.index, self.scs, decision.slot, decision.symbols);
        Some(Claim { occasion, dbm: level.dbm })
    }

    /// The power that a preamble takes while `slot` of numerology `scs` begins.
    pub fn preamble_claim(&self, slot: Slot, scs: Numerology) -> Option<Claim> {
        let preamble = self.preamble.filter(|it| it.occasion.covers(slot.convert(scs, self.scs)))?;
        let dbm = self.power.as_ref()?.prach(&preamble.occasion, preamble.ramp_db).dbm;
        Some(Claim { occasion: Occasion::new(Priority::Preamble, self.index, scs, slot, SymbolRange::SLOT), dbm })
    }

    /// `level`, lowered to what the other cells leave.
    fn share(
        &self,
        level: Option<Level>,
        priority: Priority,
        slot: Slot,
        symbols: SymbolRange,
        output: &Output,
    ) -> Result<Option<Level>, EncodeError> {
        let Some((power, level)) = self.power.as_ref().zip(level) else { return Ok(None) };
        let occasion = Occasion::new(priority, self.index, self.scs, slot, symbols);
        power
            .share(level, &occasion, output.claims)
            .map(Some)
            .ok_or(EncodeError::Displaced("other cells, which take all the power"))
    }

    /// The resources of a set that are due, but for the `blocked` symbols.
    fn srs(
        &mut self,
        uplink: &Uplink,
        bwp: &UplinkBwp,
        set: &SrsResourceSet,
        slot: Slot,
        blocked: u16,
        output: &mut Output,
    ) {
        let resources = set.resources.iter().filter_map(|&id| bwp.srs.resource(id));
        for resource in resources.filter(|it| it.periodicity.map_or(set.triggers != 0, |when| when.contains(slot))) {
            for mut pdu in srs_pdus(uplink, bwp, resource, slot, blocked) {
                let level = self.power.as_mut().map(|power| power.srs(set, slot, &pdu));
                match self
                    .share(level, Priority::Srs, slot, pdu.symbols, output)
                    .map(|level| apply(level, &mut pdu.gain_db))
                {
                    Ok(power_dbm) => (output.emit)(Transmission::new(None, Pdu::Srs(&pdu), power_dbm)),
                    Err(reason) => (output.emit)(Transmission::unsent(None, reason)),
                }
            }
        }
    }

    fn prach(&self, slot: Slot, Preamble { occasion, index, ramp_db }: Preamble, output: &mut Output) {
        if occasion.slot() == slot {
            let mut pdu = occasion.pdu(index);
            let power_dbm = apply(self.power.as_ref().map(|power| power.prach(&occasion, ramp_db)), &mut pdu.gain_db);
            (output.emit)(Transmission::new(None, Pdu::Prach(&pdu), power_dbm));
        }
    }
}

/// Gives a PDU its gain, and returns its power.
fn apply(level: Option<Level>, gain_db: &mut f32) -> Option<f32> {
    *gain_db = level?.gain_db;
    Some(level?.dbm)
}

fn priority(harq_ack_or_sr: bool, csi: &UciBits) -> Priority {
    match (harq_ack_or_sr, csi.is_empty()) {
        (true, _) => Priority::HarqAckOrSr,
        (_, false) => Priority::Csi,
        _ => Priority::Data,
    }
}

fn is_csi_alone(decision: &Decision, pucch: &PucchDecision) -> bool {
    decision.harq_ack.is_empty() && !pucch.sr.iter().any(|bit| bit)
}

/// CG-UCI (TS 38.212 Table 6.3.2.1.3-1), which never offers to share the channel occupancy.
fn cg_uci(settings: &PuschSettings, grant: &UlGrant, pusch: &Pusch, ndi: bool) -> Option<UciBits> {
    let configured = settings.configured.filter(|_| matches!(grant.source, GrantSource::Configured(_)))?;
    configured.retransmission_timer?;
    let mut bits = UciBits::EMPTY;
    bits.push_field(pusch.harq.get().into(), if configured.harq_processes > 16 { 5 } else { 4 });
    bits.push_field(pusch.rv.get().into(), 2);
    bits.push(ndi);
    bits.push_field(0, configured.cot_sharing_bits.into());
    Some(bits)
}
