//! Cell search (TS 38.213 4.1): from samples to a decoded PBCH.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Pci, SampleLayout, SampleTime};
use nrul_fft::Planner;

use super::correlator::{Correlator, SYMBOLS};
use crate::Carrier;
use crate::downlink::demodulator::Window;
use crate::downlink::dsp::{energy, inner, ramp, turns};
use crate::downlink::ssb::bch::Bch;
use crate::downlink::ssb::block::{Block, SYNC, pss, sss};
use crate::downlink::ssb::measure::{BlockReader, Measurement, Place};
use crate::downlink::ssb::{Mib, SsbPattern};

/// The oscillator error that the search covers, and never less than one subcarrier.
const MAX_OFFSET_PPM: f64 = 12.0;
/// Unlikely targets searched beside the likely ones in each SS/PBCH period. It bounds the search's load.
const ROTATING_TARGETS: usize = 2;
/// The share of the SSS symbol's energy that the expected sequence must explain, and that any other must.
const OWN_SSS: f32 = 0.05;
const FOREIGN_SSS: f32 = 0.2;

/// A place to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SsbCandidate {
    /// The spacing and the case.
    pub pattern: SsbPattern,
    /// SS_REF.
    pub frequency_hz: u64,
    /// Whether it is searched all the time. The others take turns.
    pub likely: bool,
}

/// A block of the wanted cell whose PBCH was decoded.
#[derive(Clone, Copy, Debug)]
pub struct Acquisition {
    /// The spacing and the case.
    pub pattern: SsbPattern,
    /// SS_REF.
    pub frequency_hz: u64,
    /// The block's index.
    pub index: u8,
    /// Its PBCH.
    pub mib: Mib,
    pub(super) place: Place,
    pub(super) measurement: Measurement,
}

#[derive(Clone, Copy)]
struct Target {
    candidate: SsbCandidate,
    /// N_ID^(2).
    sector: usize,
}

/// The search at one spacing, which steps through the stream at its own pace.
struct Scanner {
    correlator: Correlator,
    reader: BlockReader,
    /// The start of the next block to correlate.
    cursor: SampleTime,
}

impl Scanner {
    /// The block, with room for the whole of an SS/PBCH block that begins at any of its lags.
    fn span(&self) -> Range<SampleTime> {
        let (size, stride) = (self.reader.layout().fft_size() as i64, self.reader.stride() as i64);
        self.cursor + -size / 4..self.cursor + ((SYMBOLS as i64 - 1) * size + 4 * stride + size / 4)
    }
}

/// Searches a stream for one cell.
pub struct CellSearch {
    carrier: Carrier,
    scanners: Vec<Scanner>,
    /// The likely targets, then those that take turns.
    targets: Vec<Target>,
    likely: usize,
    /// How long a turn lasts, in samples, and when the first began.
    dwell: i64,
    began: Option<SampleTime>,
    bch: Bch,
    other_cell: Option<Pci>,
}

impl CellSearch {
    /// A search for the carrier's cell, whose bursts come every `period_ms`.
    ///
    /// Candidates whose spacing has no whole prefix at the carrier's rate are left out; `None` if none remains.
    pub fn new(level: Level, carrier: &Carrier, candidates: &[SsbCandidate], period_ms: u16) -> Option<Self> {
        let (rate_hz, mut planner) = (carrier.layout().rate_hz(), Planner::new());
        let (mut scanners, mut targets) = (Vec::<Scanner>::new(), Vec::new());
        let own = carrier.cell_id().index() % 3;
        for &candidate in candidates {
            let Some(layout) = SampleLayout::at_rate(candidate.pattern.scs(), rate_hz) else { continue };
            if scanners.iter().all(|scanner| scanner.reader.layout() != layout) {
                let correlator = Correlator::new(level, layout, &mut planner);
                let reader = BlockReader::new(level, layout, carrier.frequency_hz(), &mut planner);
                scanners.push(Scanner { correlator, reader, cursor: SampleTime(0) });
            }
            // The other sectors are searched only to name a cell that is there in place of ours.
            let sectors = (0..3).filter(|&sector| sector == own || candidate.likely);
            targets.extend(sectors.map(|sector| Target { candidate, sector }));
        }
        targets.sort_by_key(|target| (!target.candidate.likely, target.sector != own));
        let likely = targets.iter().filter(|target| target.candidate.likely && target.sector == own).count();
        let dwell = (i64::from(period_ms) + 1) * i64::from(rate_hz / 1000);
        let (carrier, bch) = (*carrier, Bch::new(level));
        (!targets.is_empty()).then_some(Self {
            carrier,
            scanners,
            targets,
            likely,
            dwell,
            began: None,
            bch,
            other_cell: None,
        })
    }

    /// Searches afresh from `from`.
    pub fn restart(&mut self, from: SampleTime) {
        self.began = Some(from);
        self.resume(from);
    }

    /// Goes on after a gap that ends at `from`.
    pub fn resume(&mut self, from: SampleTime) {
        self.began = Some(self.began.map_or(from, |began| began.min(from)));
        for scanner in &mut self.scanners {
            scanner.cursor = from + (scanner.cursor - scanner.span().start);
        }
    }

    /// The longest span that it asks for.
    pub fn longest_span(&self) -> usize {
        self.scanners.iter().map(|scanner| (scanner.span().end - scanner.span().start) as usize).max().unwrap_or(0)
    }

