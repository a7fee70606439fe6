//! The UE's host in a loopback: the caller's, with the SCells' DCIs given to it and its blocks noted.

use std::sync::mpsc::{Receiver, Sender};

use nrul::encode::BlockRequest;
use nrul::pcap::{Direction, MacPdu};
use nrul::{Command, Host};
use nrul_config::CsiReport;
use nrul_core::{CellIndex, HarqId, Rnti, Slot, UciBits};
use nrul_gnb::SentDci;
use nrul_uci::{Ack, DetectedDci, Event};

/// A transport block, as the UE's host knows it.
pub(super) enum HostBlock {
    Given(GivenBlock),
    Delivered(DeliveredBlock),
}

impl HostBlock {
    /// A block of the PCell, as the UE tells an observer of it.
    pub fn of(pdu: &MacPdu<'_>) -> Self {
        let bytes = pdu.bytes.to_vec();
        match pdu.direction {
            Direction::Downlink => Self::Delivered(DeliveredBlock { slot: pdu.slot, rnti: pdu.rnti, bytes }),
            Direction::Uplink => {
                let harq = HarqId::new(pdu.harq).unwrap_or(HarqId::ZERO);
                Self::Given(GivenBlock { slot: pdu.slot, cell: CellIndex::ZERO, harq, bytes: Some(bytes) })
            }
        }
    }
}

/// An uplink block that the host gave.
pub(super) struct GivenBlock {
    pub slot: Slot,
    pub cell: CellIndex,
    pub harq: HarqId,
    /// None if the host skipped the grant.
    pub bytes: Option<Vec<u8>>,
}

/// A downlink block that the host got.
pub(super) struct DeliveredBlock {
    /// The slot of the PDSCH that completed it.
    pub slot: Slot,
    pub rnti: Rnti,
    pub bytes: Vec<u8>,
}

pub(super) struct LoopbackHost<'a> {
    inner: &'a mut (dyn Host + Send),
    lead_slots: u8,
    scell_dcis: Receiver<SentDci>,
    /// The next of those, if its slot has not come.
    early_dci: Option<SentDci>,
    blocks: Sender<HostBlock>,
}

impl<'a> LoopbackHost<'a> {
    pub fn new(
        inner: &'a mut (dyn Host + Send),
        lead_slots: u8,
        scell_dcis: Receiver<SentDci>,
        blocks: Sender<HostBlock>,
    ) -> Self {
        Self { inner, lead_slots, scell_dcis, early_dci: None, blocks }
    }

    /// The next DCI of an SCell that the UE has received by the time that it decides uplink slot `slot`.
    fn scell_dci(&mut self, slot: Slot) -> Option<DetectedDci> {
        if self.early_dci.is_none() {
            self.early_dci = self.scell_dcis.try_recv().ok();
        }
        let sent = self.early_dci.take_if(|sent| sent.origin.slot + u64::from(self.lead_slots) <= slot)?;
        let mut dci = detected(&sent);
        if sent.pdsch.is_some() {
            dci.ack = self.inner.harq_ack(&dci);
        }
        Some(dci)
    }
}

impl Host for LoopbackHost<'_> {
    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack {
        self.inner.harq_ack(dci)
    }

    fn downlink_block(&mut self, block: &MacPdu<'_>) {
        // Without a listener the run is ending anyway.
        let _ = self.blocks.send(HostBlock::of(block));
        self.inner.downlink_block(block);
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        let has_data = self.inner.transport_block(request, block);
        let bytes = (has_data || !request.may_skip).then(|| block.to_vec());
        let _ = self.blocks.send(HostBlock::Given(GivenBlock {
            slot: request.slot,
            cell: request.cell,
            harq: request.harq,
            bytes,
        }));
        has_data
    }

    fn scheduling_request(&mut self, slot: Slot, resource: u8) -> bool {
        self.inner.scheduling_request(slot, resource)
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        self.inner.csi(slot, report)
    }

    fn csi_is_stand_in(&self) -> bool {
        self.inner.csi_is_stand_in()
    }

    fn command(&mut self, slot: Slot) -> Option<Command> {
        match self.scell_dci(slot) {
            Some(dci) => Some(Command::Event(Event::Dci(dci))),
            None => self.inner.command(slot),
        }
    }
}

/// A DCI as a UE that finds it tells of it.
pub(super) fn detected(sent: &SentDci) -> DetectedDci {
    let mut dci = DetectedDci::new(sent.origin.slot, sent.origin.search_space, sent.dci);
    dci.cell = sent.origin.cell;
    dci.symbol = sent.origin.symbol;
    dci.cce = sent.candidate.cce;
    dci.aggregation_level = sent.candidate.al;
    dci
}
