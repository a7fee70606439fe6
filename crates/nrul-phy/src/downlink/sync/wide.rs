//! The search for every cell in a stream: each sector, at each place that is given, all the time.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, Pci, SampleLayout, SampleTime};
use nrul_fft::Planner;

use super::acquisition::{Acquisition, SsbCandidate};
use super::canceller::Canceller;
use super::correlator::{self, Correlator, Peak};
use super::detector::{CERTAIN, Detector};
use crate::downlink::antennas::{MAX_ANTENNAS, PerAntenna};
use crate::downlink::demodulator::Window;

/// The score at which the best of a sector's 336 SSSs gets its PBCH tried. Noise reaches it once in 25 times.
const ANY_SSS: f32 = 9.0;
/// Blocks that overlap have their PSSs within this many hops of the correlator.
const OVERLAP_HOPS: i64 = 2;
/// The samples that are read beyond each end of a span, in 15 kHz bodies.
const MARGIN_BODIES: i64 = 16;

/// A PSS beyond doubt whose PBCH was not decoded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UndecodedPss {
    /// Where the centre of its block is seen, to half a subcarrier.
    pub frequency_hz: f64,
    /// Its spacing.
    pub scs: Numerology,
    /// N_ID^(2).
    pub sector: u8,
    /// The cell, if the SSS is beyond doubt too.
    pub pci: Option<Pci>,
}

/// What a [`WideSearch`] has found so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// Each block that was decoded, once.
    pub blocks: Vec<Acquisition>,
    /// The first PSS that led to no block.
    pub undecoded: Option<UndecodedPss>,
}

/// Neighbouring places whose ranges of carrier offset overlap, searched as one.
struct Cluster {
    /// From the stream's centre.
    range_hz: Range<f64>,
    candidates: Vec<SsbCandidate>,
}

/// A copy of the span that is being searched. Blocks are cancelled from it as they are decoded.
struct Residual {
    start: SampleTime,
    antennas: PerAntenna<Vec<Cf32>>,
    cancelled: Vec<Acquisition>,
}

impl Residual {
    /// What the windows lack of `span` is silent.
    fn new(windows: &[Window<'_>], span: Range<SampleTime>) -> Self {
        let copy = |window: &Window<'_>| {
            let mut samples = vec![Cf32::ZERO; (span.end - span.start) as usize];
            let from = span.start.max(window.start);
            let until = span.end.min(window.start + window.samples.len() as i64);
            if let Some(held) = window.get(from..until).filter(|held| !held.is_empty()) {
                samples[(from - span.start) as usize..][..held.len()].copy_from_slice(held);
            }
            samples
        };
        Self {
            start: span.start,
            antennas: windows.iter().take(MAX_ANTENNAS).map(copy).collect(),
            cancelled: Vec::new(),
        }
    }

    fn windows(&self) -> PerAntenna<Window<'_>> {
        self.antennas.iter().map(|samples| Window { start: self.start, samples }).collect()
    }
}

/// The search at one spacing.
struct Searcher {
    correlator: Correlator,
    detector: Detector,
    canceller: Canceller,
    clusters: Vec<Cluster>,
    centre_hz: u64,
}

/// Finds the blocks of all cells, also of several on one frequency at one time. It allocates, and is not real-time.
///
/// Call [`Self::search`] for one span after another, then read [`Self::findings`].
pub struct WideSearch {
    searchers: Vec<Searcher>,
    margin: i64,
    findings: Findings,
}

impl WideSearch {
    /// A search of a stream of `rate_hz` around `centre_hz`. A [`Tracker`](super::Tracker) can follow what it finds,
    /// given a carrier of that rate and centre.
    ///
    /// Candidates whose spacing has no whole prefix at this rate are left out.
    pub fn new(level: Level, rate_hz: u32, centre_hz: u64, candidates: &[SsbCandidate]) -> Self {
        let layouts = [Numerology::Khz15, Numerology::Khz30].map(|scs| SampleLayout::at_rate(scs, rate_hz));
        let searchers = layouts.into_iter().flatten().map(|layout| Searcher::new(level, layout, centre_hz, candidates));
        Self {
            searchers: searchers.filter(|searcher| !searcher.clusters.is_empty()).collect(),
            margin: MARGIN_BODIES * i64::from(rate_hz / Numerology::Khz15.hz()),
            findings: Findings::default(),
        }
    }

