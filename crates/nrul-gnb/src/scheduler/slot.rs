//! The scheduler's work in each slot.

use nrul_core::{CellIndex, Slot};
use nrul_dci::DciCodec;
use nrul_phy::Carrier;
use nrul_phy::pdu::{CsiRsPdu, PdcchPdu};

use super::context::{SchedulerSetup, SlotContext};
use super::csi_rs;
use super::downlink::DownlinkScheduler;
use super::limits;
use super::load::Load;
use super::occupancy::Occupancy;
use super::pdcch::SearchSpaces;
use super::pdus::{ExpectedPdu, expected_pucch};
use super::sib1::Sib1Scheduler;
use super::uplink::UplinkScheduler;
use crate::cell::PrimaryCell;
use crate::error::GnbError;
use crate::feedback::{ExpectedChannel, ExpectedTransmission, FeedbackModel, FeedbackRules};
use crate::log::{Reception, SentDci, SentPdsch};

/// The downlink of one slot, besides its SS/PBCH blocks.
#[derive(Default)]
pub(crate) struct ScheduledSlot {
    pub csi_rs: Vec<CsiRsPdu>,
    pub sib1s: Vec<(PdcchPdu, SentPdsch)>,
    pub dcis: Vec<SentDci>,
    /// The UE's, on the PCell.
    pub pdsch: Option<SentPdsch>,
}

/// The uplink of one slot, as the gNB expects it.
#[derive(Default)]
pub(crate) struct ExpectedSlot {
    /// By first symbol and then by cell.
    pub transmissions: Vec<(ExpectedTransmission, ExpectedPdu)>,
    /// Whether the DCIs that were not dropped let the UE arrive at the same.
    pub is_recoverable: bool,
}

/// In each slot [`expect`](Self::expect) and then [`schedule`](Self::schedule). Later, once its uplink has been
/// received, [`take_results`](Self::take_results).
pub(crate) struct Scheduler {
    setup: SchedulerSetup,
    model: FeedbackModel,
    rng: fastrand::Rng,
    sib1: Option<Sib1Scheduler>,
    downlink: DownlinkScheduler,
    uplink: UplinkScheduler,
}

impl Scheduler {
    pub fn new(
        pcell: &PrimaryCell,
        uplink_carriers: &[(CellIndex, Carrier)],
        pdsch_layers: Option<u8>,
        rules: FeedbackRules,
        load: Load,
        seed: u64,
    ) -> Result<Self, GnbError> {
        let config = &pcell.config;
        limits::check(config)?;
        let setup = SchedulerSetup {
            pcell: pcell.clone(),
            codec: DciCodec::new(config, rules.dci_options()),
            search_spaces: SearchSpaces::new(pcell, load.scell_pdcch)?,
            uplink_carriers: uplink_carriers.to_vec(),
            pdsch_layers,
            load,
        };
        Ok(Self {
            model: FeedbackModel::new(&setup.codec, rules),
            setup,
            rng: fastrand::Rng::with_seed(seed),
            sib1: Sib1Scheduler::new(pcell),
            downlink: DownlinkScheduler::new(config),
            uplink: UplinkScheduler::new(config),
        })
    }

    pub fn codec(&self) -> &DciCodec {
        &self.setup.codec
    }

    /// The transmissions of `slot`, at which no further DCI can point.
    pub fn expect(&mut self, slot: Slot) -> Result<ExpectedSlot, GnbError> {
        let mut expected = Vec::new();
        self.model.expect(slot, |_| true, &mut expected);
        let is_recoverable = self.model.is_recoverable(slot, &expected) && !self.uplink.has_dropped_grant(slot);
        self.model.close(slot);

        let codec = &self.setup.codec;
        let mut transmissions = Vec::new();
        for transmission in expected {
            let pdu = match transmission.channel {
                ExpectedChannel::Pucch { resource, sr } => {
                    ExpectedPdu::Pucch(expected_pucch(codec.config(), &resource, sr, &transmission)?)
                }
                ExpectedChannel::Pusch(id) => ExpectedPdu::Pusch(self.uplink.take(id)),
            };
            transmissions.push((transmission, pdu));
        }
        Ok(ExpectedSlot { transmissions, is_recoverable })
    }

    /// What a downlink slot holds for every UE, and if it `serves_ue` for its own.
    ///
    /// Assignments come before grants, so that the grants can count them.
    pub fn schedule(&mut self, slot: Slot, serves_ue: bool) -> ScheduledSlot {
        let setup = &self.setup;
        let mut scheduled = ScheduledSlot::default();
        let mut occupancy = Occupancy::default();
        occupancy.take(setup.pcell.ssb_footprint(slot));
        scheduled.csi_rs = csi_rs::schedule(&setup.pcell, slot, &mut occupancy);
        if let Some(sib1) = &mut self.sib1 {
            scheduled.sib1s = sib1.schedule(slot, &mut occupancy);
        }
        if !serves_ue {
            return scheduled;
        }

        let pdcch = setup.search_spaces.open(&setup.pcell, &setup.codec, slot, &mut occupancy, &mut self.rng);
        let mut context = SlotContext { setup, slot, model: &mut self.model, rng: &mut self.rng, pdcch, occupancy };
        let (mut dcis, pdsch) = self.downlink.schedule(&mut context, self.uplink.last_granted_slot());
        self.uplink.schedule(&mut context, &mut dcis);
        ScheduledSlot { dcis, pdsch, ..scheduled }
    }

    /// Takes what was received in `slot`.
    pub fn take_results(&mut self, slot: Slot, receptions: &[Reception]) {
        for reception in receptions {
            if let Some(codebook) = &reception.harq_ack {
                self.downlink.take_codebook(slot, &reception.expected.harq_ack, codebook);
            }
            if let Some(block) = &reception.block {
                self.uplink.take_result(block);
            }
        }
        self.downlink.close_feedback(slot);
    }
}
