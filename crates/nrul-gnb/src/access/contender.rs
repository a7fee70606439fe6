//! One TC-RNTI, from its random access response to the end of contention resolution.

use std::time::Duration;

use nrul::l2::mac::{ContentionIdentity, Direction, Lcid, SubPdus, UplinkElement};
use nrul::l2::rrc::{Channel, Message};
use nrul_core::{Rnti, Slot};
use nrul_dci::RntiKind;
use nrul_phy::uplink::{SoftBuffer, UplinkReceiver};

use super::admission::Admission;
use super::msg3::{self, Msg3Pusch};
use super::msg4::{Acknowledgement, Msg4};
use super::setup::AccessSetup;
use crate::error::GnbError;
use crate::fault::{Fault, PendingFaults};
use crate::log::SlotLog;
use crate::pucch_pool::PucchPool;
use crate::scheduler::{RV_ORDER, ScheduledSlot, SlotResources};
use crate::step::{Signalling, Step};

/// Of Msg3, and of Msg4.
const MOST_TRANSMISSIONS: usize = 4;
/// The `waitTime` of `RRCReject`: the shortest there is.
const REJECT_WAIT: Duration = Duration::from_secs(1);
/// A contender that has found no room for this long is forgotten: the longest `ra-ContentionResolutionTimer`.
const LONGEST_WAIT_MS: u64 = 64;

/// A UE that has come through random access.
pub(crate) enum Arrival {
    /// It has been sent `RRCSetup`, and its TC-RNTI is now its C-RNTI.
    New(Rnti, Box<Admission>),
    /// Its Msg3 has this C-RNTI.
    Known { rnti: Rnti, msg3: Vec<u8> },
}

enum State {
    /// The PUSCH is awaited, or has failed. The count is that of the transmissions that were there.
    Msg3 {
        pusch: Box<Msg3Pusch>,
        has_failed: bool,
        heard: usize,
    },
    /// Without an ACK to wait for, it is to be sent.
    Msg4 {
        msg4: Box<Msg4>,
        ack: Option<Box<Acknowledgement>>,
    },
    Done,
}

pub(super) struct Contender {
    pub rnti: Rnti,
    state: State,
    /// Of the message that `state` names.
    transmissions: usize,
    /// The slot of the latest thing that was awaited.
    waits_since: Slot,
    soft_buffer: SoftBuffer,
    /// What its Msg4 gives it, if that is `RRCSetup`.
    admission: Option<Box<Admission>>,
}

impl Contender {
    pub fn new(rnti: Rnti, pusch: Msg3Pusch) -> Self {
        Self {
            rnti,
            waits_since: pusch.slot,
            state: State::Msg3 { pusch: Box::new(pusch), has_failed: false, heard: 0 },
            transmissions: 1,
            soft_buffer: SoftBuffer::default(),
            admission: None,
        }
    }

    pub const fn is_done(&self) -> bool {
        matches!(self.state, State::Done)
    }

    pub fn listens(&self, slot: Slot) -> bool {
        match &self.state {
            State::Msg3 { pusch, .. } => pusch.slot == slot,
            State::Msg4 { ack, .. } => ack.as_ref().is_some_and(|ack| ack.slot == slot),
            State::Done => false,
        }
    }

    /// Sends what is due, if the slot has room.
    pub fn schedule(
        &mut self,
        setup: &AccessSetup,
        resources: &mut SlotResources,
        faults: &mut PendingFaults,
        out: &mut ScheduledSlot,
    ) {
        let slot = resources.slot;
        if slot > self.waits_since + (LONGEST_WAIT_MS << setup.bwp().scs.mu()) {
            out.signalling.push(Signalling::new(
                slot,
                self.rnti,
                Step::Forgotten("no slot had room for its next message"),
            ));
            self.state = State::Done;
        }

        match &mut self.state {
            State::Msg3 { pusch, has_failed: has_failed @ true, heard } => {
                let rv = RV_ORDER[*heard % RV_ORDER.len()];
                if let Some(occasion) = setup.occasion(resources, RntiKind::Tc, self.rnti)
                    && let Some((dci, again)) = msg3::again(setup, &occasion.origin, pusch, rv, resources.uplink)
                    && let Some(pdcch) = setup.space.take_pdcch(&occasion, &dci, &mut resources.downlink)
                {
                    resources.uplink.take(again.slot, again.pdu.prbs);
                    out.common_pdcchs.push(pdcch);
                    out.signalling.push(Signalling::new(slot, self.rnti, Step::Msg3Grant));
                    self.transmissions += 1;
                    self.waits_since = again.slot;
                    **pusch = again;
                    *has_failed = false;
                }
            }
            State::Msg4 { msg4, ack: ack @ None } => {
                let Some(sent) = msg4.transmit(setup, self.rnti, resources) else { return };
                let is_lost = faults.take(Fault::LostMsg4);
                if !is_lost {
                    out.common_pdcchs.push(sent.pdcch);
                    out.access_pdschs.push(sent.pdsch);
                }
                out.signalling.push(Signalling::new(slot, self.rnti, msg4.step.clone()).lost_if(is_lost));
                self.transmissions += 1;
                self.waits_since = sent.ack.slot;
                *ack = Some(Box::new(sent.ack));
            }
            _ => {}
        }
    }

