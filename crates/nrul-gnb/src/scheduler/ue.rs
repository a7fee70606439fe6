//! One UE's scheduler.

use nrul_core::{CellIndex, Slot};
use nrul_dci::DciCodec;
use nrul_phy::Carrier;
use nrul_phy::pdsch::PdschAllocation;
use nrul_phy::pdu::ReservedPattern;

use super::backlog::Backlog;
use super::context::{SchedulerSetup, SlotContext};
use super::downlink::DownlinkScheduler;
use super::load::{Load, Policy};
use super::pdcch::SearchSpaces;
use super::pdus::{ExpectedPdu, PucchToReceive, expected_pucch, expected_request};
use super::slot::{ExpectedSlot, ScheduledUe, SlotResources};
use super::uplink::{UplinkScheduler, peak_bits_per_second};
use super::{limits, signals};
use crate::cell::PrimaryCell;
use crate::error::GnbError;
use crate::feedback::{ExpectedChannel, FeedbackModel, FeedbackRules};
use crate::log::Reception;
use crate::transmitter::ScheduledDci;

/// In each slot [`expect`](Self::expect) and then [`schedule`](Self::schedule). Later, once its uplink has been
/// received, [`take_results`](Self::take_results).
pub(crate) struct UeScheduler {
    setup: SchedulerSetup,
    model: FeedbackModel,
    rng: fastrand::Rng,
    downlink: DownlinkScheduler,
    uplink: UplinkScheduler,
    has_srs: bool,
}

impl UeScheduler {
    pub fn new(
        pcell: PrimaryCell,
        uplink_carriers: &[(CellIndex, Carrier)],
        pdsch_layers: Option<u8>,
        rules: FeedbackRules,
        load: Load,
        seed: u64,
    ) -> Result<Self, GnbError> {
        limits::check(&pcell.config)?;
        let setup = SchedulerSetup {
            codec: DciCodec::new(&pcell.config, rules.dci_options()),
            search_spaces: SearchSpaces::new(&pcell, &load)?,
            pcell,
            uplink_carriers: uplink_carriers.to_vec(),
            pdsch_layers,
            load,
        };
        Ok(Self {
            model: FeedbackModel::new(&setup.codec, rules),
            rng: fastrand::Rng::with_seed(seed),
            downlink: DownlinkScheduler::new(setup.codec.config()),
            uplink: UplinkScheduler::new(setup.codec.config()),
            has_srs: true,
            setup,
        })
    }

    pub fn codec(&self) -> &DciCodec {
        &self.setup.codec
    }

    pub fn peak_bits_per_second(&self) -> f64 {
        peak_bits_per_second(&self.setup)
    }

    /// The transmissions of `slot`, at which no further DCI can point.
    pub fn expect(&mut self, slot: Slot) -> Result<ExpectedSlot, GnbError> {
        let config = self.setup.codec.config();
        let mut transmissions = Vec::new();
        self.model.expect(slot, |_| true, &mut transmissions);
        let mut expected = ExpectedSlot {
            is_recoverable: self.model.is_recoverable(slot, &transmissions) && !self.uplink.has_dropped_grant(slot),
            ..ExpectedSlot::default()
        };
        if self.has_srs {
            expected.soundings = signals::periodic_srs(config.pcell(), slot, &transmissions);
        }
        for resource in self.model.lone_requests(slot, &transmissions) {
            expected.lone_requests.push(expected_request(config, &resource)?);
        }
        self.model.close(slot);

        for transmission in transmissions {
            let pdu = match transmission.channel {
                ExpectedChannel::Pucch { resource, sr } => ExpectedPdu::Pucch(Box::new(PucchToReceive {
                    pdu: expected_pucch(config, &resource, sr, &transmission)?,
                    request: transmission.request.map(|resource| expected_request(config, &resource)).transpose()?,
                })),
                ExpectedChannel::Pusch(id) => ExpectedPdu::Pusch(Box::new(self.uplink.take(id))),
            };
            expected.transmissions.push((transmission, pdu));
        }
        Ok(expected)
    }

    /// Whether a block of either direction waits to be sent again.
    pub fn has_retransmission(&self) -> bool {
        self.downlink.has_retransmission() || self.uplink.has_retransmission()
    }

    /// The UE's DCIs and PDSCH, in what is left of a slot. Assignments come before grants, so that those can count them.
    pub fn schedule(&mut self, resources: &mut SlotResources, backlog: &mut Backlog) -> Result<ScheduledUe, GnbError> {
        let setup = &self.setup;
        let slot = resources.slot;
        let control = resources.control.get_or_insert_with(|| resources.downlink.clone());
        let mut pdcch = setup.search_spaces.open(&setup.pcell, &setup.codec, slot, control, &mut self.rng);
        if let Some(coreset) = pdcch.coreset() {
            resources.downlink.take(coreset);
        }
        if setup.load.policy == Policy::Adaptive {
            pdcch.prefer(self.uplink.aggregation_level(resources.shares.is_some()));
        }
        if let Some(level) = setup.load.aggregation_level {
            pdcch.keep_only(level);
        }

        let mut context = SlotContext {
            setup,
            slot,
            model: &mut self.model,
            rng: &mut self.rng,
            pdcch,
            occupancy: &resources.downlink,
            reservations: resources.uplink,
            shares: resources.shares.as_ref(),
            backlog,
        };
        let (mut dcis, pdsch) = self.downlink.schedule(&mut context, self.uplink.last_granted_slot());
        self.uplink.schedule(&mut context, &mut dcis);

        for taken in context.pdcch.into_taken() {
            control.take(taken);
        }
        if let Some((shares, pdsch)) = resources.shares.as_mut().zip(pdsch.as_ref()) {
            let prbs = PdschAllocation::new(&setup.pcell.carrier, &pdsch.pdu)?.prbs;
            let taken = ReservedPattern::whole_prbs(prbs, pdsch.pdu.symbols.into());
            shares.take_downlink(&prbs);
            resources.downlink.take(taken);
            control.take(taken);
        }

        let mut pdcchs = Vec::new();
        for sent in dcis.iter().filter(|sent| !sent.dropped && sent.origin.cell == CellIndex::ZERO) {
            pdcchs.push(ScheduledDci {
                search_space: sent.origin.search_space,
                symbol: sent.origin.symbol,
                al: sent.candidate.al,
                cce: sent.candidate.cce,
                rnti: setup.codec.config().rnti,
                bits: setup.codec.pack(&sent.origin, &sent.dci)?,
            });
        }
        Ok(ScheduledUe { dcis, pdcchs, pdsch })
    }

    /// Takes what was received in `slot`.
    pub fn take_results(&mut self, slot: Slot, receptions: &[Reception]) {
        for reception in receptions {
            if let Some(codebook) = &reception.harq_ack {
                self.downlink.take_codebook(slot, &reception.expected.harq_ack, codebook);
            }
            self.uplink.take_result(reception);
        }
        self.downlink.close_feedback(slot);
    }

    /// The UE has released its SR, CSI and SRS resources (TS 38.331 5.3.12).
    pub fn release_periodic(&mut self) {
        self.model.release_periodic();
        self.has_srs = false;
    }

    /// Asks no more for the uplink blocks that failed, so that the next grant is for new data.
    pub fn abandon_retransmissions(&mut self) {
        self.uplink.abandon_retransmissions();
    }
}
