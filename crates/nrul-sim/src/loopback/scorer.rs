//! Holds what the gNB sent and received against what the UE says, after the fact.

use std::collections::{HashMap, VecDeque};
use std::sync::mpsc::Receiver;

use nrul::Record;
use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul_core::{CellIndex, HarqId, Slot, UciBits};
use nrul_dci::{Dci, DciOrigin};
use nrul_gnb::{BlockResult, Reception, SentDci, SlotLog, UplinkBlock};
use nrul_phy::Carrier;
use nrul_uci::{Channel, Event};

use super::details::{Details, DetailsCollector, SignalSample};
use super::host::HostBlock;
use super::score::Score;

/// A DCI that the channel took may bear on this many later slots.
const LONGEST_REACH: i64 = 64;

/// What the UE's record says of one transmission.
struct UeTransmission {
    slot: Slot,
    cell: CellIndex,
    is_pusch: bool,
    first_symbol: u8,
    harq_ack: UciBits,
    csi: UciBits,
}

impl UeTransmission {
    fn is(&self, reception: &Reception) -> bool {
        let expected = &reception.expected;
        let same_place = self.cell == expected.cell && self.first_symbol == expected.symbols.start;
        same_place && self.is_pusch == expected.pusch().is_some()
    }
}

pub(super) struct Scorer<'a> {
    score: Score,
    details: DetailsCollector,
    inner: &'a mut dyn Observer,
    gnb_inbox: Receiver<(SlotLog, SignalSample)>,
    host_inbox: Receiver<HostBlock>,
    /// What has come from either end, and waits for the other.
    logs: VecDeque<SlotLog>,
    host_blocks: VecDeque<HostBlock>,
    transmissions: Vec<UeTransmission>,
    dcis_found: Vec<(DciOrigin, Dci)>,
    /// The block that each uplink HARQ process of the UE holds; none after a skipped grant.
    uplink_blocks: HashMap<(CellIndex, HarqId), Option<Vec<u8>>>,
    last_missed_dci: Option<Slot>,
}

impl<'a> Scorer<'a> {
    pub fn new(
        gnb_inbox: Receiver<(SlotLog, SignalSample)>,
        host_inbox: Receiver<HostBlock>,
        inner: &'a mut dyn Observer,
    ) -> Self {
        Self {
            score: Score::default(),
            details: DetailsCollector::default(),
            inner,
            gnb_inbox,
            host_inbox,
            logs: VecDeque::new(),
            host_blocks: VecDeque::new(),
            transmissions: Vec::new(),
            dcis_found: Vec::new(),
            uplink_blocks: HashMap::new(),
            last_missed_dci: None,
        }
    }

    /// Scores what is left. `carrier` is the PCell's uplink.
    pub fn finish(mut self, carrier: &Carrier) -> (Score, Details) {
        self.score_before(Slot(u64::MAX));
        (self.score, self.details.finish(carrier))
    }

    /// Scores the slots before `slot`, of which the UE has said all that it will.
    fn score_before(&mut self, slot: Slot) {
        for (log, sample) in self.gnb_inbox.try_iter() {
            self.details.add(sample);
            self.logs.push_back(log);
        }
        self.host_blocks.extend(self.host_inbox.try_iter());

        while let Some(log) = self.logs.pop_front_if(|log| log.slot < slot) {
            while let Some(block) = self.host_blocks.pop_front_if(|block| block.slot <= log.slot) {
                self.uplink_blocks.insert((block.cell, block.harq), block.bytes);
            }
            let mut sent: Vec<_> = self.transmissions.extract_if(.., |sent| sent.slot <= log.slot).collect();
            sent.retain(|sent| sent.slot == log.slot);

            self.count_dcis(&log);
            self.count_pdschs(&log);
            self.compare_codebooks(&log, &sent);
            for reception in &log.receptions {
                let sent = sent.iter().find(|sent| sent.is(reception));
                if let Some(block) = &reception.block {
                    self.count_uplink_block(block, sent.is_some());
                }
                if let Some(sent) = sent.filter(|sent| !sent.csi.is_empty() && reception.expected.csi.0 > 0) {
                    self.score.csi_reports += 1;
                    self.score.csi_errors += u64::from(reception.csi != Some(sent.csi));
                }
            }
        }
    }

