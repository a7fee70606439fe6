//! From captures to cells.

use std::cmp::Reverse;
use std::ops::RangeInclusive;
use std::time::Duration;

use nrul_core::SampleTime;
use nrul_core::simd::Level;
use nrul_phy::downlink::{Acquisition, SsbCandidate, SsbPattern, WideSearch};

use super::capture::Capture;
use super::cell::{NoSib1, ScannedCell, is_near};
use super::follow::Timeline;
use super::observation::Observation;
use super::raster::{block_width_hz, candidates, overlap, patterns};
use super::sib1::Sib1Reader;
use super::view::View;

/// The search reports its progress after so much of the stream.
const SEARCH_STEP: Duration = Duration::from_millis(5);

/// The result of a scan.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scan {
    /// The cells, by the frequency of their blocks, and on one frequency the strongest first.
    pub cells: Vec<ScannedCell>,
    /// What else was seen.
    pub observation: Observation,
}

/// Gathers the cells of any number of captures. It has no I/O.
///
/// Call [`Self::handle_capture`] for each, and read [`Self::scan`] at any time.
#[derive(Debug)]
pub struct Scanner {
    level: Level,
    scan: Scan,
}

impl Scanner {
    /// A scanner that uses the vectors of `level`.
    pub fn new(level: Level) -> Self {
        Self { level, scan: Scan::default() }
    }

    /// Searches the start of a capture for blocks whose SS_REF is in `range_hz`, and all of it for their cells' SIB1.
    ///
    /// A cell is found if its blocks come at least every `ssb_period`. `progress` gets the share that is done.
    pub fn handle_capture(
        &mut self,
        mut capture: Capture,
        range_hz: &RangeInclusive<u64>,
        ssb_period: Duration,
        progress: &mut dyn FnMut(f64),
    ) {
        if capture.is_empty() || capture.rate_hz == 0 {
            return;
        }
        // A block that the capture's start cuts must come again.
        let searched = capture.duration().min(ssb_period.saturating_add(Duration::from_millis(1)));

        let observation = &mut self.scan.observation;
        observation.searched = observation.searched.max(searched);
        observation.measure_clipping(&capture);
        capture.remove_dc();
        observation.measure_level(&capture);

        View::cover(capture, |view, views, index| {
            let blocks =
                self.search(view, range_hz, searched, &mut |done| progress((index as f64 + done) / views as f64));
            for blocks in by_cell(blocks) {
                self.add_cell(view, &blocks);
            }
        });
        self.scan.cells.sort_by(|a, b| a.ssb_hz.cmp(&b.ssb_hz).then(b.rsrp_dbfs.total_cmp(&a.rsrp_dbfs)));
    }

    /// What has been found so far.
    pub fn scan(&self) -> &Scan {
        &self.scan
    }

    fn search(
        &mut self,
        view: &View,
        range_hz: &RangeInclusive<u64>,
        searched: Duration,
        progress: &mut dyn FnMut(f64),
    ) -> Vec<Acquisition> {
        let fits = |place: &SsbCandidate| view.holds(place.frequency_hz, block_width_hz(place.pattern.scs()));
        let places: Vec<_> = candidates(overlap(range_hz, &view.share_hz)).filter(fits).collect();
        for place in &places {
            self.scan.observation.note_searched(place.frequency_hz);
        }

        let Capture { rate_hz, centre_hz, .. } = view.capture;
        let samples_in = |time: Duration| (time.as_secs_f64() * f64::from(rate_hz)).ceil() as i64;
        let end = samples_in(searched);
        let step = samples_in(SEARCH_STEP);
        let mut search = WideSearch::new(self.level, rate_hz, centre_hz, &places);
        for start in (0..end).step_by(step as usize) {
            let until = end.min(start + step);
            search.search(&view.windows(), SampleTime(start)..SampleTime(until));
            progress(until as f64 / end as f64);
        }

        let observation = &mut self.scan.observation;
        observation.undecoded = observation.undecoded.or(search.findings().undecoded);
        search.findings().blocks.clone()
    }

