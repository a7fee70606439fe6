//! Follows a peak of the PSS up with the SSS and the PBCH.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Pci, SampleLayout};
use nrul_fft::Planner;

use super::acquisition::{Acquisition, SsbCandidate};
use super::correlator::Peak;
use crate::downlink::antennas::{PerAntenna, threshold};
use crate::downlink::demodulator::Window;
use crate::downlink::dsp::{energy, turns};
use crate::downlink::ssb::bch::Bch;
use crate::downlink::ssb::block::{Block, Blocks, EMPTY, Row, SYNC, align, pss, sss};
use crate::downlink::ssb::measure::{BlockReader, PBCH_SYMBOLS, Place};

const PSS_SYMBOL: usize = 0;
const SSS_SYMBOL: usize = 2;
/// A score that noise never reaches: a fifth of the symbol's energy.
pub(super) const CERTAIN: f32 = 25.0;
/// What a place loses of its fit if it needs the largest offset. The wrong one of two raster points loses 5 % or more.
const OFFSET_PENALTY: f32 = 0.015;

/// The PSS and SSS symbols of each antenna that is not silent, with the strongest path at delay 0.
///
/// A sequence's score is its correlation's power over what noise would give, summed over the antennas.
pub(super) struct SyncSignals {
    sector: usize,
    /// The delay that was taken out, in bodies.
    delay: f64,
    /// Both symbols have an energy of 1.
    blocks: Blocks,
}

impl SyncSignals {
    fn new(mut blocks: Blocks, sector: usize, delay: f64) -> Self {
        blocks.retain(|block| [PSS_SYMBOL, SSS_SYMBOL].iter().all(|&l| energy(&block[l][SYNC]).is_normal()));
        for block in &mut blocks {
            align(block, delay);
            for l in [PSS_SYMBOL, SSS_SYMBOL] {
                let scale = energy(&block[l][SYNC]).sqrt().recip();
                for value in &mut block[l][SYNC] {
                    *value *= scale;
                }
            }
        }
        Self { sector, delay, blocks }
    }

    fn primary(&self, block: &Block) -> Cf32 {
        block[PSS_SYMBOL][SYNC].iter().zip(pss(self.sector)).map(|(y, d)| y * d).sum()
    }

    fn secondary(block: &Block, pci: Pci) -> Cf32 {
        block[SSS_SYMBOL][SYNC].iter().zip(sss(pci)).map(|(y, d)| y * d).sum()
    }

    pub fn pss_score(&self) -> f32 {
        self.blocks.iter().map(|block| self.primary(block).norm_sqr()).sum()
    }

    pub fn sss_score(&self, pci: Pci) -> f32 {
        self.blocks.iter().map(|block| Self::secondary(block, pci).norm_sqr()).sum()
    }

    /// Whether `score` is as unlikely from noise as `single` is on one antenna.
    pub fn passes(&self, score: f32, single: f32) -> bool {
        score > threshold(single, self.blocks.len())
    }

    /// The cell of this sector whose SSS scores best, if that passes `least`.
    pub fn best_cell(&self, least: f32) -> Option<Pci> {
        let scores = Pci::all().skip(self.sector).step_by(3).map(|pci| (pci, self.sss_score(pci)));
        let (pci, score) = scores.max_by(|a, b| a.1.total_cmp(&b.1))?;
        self.passes(score, least).then_some(pci)
    }

    /// The phase from the PSS to the SSS.
    fn turns(&self, pci: Pci) -> f64 {
        turns(self.blocks.iter().map(|block| Self::secondary(block, pci) * self.primary(block).conj()).sum())
    }
}

/// Identifies and decodes blocks of one spacing.
pub(super) struct Detector {
    pub reader: BlockReader,
    pub bch: Bch,
    centre_hz: u64,
}

impl Detector {
    pub fn new(level: Level, layout: SampleLayout, centre_hz: u64, planner: &mut Planner) -> Self {
        Self { reader: BlockReader::new(level, layout, centre_hz, planner), bch: Bch::new(level), centre_hz }
    }

    /// SS_REF less the stream's centre.
    pub fn baseband_hz(&self, candidate: &SsbCandidate) -> f64 {
        candidate.frequency_hz as f64 - self.centre_hz as f64
    }

