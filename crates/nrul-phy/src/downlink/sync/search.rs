//! Cell search (TS 38.213 4.1): from samples to a decoded PBCH.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Pci, SampleLayout, SampleTime};
use nrul_fft::Planner;

use super::acquisition::{Acquisition, SsbCandidate};
use super::correlator::{Correlator, Peak, SYMBOLS};
use super::detector::{CERTAIN, Detector};
use crate::Carrier;
use crate::downlink::demodulator::Window;

/// Unlikely targets searched beside the likely ones in each SS/PBCH period. It bounds the search's load.
const ROTATING_TARGETS: usize = 2;
/// The score of the expected SSS at which the PBCH is tried.
const OWN_SSS: f32 = 6.35;

#[derive(Clone, Copy)]
struct Target {
    candidate: SsbCandidate,
    /// N_ID^(2).
    sector: usize,
}

/// The search at one spacing, which steps through the stream at its own pace.
struct SpacingSearch {
    correlator: Correlator,
    detector: Detector,
    /// The start of the next block to correlate.
    cursor: SampleTime,
}

impl SpacingSearch {
    fn layout(&self) -> SampleLayout {
        self.detector.reader.layout()
    }

    /// The block, with room for the whole of an SS/PBCH block that begins at any of its lags.
    fn span(&self) -> Range<SampleTime> {
        let size = self.layout().fft_size() as i64;
        let stride = self.detector.reader.stride() as i64;
        self.cursor + -size / 4..self.cursor + ((SYMBOLS as i64 - 1) * size + 4 * stride + size / 4)
    }
}

/// Searches a stream for one cell.
pub struct CellSearch {
    carrier: Carrier,
    spacings: Vec<SpacingSearch>,
    /// The likely targets, then those that take turns.
    targets: Vec<Target>,
    likely: usize,
    /// How long a turn lasts, in samples, and when the first began.
    dwell: i64,
    began: Option<SampleTime>,
    other_cell: Option<Pci>,
}

impl CellSearch {
    /// A search for the carrier's cell, whose bursts come every `period_ms`.
    ///
    /// Candidates whose spacing has no whole prefix at the carrier's rate are left out; `None` if none remains.
    pub fn new(level: Level, carrier: &Carrier, candidates: &[SsbCandidate], period_ms: u16) -> Option<Self> {
        let rate_hz = carrier.layout().rate_hz();
        let mut planner = Planner::new();
        let mut spacings = Vec::<SpacingSearch>::new();
        let mut targets = Vec::new();
        let own = carrier.cell_id().index() % 3;
        for &candidate in candidates {
            let Some(layout) = SampleLayout::at_rate(candidate.pattern.scs(), rate_hz) else { continue };
            if spacings.iter().all(|spacing| spacing.layout() != layout) {
                let correlator = Correlator::new(level, layout, &mut planner);
                let detector = Detector::new(level, layout, carrier.frequency_hz(), &mut planner);
                spacings.push(SpacingSearch { correlator, detector, cursor: SampleTime(0) });
            }
            // The other sectors are searched only to name a cell that is there in place of ours.
            let sectors = (0..3).filter(|&sector| sector == own || candidate.likely);
            targets.extend(sectors.map(|sector| Target { candidate, sector }));
        }
        targets.sort_by_key(|target| (target.sector != own, !target.candidate.likely));
        let likely = targets.iter().filter(|target| target.candidate.likely && target.sector == own).count();
        let dwell = (i64::from(period_ms) + 1) * i64::from(rate_hz / 1000);
        (!targets.is_empty()).then_some(Self {
            carrier: *carrier,
            spacings,
            targets,
            likely,
            dwell,
            began: None,
            other_cell: None,
        })
    }

    /// The search with no place taking turns: it finds the first block that comes, wherever it lies.
    ///
    /// Its load grows with the carrier's width, and can exceed real time.
    #[must_use]
    pub fn exhaustive(self) -> Self {
        let own = self.carrier.cell_id().index() % 3;
        Self { likely: self.targets.iter().filter(|target| target.sector == own).count(), ..self }
    }

