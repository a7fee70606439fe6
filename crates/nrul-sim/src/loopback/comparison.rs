//! Holds what the gNB sent to one UE and received from it against what that UE says.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;

use nrul::encode::Signal;
use nrul::{Record, SignalRecord};
use nrul_core::{CellIndex, Rnti, Slot, UciBits};
use nrul_dci::{Dci, DciOrigin};
use nrul_gnb::{BlockResult, Reception, SentDci, SlotLog, UeLog};
use nrul_mac::{Notice, Step};
use nrul_uci::{Channel, Event};

use super::details::DetailsCollector;
use super::host::HostBlock;
use super::payloads::PayloadCheck;
use super::score::Score;
use super::service::Outages;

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
    has_request: bool,
}

impl UeTransmission {
    fn is(&self, reception: &Reception) -> bool {
        let expected = &reception.expected;
        let same_place = self.cell == expected.cell && self.first_symbol == expected.symbols.start;
        same_place && self.is_pusch == expected.pusch().is_some()
    }
}

/// Losses count only in slots in which each end takes the UE to be connected. Wrong bytes count in all.
pub(super) struct Comparison {
    pub payloads: PayloadCheck,
    /// Whether its rule switches are not the gNB's, so that they may differ on what a DAI means.
    pub has_other_rules: bool,
    outages: Outages,
    /// Its C-RNTIs, each with its first slot.
    rntis: VecDeque<(Slot, Rnti)>,
    /// What it has said, and the gNB's log has not come for.
    transmissions: Vec<UeTransmission>,
    /// The slot of each periodic SRS.
    soundings: Vec<Slot>,
    dcis_found: Vec<(DciOrigin, Dci)>,
    last_missed_dci: Option<Slot>,
}

impl Comparison {
    /// Without `rnti` the UE starts without a connection.
    pub fn new(rnti: Option<Rnti>, blocks: Receiver<HostBlock>, expects_delivery: bool) -> Self {
        Self {
            payloads: PayloadCheck::new(blocks, expects_delivery),
            has_other_rules: false,
            outages: if rnti.is_some() { Outages::default() } else { Outages::unconnected() },
            rntis: rnti.map(|rnti| (Slot(0), rnti)).into_iter().collect(),
            transmissions: Vec::new(),
            soundings: Vec::new(),
            dcis_found: Vec::new(),
            last_missed_dci: None,
        }
    }

    pub fn take_record(&mut self, record: &Record) {
        match record {
            Record::Event(Event::Dci(found)) => self.dcis_found.push((found.origin(), found.dci)),
            Record::Sent { decision, .. } => self.transmissions.push(UeTransmission {
                slot: decision.slot,
                cell: decision.cell,
                is_pusch: matches!(decision.channel, Channel::Pusch(_)),
                first_symbol: decision.symbols.start,
                harq_ack: decision.harq_ack,
                csi: decision.csi1,
                has_request: matches!(&decision.channel, Channel::Pucch(pucch) if pucch.sr.iter().any(|bit| bit)),
            }),
            Record::Signal(SignalRecord {
                slot,
                cell: CellIndex::ZERO,
                signal: Signal::Srs { aperiodic: false, .. },
                dropped: None,
                ..
            }) => self.soundings.push(*slot),
            _ => {}
        }
    }

    pub fn take_notice(&mut self, notice: &Notice) {
        self.outages.take(notice);
        if let Step::ContentionResolved(rnti) = notice.step {
            self.rntis.push_back((notice.slot, rnti));
        }
    }

    /// Give it the slots in order, once the UE has said all that it will of them.
    pub fn score_slot(&mut self, log: &mut SlotLog, score: &mut Score, details: &mut DetailsCollector) {
        let slot = log.slot;
        let mut own = self.take_own_part(log);
        own.is_in_service &= !self.outages.cover(slot);
        let mut sent: Vec<_> = self.transmissions.extract_if(.., |sent| sent.slot <= slot).collect();
        sent.retain(|sent| sent.slot == slot);

        self.count_dcis(slot, &own, score, details);
        self.payloads.score_slot(log, &own, score);
        self.compare_signals(slot, &own, &sent, score);
        if own.is_in_service {
            self.compare_codebooks(slot, &own, &sent, score, details);
        }
        for reception in &own.receptions {
            self.compare_reception(reception, sent.iter().find(|sent| sent.is(reception)), own.is_in_service, score);
        }
    }