    /// A DCI counts as found only if the UE read the fields that were sent.
    fn count_dcis(&mut self, log: &SlotLog) {
        let found: Vec<_> = self.dcis_found.extract_if(.., |(origin, _)| origin.slot <= log.slot).collect();
        let was_found = |sent: &SentDci| {
            found
                .iter()
                .any(|(origin, dci)| origin.slot == log.slot && origin.cell == sent.origin.cell && *dci == sent.dci)
        };
        for sent in &log.dcis {
            self.score.dcis_scheduled += 1;
            if sent.dropped {
                self.score.dcis_dropped += 1;
                self.details.missed(sent);
            } else if !was_found(sent) {
                self.score.dcis_missed += 1;
                self.details.missed(sent);
                self.last_missed_dci = Some(log.slot);
            }
        }
    }

    fn count_pdschs(&mut self, log: &SlotLog) {
        self.score.sib1s_sent += log.sib1s.len() as u64;
        if let Some(pdsch) = &log.pdsch {
            self.score.pdschs_sent += 1;
            self.score.pdsch_retransmissions += u64::from(pdsch.is_retransmission);
        }
    }

    fn compare_codebooks(&mut self, log: &SlotLog, sent: &[UeTransmission]) {
        let expected = log.receptions.iter().find(|reception| !reception.expected.harq_ack.is_empty());
        let sent = sent.iter().find(|sent| !sent.harq_ack.is_empty());
        let same_size = expected.map(|it| it.expected.harq_ack.size) == sent.map(|it| it.harq_ack.count());
        match (expected, sent) {
            (None, None) => {}
            (Some(reception), Some(sent)) if same_size && sent.is(reception) => {
                let read = reception.harq_ack.unwrap_or_default();
                let wrong = sent.harq_ack.iter().enumerate().filter(|&(position, bit)| bit != read.get(position));
                self.score.codebooks += 1;
                self.score.harq_ack_bits += sent.harq_ack.len() as u64;
                self.score.harq_ack_bit_errors += wrong.count() as u64;
            }
            _ => {
                let all_arrived = self.last_missed_dci.is_none_or(|missed| log.slot - missed > LONGEST_REACH);
                self.score.codebook_size_mismatches += u64::from(!same_size);
                self.score.codebook_channel_mismatches += u64::from(same_size);
                self.score.avoidable_mismatches += u64::from(log.is_recoverable && all_arrived);
                self.details.mismatched(log.slot);
            }
        }
    }

    fn count_uplink_block(&mut self, block: &UplinkBlock, was_sent: bool) {
        let given = self.uplink_blocks.get(&(block.cell, block.harq));
        if let BlockResult::Decoded(bytes) = &block.result {
            self.score.blocks_decoded += 1;
            self.score.bits_decoded += u64::from(block.tbs.0);
            self.score.uplink_payload_errors += u64::from(given.and_then(Option::as_ref) != Some(bytes));
        } else if was_sent {
            self.score.pusch_crc_errors += 1;
        } else {
            self.score.grants_unused += 1;
            self.score.grants_skipped += u64::from(given == Some(&None));
        }
    }
}

impl Observer for Scorer<'_> {
    fn wants_detail(&self) -> bool {
        true
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        match record {
            Record::Event(Event::Dci(found)) => self.dcis_found.push((found.origin(), found.dci)),
            Record::Sent { decision, .. } => self.transmissions.push(UeTransmission {
                slot: decision.slot,
                cell: decision.cell,
                is_pusch: matches!(decision.channel, Channel::Pusch(_)),
                first_symbol: decision.symbols.start,
                harq_ack: decision.harq_ack,
                csi: decision.csi1,
            }),
            Record::Status(status) => self.score_before(status.slot.unwrap_or_default()),
            _ => {}
        }
        self.inner.record(record)
    }

    fn wants_mac_pdus(&self) -> bool {
        self.inner.wants_mac_pdus()
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        self.inner.mac_pdu(pdu)
    }

    fn caught_up(&mut self) -> Result<(), String> {
        self.inner.caught_up()
    }

    fn warning(&mut self, warning: Warning) {
        self.inner.warning(warning);
    }

    fn progress(&mut self, progress: &Progress) {
        self.inner.progress(progress);
    }
}
