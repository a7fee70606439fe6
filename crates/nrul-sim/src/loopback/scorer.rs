//! Holds what the gNB sent and received against what the UE says, after the fact.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender};

use nrul::encode::Signal;
use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul::{Record, SignalRecord};
use nrul_core::{CellIndex, Slot, UciBits};
use nrul_dci::{Dci, DciOrigin};
use nrul_gnb::{BlockResult, Reception, SentDci, SlotLog};
use nrul_mac::{ConnectObserver, JoinedCell, Notice};
use nrul_phy::Carrier;
use nrul_uci::{Channel, Event};

use super::details::{Details, DetailsCollector, SignalSample};
use super::host::HostBlock;
use super::payloads::PayloadCheck;
use super::score::Score;
use super::service::Outages;

/// A DCI that the channel took may bear on this many later slots.
const LONGEST_REACH: i64 = 64;

/// The UE has decoded a PDSCH by this many slots after it.
const DECODING_SLOTS: u64 = 16;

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
pub(super) struct Scorer<'a, O: ?Sized> {
    score: Score,
    details: DetailsCollector,
    inner: &'a mut O,
    gnb_inbox: Receiver<(SlotLog, SignalSample)>,
    payloads: PayloadCheck,
    /// Where the UE's blocks go for that check, unless its host sends them there.
    blocks: Option<Sender<HostBlock>>,
    outages: Outages,
    /// What has come from either end, and waits for the other.
    logs: VecDeque<SlotLog>,
    transmissions: Vec<UeTransmission>,
    /// The slot of each periodic SRS.
    soundings: Vec<Slot>,
    dcis_found: Vec<(DciOrigin, Dci)>,
    last_missed_dci: Option<Slot>,
}

impl<'a, O: ?Sized> Scorer<'a, O> {
    pub fn new(gnb_inbox: Receiver<(SlotLog, SignalSample)>, payloads: PayloadCheck, inner: &'a mut O) -> Self {
        Self {
            score: Score::default(),
            details: DetailsCollector::default(),
            inner,
            gnb_inbox,
            payloads,
            blocks: None,
            outages: Outages::default(),
            logs: VecDeque::new(),
            transmissions: Vec::new(),
            soundings: Vec::new(),
            dcis_found: Vec::new(),
            last_missed_dci: None,
        }
    }

    /// For a UE that starts without a connection, and whose host tells of no block.
    pub fn for_attach(self, blocks: Sender<HostBlock>) -> Self {
        Self { blocks: Some(blocks), outages: Outages::unconnected(), ..self }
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

        while let Some(mut log) = self.logs.pop_front_if(|log| log.slot < slot) {
            let mut sent: Vec<_> = self.transmissions.extract_if(.., |sent| sent.slot <= log.slot).collect();
            sent.retain(|sent| sent.slot == log.slot);
            log.is_in_service &= !self.outages.cover(log.slot);

            self.details.signalled(&log.signalling);
            self.count_dcis(&log);
            self.payloads.score_slot(&log, &mut self.score);
            self.compare_signals(&log, &sent);
            if log.is_in_service {
                self.compare_codebooks(&log, &sent);
            }
            for reception in &log.receptions {
                self.compare_reception(reception, sent.iter().find(|sent| sent.is(reception)), log.is_in_service);
            }
        }
    }

    fn compare_reception(&mut self, reception: &Reception, sent: Option<&UeTransmission>, is_in_service: bool) {
        if let Some(block) = &reception.block
            && (is_in_service || matches!(block.result, BlockResult::Decoded(_)))
        {
            self.payloads.score_uplink_block(block, sent.is_some(), &mut self.score);
        }
        if let Some(sent) = sent.filter(|sent| !sent.csi.is_empty() && !reception.expected.csi.is_empty())
            && is_in_service
        {
            self.score.csi_reports += 1;
            self.score.csi_errors += u64::from(reception.csi != Some(sent.csi));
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
            } else if log.is_in_service && !was_found(sent) {
                self.score.dcis_missed += 1;
                self.details.missed(sent);
                self.last_missed_dci = Some(log.slot);
            }
        }
    }

    fn compare_signals(&mut self, log: &SlotLog, sent: &[UeTransmission]) {
        let soundings =
            self.soundings.extract_if(.., |slot| *slot <= log.slot).filter(|&slot| slot == log.slot).count();
        if !log.is_in_service {
            return;
        }
        let detected = log.soundings.iter().filter(|(_, report)| report.detected).count();
        self.score.soundings += soundings as u64;
        self.score.soundings_missed += soundings.saturating_sub(detected) as u64;

        let was_sent = sent.iter().any(|sent| sent.has_request);
        let was_heard = !log.scheduling_requests.is_empty();
        self.score.scheduling_requests += u64::from(was_sent);
        self.score.scheduling_requests_missed += u64::from(was_sent && !was_heard);
        self.score.scheduling_requests_false += u64::from(was_heard && !was_sent);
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
}

impl<O: Observer + ?Sized> Observer for Scorer<'_, O> {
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
                has_request: matches!(&decision.channel, Channel::Pucch(pucch) if pucch.sr.iter().any(|bit| bit)),
            }),
            Record::Signal(SignalRecord {
                slot,
                cell: CellIndex::ZERO,
                signal: Signal::Srs { aperiodic: false, .. },
                dropped: None,
                ..
            }) => self.soundings.push(*slot),
            Record::Status(status) => {
                let now = status.slot.unwrap_or_default();
                self.score_before(Slot(now.0.saturating_sub(DECODING_SLOTS)));
            }
            _ => {}
        }
        self.inner.record(record)
    }

    fn wants_mac_pdus(&self) -> bool {
        self.blocks.is_some() || self.inner.wants_mac_pdus()
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        if let Some(blocks) = &self.blocks {
            blocks.send(HostBlock::of(pdu)).expect("the scorer itself holds the other end");
        }
        if self.inner.wants_mac_pdus() { self.inner.mac_pdu(pdu) } else { Ok(()) }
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

impl<O: ConnectObserver + ?Sized> ConnectObserver for Scorer<'_, O> {
    fn searching(&mut self, reason: &str) {
        // The UE has nothing to say of the slots that it searches in.
        self.score_before(Slot(u64::MAX));
        self.inner.searching(reason);
    }

    fn joining(&mut self, cell: &JoinedCell<'_>) -> Result<(), String> {
        self.inner.joining(cell)
    }

    fn notice(&mut self, notice: &Notice) -> Result<(), String> {
        self.outages.take(notice);
        self.details.noticed(notice);
        self.inner.notice(notice)
    }
}