    /// Empty if the gNB does not know the UE by its C-RNTI of that slot.
    fn take_own_part(&mut self, log: &mut SlotLog) -> UeLog {
        while self.rntis.get(1).is_some_and(|&(since, _)| since <= log.slot) {
            self.rntis.pop_front();
        }
        let place = self.rntis.front().and_then(|(_, rnti)| log.ues.binary_search_by_key(rnti, |own| own.rnti).ok());
        let Some(own) = place.map(|place| &mut log.ues[place]) else { return UeLog::default() };

        let taken = std::mem::take(own);
        own.rnti = taken.rnti;
        taken
    }

    fn compare_reception(
        &self,
        reception: &Reception,
        sent: Option<&UeTransmission>,
        is_in_service: bool,
        score: &mut Score,
    ) {
        if let Some(block) = &reception.block
            && (is_in_service || matches!(block.result, BlockResult::Decoded(_)))
        {
            self.payloads.score_uplink_block(block, sent.is_some(), score);
        }
        if let Some(sent) = sent.filter(|sent| !sent.csi.is_empty() && !reception.expected.csi.is_empty())
            && is_in_service
        {
            score.csi_reports += 1;
            score.csi_errors += u64::from(reception.csi != Some(sent.csi));
        }
    }

    /// A DCI counts as found only if the UE read the fields that were sent.
    fn count_dcis(&mut self, slot: Slot, log: &UeLog, score: &mut Score, details: &mut DetailsCollector) {
        let found: Vec<_> = self.dcis_found.extract_if(.., |(origin, _)| origin.slot <= slot).collect();
        let was_found = |sent: &SentDci| {
            found.iter().any(|(origin, dci)| origin.slot == slot && origin.cell == sent.origin.cell && *dci == sent.dci)
        };
        for sent in &log.dcis {
            score.dcis_scheduled += 1;
            if sent.dropped {
                score.dcis_dropped += 1;
                details.missed(sent);
            } else if log.is_in_service && !was_found(sent) {
                score.dcis_missed += 1;
                details.missed(sent);
                self.last_missed_dci = Some(slot);
            }
        }
    }

    fn compare_signals(&mut self, slot: Slot, log: &UeLog, sent: &[UeTransmission], score: &mut Score) {
        let soundings = self.soundings.extract_if(.., |sent| *sent <= slot).filter(|&sent| sent == slot).count();
        if !log.is_in_service {
            return;
        }
        let detected = log.soundings.iter().filter(|report| report.detected).count();
        score.soundings += soundings as u64;
        score.soundings_missed += soundings.saturating_sub(detected) as u64;

        let was_sent = sent.iter().any(|sent| sent.has_request);
        let was_heard = log.has_requested;
        score.scheduling_requests += u64::from(was_sent);
        score.scheduling_requests_missed += u64::from(was_sent && !was_heard);
        score.scheduling_requests_false += u64::from(was_heard && !was_sent);
    }

    fn compare_codebooks(
        &self,
        slot: Slot,
        log: &UeLog,
        sent: &[UeTransmission],
        score: &mut Score,
        details: &mut DetailsCollector,
    ) {
        let expected = log.receptions.iter().find(|reception| !reception.expected.harq_ack.is_empty());
        let sent = sent.iter().find(|sent| !sent.harq_ack.is_empty());
        let same_size = expected.map(|it| it.expected.harq_ack.size) == sent.map(|it| it.harq_ack.count());
        match (expected, sent) {
            (None, None) => {}
            (Some(reception), Some(sent)) if same_size && sent.is(reception) => {
                let read = reception.harq_ack.unwrap_or_default();
                let wrong = sent.harq_ack.iter().enumerate().filter(|&(position, bit)| bit != read.get(position));
                score.codebooks += 1;
                score.harq_ack_bits += sent.harq_ack.len() as u64;
                score.harq_ack_bit_errors += wrong.count() as u64;
            }
            _ => {
                let all_arrived = self.last_missed_dci.is_none_or(|missed| slot - missed > LONGEST_REACH);
                score.codebook_size_mismatches += u64::from(!same_size);
                score.codebook_channel_mismatches += u64::from(same_size);
                score.avoidable_mismatches += u64::from(log.is_recoverable && all_arrived && !self.has_other_rules);
                details.mismatched(slot);
            }
        }
    }
}