    /// Searches afresh from `from`.
    pub fn restart(&mut self, from: SampleTime) {
        self.began = Some(from);
        self.resume(from);
    }

    /// Goes on after a gap that ends at `from`.
    pub fn resume(&mut self, from: SampleTime) {
        self.began = Some(self.began.map_or(from, |began| began.min(from)));
        for spacing in &mut self.spacings {
            spacing.cursor = from + (spacing.cursor - spacing.span().start);
        }
    }

    /// The longest span that it asks for.
    pub fn longest_span(&self) -> usize {
        self.spacings.iter().map(|spacing| (spacing.span().end - spacing.span().start) as usize).max().unwrap_or(0)
    }

    /// From the first sample that it still needs, to the end of those that the next [`Self::step`] needs.
    pub fn span(&self) -> Range<SampleTime> {
        let spans = self.spacings.iter().map(SpacingSearch::span);
        spans.reduce(|a, b| a.start.min(b.start)..a.end.min(b.end)).unwrap_or_default()
    }

    /// The last cell heard whose identity is not the wanted one.
    pub const fn other_cell(&self) -> Option<Pci> {
        self.other_cell
    }

    /// As [`Self::step_antennas`], on one antenna.
    pub fn step(&mut self, window: Window<'_>) -> Option<Acquisition> {
        self.step_antennas(&[window])
    }

    /// Searches the next few symbols, combining the windows of one or two antennas.
    pub fn step_antennas(&mut self, windows: &[Window<'_>]) -> Option<Acquisition> {
        let index = (0..self.spacings.len()).min_by_key(|&index| self.spacings[index].span().end)?;
        let spacing = &mut self.spacings[index];
        let scs = spacing.layout().scs();
        let from = spacing.cursor;
        spacing.cursor += spacing.correlator.hop();

        let likely = self.likely;
        let others = self.targets.len() - likely;
        let turn = ((from - self.began.unwrap_or(from)) / self.dwell) as usize;
        let rotating = (0..ROTATING_TARGETS.min(others)).map(|i| likely + (turn * ROTATING_TARGETS + i) % others);

        let mut loaded = false;
        for target in (0..likely).chain(rotating) {
            let target = self.targets[target];
            if target.candidate.pattern.scs() != scs {
                continue;
            }
            let SpacingSearch { correlator, detector, .. } = &mut self.spacings[index];
            if !loaded {
                correlator.load(windows, from);
                loaded = true;
            }

            let frequency_hz = detector.baseband_hz(&target.candidate);
            let Some(peak) = correlator.find(target.sector, frequency_hz, target.candidate.max_offset_hz()) else {
                continue;
            };
            if let Some(found) = self.confirm(index, windows, target, peak) {
                self.other_cell = None;
                return Some(found);
            }
        }
        None
    }

    /// Follows a PSS up with the SSS and the PBCH.
    fn confirm(&mut self, spacing: usize, windows: &[Window<'_>], target: Target, peak: Peak) -> Option<Acquisition> {
        let detector = &mut self.spacings[spacing].detector;
        let pci = self.carrier.cell_id();
        let signals = detector.sync_signals(windows, peak, target.sector)?;

        if pci.index() % 3 == target.sector && signals.passes(signals.sss_score(pci), OWN_SSS) {
            // The block may be at a neighbouring raster point, even one that the configuration speaks against.
            let rivals = self.targets.iter().filter(|other| other.sector == target.sector).map(|other| other.candidate);
            return detector.acquire(windows, peak, &signals, pci, rivals);
        }

        // A peak of noise has too little PSS to be worth 336 correlations.
        if signals.passes(signals.pss_score(), CERTAIN) {
            self.other_cell = signals.best_cell(CERTAIN).or(self.other_cell);
        }
        None
    }
}
