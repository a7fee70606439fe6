//! The cell's random access: preambles, their responses, and the contenders that follow from those.

use nrul::l2::mac::{Rar, RarPdu};
use nrul_core::{Cf32, Rnti, Slot};
use nrul_dci::{Dci, DciFormat, Field, RntiKind};
use nrul_phy::uplink::UplinkReceiver;

use super::contender::{Arrival, Contender};
use super::msg3;
use super::prach::{HeardPreamble, PrachListener};
use super::setup::AccessSetup;
use crate::cell::{PrimaryCell, timing_advance_steps};
use crate::error::GnbError;
use crate::fault::{Fault, PendingFaults};
use crate::log::SlotLog;
use crate::pucch_pool::PucchPool;
use crate::receiver::UplinkCell;
use crate::scheduler::{ScheduledSlot, SlotResources};
use crate::step::{Signalling, Step};

/// The TC-RNTIs. Those below are RA-RNTIs (TS 38.321 5.1.3).
pub(crate) const FIRST_RNTI: Rnti = Rnti(0x4601);
pub(crate) const LAST_RNTI: Rnti = Rnti(0xffef);
/// The largest T_A of a response (TS 38.213 4.2).
const MOST_TIMING_ADVANCE: f64 = 3846.0;
/// What [`Fault::WrongAdvance`] adds to it.
const WRONG_STEPS: u16 = 2;

/// In each slot [`schedule`](Self::schedule). Later [`load`](Self::load) its uplink if it
/// [`listens`](Self::listens), and [`receive`](Self::receive) it.
pub(crate) struct RandomAccess {
    setup: AccessSetup,
    prach: PrachListener,
    /// Oldest first.
    unanswered: Vec<HeardPreamble>,
    contenders: Vec<Contender>,
    next_rnti: Rnti,
}

impl RandomAccess {
    pub fn new(pcell: &PrimaryCell, uplink: &UplinkCell, lead_slots: u8) -> Result<Self, GnbError> {
        Ok(Self {
            setup: AccessSetup::new(pcell, lead_slots)?,
            prach: PrachListener::new(*uplink),
            unanswered: Vec::new(),
            contenders: Vec::new(),
            next_rnti: FIRST_RNTI,
        })
    }

    pub fn schedule(
        &mut self,
        resources: &mut SlotResources,
        faults: &mut PendingFaults,
        out: &mut ScheduledSlot,
    ) -> Result<(), GnbError> {
        let slot = resources.slot;
        self.prach.reserve(&self.setup, resources)?;

        let window = u64::from(self.setup.rach.response_window_slots);
        for heard in self.unanswered.extract_if(.., |heard| slot > heard.slot + window) {
            out.signalling.push(Signalling::new(slot, heard.ra_rnti, Step::NoResponse));
        }
        if let Some(oldest) = self.unanswered.first() {
            self.respond(oldest.ra_rnti, resources, faults, out);
        }

        for contender in &mut self.contenders {
            contender.schedule(&self.setup, resources, faults, out);
        }
        self.contenders.retain(|contender| !contender.is_done());
        Ok(())
    }

