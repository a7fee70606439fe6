//! The receiver of one cell: sync, and the resource grid of each slot.
//!
//! It is a queue of tasks, each of which needs one span of the stream: a few symbols to search, an SS/PBCH block to
//! measure, or symbols of a slot. A task runs when its last sample is in, and sees nothing later. So what it reports
//! does not depend on how the stream is cut into blocks.

use std::ops::Range;

use nrul_config::{Cell, SsbConfig};
use nrul_core::simd::Level;
use nrul_core::{Pci, SampleTime, Slot, SymbolMask};
use nrul_phy::downlink::{Acquisition, CellSearch, LinkState, SlotDemodulator, SlotTiming, Track, Tracker, Verdict};
use nrul_phy::{Carrier, ReceivedGrid};

use super::carrier::{ReceiveError, point_a_hz, ssb_candidates};
use super::history::{History, SampleBlock};
use super::report::{CellSync, SyncLoss};

/// The longest gap that the timing is carried over. A drift that is 1 ppm wrong adds up to 0.2 us in it.
const MAX_GAP_MS: i64 = 200;
/// A slot's start moves on to another sample when it is this far from its own, so that it does not flicker.
const START_HYSTERESIS: f64 = 0.6;
/// Half frames from one SFN 0 to the next.
const SFN_CYCLE: u64 = 2048;

/// When a slot arrived, and how the link stood.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlotHeader {
    pub slot: Slot,
    pub start: SampleTime,
    /// The end of the last sample that has been needed of it.
    pub ready: SampleTime,
    /// The symbols that have been asked for. The grid lacks those that a gap in the samples hid.
    pub requested: SymbolMask,
    pub link: LinkState,
}

pub(crate) enum CellEvent {
    /// The cell was found, and is followed unless it is dismissed.
    Found(CellSync),
    Lost(SyncLoss),
    /// The symbols that were wanted of the current slot are in the grid.
    Symbols(SlotHeader),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ReceiverOptions {
    pub level: Level,
    pub antennas: usize,
    /// Whether every place of the SS/PBCH block is searched all the time, and not each in its turn.
    pub exhaustive_search: bool,
}

#[derive(Clone, Copy)]
enum Task {
    Search,
    MeasureSsb,
    Demodulate { timing: SlotTiming, symbols: SymbolMask },
}

struct NextTask {
    task: Task,
    /// The samples that it reads.
    span: Range<SampleTime>,
    /// The first sample that it or any later task may read.
    needed_from: SampleTime,
}

/// Finds a cell, follows it, and demodulates the symbols that its UEs ask for.
///
/// The order of calls, for each block of samples:
///
/// 1. [`Self::handle_block`].
/// 2. [`Self::poll`] until it gives `None`, each time with the symbols that are wanted then. A slot gives
///    [`CellEvent::Symbols`] again and again, so that a UE can ask for its PDSCH when it has read its PDCCH, until
///    [`Self::finish_slot`] moves on to the next.
pub(crate) struct CellReceiver {
    carrier: Carrier,
    ssb: SsbConfig,
    history: History,
    search: CellSearch,
    tracker: Tracker,
    demodulator: SlotDemodulator,
    grid: ReceivedGrid,
    /// The cell, while in sync.
    track: Option<Track>,
    /// The slot that is being received, or is next.
    slot: Slot,
    /// Its timing and header, from its first symbols on: a later measurement must not turn the rest against them.
    open: Option<(SlotTiming, SlotHeader)>,
    /// The stream's time of SFN 0, by the last slot's start.
    epoch: Option<i64>,
    /// When the next task can run; `None` until the first block.
    next_due: Option<SampleTime>,
}

impl CellReceiver {
    pub fn new(cell: &Cell, carrier: &Carrier, options: ReceiverOptions) -> Result<Self, ReceiveError> {
        let ReceiverOptions { level, antennas, exhaustive_search } = options;
        let search = CellSearch::new(level, carrier, &ssb_candidates(cell, carrier), cell.ssb.period_ms)
            .ok_or(ReceiveError::NoSsbPlace { prbs: carrier.prbs(), centre_hz: carrier.frequency_hz() })?;
        let search = if exhaustive_search { search.exhaustive() } else { search };
        Ok(Self {
            carrier: *carrier,
            ssb: cell.ssb,
            history: History::new(antennas, search.longest_span().max(2 * carrier.layout().max_slot_len())),
            search,
            tracker: Tracker::new(level, carrier),
            demodulator: SlotDemodulator::new(level, carrier),
            grid: ReceivedGrid::new(carrier, antennas),
            track: None,
            slot: Slot(0),
            open: None,
            epoch: None,
            next_due: None,
        })
    }