    /// Receives what it [`listens`](Self::listens) for in the loaded slot.
    pub fn receive(
        &mut self,
        setup: &AccessSetup,
        receiver: &mut UplinkReceiver,
        pool: Option<&mut PucchPool>,
        faults: &mut PendingFaults,
        log: &mut SlotLog,
    ) -> Result<Option<Arrival>, GnbError> {
        let is_last = self.transmissions >= MOST_TRANSMISSIONS;
        match &mut self.state {
            State::Msg3 { pusch, has_failed, heard } => {
                let report = receiver.pusch(&pusch.pdu, &mut self.soft_buffer)?;
                if report.detected && faults.take(Fault::LostMsg3) {
                    self.soft_buffer.clear();
                } else if report.crc_ok {
                    return self.answer(setup, pool, faults, log);
                } else {
                    *heard += usize::from(report.detected);
                }

                *has_failed = true;
                log.signalling.push(Signalling::new(log.slot, self.rnti, Step::Msg3).lost_if(true));
                if is_last {
                    self.state = State::Done;
                }
                Ok(None)
            }
            State::Msg4 { msg4, ack } => {
                let Some(ack) = ack.take() else { return Ok(None) };
                let answer = receiver.pucch(&ack.pdu)?.harq_ack.map(|bits| bits.get(0));
                msg4.nacks += usize::from(answer == Some(false));

                // The other UE, which the gNB only imagines, acknowledges at once.
                let is_for_another = msg4.step == Step::SetupOfAnother;
                let is_acknowledged = answer == Some(true);
                if is_acknowledged || !is_for_another {
                    log.signalling.push(Signalling::new(log.slot, self.rnti, Step::Msg4Ack).lost_if(!is_acknowledged));
                }
                if !is_acknowledged && !is_last && !is_for_another {
                    return Ok(None);
                }

                // Without any ACK the UE may still have RRCSetup, so it is given its chance.
                let arrival = self.admission.take().map(|admission| Arrival::New(self.rnti, admission));
                self.state = State::Done;
                Ok(arrival)
            }
            State::Done => Ok(None),
        }
    }

    /// Acts on the Msg3 that has been decoded.
    fn answer(
        &mut self,
        setup: &AccessSetup,
        pool: Option<&mut PucchPool>,
        faults: &mut PendingFaults,
        log: &mut SlotLog,
    ) -> Result<Option<Arrival>, GnbError> {
        let msg3 = self.soft_buffer.transport_block().to_vec();
        log.msg3s.push(msg3.clone());
        self.state = State::Done;

        match content(&msg3) {
            Some(Msg3Content::CRnti(rnti)) => {
                log.signalling.push(Signalling::new(log.slot, rnti, Step::CRnti));
                return Ok(Some(Arrival::Known { rnti, msg3 }));
            }
            Some(Msg3Content::SetupRequest(identity)) => {
                log.signalling.push(Signalling::new(log.slot, self.rnti, Step::SetupRequest));
                self.state = State::Msg4 { msg4: Box::new(self.reply(setup, pool, identity, faults)?), ack: None };
                self.transmissions = 0;
            }
            None => log.signalling.push(Signalling::new(log.slot, self.rnti, Step::Msg3)),
        }
        Ok(None)
    }

    /// A full cell rejects the UE.
    fn reply(
        &mut self,
        setup: &AccessSetup,
        pool: Option<&mut PucchPool>,
        mut identity: ContentionIdentity,
        faults: &mut PendingFaults,
    ) -> Result<Msg4, GnbError> {
        if faults.take(Fault::OtherUe) {
            // A bit of the UE's random value.
            identity[2] ^= 1;
            return Ok(Msg4::new(Step::SetupOfAnother, identity, setup.admission.rrc_setup.clone()));
        }

        let admission = match pool {
            _ if faults.take(Fault::Reject) => None,
            Some(pool) => pool.admit(self.rnti)?.map(Admission::own).transpose()?,
            None => Some(setup.admission.clone()),
        };
        let Some(admission) = admission else {
            let reject = Message::Reject { wait: Some(REJECT_WAIT) }.encode().map_err(GnbError::rrc)?;
            return Ok(Msg4::new(Step::Reject, identity, reject));
        };
        Ok(Msg4::new(Step::Setup, identity, self.admission.insert(Box::new(admission)).rrc_setup.clone()))
    }
}

enum Msg3Content {
    SetupRequest(ContentionIdentity),
    CRnti(Rnti),
}

fn content(msg3: &[u8]) -> Option<Msg3Content> {
    SubPdus::new(Direction::Uplink, msg3).map_while(Result::ok).find_map(|sub_pdu| {
        if let Some(UplinkElement::CRnti(rnti)) = UplinkElement::read(&sub_pdu) {
            return Some(Msg3Content::CRnti(rnti));
        }
        let sdu = Some(sub_pdu.content).filter(|_| sub_pdu.lcid == Lcid::CCCH_48)?;
        let is_request = matches!(Message::decode(Channel::UplinkCommon, sdu), Ok(Message::SetupRequest { .. }));
        sdu.try_into().ok().filter(|_| is_request).map(Msg3Content::SetupRequest)
    })
}
