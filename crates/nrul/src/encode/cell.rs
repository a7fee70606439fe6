//! One uplink cell's slot: which transmissions go out, and which give way (TS 38.213 8.1, TS 38.214 6.2.1).

use arrayvec::ArrayVec;
use nrul_config::{Cell, SignalledPower, SrsResource, SrsResourceSet, UeConfig, Uplink, UplinkBwp};
use nrul_core::{CellIndex, Numerology, Slot, SymbolMask, SymbolRange, UciBits};
use nrul_dci::{GrantSource, Pusch, PuschSettings, RntiKind, UlGrant, ssb_symbols};
use nrul_phy::pdu::PucchPdu;
use nrul_uci::{Channel, Decision, PucchDecision, PuschDecision, ServingCells};

use super::error::EncodeError;
use super::harq::{BlockSource, HarqEntity};
use super::power::{Claim, PowerControl, PowerHeadroom, PowerLevel, PowerSettings, Priority, RankedSpan, SymbolTime};
use super::prach::Preamble;
use super::pucch::pucch_pdu;
use super::pusch::{PuschPayload, pusch_pdu};
use super::srs::{SrsTrigger, due_sets, srs_pdus};
use super::transmission::{Pdu, Signal, Transmission};

/// The slot that is being encoded, and the two ends of its work.
pub(super) struct SlotJob<'a> {
    pub serving: &'a ServingCells,
    pub slot: Slot,
    pub source: &'a mut dyn BlockSource,
    pub emit: &'a mut dyn FnMut(Transmission),
    /// What the other cells take of the UE's power.
    pub claims: &'a [Claim],
}