    /// From the first sample that it still needs, to the end of those that the next [`Self::step`] needs.
    pub fn span(&self) -> Range<SampleTime> {
        let spans = self.scanners.iter().map(Scanner::span);
        spans.reduce(|a, b| a.start.min(b.start)..a.end.min(b.end)).unwrap_or_default()
    }

    /// The last cell heard whose identity is not the wanted one.
    pub const fn other_cell(&self) -> Option<Pci> {
        self.other_cell
    }

    /// Searches the next few symbols.
    pub fn step(&mut self, window: Window<'_>) -> Option<Acquisition> {
        let index = (0..self.scanners.len()).min_by_key(|&index| self.scanners[index].span().end)?;
        let scanner = &mut self.scanners[index];
        let (layout, from) = (scanner.reader.layout(), scanner.cursor);
        scanner.cursor += ((SYMBOLS - 1) * layout.fft_size()) as i64;
        let samples = window.get(from..from + (SYMBOLS * layout.fft_size()) as i64)?;

        let (likely, others) = (self.likely, self.targets.len() - self.likely);
        let turn = ((from - self.began.unwrap_or(from)) / self.dwell) as usize;
        let rotating = (0..ROTATING_TARGETS.min(others)).map(|i| likely + (turn * ROTATING_TARGETS + i) % others);
        let centre_hz = self.carrier.frequency_hz() as f64;
        let max_offset_hz = (MAX_OFFSET_PPM * 1e-6 * centre_hz).max(layout.scs().hz().into());
        let mut loaded = false;
        for target in (0..likely).chain(rotating) {
            let (target, correlator) = (self.targets[target], &mut self.scanners[index].correlator);
            if target.candidate.pattern.scs() != layout.scs() {
                continue;
            }
            if !std::mem::replace(&mut loaded, true) {
                correlator.load(samples);
            }
            let frequency_hz = target.candidate.frequency_hz as f64 - centre_hz;
            let Some(peak) = correlator.find(target.sector, frequency_hz, max_offset_hz) else { continue };
            let place = Place { body: from + peak.at as i64, frequency_hz, offset_hz: peak.offset_hz };
            if let Some(found) = self.confirm(index, window, target, place) {
                self.other_cell = None;
                return Some(found);
            }
        }
        None
    }

    /// Follows a PSS up with the SSS and the PBCH.
    fn confirm(&mut self, scanner: usize, window: Window<'_>, target: Target, mut place: Place) -> Option<Acquisition> {
        let (reader, pci) = (&mut self.scanners[scanner].reader, self.carrier.cell_id());
        let sync_symbols = || [0, 2].into_iter();
        let mut block = reader.read(window, place, sync_symbols())?;
        let mut channel = [Cf32::ZERO; 127];
        channel.iter_mut().zip(&block[0][SYNC]).zip(pss(target.sector)).for_each(|((h, y), d)| *h = y * d);
        let delay = reader.paths(&channel).strongest;
        let mut turn = [Cf32::ZERO; 127];
        ramp(Cf32::ONE, delay, &mut turn);
        let align = |block: &mut Block| {
            for l in sync_symbols() {
                block[l][SYNC].iter_mut().zip(&turn).for_each(|(value, turn)| *value *= turn);
            }
        };
        let primary = |block: &Block| block[0][SYNC].iter().zip(pss(target.sector)).map(|(y, d)| y * d).sum::<Cf32>();
        let secondary = |block: &Block, pci| block[2][SYNC].iter().zip(sss(pci)).map(|(y, d)| y * d).sum::<Cf32>();

        align(&mut block);
        let whole = 127.0 * energy(&block[2][SYNC]);
        let explains = |pci, share| secondary(&block, pci).norm_sqr() > share * whole;
        if !(pci.index() % 3 == target.sector && explains(pci, OWN_SSS)) {
            // A peak of noise has too little PSS to be worth 336 correlations.
            if primary(&block).norm_sqr() > FOREIGN_SSS * 127.0 * energy(&block[0][SYNC]) {
                let heard = Pci::all().skip(target.sector).step_by(3).find(|&other| explains(other, FOREIGN_SSS));
                self.other_cell = heard.or(self.other_cell);
            }
            return None;
        }

        // The turn from PSS to SSS gives the offset but for whole turns, which differ in how well the symbols demodulate.
        let turned = turns(inner(&[secondary(&block, pci)], &[primary(&block)]));
        let (coarse_hz, mut best) = (place.offset_hz, 0.0);
        for whole_turns in [-1.0, 0.0, 1.0] {
            let offset_hz = coarse_hz + (turned + whole_turns) / reader.two_symbols();
            let mut block = reader.read(window, Place { offset_hz, ..place }, sync_symbols())?;
            align(&mut block);
            let power = primary(&block).norm_sqr() + secondary(&block, pci).norm_sqr();
            if power > best {
                (best, place.offset_hz) = (power, offset_hz);
            }
        }

        let SsbCandidate { pattern, frequency_hz, .. } = target.candidate;
        let block = reader.read(window, place, 1..4)?;
        let (index, mib) = self.bch.decode(pci, pattern, &block, delay)?;
        let measurement = reader.measure(&block, &self.bch.block(pci, pattern, index, mib), pci.index() % 4)?;
        Some(Acquisition { pattern, frequency_hz, index, mib, place, measurement })
    }
}
