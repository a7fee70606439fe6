//! Msg4: contention resolution with an RRC message, and the common PUCCH of its ACK (TS 38.213 8.4).

use std::sync::Arc;

use nrul::encode::pucch_pdu;
use nrul::l2::mac::{ContentionIdentity, Direction, DownlinkElement, Lcid, PduWriter};
use nrul_core::{PrbSet, Rnti, Slot, SymbolRange, UciBits};
use nrul_dci::{Dci, DciFormat, Field, RntiKind};
use nrul_phy::pdu::{PdcchPdu, PucchPdu};

use super::setup::AccessSetup;
use crate::feedback::{common_pucch, k1_set, ue_may_send};
use crate::log::SentPdsch;
use crate::scheduler::{CommonAssignment, CommonOccasion, RV_ORDER, SlotResources, timeline};
use crate::step::Step;

/// The identity with its subheader, and the longest subheader of the message.
const OVERHEAD: usize = 10;
const TPC_0_DB: u32 = 1;
/// The values of the PUCCH resource indicator.
const INDICATORS: u8 = 8;

/// One Msg4, through all its transmissions.
pub(super) struct Msg4 {
    /// What it is, for the log.
    pub step: Step,
    identity: ContentionIdentity,
    message: Vec<u8>,
    /// The latest transmission.
    sent: Option<(CommonAssignment, Arc<[u8]>)>,
    /// The NACKs so far. After silence the UE may have missed the DCI, so the redundancy version stays.
    pub nacks: usize,
}

/// One transmission, whose room has been taken.
pub(super) struct Msg4Transmission {
    pub pdcch: PdcchPdu,
    pub pdsch: SentPdsch,
    pub ack: Acknowledgement,
}

/// Where the ACK of a transmission comes.
pub(super) struct Acknowledgement {
    pub slot: Slot,
    pub pdu: PucchPdu,
    /// The codepoints that ask for it.
    harq_timing: u32,
    pri: u8,
}

impl Msg4 {
    pub const fn new(step: Step, identity: ContentionIdentity, message: Vec<u8>) -> Self {
        Self { step, identity, message, sent: None, nacks: 0 }
    }

    /// The next transmission, if this slot has room for it and a later one for its ACK.
    pub fn transmit(
        &mut self,
        setup: &AccessSetup,
        rnti: Rnti,
        resources: &mut SlotResources,
    ) -> Option<Msg4Transmission> {
        let occasion = setup.occasion(resources, RntiKind::Tc, rnti)?;
        let ack = acknowledgement(setup, &occasion, resources)?;
        let earlier = self.sent.as_ref().map(|(assignment, _)| assignment);
        let mut dci = earlier.map_or(Dci::new(DciFormat::F1_0).with(Field::Tpc, TPC_0_DB), |earlier| earlier.dci);
        dci.set(Field::HarqTiming, ack.harq_timing);
        dci.set(Field::Pri, ack.pri.into());
        dci.set(Field::Rv, RV_ORDER[self.nacks % RV_ORDER.len()]);

        let assignment = match earlier {
            Some(earlier) => setup.space.assign_again(&occasion, &dci, earlier, &resources.downlink)?,
            None => setup.space.assign(&occasion, dci, OVERHEAD + self.message.len(), &resources.downlink)?,
        };
        let block = match &self.sent {
            Some((_, block)) => Arc::clone(block),
            None => self.block(assignment.block_len())?,
        };

        let pdcch = setup.space.take_pdcch(&occasion, &assignment.dci, &mut resources.downlink)?;
        let mut pdsch = assignment.take_pdsch(Arc::clone(&block), &mut resources.downlink);
        pdsch.is_retransmission = self.sent.is_some();
        resources.uplink.take(ack.slot, prbs_of(&ack.pdu));
        self.sent = Some((assignment, block));
        Some(Msg4Transmission { pdcch, pdsch, ack })
    }

    fn block(&self, len: usize) -> Option<Arc<[u8]>> {
        let mut block = vec![0; len];
        let mut writer = PduWriter::new(Direction::Downlink, &mut block);
        let has_identity = DownlinkElement::ContentionResolution(self.identity).write(&mut writer);
        let fits = has_identity && writer.push(Lcid::CCCH, &self.message);
        writer.pad();
        fits.then(|| block.into())
    }
}

/// The earliest common PUCCH resource that is free, and that leaves the UE its time.
fn acknowledgement(
    setup: &AccessSetup,
    occasion: &CommonOccasion,
    resources: &SlotResources,
) -> Option<Acknowledgement> {
    let config = setup.space.codec.config();
    let from_cce = (2 * occasion.candidate.cce / setup.space.cces()) as u8;
    for (harq_timing, &k1) in (0..).zip(k1_set(config, DciFormat::F1_0)) {
        let slot = resources.slot + k1 as u64;
        let is_in_time = timeline::allows_feedback(setup.bwp().scs, resources.slot, SymbolRange::SLOT, slot);
        if !is_in_time || (k1 as u8) < setup.lead_slots {
            continue;
        }

        for pri in 0..INDICATORS {
            let resource = common_pucch(setup.pucch_row, from_cce + 2 * pri, setup.prbs.len)?;
            let mut pdu = pucch_pdu(config, 0, &resource).ok()?;
            pdu.harq_ack = UciBits::zeros(1);
            if ue_may_send(setup.cell(), slot, pdu.symbols) && resources.uplink.is_free(slot, &prbs_of(&pdu)) {
                return Some(Acknowledgement { slot, pdu, harq_timing, pri });
            }
        }
    }
    None
}

fn prbs_of(pdu: &PucchPdu) -> PrbSet {
    [pdu.prbs.start].into_iter().chain(pdu.second_hop_prb).collect()
}
