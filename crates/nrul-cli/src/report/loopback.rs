//! The page of `nrul loopback`.

use nrul::Record;
use nrul::pipeline::Observer;
use nrul::trace::{Line, TraceWriter};
use nrul_core::Modulation;
use nrul_mac::{ConnectObserver, JoinedCell, Notice};
use nrul_report::{Figure, Page};
use nrul_sim::loopback::{Loopback, Outcome};

use super::excerpt::Excerpt;
use super::slots;
use super::timeline::{Hindsight, SlotTimeline};

/// The timeline is a stretch of the first of a run's records.
const MOST_RECORDS: usize = 5000;

/// Passes everything on, and keeps the first records for the timeline.
pub struct Recorder<'a, O> {
    inner: &'a mut O,
    records: Vec<Record>,
    room: usize,
}

impl<'a, O> Recorder<'a, O> {
    pub fn new(inner: &'a mut O, keeps: bool) -> Self {
        Self { inner, records: Vec::new(), room: if keeps { MOST_RECORDS } else { 0 } }
    }

    pub fn finish(self) -> Vec<Record> {
        self.records
    }
}

impl<O: Observer> Observer for Recorder<'_, O> {
    fn wrapped(&self) -> Option<&dyn Observer> {
        Some(self.inner)
    }

    fn wrapped_mut(&mut self) -> Option<&mut dyn Observer> {
        Some(self.inner)
    }

    fn wants_detail(&self) -> bool {
        self.room > 0 || self.inner.wants_detail()
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        if self.records.len() < self.room && slot_of(record).is_some() {
            self.records.push(record.clone());
        }
        self.inner.record(record)
    }
}

impl<O: ConnectObserver> ConnectObserver for Recorder<'_, O> {
    fn searching(&mut self, reason: &str) {
        self.inner.searching(reason);
    }

    fn joining(&mut self, cell: &JoinedCell<'_>) -> Result<(), String> {
        self.inner.joining(cell)
    }

    fn notice(&mut self, notice: &Notice) -> Result<(), String> {
        self.inner.notice(notice)
    }
}

/// None for a record that is no line of a trace.
fn slot_of(record: &Record) -> Option<u64> {
    match record {
        Record::Event(event) => Some(event.slot().0),
        Record::Sent { decision, .. } => Some(decision.slot.0),
        Record::Diagnostic(diagnostic) => Some(diagnostic.slot.0),
        Record::Signal(signal) => Some(signal.slot.0),
        Record::NotSent { slot, .. } => Some(slot.0),
        Record::RadioFault(fault) => Some(fault.slot.0),
        _ => None,
    }
}

pub fn loopback(page: &mut Page, link: &Loopback, outcome: &Outcome, records: &[Record]) {
    let (excerpt, which) = excerpt(outcome, records);
    facts(page, link, outcome);
    super::real_time::facts(page, link, outcome);
    if let Some(chart) = super::attach::chart(&outcome.details) {
        page.figures([chart]);
    }
    match excerpt.span() {
        Some(span) => {
            let details = &outcome.details;
            let mismatches = details.mismatches.iter().map(|slot| slot.0).filter(|slot| span.contains(slot));
            let sentence =
                |slot| (slot, format!("slot {slot}: the gNB expects HARQ-ACK of another size, or elsewhere"));
            let hindsight = Hindsight {
                missed: details.missed.iter().filter(|event| span.contains(&event.slot().0)).copied().collect(),
                disagreements: mismatches.map(sentence).collect(),
            };
            let timeline = SlotTimeline { lines: &excerpt.lines, config: None, has_cards: true };
            page.figures([timeline.draw(&format!("Slot timeline, {which}"), &hindsight)]);
        }
        None => page.text("The UE found no DCI and sent nothing."),
    }
    page.figures(signal(link, outcome));
    slots::transmissions(page, &excerpt);
}