    /// Finds the blocks that begin in `span`, combining the windows of one or two antennas.
    pub fn search(&mut self, windows: &[Window<'_>], span: Range<SampleTime>) {
        if span.is_empty() {
            return;
        }

        let mut residual = Residual::new(windows, span.start + -self.margin..span.end + self.margin);
        for searcher in &mut self.searchers {
            searcher.search(&mut residual, span.clone(), &mut self.findings);
        }
    }

    /// What all searches so far have found.
    pub fn findings(&self) -> &Findings {
        &self.findings
    }
}

impl Searcher {
    fn new(level: Level, layout: SampleLayout, centre_hz: u64, candidates: &[SsbCandidate]) -> Self {
        let mut planner = Planner::new();
        let detector = Detector::new(level, layout, centre_hz, &mut planner);
        let mut candidates: Vec<_> = candidates.iter().filter(|place| place.pattern.scs() == layout.scs()).collect();
        candidates.sort_by_key(|candidate| candidate.frequency_hz);

        let mut clusters = Vec::<Cluster>::new();
        for &candidate in candidates {
            let lowest_hz = detector.baseband_hz(&candidate) - candidate.max_offset_hz();
            let highest_hz = detector.baseband_hz(&candidate) + candidate.max_offset_hz();
            match clusters.last_mut() {
                Some(last) if lowest_hz <= last.range_hz.end => {
                    last.range_hz.end = highest_hz;
                    last.candidates.push(candidate);
                }
                _ => clusters.push(Cluster { range_hz: lowest_hz..highest_hz, candidates: vec![candidate] }),
            }
        }

        let correlator = Correlator::new(level, layout, &mut planner);
        Self { correlator, detector, canceller: Canceller::new(layout, &mut planner), clusters, centre_hz }
    }

    fn search(&mut self, residual: &mut Residual, span: Range<SampleTime>, findings: &mut Findings) {
        let hop = self.correlator.hop();
        for start in (span.start.0..span.end.0).step_by(hop as usize).map(SampleTime) {
            self.correlator.load(&residual.windows(), start);
            let mut uncovered: Vec<usize> =
                (0..self.clusters.len()).filter(|&cluster| self.search_cluster(residual, cluster, findings)).collect();

            // What a cancelled block hid may have been passed already.
            while let Some(cluster) = uncovered.pop() {
                let mut found = false;
                for hops in -OVERLAP_HOPS..=0 {
                    self.correlator.load(&residual.windows(), start + hops * hop);
                    found |= self.search_cluster(residual, cluster, findings);
                }
                if found {
                    uncovered.push(cluster);
                }
            }
        }
    }

    /// Searches what the correlator holds, and says whether a block was cancelled.
    fn search_cluster(&mut self, residual: &mut Residual, cluster: usize, findings: &mut Findings) -> bool {
        let Range { start: lowest_hz, end: highest_hz } = self.clusters[cluster].range_hz;
        let middle_hz = (lowest_hz + highest_hz) / 2.0;
        let before = residual.cancelled.len();

        for sector in 0..3 {
            let Some(peak) = self.correlator.find(sector, middle_hz, highest_hz - middle_hz) else { continue };
            let Some(found) = self.identify(residual, cluster, sector, peak, findings) else { continue };
            if residual.cancelled.iter().any(|known| self.is_same_block(known, &found)) {
                continue;
            }

            for samples in &mut residual.antennas {
                self.canceller.cancel(&mut self.detector, &found, residual.start, samples);
            }
            residual.cancelled.push(found);
            if !findings.blocks.iter().any(|known| self.is_same_block(known, &found)) {
                findings.blocks.push(found);
            }
        }
        residual.cancelled.len() > before
    }

    /// Decodes the block at a peak, or notes a PSS that leads nowhere.
    fn identify(
        &mut self,
        residual: &Residual,
        cluster: usize,
        sector: usize,
        peak: Peak,
        findings: &mut Findings,
    ) -> Option<Acquisition> {
        let windows = residual.windows();
        let signals = self.detector.sync_signals(&windows, peak, sector)?;
        // One loud symbol among quiet ones makes peaks too.
        if !signals.passes(signals.pss_score(), correlator::THRESHOLD) {
            return None;
        }

        let candidates = self.clusters[cluster].candidates.iter().copied();
        let pci = signals.best_cell(ANY_SSS);
        let found = pci.and_then(|pci| self.detector.acquire(&windows, peak, &signals, pci, candidates));
        if found.is_none() && findings.undecoded.is_none() && signals.passes(signals.pss_score(), CERTAIN) {
            findings.undecoded = Some(UndecodedPss {
                frequency_hz: self.centre_hz as f64 + peak.frequency_hz,
                scs: self.detector.reader.layout().scs(),
                sector: sector as u8,
                pci: pci.filter(|&pci| signals.passes(signals.sss_score(pci), CERTAIN)),
            });
        }
        found
    }

    /// One cell's blocks on one frequency lie at least four symbols apart.
    fn is_same_block(&self, a: &Acquisition, b: &Acquisition) -> bool {
        let together = (a.time() - b.time()).unsigned_abs() < self.detector.reader.stride() as u64;
        a.pci == b.pci && together && a.frequency_hz.abs_diff(b.frequency_hz) < 500_000
    }
}
