//! Holds what the gNB sent and received against what the UEs say, after the fact.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};

use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul::{Record, UeId};
use nrul_core::{Rnti, Slot};
use nrul_gnb::SlotLog;
use nrul_mac::{ConnectObserver, JoinedCell, Notice};
use nrul_phy::Carrier;

use super::comparison::Comparison;
use super::details::{Details, DetailsCollector, SignalSample};
use super::host::HostBlock;
use super::score::Score;

/// The UE has decoded a PDSCH by this many slots after it.
const DECODING_SLOTS: u64 = 16;

pub(super) struct Scorer<'a, O: ?Sized> {
    score: Score,
    details: DetailsCollector,
    inner: &'a mut O,
    gnb_inbox: Receiver<(SlotLog, SignalSample)>,
    /// Those that wait for the UEs.
    logs: VecDeque<SlotLog>,
    ues: Vec<Comparison>,
    /// Where each UE's blocks go for its comparison, unless its host sends them there.
    blocks: Vec<Sender<HostBlock>>,
}

impl<'a, O: ?Sized> Scorer<'a, O> {
    pub fn new(gnb_inbox: Receiver<(SlotLog, SignalSample)>, inner: &'a mut O) -> Self {
        Self {
            score: Score::default(),
            details: DetailsCollector::default(),
            inner,
            gnb_inbox,
            logs: VecDeque::new(),
            ues: Vec::new(),
            blocks: Vec::new(),
        }
    }

    /// For the only UE, whose host tells of its blocks.
    pub fn with_host(mut self, rnti: Rnti, blocks: Receiver<HostBlock>, expects_delivery: bool) -> Self {
        self.ues.push(Comparison::new(Some(rnti), blocks, expects_delivery));
        self
    }

    /// Adds a UE that decodes its PDSCHs. Without `rnti` it starts without a connection.
    pub fn add_ue(&mut self, rnti: Option<Rnti>) -> &mut Comparison {
        let (sender, blocks) = channel();
        self.blocks.push(sender);
        self.ues.push_mut(Comparison::new(rnti, blocks, true))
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
            self.details.signalled(&log.signalling);
            for ue in &mut self.ues {
                ue.score_slot(&mut log, &mut self.score, &mut self.details);
            }

            self.score.sib1s_sent += log.sib1s.len() as u64;
            let is_anybodys = |msg3: &&Vec<u8>| self.ues.iter().any(|ue| ue.payloads.has_given_msg3(msg3));
            self.score.uplink_payload_errors += (log.msg3s.len() - log.msg3s.iter().filter(is_anybodys).count()) as u64;
        }
    }
}

impl<O: Observer + ?Sized> Observer for Scorer<'_, O> {
    fn wants_detail(&self) -> bool {
        true
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        if let Record::Status(status) = record {
            let now = status.slot.unwrap_or_default();
            self.score_before(Slot(now.0.saturating_sub(DECODING_SLOTS)));
        }
        self.ues[0].take_record(record);
        self.inner.record(record)
    }

    fn ue_record(&mut self, ue: UeId, record: &Record) -> Result<(), String> {
        self.ues[ue.index()].take_record(record);
        self.inner.ue_record(ue, record)
    }

    fn wants_mac_pdus(&self) -> bool {
        !self.blocks.is_empty() || self.inner.wants_mac_pdus()
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        if let Some(blocks) = self.blocks.get(usize::from(pdu.ue)) {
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
        self.ues[0].take_notice(notice);
        self.details.noticed(notice);
        self.inner.notice(notice)
    }

    fn ue_notice(&mut self, ue: UeId, notice: &Notice) -> Result<(), String> {
        self.ues[ue.index()].take_notice(notice);
        self.inner.ue_notice(ue, notice)
    }
}