    pub const fn carrier(&self) -> &Carrier {
        &self.carrier
    }

    /// The symbols of the current slot so far.
    pub const fn grid(&self) -> &ReceivedGrid {
        &self.grid
    }

    /// The slot that is being received, or is next.
    pub const fn slot(&self) -> Slot {
        self.slot
    }

    pub const fn is_synced(&self) -> bool {
        self.track.is_some()
    }

    /// No event comes before the stream reaches this time.
    pub fn next_due(&self) -> SampleTime {
        self.next_due.unwrap_or(self.history.end())
    }

    /// A cell that the search heard in place of the configured one.
    pub fn other_cell(&self) -> Option<Pci> {
        self.search.other_cell()
    }

    /// Follows a change of the SS/PBCH bursts.
    pub fn set_ssb(&mut self, ssb: &SsbConfig) {
        let changed = (ssb.positions, ssb.period_ms) != (self.ssb.positions, self.ssb.period_ms);
        self.ssb = *ssb;
        if changed && let Some(track) = &mut self.track {
            track.set_bursts(ssb.positions as u8, ssb.period_ms);
        }
    }

    /// Counts slots in the first cycle of the SFN that puts none before `slot`.
    pub const fn count_from(&mut self, slot: Slot) {
        self.slot = slot;
    }

    /// Goes on searching instead of following the cell just found.
    pub fn dismiss(&mut self) {
        self.track = None;
    }

    pub fn finish_slot(&mut self) {
        self.open = None;
        self.slot += 1;
    }

    /// Takes a block of any length. One that does not begin where the last ended follows a gap, which may end sync.
    pub fn handle_block(&mut self, block: SampleBlock<'_>) -> Option<SyncLoss> {
        if self.next_due.is_some() && block.start == self.history.end() {
            return None;
        }

        let longest_gap = MAX_GAP_MS * i64::from(self.carrier.layout().rate_hz() / 1000);
        let is_bridged = (0..=longest_gap).contains(&block.start.0.saturating_sub(self.history.end().0));
        self.history.restart(block.start);
        match self.track {
            Some(_) if is_bridged => None,
            Some(_) => Some(self.lose(SyncLoss::StreamJump, block.start)),
            None => {
                self.search.resume(block.start);
                None
            }
        }
    }

    /// Runs the tasks that `block` completes, up to the next event. `wanted` gives the symbols to demodulate in a slot,
    /// under the beam of an SS/PBCH block.
    pub fn poll(&mut self, block: SampleBlock<'_>, wanted: impl Fn(Slot, u8) -> SymbolMask) -> Option<CellEvent> {
        loop {
            let next = self.next_task(&wanted);
            self.next_due = Some(next.span.end);
            if next.span.end > block.end() {
                self.history.fill(block, next.needed_from, block.end());
                return None;
            }

            let event = match next.task {
                Task::Search => self.search(&next, block).map(CellEvent::Found),
                Task::MeasureSsb => self.measure_ssb(&next, block).map(CellEvent::Lost),
                Task::Demodulate { timing, symbols } => {
                    self.demodulate(timing, symbols, &next, block).map(CellEvent::Symbols)
                }
            };
            if event.is_some() {
                return event;
            }
        }
    }

    /// The task whose samples end first.
    fn next_task(&self, wanted: &impl Fn(Slot, u8) -> SymbolMask) -> NextTask {
        let Some(track) = &self.track else {
            let span = self.search.span();
            return NextTask { task: Task::Search, needed_from: span.start, span };
        };

        let layout = self.carrier.layout();
        let (timing, requested, ssb_index) = match &self.open {
            Some((timing, header)) => (*timing, header.requested, header.link.ssb_index),
            None => (self.slot_timing(track), SymbolMask::EMPTY, track.link().ssb_index),
        };
        let symbols = wanted(self.slot, ssb_index).without(requested);
        let slot_span = timing.span(layout, symbols.bits());
        let ssb_span = track.span();

        // A block's measurement can move what follows it by less than an eighth of a 15 kHz symbol.
        let needed_from = timing.start.min(ssb_span.start) + -i64::from(layout.rate_hz() / 120_000);
        if slot_span.end <= ssb_span.end {
            NextTask { task: Task::Demodulate { timing, symbols }, span: slot_span, needed_from }
        } else {
            NextTask { task: Task::MeasureSsb, span: ssb_span, needed_from }
        }
    }

