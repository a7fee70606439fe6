//! The Type-3, or one-shot, codebook (TS 38.213 9.1.4).

use nrul_config::Cell;
use nrul_core::HarqId;

use super::feedback::{Feedback, Kind, Layout};
use super::processes::Held;
use super::sink::Sink;
use super::sources::Sources;
use crate::diagnostic::DiagnosticKind;
use crate::rules::{Type3NdiBundling, Type3SpsRelease, Type3Undecoded};
use crate::time::Tick;
use crate::why::{BitRun, BitSource, Reason};

/// The bits that each process of a cell gets.
#[derive(Clone, Copy, Debug)]
struct Shape {
    /// N_TB,c.
    blocks: u8,
    /// Bits for a block: 1, or one for each code block group.
    per_block: u8,
    /// Whether two blocks share one bit.
    bundled: bool,
    ndi: bool,
}

impl Shape {
    fn of(sources: &Sources<'_>, cell: &Cell) -> Self {
        let config = &sources.setup.config.harq_ack;
        let blocks =
            sources.setup.downlink(cell.index, sources.bwps.downlink(cell.index, sources.slot_start()).get()).codewords;
        let per_block = cell.downlink.max_cbgs.filter(|_| config.one_shot_cbg).unwrap_or(1);
        let may_bundle = match config.one_shot_ndi {
            true => sources.rules.type3_ndi_bundling == Type3NdiBundling::On && per_block == 1,
            false => cell.downlink.max_cbgs.is_none(),
        };
        Self { blocks, per_block, bundled: sources.bundling && blocks == 2 && may_bundle, ndi: config.one_shot_ndi }
    }

    fn width(self) -> usize {
        let outcomes = if self.bundled { 1 } else { self.blocks * self.per_block };
        usize::from(outcomes + if self.ndi { self.blocks } else { 0 })
    }

    /// The bits of one process, where `source` gives the PDSCH that each block reports.
    fn bits<'a>(self, source: impl Fn(u8) -> Option<&'a Feedback>) -> u32 {
        let ndi = |block: u8| u32::from(self.ndi && source(block).is_some_and(|pdsch| pdsch.ndi[usize::from(block)]));
        if self.bundled {
            let both = source(0).filter(|first| first.blocks < 2 || source(1).is_some());
            return both.map_or(0, |pdsch| pdsch.bits(Layout::Single)) | ndi(0) << 1 | ndi(1) << 2;
        }
        (0..self.blocks).rev().fold(0, |bits, block| {
            let outcome = source(block).map_or(0, |pdsch| pdsch.block_bits(block, self.per_block));
            bits << (self.per_block + u8::from(self.ndi)) | ndi(block) << self.per_block | outcome
        })
    }
}

pub(super) fn build(sources: &Sources<'_>, sink: &mut impl Sink) {
    sink.explain(Reason::Type3);
    for request in sources.dcis.iter().filter(|dci| dci.one_shot) {
        if request.kind == Kind::Trigger && !sink.is_decoded(request) {
            sink.note(DiagnosticKind::DciProcessingTime, request);
        }
    }
    // A PDSCH whose K1 points here should have been decoded; any other is merely too recent.
    for pdsch in sources.dcis.iter().chain(sources.sps).filter(|pdsch| pdsch.is_pdsch()) {
        if !sink.is_decoded(pdsch) {
            sink.note(DiagnosticKind::PdschProcessingTime, pdsch);
        }
    }
    let before = sink.len();
    for cell in &sources.setup.config.cells {
        let shape = Shape::of(sources, cell);
        if shape.bundled && shape.ndi {
            sink.explain(Reason::NdiBundled);
        }
        for harq in HarqId::all().take(cell.downlink.harq_processes.into()) {
            let history = sources.processes.history(cell.index, harq);
            let known = history.iter().take_while(|held| known_since(&held.pdsch) <= sink.start()).count();
            if !build_process(sources, &history[..known], shape, sink) {
                sink.gap(shape.width(), BitSource::EmptyProcess, cell.index);
            }
        }
    }
    sink.count(sink.len() - before);
    if sources.rules.type3_sps_release == Type3SpsRelease::Append {
        let releases = sources.dcis.iter().filter(|dci| dci.kind == Kind::Release);
        if releases.clone().next().is_some() {
            sink.explain(Reason::ReleasesAppended);
        }
        for release in releases {
            sink.put(release, Layout::Single);
        }
    }
}

/// When the UE learns that a PDSCH replaces what its process held.
fn known_since(pdsch: &Feedback) -> Tick {
    if pdsch.has_pdcch { pdsch.pdcch.end() } else { pdsch.end }
}

/// False if the process has nothing to report.
fn build_process(sources: &Sources<'_>, history: &[Held], shape: Shape, sink: &mut impl Sink) -> bool {
    let Some((newest, earlier)) = history.split_last() else { return false };
    let result = match shape.ndi {
        // The NDI tells the gNB which PDSCH is meant, so the newest decoded one is given, again and again.
        true => history.iter().rfind(|held| sink.is_decoded(&held.pdsch)),
        false if !sink.is_decoded(&newest.pdsch) => {
            let (bits, source) = match sources.rules.type3_undecoded {
                Type3Undecoded::Nack => (0, BitSource::Undecoded),
                Type3Undecoded::Previous => {
                    match last_reported(&newest.pdsch, earlier, 0).or(last_reported(&newest.pdsch, earlier, 1)) {
                        Some(_) => {
                            (shape.bits(|block| last_reported(&newest.pdsch, earlier, block)), BitSource::Previous)
                        }
                        None => (0, BitSource::Undecoded),
                    }
                }
            };
            sink.put_bits(bits, BitRun { source, ..newest.pdsch.run(shape.width()) });
            return true;
        }
        false => Some(newest).filter(|held| held.reported.is_none()),
    };
    let Some(&Held { mut pdsch, second_ndi, .. }) = result else { return false };
    if shape.bundled {
        pdsch.ndi[1] = second_ndi;
    }

    sink.report(&pdsch);
    sink.put_bits(shape.bits(|_| Some(&pdsch)), pdsch.run(shape.width()));
    true
}

/// The last reported PDSCH of the transport block that `retransmission` sends again.
fn last_reported<'a>(retransmission: &Feedback, earlier: &'a [Held], block: u8) -> Option<&'a Feedback> {
    let ndi = |pdsch: &Feedback| (block < pdsch.blocks).then_some(pdsch.ndi[usize::from(block)]);
    let toggled = |held: &Held| ndi(&held.pdsch) != ndi(retransmission) || ndi(retransmission).is_none();
    // Every SPS PDSCH is new data.
    let mut same_block = earlier.iter().rev().take_while(|held| retransmission.kind != Kind::Sps && !toggled(held));
    same_block.find(|held| held.reported.is_some()).map(|held| &held.pdsch)
}