    /// Answers, in one PDU, as many preambles of an RA-RNTI as there is room for the Msg3s of.
    fn respond(
        &mut self,
        ra_rnti: Rnti,
        resources: &mut SlotResources,
        faults: &mut PendingFaults,
        out: &mut ScheduledSlot,
    ) {
        let setup = &self.setup;
        let Some(occasion) = setup.occasion(resources, RntiKind::Ra, ra_rnti) else { return };

        let mut reservations = resources.uplink.clone();
        let mut tc_rnti = self.next_rnti;
        let mut responses = Vec::new();
        let mut puschs = Vec::new();
        for HeardPreamble { preamble, .. } in self.unanswered.iter().filter(|heard| heard.ra_rnti == ra_rnti) {
            let Some((grant, pusch)) = msg3::first(setup, resources.slot, tc_rnti, &reservations) else { break };
            let steps = timing_advance_steps(preamble.delay, setup.bwp().scs).round().clamp(0.0, MOST_TIMING_ADVANCE);
            responses.push(Rar {
                preamble: preamble.index,
                timing_advance: steps as u16,
                grant: grant.bits(),
                tc_rnti,
            });
            reservations.take(pusch.slot, pusch.pdu.prbs);
            puschs.push(pusch);
            tc_rnti = if tc_rnti == LAST_RNTI { FIRST_RNTI } else { Rnti(tc_rnti.0 + 1) };
        }
        if responses.is_empty() {
            return;
        }

        let len = RarPdu::len_of(None, responses.len());
        let Some(assignment) = setup.space.assign(&occasion, Dci::new(DciFormat::F1_0), len, &resources.downlink)
        else {
            return;
        };
        let Some(pdcch) = setup.space.take_pdcch(&occasion, &assignment.dci, &mut resources.downlink) else { return };
        let is_lost = faults.take(Fault::LostRar);
        if !is_lost && faults.take(Fault::WrongAdvance) {
            responses[0].timing_advance += WRONG_STEPS;
        }
        let mut block = vec![0; assignment.block_len()];
        if !is_lost && RarPdu::write(&mut block, None, &responses) {
            out.common_pdcchs.push(pdcch);
            out.access_pdschs.push(assignment.take_pdsch(block.into(), &mut resources.downlink));
        }

        *resources.uplink = reservations;
        self.next_rnti = tc_rnti;
        for (Rar { preamble, timing_advance, tc_rnti, .. }, pusch) in responses.into_iter().zip(puschs) {
            self.unanswered.retain(|heard| (heard.ra_rnti, heard.preamble.index) != (ra_rnti, preamble));
            self.contenders.push(Contender::new(tc_rnti, pusch));
            let response = Signalling::new(resources.slot, tc_rnti, Step::Response { timing_advance });
            out.signalling.push(response.lost_if(is_lost));
        }
    }

    /// Sends a connected UE a PDCCH order for contention-based random access. False if the slot has no room.
    pub fn order(&self, rnti: Rnti, resources: &mut SlotResources, out: &mut ScheduledSlot) -> bool {
        let space = &self.setup.space;
        let Some(occasion) = self.setup.occasion(resources, RntiKind::C, rnti) else { return false };
        let blank = Dci::new(DciFormat::F1_0);
        let Ok(layout) = space.codec.layout(&occasion.origin, &blank) else { return false };

        let order = blank.with(Field::Fdra, (1 << layout.width(Field::Fdra)) - 1);
        let Some(pdcch) = space.take_pdcch(&occasion, &order, &mut resources.downlink) else { return false };
        out.common_pdcchs.push(pdcch);
        out.signalling.push(Signalling::new(resources.slot, rnti, Step::Order));
        true
    }

    pub fn has_contender(&self, rnti: Rnti) -> bool {
        self.contenders.iter().any(|contender| contender.rnti == rnti)
    }

    pub fn listens(&self, slot: Slot) -> bool {
        self.prach.listens(slot) || self.contenders.iter().any(|contender| contender.listens(slot))
    }

    pub fn load(&mut self, slot: Slot, antennas: &[Vec<Cf32>]) {
        self.prach.load(slot, antennas);
    }

    /// Receives the slot of `log`, which `receiver` has loaded.
    pub fn receive(
        &mut self,
        receiver: &mut UplinkReceiver,
        mut pool: Option<&mut PucchPool>,
        faults: &mut PendingFaults,
        log: &mut SlotLog,
    ) -> Result<Vec<Arrival>, GnbError> {
        let slot = log.slot;
        for heard in self.prach.detect(slot)? {
            let step = Step::Preamble { index: heard.preamble.index, delay: heard.preamble.delay };
            log.signalling.push(Signalling::new(slot, heard.ra_rnti, step));
            self.unanswered.push(heard);
        }

        let mut arrivals = Vec::new();
        for contender in self.contenders.iter_mut().filter(|contender| contender.listens(slot)) {
            arrivals.extend(contender.receive(&self.setup, receiver, pool.as_deref_mut(), faults, log)?);
        }
        Ok(arrivals)
    }
}