fn facts(page: &mut Page, link: &Loopback, outcome: &Outcome) {
    let score = &outcome.score;
    let totals = &outcome.summary.totals;
    let of = |count: u64, all: u64| format!("{count} of {all}");
    let dropped = score.dcis_dropped;
    let mismatches = score.codebook_size_mismatches + score.codebook_channel_mismatches;
    let mut facts = vec![
        (
            "Throughput",
            format!("{:.2} Mbit/s", outcome.throughput_mbps()),
            format!("{} slots, {} at {} dB", totals.slots, link.profile, link.snr_db),
        ),
        (
            "Share of the peak",
            format!("{:.1}%", 100.0 * outcome.share_of_peak()),
            format!("of {:.2} Mbit/s", outcome.peak_mbps),
        ),
        (
            "PUSCH CRC errors",
            of(score.pusch_crc_errors, score.pusch_crc_errors + score.blocks_decoded),
            format!("grants unused: {}", score.grants_unused),
        ),
        ("DCIs lost", of(dropped + score.dcis_missed, score.dcis_scheduled), format!("{dropped} dropped on purpose")),
        (
            "Codebook mismatches",
            of(mismatches, mismatches + score.codebooks),
            format!("avoidable by the DAI: {}", score.avoidable_mismatches),
        ),
        ("HARQ-ACK bit errors", of(score.harq_ack_bit_errors, score.harq_ack_bits), "in codebooks that match".into()),
        ("CSI errors", of(score.csi_errors, score.csi_reports), "in expected reports".into()),
    ];
    if score.downlink_blocks_delivered + score.pdschs_undelivered > 0 {
        let undelivered = of(score.pdschs_undelivered, score.pdschs_sent);
        facts.push((
            "Downlink",
            format!("{:.2} Mbit/s", outcome.downlink_mbps()),
            format!("{undelivered} PDSCHs failed"),
        ));
    }
    page.facts(&facts);
}

fn signal(link: &Loopback, outcome: &Outcome) -> Vec<Figure> {
    let details = &outcome.details;
    let mut figures = Vec::from_iter(super::real_time::latency(link, outcome));
    let spectrum = details.spectrum.as_ref().map(|spectrum| super::spectrum("Uplink spectrum", spectrum));
    figures.extend(spectrum.map(|figure| figure.with_note("mean of the first busy slots, at the gNB's antenna")));
    for (modulation, symbols) in details.constellations.iter().rev() {
        let name = match modulation {
            Modulation::Pi2Bpsk => "π/2-BPSK".into(),
            Modulation::Qpsk => "QPSK".into(),
            _ => format!("{}QAM", 1 << modulation.qm()),
        };
        let note = format!("{} PUSCH symbols after the gNB's equaliser", symbols.len());
        figures.push(super::constellation(&format!("Constellation, {name}"), symbols).with_note(&note));
    }
    figures
}

/// The most telling stretch of the records, and why it is that.
fn excerpt(outcome: &Outcome, records: &[Record]) -> (Excerpt, &'static str) {
    let details = &outcome.details;
    let last = records.iter().filter_map(slot_of).max();
    let candidates = [
        (details.mismatches.first().map(|slot| slot.0), "around the first codebook mismatch"),
        (details.missed.first().map(|event| event.slot().0), "around the first lost DCI"),
    ];
    let found = candidates.into_iter().find(|(slot, _)| slot.is_some() && *slot <= last);
    let (focus, which) = found.unwrap_or((None, "from the start"));
    let mut excerpt = Excerpt::around(focus);
    for record in records {
        if slot_of(record).is_some_and(|slot| excerpt.has_room_for(slot)) {
            let mut text = Vec::new();
            TraceWriter::new(&mut text).write(record).expect("a vector takes every write");
            Line::parse(&String::from_utf8_lossy(&text))
                .and_then(|line| excerpt.offer(line))
                .expect("a trace reads back as it was written");
        }
    }
    (excerpt, which)
}