    fn slot_timing(&self, track: &Track) -> SlotTiming {
        let nominal = self.carrier.layout().slot_start(self.slot);
        let (nearest, late) = track.sample_time(nominal);
        let steady = self.epoch.map_or(nearest, |epoch| SampleTime(epoch + nominal));
        match (nearest - steady) as f64 + late {
            late if late.abs() < START_HYSTERESIS => SlotTiming { slot: self.slot, start: steady, late },
            _ => SlotTiming { slot: self.slot, start: nearest, late },
        }
    }

    fn search(&mut self, next: &NextTask, block: SampleBlock<'_>) -> Option<CellSync> {
        let windows = self.history.windows(block, next.span.clone(), next.needed_from);
        let found = self.search.step_antennas(&windows);
        drop(windows);
        self.acquire(&found?, next.span.end)
    }

    fn measure_ssb(&mut self, next: &NextTask, block: SampleBlock<'_>) -> Option<SyncLoss> {
        let windows = self.history.windows(block, next.span.clone(), next.needed_from);
        let verdict = self.tracker.step_antennas(self.track.as_mut()?, &windows);
        drop(windows);
        match verdict {
            Verdict::Held => None,
            Verdict::Silent => Some(self.lose(SyncLoss::NoSsb, next.span.end)),
            Verdict::Changed => Some(self.lose(SyncLoss::CellChanged, next.span.end)),
        }
    }

    fn demodulate(
        &mut self,
        timing: SlotTiming,
        symbols: SymbolMask,
        next: &NextTask,
        block: SampleBlock<'_>,
    ) -> Option<SlotHeader> {
        let link = *self.track.as_ref()?.link();
        let (_, header) = self.open.get_or_insert_with(|| {
            self.demodulator.start_slot(timing, &link, &mut self.grid);
            self.epoch = Some(timing.start.0 - self.carrier.layout().slot_start(timing.slot));
            let SlotTiming { slot, start, .. } = timing;
            (timing, SlotHeader { slot, start, ready: start, requested: SymbolMask::EMPTY, link })
        });

        let windows = self.history.windows(block, next.span.clone(), next.needed_from);
        self.demodulator.load(&windows, symbols, &mut self.grid);
        header.requested |= symbols;
        header.ready = header.ready.max(next.span.end);
        Some(*header)
    }

    fn lose(&mut self, why: SyncLoss, now: SampleTime) -> SyncLoss {
        if self.open.is_some() {
            self.finish_slot();
        }
        self.track = None;
        self.search.restart(now);
        why
    }

    /// Begins to follow a cell, from the first slot that starts after `now`.
    fn acquire(&mut self, found: &Acquisition, now: SampleTime) -> Option<CellSync> {
        let layout = self.carrier.layout();
        let half_frame = self.half_frame_of(found, now);
        let track = self.tracker.start(found, half_frame, self.ssb.positions as u8, self.ssb.period_ms)?;

        let earliest = self.slot.0.max(half_frame * self.slots_per_half_frame());
        let mut starts = (earliest..).map(|slot| (Slot(slot), track.sample_time(layout.slot_start(Slot(slot))).0));
        let (slot, start) = starts.find(|(_, start)| *start >= now)?;
        let sync = CellSync {
            pci: self.carrier.cell_id(),
            mib: found.mib,
            ssb_index: found.index,
            ssb_scs: found.pattern.scs(),
            ssb_hz: found.frequency_hz,
            point_a_hz: point_a_hz(&self.carrier),
            slot,
            start,
            carrier_offset_hz: track.link().offset_hz,
            snr_db: track.link().snr_db,
        };

        self.track = Some(track);
        self.slot = slot;
        self.epoch = Some(start.0 - layout.slot_start(slot));
        Some(sync)
    }

    /// Of the half frames with the block's SFN: the nearest to where the old timing would be, but none in the past.
    fn half_frame_of(&self, found: &Acquisition, now: SampleTime) -> u64 {
        let samples_per_half_frame = u64::from(self.carrier.layout().rate_hz() / 200);
        let wrapped = 2 * u64::from(found.mib.sfn) + u64::from(found.mib.second_half_frame);
        let expected = self.epoch.map_or(0, |epoch| now.0.saturating_sub(epoch).max(0) as u64 / samples_per_half_frame);

        let nearest_cycle = (expected + SFN_CYCLE / 2).saturating_sub(wrapped) / SFN_CYCLE;
        let earliest_cycle = (self.slot.0 / self.slots_per_half_frame()).saturating_sub(wrapped).div_ceil(SFN_CYCLE);
        wrapped + nearest_cycle.max(earliest_cycle) * SFN_CYCLE
    }

    fn slots_per_half_frame(&self) -> u64 {
        u64::from(self.carrier.scs().slots_per_frame() / 2)
    }
}
