//! Holds what the gNB heard against what the UE says it sent, after the fact.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;

use nrul::Record;
use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul_core::{Slot, UciBits};
use nrul_dci::{Dci, Field};
use nrul_uci::{Channel, Event};

use super::air::News;
use super::details::Collector;
use crate::gnb::scheduler::{ExpectedChannel, Reception};
use crate::gnb::station::{Heard, SlotLog};

/// A DCI that the channel took may bear on this many later slots.
const LONGEST_REACH: i64 = 64;

/// How well the two ends understood each other.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// DCIs that the gNB scheduled.
    pub dcis_scheduled: u64,
    /// Those that were kept off the air on purpose.
    pub dcis_dropped: u64,
    /// Those that went out and that the UE did not find.
    pub dcis_missed: u64,
    /// Transport blocks that the gNB decoded.
    pub blocks_decoded: u64,
    /// Their bits.
    pub bits_decoded: u64,
    /// Grants that the UE used, and after which the block's CRC failed.
    pub pusch_crc_errors: u64,
    /// Grants that the UE did not use.
    pub grants_unused: u64,
    /// Codebooks on whose channel and size both ends agree.
    pub codebooks: u64,
    /// Their bits.
    pub harq_ack_bits: u64,
    /// Those that the gNB read wrongly. A codebook that it cannot decode reads as NACK.
    pub harq_ack_bit_errors: u64,
    /// Slots in which the ends differ on the size of the codebook, or only one of them has any.
    pub codebook_size_mismatches: u64,
    /// Slots in which they agree on its size and differ on its channel, as after a lost grant.
    pub codebook_channel_mismatches: u64,
    /// Slots of either kind in which the DAIs that arrived were enough to agree. Each is a fault of nrul.
    pub avoidable_mismatches: u64,
    /// CSI reports that both ends knew of.
    pub csi_reports: u64,
    /// Those that the gNB did not read as sent.
    pub csi_errors: u64,
}

/// What the UE's record says of one transmission.
struct Said {
    slot: Slot,
    on_pusch: bool,
    symbol: u8,
    harq_ack: UciBits,
    csi: UciBits,
}

impl Said {
    fn is(&self, heard: &Heard) -> bool {
        let on_pusch = matches!(heard.expected.channel, ExpectedChannel::Pusch(_));
        (self.on_pusch, self.symbol) == (on_pusch, heard.expected.symbols.start)
    }
}

pub(super) struct Scorer<'a> {
    pub score: Score,
    pub collector: Collector,
    news: Receiver<News>,
    logs: VecDeque<SlotLog>,
    said: VecDeque<Said>,
    dcis_found: VecDeque<(Slot, Dci)>,
    last_miss: Option<Slot>,
    inner: &'a mut dyn Observer,
}

impl<'a> Scorer<'a> {
    pub fn new(news: Receiver<News>, inner: &'a mut dyn Observer) -> Self {
        let (logs, said, dcis_found) = Default::default();
        Self {
            score: Score::default(),
            collector: Collector::default(),
            news,
            logs,
            said,
            dcis_found,
            last_miss: None,
            inner,
        }
    }

    /// Scores the slots before `slot`, of which the UE has said all that it will.
    pub fn settle(&mut self, slot: Slot) {
        for (log, sample) in self.news.try_iter() {
            self.collector.add(sample);
            self.logs.push_back(log);
        }
        while let Some(log) = self.logs.pop_front_if(|log| log.slot < slot) {
            self.count_dcis(&log);
            let until = self.said.partition_point(|said| said.slot <= log.slot);
            let said: Vec<Said> = self.said.drain(..until).filter(|said| said.slot == log.slot).collect();
            self.compare_codebooks(&log, &said);
            log.heard.iter().for_each(|heard| self.compare_the_rest(heard, said.iter().find(|said| said.is(heard))));
        }
    }

    fn count_dcis(&mut self, log: &SlotLog) {
        let until = self.dcis_found.partition_point(|(slot, _)| *slot <= log.slot);
        let identity = |dci: &Dci| (dci.format(), dci.or_zero(Field::Harq));
        let found: Vec<_> = self
            .dcis_found
            .drain(..until)
            .filter(|(slot, _)| *slot == log.slot)
            .map(|(_, dci)| identity(&dci))
            .collect();
        log.dcis
            .iter()
            .filter(|sent| sent.lost || !found.contains(&identity(&sent.dci)))
            .for_each(|sent| self.collector.missed(sent));
        let found = found.len();
        let on_air = log.dcis.iter().filter(|dci| !dci.lost).count();
        self.score.dcis_scheduled += log.dcis.len() as u64;
        self.score.dcis_dropped += (log.dcis.len() - on_air) as u64;
        self.score.dcis_missed += on_air.saturating_sub(found) as u64;
        if found < on_air {
            self.last_miss = Some(log.slot);
        }
    }

    fn compare_codebooks(&mut self, log: &SlotLog, said: &[Said]) {
        let heard = log.heard.iter().find(|heard| !heard.expected.harq_ack.is_empty());
        match (heard, said.iter().find(|said| !said.harq_ack.is_empty())) {
            (None, None) => {}
            (Some(heard), Some(said)) if said.is(heard) && said.harq_ack.len() == heard.expected.harq_ack.len() => {
                let read = heard.harq_ack.unwrap_or_default();
                self.score.codebooks += 1;
                self.score.harq_ack_bits += said.harq_ack.len() as u64;
                self.score.harq_ack_bit_errors +=
                    said.harq_ack.iter().enumerate().filter(|&(i, bit)| bit != read.get(i)).count() as u64;
            }
            (heard, said) => {
                let same_size = heard.map(|it| it.expected.harq_ack.len()) == said.map(|it| it.harq_ack.len());
                let all_arrived = self.last_miss.is_none_or(|missed| log.slot - missed > LONGEST_REACH);
                self.score.codebook_size_mismatches += u64::from(!same_size);
                self.score.codebook_channel_mismatches += u64::from(same_size);
                self.collector.mismatched(log.slot);
                self.score.avoidable_mismatches += u64::from(log.revealed && all_arrived);
            }
        }
    }

    fn compare_the_rest(&mut self, heard: &Heard, said: Option<&Said>) {
        let score = &mut self.score;
        match (heard.block, said) {
            (Some((Reception::Decoded, tbs)), _) => {
                score.blocks_decoded += 1;
                score.bits_decoded += u64::from(tbs.0);
            }
            (Some(_), Some(_)) => score.pusch_crc_errors += 1,
            (Some(_), None) => score.grants_unused += 1,
            (None, _) => {}
        }
        if let Some(said) = said.filter(|said| !said.csi.is_empty() && heard.expected.csi.0 > 0) {
            score.csi_reports += 1;
            score.csi_errors += u64::from(heard.csi != Some(said.csi));
        }
    }
}

impl Observer for Scorer<'_> {
    fn wants_detail(&self) -> bool {
        true
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        match record {
            Record::Event(Event::Dci(dci)) => self.dcis_found.push_back((dci.slot, dci.dci)),
            Record::Sent { decision, .. } => self.said.push_back(Said {
                slot: decision.slot,
                on_pusch: matches!(decision.channel, Channel::Pusch(_)),
                symbol: decision.symbols.start,
                harq_ack: decision.harq_ack,
                csi: decision.csi1,
            }),
            Record::Status(status) => status.slot.into_iter().for_each(|slot| self.settle(slot)),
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