/// Symbols that an SRS must leave, and to what.
type Obstacle = (SymbolMask, &'static str);

/// The state of one uplink cell.
#[derive(Clone, Debug)]
pub(super) struct CellEncoder {
    pub index: CellIndex,
    pub scs: Numerology,
    pub fr2: bool,
    /// The slot after the last one encoded.
    pub next_slot: Slot,
    pub harq: HarqEntity,
    pub power: Option<PowerControl>,
    /// The preamble that is waiting, or was sent last.
    pub preamble: Option<Preamble>,
    /// Whether a PDCCH order has asked for the next preamble.
    pub has_pdcch_order: bool,
    srs_requests: ArrayVec<SrsTrigger, 64>,
    /// The slot at whose start the HARQ buffers are to be emptied.
    flush_slot: Option<Slot>,
}

impl CellEncoder {
    pub fn new(ue: &UeConfig, cell: &Cell, uplink: &Uplink, power: Option<PowerSettings>, borrows: bool) -> Self {
        Self {
            index: cell.index,
            scs: uplink.carrier.scs,
            fr2: cell.fr2,
            next_slot: Slot(0),
            harq: HarqEntity::new(uplink, borrows),
            power: power.map(|settings| PowerControl::new(ue, cell, uplink, &settings)),
            preamble: None,
            has_pdcch_order: false,
            srs_requests: ArrayVec::new(),
            flush_slot: None,
        }
    }

    /// Takes over what outlives a reconfiguration that `signalled` these power parameters.
    pub fn inherit(&mut self, earlier: Self, signalled: SignalledPower) {
        self.harq.inherit(earlier.harq);
        if let Some((power, earlier)) = self.power.as_mut().zip(earlier.power) {
            power.inherit(earlier, signalled);
        }
        self.next_slot = earlier.next_slot;
        self.preamble = earlier.preamble;
        self.has_pdcch_order = earlier.has_pdcch_order;
        self.srs_requests = earlier.srs_requests;
        self.flush_slot = earlier.flush_slot;
    }

    pub fn reset(&mut self) {
        self.next_slot = Slot(0);
        self.preamble = None;
        self.has_pdcch_order = false;
        self.srs_requests.clear();
        self.flush_slot = None;
        self.harq.flush();
        if let Some(power) = &mut self.power {
            power.reset();
        }
    }

    /// Forgets what has been asked of `slot` and later ones, and empties the HARQ buffers when that slot comes.
    pub fn flush_from(&mut self, slot: Slot) {
        self.flush_slot = Some(slot);
        self.preamble.take_if(|preamble| preamble.occasion.slot() >= slot);
    }

    /// Keeps a request until its slots have passed. With no room, the oldest goes.
    pub fn request_srs(&mut self, serving: &ServingCells, trigger: SrsTrigger, received: SymbolTime) {
        if let Some((power, bwp)) = self.power.as_mut().zip(serving.uplink_bwp(self.index, trigger.slot)) {
            for (slot, _) in trigger.sets(bwp).filter(|(_, set)| set.closed_loop.is_none()) {
                power.srs_requested(slot, received);
            }
        }

        if self.srs_requests.is_full() {
            self.srs_requests.remove(0);
        }
        self.srs_requests.push(trigger);
    }

    pub fn encode(&mut self, decisions: &[Decision], job: &mut SlotJob<'_>) {
        let serving = job.serving;
        let slot = job.slot;
        let index = self.index;
        self.begin_slot(slot);
        let Some((cell, bwp)) = serving.codec().cell(index).zip(serving.uplink_bwp(index, slot)) else { return };

        let (aperiodic, recurring) = due_sets(bwp, &self.srs_requests, slot);
        let aperiodic_symbols = symbols_of(bwp, aperiodic.iter().copied(), slot);
        self.drop_cancelled_preamble(job);
        let preamble = self.preamble.filter(|preamble| preamble.occasion.covers(slot));
        let mut taken = SymbolMask::EMPTY;
        for (place, decision) in decisions.iter().enumerate().filter(|(_, it)| it.cell == index && it.slot == slot) {
            let symbols = SymbolMask::from(decision.symbols);
            let sent = match &decision.channel {
                _ if preamble.is_some() => Err(EncodeError::Displaced("a preamble")),
                _ if !serving.is_time_aligned(slot, self.scs) => Err(EncodeError::NotTimeAligned),
                Channel::Pucch(_) if serving.rnti(RntiKind::C, slot, self.scs).is_none() => Err(EncodeError::NoCRnti),
                Channel::Pusch(pusch) => self.send_pusch(place, decision, pusch, job),
                Channel::Pucch(pucch) if symbols.overlaps(aperiodic_symbols) && is_csi_alone(decision, pucch) => {
                    Err(EncodeError::Displaced("an aperiodic SRS"))
                }
                Channel::Pucch(pucch) => self.send_pucch(place, decision, pucch, job),
            };
            match sent {
                Ok(()) => taken |= symbols,
                Err(reason) => (job.emit)(Transmission::of_decision(place, Err(reason), None)),
            }
        }

        if let Some(preamble) = preamble.filter(|preamble| preamble.occasion.slot() == slot) {
            self.send_preamble(&preamble, job);
        }
        if bwp.srs.resources.is_empty() || serving.has_released_pucch(slot, self.scs) {
            return;
        }

        let semi_persistent =
            recurring.clone().filter(|set| set.semi_persistent && serving.is_srs_activated(index, bwp, set, slot));
        let indicated_downlink = serving.indicated_downlink(index, slot, self.scs);
        // An aperiodic SRS gives way to the first three, and a semi-persistent one to all but the last.
        let obstacles = [
            (if preamble.is_some() { SymbolMask::SLOT } else { SymbolMask::EMPTY }, "a preamble (38.213 8.1)"),
            (downlink_symbols(cell, self.scs, slot) | indicated_downlink, "the downlink (38.213 11.1)"),
            (taken, "a PUCCH or PUSCH (38.214 6.2.1)"),
            (serving.cancelled_symbols(index, slot, self.scs), "a PDSCH (38.213 11.1)"),
            (
                serving.withheld_symbols(index, slot, self.scs),
                "symbols that no slot format has made uplink (38.213 11.1.1)",
            ),
            (aperiodic_symbols, "an aperiodic SRS (38.214 6.2.1)"),
            (symbols_of(bwp, semi_persistent.clone(), slot), "a semi-persistent SRS (38.214 6.2.1)"),
        ];
        for set in aperiodic {
            self.send_srs(bwp, set, &obstacles[..3], job);
        }
        for set in semi_persistent {
            self.send_srs(bwp, set, &obstacles[..obstacles.len() - 1], job);
        }
        for set in recurring.filter(|set| !set.semi_persistent) {
            self.send_srs(bwp, set, &obstacles, job);
        }
    }

    /// The first slot from `from` on that it must be asked to encode, even without a decision or a periodic SRS.
    pub fn next_busy(&self, from: Slot) -> Option<Slot> {
        let has_preamble = self.preamble.is_some_and(|preamble| preamble.occasion.slot() >= from);
        let is_busy = has_preamble || !self.srs_requests.is_empty() || self.flush_slot.is_some();
        if is_busy { Some(from) } else { self.harq.next_return() }
    }

    /// The power that one of this cell's decisions would take if it were alone.
    pub fn claim(&mut self, serving: &ServingCells, decision: &Decision) -> Option<Claim> {
        let codec = serving.codec();
        let (level, is_urgent) = match &decision.channel {
            Channel::Pucch(pucch) => {
                (self.pucch_pdu(serving, decision, pucch).ok()?.1?, !is_csi_alone(decision, pucch))
            }
            Channel::Pusch(PuschDecision { grant, pusch, .. }) => {
                let first = self.harq.held(pusch.harq).filter(|_| pusch.tbs.is_none());
                let pdu = pusch_pdu(codec, grant, pusch, PuschPayload::NONE, first).ok()?;
                let level = self.power.as_mut()?.pusch(&codec.settings(grant)?, grant, decision.slot, &pdu);
                (level, !decision.harq_ack.is_empty())
            }
        };

        let priority = priority(is_urgent, &decision.csi1);
        let span = RankedSpan::new(priority, self.index, self.scs, decision.slot, decision.symbols);
        Some(Claim { span, dbm: level.dbm })
    }

    /// The power that a preamble takes while `slot` of numerology `scs` begins.
    pub fn preamble_claim(&self, slot: Slot, scs: Numerology) -> Option<Claim> {
        let preamble = self.preamble.filter(|preamble| preamble.occasion.covers(slot.convert(scs, self.scs)))?;
        let dbm = self.power.as_ref()?.prach(&preamble).dbm;
        Some(Claim { span: RankedSpan::new(Priority::Preamble, self.index, scs, slot, SymbolRange::SLOT), dbm })
    }

    fn begin_slot(&mut self, slot: Slot) {
        self.next_slot = slot + 1;
        if let Some(flushed) = self.flush_slot.take_if(|flushed| *flushed <= slot) {
            self.harq.flush();
            self.srs_requests.retain(|trigger| trigger.slot >= flushed);
        }
        self.harq.return_buffers(slot);
        self.srs_requests.retain(|trigger| trigger.slot + SrsTrigger::MAX_OFFSET >= slot);
    }

    /// The slot format may cancel a preamble that no PDCCH has ordered (TS 38.213 11.1.1).
    fn drop_cancelled_preamble(&mut self, job: &mut SlotJob<'_>) {
        let Some(preamble) = self.preamble.filter(|preamble| preamble.occasion.slot() == job.slot) else { return };
        let is_ordered = std::mem::take(&mut self.has_pdcch_order);
        if !is_ordered && job.serving.slot_format_cancels(self.index, job.slot, self.scs, preamble.occasion.symbols()) {
            self.preamble = None;
            let reason = EncodeError::Displaced("symbols that no slot format has made uplink");
            (job.emit)(Transmission::of_signal(Signal::of_preamble(&preamble), Err(reason), None));
        }
    }

    fn send_pusch(
        &mut self,
        place: usize,
        decision: &Decision,
        PuschDecision { grant, pusch, .. }: &PuschDecision,
        job: &mut SlotJob<'_>,
    ) -> Result<(), EncodeError> {
        let codec = job.serving.codec();
        let settings = codec.settings(grant).ok_or(EncodeError::NotConfigured("such uplink BWP"))?;
        let is_optional = match grant.source {
            GrantSource::Configured(_) => true,
            source => source == GrantSource::Dynamic && codec.config().skip_uplink_tx_dynamic,
        };
        let may_skip = is_optional && decision.harq_ack.is_empty() && decision.csi1.is_empty();
        let headroom = || {
            let controlled = self.power.as_mut().and_then(|power| {
                let pdu = pusch_pdu(codec, grant, pusch, PuschPayload::NONE, None).ok()?;
                Some(power.headroom(&settings, grant, pusch.slot, &pdu))
            });
            controlled.unwrap_or_else(|| PowerHeadroom::at_fixed_level(grant.prbs.len(), settings.uplink.carrier.prbs))
        };
        let block = grant.ul_sch.then(|| self.harq.block(grant, pusch, may_skip, headroom, job.source)).transpose()?;

        let cg_uci = block.as_ref().and_then(|block| cg_uci(&settings, grant, pusch, block.toggle));
        let mut payload = PuschPayload::new(&decision.harq_ack, &decision.csi1, &decision.csi2);
        payload.csi2_levels = decision.csi2_levels();
        payload.cg_uci = cg_uci.as_ref().unwrap_or(&UciBits::EMPTY);
        let first = block.as_ref().and_then(|block| block.retransmits);
        let mut pdu = pusch_pdu(codec, grant, pusch, payload, first)?;
        // Without a TC-RNTI, as in contention-free access, the C-RNTI scrambles Msg3.
        let rnti = |kind| job.serving.rnti(kind, pusch.slot, grant.scs);
        pdu.rnti = rnti(grant.rnti).or_else(|| rnti(RntiKind::C)).unwrap_or(pdu.rnti);

        let wanted = self.power.as_mut().map(|power| power.pusch(&settings, grant, pusch.slot, &pdu));
        let level = self.share(wanted, priority(!decision.harq_ack.is_empty(), &decision.csi1), pusch.symbols, job)?;
        pdu.gain_db = gain_db(level);

        let bytes = pdu.ul_sch.map_or(&[][..], |ul_sch| self.harq.bytes(pusch.harq, ul_sch.tbs));
        let mut transmission = Transmission::of_decision(place, Ok(Pdu::Pusch(&pdu, bytes)), dbm(level));
        transmission.retransmission = first.is_some();
        (job.emit)(transmission);
        Ok(())
    }

    fn send_pucch(
        &mut self,
        place: usize,
        decision: &Decision,
        pucch: &PucchDecision,
        job: &mut SlotJob<'_>,
    ) -> Result<(), EncodeError> {
        let (mut pdu, wanted) = self.pucch_pdu(job.serving, decision, pucch)?;
        let level =
            self.share(wanted, priority(!is_csi_alone(decision, pucch), &decision.csi1), decision.symbols, job)?;
        pdu.gain_db = gain_db(level);
        (job.emit)(Transmission::of_decision(place, Ok(Pdu::Pucch(&pdu)), dbm(level)));
        Ok(())
    }

    fn pucch_pdu(
        &mut self,
        serving: &ServingCells,
        decision: &Decision,
        pucch: &PucchDecision,
    ) -> Result<(PucchPdu, Option<PowerLevel>), EncodeError> {
        let ue = serving.config();
        let mut pdu = pucch_pdu(ue, decision.bwp, &pucch.resource)?;
        pdu.rnti = serving.rnti(RntiKind::C, decision.slot, decision.scs).unwrap_or(pdu.rnti);
        pdu.harq_ack = decision.harq_ack;
        pdu.sr = pucch.sr;
        pdu.csi1 = decision.csi1;
        pdu.csi2 = decision.csi2;

        let level = self.power.as_mut().and_then(|power| {
            let uplink = ue.pcell().uplink.as_ref()?;
            Some(power.pucch(uplink, uplink.bwp(decision.bwp)?, decision.slot, &pdu, pucch.n_harq_ack.into()))
        });
        Ok((pdu, level))
    }

    fn send_preamble(&self, preamble: &Preamble, job: &mut SlotJob<'_>) {
        let level = self.power.as_ref().map(|power| power.prach(preamble));
        let mut pdu = preamble.occasion.pdu(preamble.index);
        pdu.gain_db = gain_db(level);
        (job.emit)(Transmission::of_signal(Signal::of_preamble(preamble), Ok(Pdu::Prach(&pdu)), dbm(level)));
    }

    /// The resources of a set that are due, but for the symbols of the obstacles.
    fn send_srs(&mut self, bwp: &UplinkBwp, set: &SrsResourceSet, obstacles: &[Obstacle], job: &mut SlotJob<'_>) {
        let Some(uplink) = job.serving.codec().cell(self.index).and_then(|cell| cell.uplink.as_ref()) else { return };
        let slot = job.slot;
        let is_aperiodic = set.triggers != 0;
        let blocked = obstacles.iter().fold(SymbolMask::EMPTY, |all, (symbols, _)| all | *symbols);

        for resource in due_resources(bwp, set, slot) {
            for mut pdu in srs_pdus(uplink, bwp, resource, slot, blocked.bits()) {
                let signal = Signal::of_srs(uplink, bwp, resource.id, is_aperiodic, &pdu);
                let wanted = self.power.as_mut().map(|power| power.srs(set, slot, &pdu));
                match self.share(wanted, Priority::Srs, pdu.symbols, job) {
                    Ok(level) => {
                        pdu.gain_db = gain_db(level);
                        (job.emit)(Transmission::of_signal(signal, Ok(Pdu::Srs(&pdu)), dbm(level)));
                    }
                    Err(reason) => (job.emit)(Transmission::of_signal(signal, Err(reason), None)),
                }
            }

            let mut left = SymbolMask::from(resource.symbols);
            for &(symbols, user) in obstacles.iter().filter(|(symbols, _)| symbols.overlaps(resource.symbols.into())) {
                let dropped = left & symbols;
                left = left.without(dropped);
                for pdu in srs_pdus(uplink, bwp, resource, slot, !dropped.bits()) {
                    let signal = Signal::of_srs(uplink, bwp, resource.id, is_aperiodic, &pdu);
                    (job.emit)(Transmission::of_signal(signal, Err(EncodeError::Overlaps(user)), None));
                }
            }
        }
    }

    /// `wanted`, lowered to what the other cells leave.
    fn share(
        &self,
        wanted: Option<PowerLevel>,
        priority: Priority,
        symbols: SymbolRange,
        job: &SlotJob<'_>,
    ) -> Result<Option<PowerLevel>, EncodeError> {
        let Some((power, wanted)) = self.power.as_ref().zip(wanted) else { return Ok(None) };
        let span = RankedSpan::new(priority, self.index, self.scs, job.slot, symbols);
        let level = power.share(wanted, &span, job.claims);
        level.map(Some).ok_or(EncodeError::Displaced("other cells, which take all the power"))
    }
}

fn gain_db(level: Option<PowerLevel>) -> f32 {
    level.map_or(0.0, |level| level.gain_db)
}

fn dbm(level: Option<PowerLevel>) -> Option<f32> {
    level.map(|level| level.dbm)
}

fn due_resources<'a>(bwp: &'a UplinkBwp, set: &'a SrsResourceSet, slot: Slot) -> impl Iterator<Item = &'a SrsResource> {
    let resources = set.resources.iter().filter_map(|&id| bwp.srs.resource(id));
    resources.filter(move |resource| resource.periodicity.map_or(set.triggers != 0, |when| when.contains(slot)))
}

fn symbols_of<'a>(bwp: &'a UplinkBwp, sets: impl Iterator<Item = &'a SrsResourceSet>, slot: Slot) -> SymbolMask {
    let resources = sets.flat_map(|set| due_resources(bwp, set, slot));
    resources.fold(SymbolMask::EMPTY, |all, resource| all | resource.symbols.into())
}

/// The downlink symbols, and the flexible ones that hold an SS/PBCH block.
fn downlink_symbols(cell: &Cell, scs: Numerology, slot: Slot) -> SymbolMask {
    let format = cell.tdd.as_ref().map(|tdd| tdd.slot(scs, slot)).unwrap_or_default();
    let ssb = if cell.paired { 0 } else { ssb_symbols(cell, scs, slot) & !format.uplink };
    SymbolMask::from_bits(format.downlink | ssb)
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
    let is_occasion = matches!(grant.source, GrantSource::Configured(_));
    let configured =
        settings.configured.filter(|configured| is_occasion && configured.retransmission_timer.is_some())?;

    let mut bits = UciBits::EMPTY;
    bits.push_field(pusch.harq.get().into(), if configured.harq_processes > 16 { 5 } else { 4 });
    bits.push_field(pusch.rv.get().into(), 2);
    bits.push(ndi);
    bits.push_field(0, configured.cot_sharing_bits.into());
    Some(bits)
}