    /// Describes the cell of `blocks`, unless it has given its SIB1 before.
    fn add_cell(&mut self, view: &View, blocks: &[Acquisition]) {
        let Some(first) = first_of_strongest_beam(blocks) else { return };
        let known = self.scan.cells.iter().position(|cell| cell.owns(first.pci(), first.frequency_hz));
        if known.is_some_and(|known| self.scan.cells[known].sib1.is_ok()) {
            return;
        }

        let Some(mut cell) = self.describe(view, first) else { return };
        cell.beams = blocks.iter().fold(0, |beams, block| beams | 1 << block.index);
        let Some(known) = known.map(|known| &mut self.scan.cells[known]) else { return self.scan.cells.push(cell) };
        // A capture without a DCI says less than one whose PDSCH failed.
        if !matches!((&known.sib1, &cell.sib1), (Err(NoSib1::FailedCrc), Err(NoSib1::NoDci))) {
            *known = cell;
        }
    }

    /// Follows a block's cell, and reads its SIB1.
    fn describe(&self, view: &View, block: Acquisition) -> Option<ScannedCell> {
        let timeline = Timeline::new(self.level, view, &block)?;
        let mut cell = ScannedCell {
            pci: block.pci(),
            ssb_hz: block.frequency_hz,
            pattern: block.pattern,
            beams: 1 << block.index,
            ssb_index: block.index,
            mib: block.mib,
            rsrp_dbfs: timeline.link().rsrp_db,
            snr_db: timeline.link().snr_db,
            offset_hz: timeline.link().offset_hz,
            sib1: Err(NoSib1::NoDci),
        };
        let mut reader = match Sib1Reader::new(self.level, view, &block) {
            Ok(reader) => reader,
            Err(why) => return Some(ScannedCell { sib1: Err(why), ..cell }),
        };
        cell.sib1 = reader.read(&timeline, block.pattern.candidates());

        // A block does not tell case B from case C, which may put it on other symbols. Only SIB1 does.
        let is_rival = |pattern: &SsbPattern| {
            *pattern != block.pattern && pattern.scs() == block.pattern.scs() && block.index < pattern.candidates()
        };
        if cell.sib1.is_err()
            && let Some(pattern) = patterns(block.frequency_hz).find(is_rival)
        {
            let mut block = block;
            block.pattern = pattern;
            cell.sib1 = reader.read(&Timeline::new(self.level, view, &block)?, pattern.candidates());
            if cell.sib1.is_ok() {
                cell.pattern = pattern;
            }
        }
        Some(cell)
    }
}

fn by_cell(blocks: Vec<Acquisition>) -> Vec<Vec<Acquisition>> {
    let mut cells = Vec::<Vec<Acquisition>>::new();
    for block in blocks {
        let is_own = |cell: &&mut Vec<Acquisition>| {
            cell[0].pci() == block.pci() && is_near(cell[0].frequency_hz, block.frequency_hz)
        };
        match cells.iter_mut().find(is_own) {
            Some(cell) => cell.push(block),
            None => cells.push(vec![block]),
        }
    }
    cells
}

/// Of one cell's blocks on the raster point that most of them chose, the first of the strongest beam.
fn first_of_strongest_beam(blocks: &[Acquisition]) -> Option<Acquisition> {
    let votes = |block: &&Acquisition| blocks.iter().filter(|other| other.frequency_hz == block.frequency_hz).count();
    let frequency_hz = blocks.iter().min_by_key(|block| Reverse(votes(block)))?.frequency_hz;
    let agreeing = || blocks.iter().filter(|block| block.frequency_hz == frequency_hz);

    let strongest = agreeing().max_by(|a, b| a.rsrp_db().total_cmp(&b.rsrp_db()))?;
    agreeing().filter(|block| block.index == strongest.index).min_by_key(|block| block.time()).copied()
}
