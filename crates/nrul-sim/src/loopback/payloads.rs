//! Holds the transport blocks that each end received against those that the other sent, byte for byte.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use nrul_core::{CellIndex, HarqId};
use nrul_gnb::{BlockResult, SentPdsch, SlotLog, UeLog, UplinkBlock};

use super::host::{DeliveredBlock, GivenBlock, HostBlock};
use super::score::Score;

/// Give it each slot's log in order, and after each log that slot's uplink blocks.
pub(super) struct PayloadCheck {
    inbox: Receiver<HostBlock>,
    /// Whether the UE decodes its PDSCHs, so that its host should get every block.
    expects_delivery: bool,
    /// What the host has told, and whose slot has not been scored.
    given: VecDeque<GivenBlock>,
    delivered: VecDeque<DeliveredBlock>,
    /// The block that each uplink HARQ process of the UE holds; none after a skipped grant.
    uplink_blocks: HashMap<(CellIndex, HarqId), Option<Vec<u8>>>,
    /// The latest block of each downlink HARQ process that has reached the host.
    downlink_blocks: HashMap<HarqId, Arc<[u8]>>,
}

impl PayloadCheck {
    pub fn new(inbox: Receiver<HostBlock>, expects_delivery: bool) -> Self {
        Self {
            inbox,
            expects_delivery,
            given: VecDeque::new(),
            delivered: VecDeque::new(),
            uplink_blocks: HashMap::new(),
            downlink_blocks: HashMap::new(),
        }
    }

    pub fn score_slot(&mut self, log: &SlotLog, own: &UeLog, score: &mut Score) {
        for block in self.inbox.try_iter() {
            match block {
                HostBlock::Given(block) => self.given.push_back(block),
                HostBlock::Delivered(block) => self.delivered.push_back(block),
            }
        }
        while let Some(GivenBlock { cell, harq, bytes, .. }) = self.given.pop_front_if(|block| block.slot <= log.slot) {
            self.uplink_blocks.insert((cell, harq), bytes);
        }

        let mut has_arrived = false;
        while let Some(block) = self.delivered.pop_front_if(|block| block.slot <= log.slot) {
            let is_this = |sent: &SentPdsch| sent.pdu.rnti == block.rnti && *sent.block == *block.bytes;
            if own.pdsch.as_deref().is_some_and(is_this) {
                has_arrived = true;
            } else if !log.sib1s.iter().chain(&log.access_pdschs).any(is_this) {
                score.downlink_payload_errors += 1;
            }
        }

        let assigned = own.dcis.iter().filter_map(|dci| dci.pdsch).find(|pdsch| pdsch.cell == CellIndex::ZERO);
        if let Some((sent, assigned)) = own.pdsch.as_deref().zip(assigned) {
            let is_delivered = self.score_pdsch(sent, assigned.harq, has_arrived, score);
            score.pdschs_undelivered += u64::from(!is_delivered && self.expects_delivery && own.is_in_service);
        }
    }

    /// Whether this is the Msg3 that its host gave last.
    pub fn has_given_msg3(&self, msg3: &[u8]) -> bool {
        self.uplink_blocks.get(&(CellIndex::ZERO, HarqId::ZERO)).is_some_and(|given| given.as_deref() == Some(msg3))
    }

    /// A block whose ACK was lost comes again, and counts once. Gives whether the host has it now.
    fn score_pdsch(&mut self, sent: &SentPdsch, harq: HarqId, has_arrived: bool, score: &mut Score) -> bool {
        score.pdschs_sent += 1;
        score.pdsch_retransmissions += u64::from(sent.is_retransmission);
        score.pdschs_of_two_layers += u64::from(sent.pdu.layers == 2);
        if self.downlink_blocks.get(&harq).is_some_and(|earlier| Arc::ptr_eq(earlier, &sent.block)) {
            return true;
        }

        if has_arrived {
            score.downlink_blocks_delivered += 1;
            score.downlink_bits_delivered += u64::from(sent.pdu.tbs.0);
            self.downlink_blocks.insert(harq, Arc::clone(&sent.block));
        }
        has_arrived
    }

    /// `was_sent` tells whether the UE says that it sent the block's last PUSCH.
    pub fn score_uplink_block(&self, block: &UplinkBlock, was_sent: bool, score: &mut Score) {
        let given = self.uplink_blocks.get(&(block.cell, block.harq));
        if let BlockResult::Decoded(bytes) = &block.result {
            score.blocks_decoded += 1;
            score.bits_decoded += u64::from(block.tbs.0);
            score.scell_blocks_decoded += u64::from(block.cell != CellIndex::ZERO);
            score.uplink_payload_errors += u64::from(given.and_then(Option::as_ref) != Some(bytes));
        } else if was_sent {
            score.pusch_crc_errors += 1;
        } else {
            score.grants_unused += 1;
            score.grants_skipped += u64::from(given == Some(&None));
        }
    }
}

#[cfg(test)]
mod tests {
    use nrul_config::UeConfig;
    use nrul_core::Slot;
    use nrul_gnb::{Gnb, GnbSettings, UplinkCell};

    use super::*;

    /// The first slot in which the gNB sends the UE a PDSCH.
    fn slot_with_a_pdsch() -> SlotLog {
        let config = UeConfig::parse("band = 3\nbandwidth = 5").unwrap();
        let ue = nrul::Settings::new(&config).unwrap();
        let mut settings = GnbSettings::for_ue(&ue);
        let carrier = ue.uplink_carrier(&config, config.pcell()).unwrap();
        settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: 1 });
        let mut gnb = Gnb::new(&config, &settings).unwrap();

        let mut logs = (0..20).map(Slot).map(|slot| {
            gnb.transmit(slot, &mut [Vec::new()]).unwrap();
            gnb.load(slot, CellIndex::ZERO, &[]);
            gnb.receive(slot).unwrap().unwrap()
        });
        logs.find(|log| log.ues[0].pdsch.is_some()).unwrap()
    }

    #[test]
    fn one_wrong_bit_is_a_payload_error_and_no_delivery() {
        let log = slot_with_a_pdsch();
        let sent = log.ues[0].pdsch.as_ref().unwrap();
        let counts = [0, 1].map(|flipped| {
            let mut bytes = sent.block.to_vec();
            *bytes.last_mut().unwrap() ^= flipped;
            let (host, inbox) = std::sync::mpsc::channel();
            host.send(HostBlock::Delivered(DeliveredBlock { slot: log.slot, rnti: sent.pdu.rnti, bytes })).unwrap();

            let mut score = Score::default();
            PayloadCheck::new(inbox, true).score_slot(&log, &log.ues[0], &mut score);
            [score.downlink_blocks_delivered, score.payload_errors(), score.losses()]
        });
        assert_eq!(counts, [[1, 0, 0], [0, 1, 1]]);
    }
}