    /// Reads the PSS and the SSS at a peak.
    pub fn sync_signals(&mut self, windows: &[Window<'_>], peak: Peak, sector: usize) -> Option<SyncSignals> {
        let place = Place { body: peak.body, frequency_hz: peak.frequency_hz, offset_hz: 0.0 };
        let blocks = self.reader.read(windows, place, &[PSS_SYMBOL, SSS_SYMBOL])?;
        let channel_of = |block: &Block| {
            let mut channel = EMPTY[0];
            for ((channel, received), sent) in channel.iter_mut().zip(&block[PSS_SYMBOL][SYNC]).zip(pss(sector)) {
                *channel = received * sent;
            }
            channel
        };

        let channels: PerAntenna<Row> = blocks.iter().map(channel_of).collect();
        let delay = self.reader.paths(channels.iter()).strongest;
        Some(SyncSignals::new(blocks, sector, delay))
    }

    /// Decodes the block of `pci` at a peak, as the one of `candidates` that explains it best.
    ///
    /// Below 3 GHz the raster has points 100 kHz apart, so two may be in reach. The phase from symbol to symbol gives
    /// the carrier offset apart from SS_REF (TS 38.211 5.4), and with the wrong point the subcarriers are missed.
    pub fn acquire(
        &mut self,
        windows: &[Window<'_>],
        peak: Peak,
        signals: &SyncSignals,
        pci: Pci,
        candidates: impl Iterator<Item = SsbCandidate>,
    ) -> Option<Acquisition> {
        let scs = self.reader.layout().scs();
        let mut best = None;
        let mut best_merit = 0.0;
        for candidate in candidates.filter(|candidate| candidate.pattern.scs() == scs) {
            let frequency_hz = self.baseband_hz(&candidate);
            let coarse = Place { body: peak.body, frequency_hz, offset_hz: peak.frequency_hz - frequency_hz };
            if coarse.offset_hz.abs() > candidate.max_offset_hz() + f64::from(scs.hz() / 2) {
                continue;
            }

            let Some(found) = self.decode(windows, coarse, signals, pci, candidate) else { continue };
            let penalty = OFFSET_PENALTY * (found.offset_hz().abs() / candidate.max_offset_hz()) as f32;
            let merit = found.measurement.fit * (1.0 - penalty);
            if merit > best_merit {
                best_merit = merit;
                best = Some(found);
            }
        }
        best
    }

    /// The turn from PSS to SSS gives the offset but for whole turns, which differ in how well the symbols demodulate.
    fn refine_offset(&mut self, windows: &[Window<'_>], coarse: Place, seen: &SyncSignals, pci: Pci) -> Option<Place> {
        let two_symbols = self.reader.two_symbols();
        let mut read = |place| {
            let blocks = self.reader.read(windows, place, &[PSS_SYMBOL, SSS_SYMBOL])?;
            Some(SyncSignals::new(blocks, seen.sector, seen.delay))
        };
        let turned = read(coarse)?.turns(pci);

        let mut best = None;
        let mut best_score = 0.0;
        for whole_turns in [-1.0, 0.0, 1.0] {
            let place = Place { offset_hz: coarse.offset_hz + (turned + whole_turns) / two_symbols, ..coarse };
            let signals = read(place)?;
            let score = signals.pss_score() + signals.sss_score(pci);
            if score > best_score {
                best_score = score;
                best = Some(place);
            }
        }
        best
    }

    fn decode(
        &mut self,
        windows: &[Window<'_>],
        coarse: Place,
        signals: &SyncSignals,
        pci: Pci,
        candidate: SsbCandidate,
    ) -> Option<Acquisition> {
        let SsbCandidate { pattern, frequency_hz, .. } = candidate;
        let mut place = self.refine_offset(windows, coarse, signals, pci)?;
        let blocks = self.reader.read(windows, place, PBCH_SYMBOLS)?;
        let (index, mib) = self.bch.decode(pci, pattern, &blocks, signals.delay)?;

        // Another cell may share the PSS, but not the PBCH: the offset is taken again from that.
        let sent = self.bch.block(pci, pattern, index, mib);
        place.offset_hz += self.reader.measure(&blocks, &sent, pci.index() % 4)?.offset_hz;
        let blocks = self.reader.read(windows, place, PBCH_SYMBOLS)?;
        let measurement = self.reader.measure(&blocks, &sent, pci.index() % 4)?;
        Some(Acquisition { pattern, frequency_hz, index, mib, pci, place, measurement })
    }
}
