//! The receive stage: downlink samples to slot timing and DCIs.
//!
//! The stage is a queue of tasks, each of which needs one span of the stream: a few symbols to search, an SS/PBCH
//! block to measure, or a slot's CORESETs. A task runs when its last sample is in, and sees nothing later. So the
//! reports do not depend on how the stream is cut into blocks.

mod bwps;
mod cell;
mod history;
mod monitor;
mod report;

use std::ops::Range;

use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Pci, Rnti, SampleTime, Slot};
use nrul_dci::DciOptions;
use nrul_phy::Carrier;
use nrul_phy::downlink::{Acquisition, CellSearch, ControlSymbols, SlotTiming, Track, Tracker, Verdict, Window};

pub use cell::{ReceiveError, carrier, place, point_a_hz, ssb_candidates};
use history::History;
use monitor::Monitor;
pub use nrul_phy::downlink::Mib;
pub use report::{CellSync, DetectedDci, Report, SlotReport, SyncLoss};

/// The longest gap that the timing is carried over. A drift that is 1 ppm wrong adds up to 0.2 us in it.
const MAX_GAP_MS: i64 = 200;
/// A slot's start moves on to another sample when it is this far from its own, so that it does not flicker.
const START_HYSTERESIS: f64 = 0.6;
/// Half frames from one SFN 0 to the next.
const SFN_CYCLE: u64 = 2048;

/// How a [`Receiver`] works, apart from the UE's configuration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The vector kernels.
    pub level: Level,
    /// Departures from the published DCI formats.
    pub dci: DciOptions,
}

impl Default for Options {
    fn default() -> Self {
        Self { level: Level::selected(), dci: DciOptions::default() }
    }
}

#[derive(Clone, Copy)]
enum Task {
    Search,
    Block,
    Slot { timing: SlotTiming, symbols: u16 },
}

/// The next task.
#[derive(Clone, Copy)]
struct Due {
    task: Task,
    /// The samples that it reads.
    start: SampleTime,
    end: SampleTime,
    /// The first sample that it or any later task may read.
    keep: SampleTime,
}

/// Finds the primary cell, follows it and decodes its PDCCH.
///
/// It allocates when it is made or reconfigured, and when sync brings a MIB that it has not planned for.
pub struct Receiver {
    options: Options,
    config: UeConfig,
    carrier: Carrier,
    history: History,
    search: CellSearch,
    tracker: Tracker,
    symbols: ControlSymbols,
    monitor: Monitor,
    /// The sync that `monitor` was planned for.
    planned: Option<CellSync>,
    /// Why the last MIB could not be planned for.
    refusal: Option<ReceiveError>,
    temporary_rnti: Option<Rnti>,
    /// The cell, while in sync.
    track: Option<Track>,
    /// The next slot to report.
    slot: Slot,
    /// The stream's time of SFN 0, by the last slot's start.
    epoch: Option<i64>,
    /// `None` until the first block.
    due: Option<Due>,
}

impl Receiver {
    /// A receiver for a stream at `rate_hz` that is tuned to `centre_hz`, the centre of the downlink carrier.
    pub fn new(config: &UeConfig, rate_hz: u32, centre_hz: u64) -> Result<Self, ReceiveError> {
        Self::with_options(config, rate_hz, centre_hz, Options::default())
    }

    /// As [`Self::new`], with other than the default options.
    pub fn with_options(
        config: &UeConfig,
        rate_hz: u32,
        centre_hz: u64,
        options: Options,
    ) -> Result<Self, ReceiveError> {
        let (pcell, level) = (config.pcell(), options.level);
        let carrier = carrier(pcell, rate_hz, centre_hz)?;
        let search = CellSearch::new(level, &carrier, &ssb_candidates(pcell, &carrier), pcell.ssb.period_ms)
            .ok_or(ReceiveError::NoSsbPlace { prbs: carrier.prbs(), centre_hz })?;
        Ok(Self {
            options,
            config: config.clone(),
            carrier,
            history: History::new(search.longest_span().max(2 * carrier.layout().max_slot_len())),
            search,
            tracker: Tracker::new(level, &carrier),
            symbols: ControlSymbols::new(level, &carrier),
            monitor: Monitor::new(options, config, &carrier)?,
            planned: None,
            refusal: None,
            temporary_rnti: None,
            track: None,
            slot: Slot(0),
            epoch: None,
            due: None,
        })
    }

    /// Takes a block whose first sample is at `at`, and reports all that it completes.
    ///
    /// Blocks may have any length. One that does not begin where the last ended follows a gap.
    pub fn process(&mut self, at: SampleTime, samples: &[Cf32], mut report: impl FnMut(&Report)) {
        self.process_block(Window { start: at, samples }, &mut report);
    }

    /// Monitors by another configuration of the same cell and carrier, from the next slot to be reported.
    ///
    /// Sync is kept, and its first active BWPs become active. After an error the old configuration stays.
    pub fn reconfigure(&mut self, config: &UeConfig) -> Result<(), ReceiveError> {
        let pcell = config.pcell();
        if carrier(pcell, self.carrier.layout().rate_hz(), self.carrier.frequency_hz())? != self.carrier {
            return Err(ReceiveError::OtherCarrier);
        }
        self.monitor = self.plan(config, self.planned.as_ref())?;
        self.config = config.clone();
        if let Some(track) = &mut self.track {
            track.set_bursts(pcell.ssb.positions as u8, pcell.ssb.period_ms);
            self.schedule();
        }
        Ok(())
    }

    /// Also monitors the common search spaces for a temporary C-RNTI, or ceases to.
    pub fn set_temporary_rnti(&mut self, rnti: Option<Rnti>) {
        self.temporary_rnti = rnti;
    }

    /// No report comes before the stream reaches this time.
    pub fn next_due(&self) -> SampleTime {
        self.due.as_ref().map_or(self.history.end(), |due| due.end)
    }

    /// A cell that the search heard in place of the configured one: a hint at a wrong `physCellId`.
    pub fn other_cell(&self) -> Option<Pci> {
        self.search.other_cell()
    }

    /// Why the configured cell was heard and yet gave no sync: its MIB does not fit the configuration.
    pub fn refusal(&self) -> Option<&ReceiveError> {
        self.refusal.as_ref()
    }

    fn plan(&self, config: &UeConfig, sync: Option<&CellSync>) -> Result<Monitor, ReceiveError> {
        let mut config = config.clone();
        if let Some(sync) = sync {
            sync.complete(&mut config);
        }
        Monitor::new(self.options, &config, &self.carrier)
    }

    fn process_block(&mut self, block: Window<'_>, report: &mut dyn FnMut(&Report)) {
        // No clock counts this far, and sums of such times would overflow.
        if block.start.0.unsigned_abs() > i64::MAX as u64 / 4 {
            return;
        }
        if self.due.is_none() || block.start != self.history.end() {
            self.jump(block.start, report);
        }
        let end = block.start + block.samples.len() as i64;
        while let Some(due) = self.due {
            if due.end > end {
                return self.history.fill(block, due.keep, end);
            }
            self.run(due, block, report);
            self.schedule();
        }
    }

    /// The stream goes on at `at`, which is not where it stopped.
    fn jump(&mut self, at: SampleTime, report: &mut dyn FnMut(&Report)) {
        let longest = MAX_GAP_MS * i64::from(self.carrier.layout().rate_hz() / 1000);
        let bridged = (0..=longest).contains(&at.0.saturating_sub(self.history.end().0));
        self.history.restart(at);
        match self.track {
            Some(_) if bridged => {}
            Some(_) => self.lose(SyncLoss::StreamJump, at, report),
            None => self.search.resume(at),
        }
        self.schedule();
    }

    fn lose(&mut self, why: SyncLoss, now: SampleTime, report: &mut dyn FnMut(&Report)) {
        self.track = None;
        self.search.restart(now);
        report(&Report::Lost(why));
    }

    /// Picks the task whose samples end first.
    fn schedule(&mut self) {
        let Some(track) = &self.track else {
            let Range { start, end } = self.search.span();
            self.due = Some(Due { task: Task::Search, start, end, keep: start });
            return;
        };
        let (layout, timing) = (self.carrier.layout(), self.slot_timing(track));
        let symbols = self.monitor.symbols(self.slot, track.link().ssb_index);
        let (slot, block) = (timing.span(layout, symbols), track.span());
        // A block's measurement can move what follows it by less than an eighth of a 15 kHz symbol.
        let keep = timing.start.min(block.start) + -i64::from(layout.rate_hz() / 120_000);
        let (task, span) =
            if slot.end <= block.end { (Task::Slot { timing, symbols }, slot) } else { (Task::Block, block) };
        self.due = Some(Due { task, start: span.start, end: span.end, keep });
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

    fn run(&mut self, due: Due, block: Window<'_>, report: &mut dyn FnMut(&Report)) {
        let window = match block.get(due.start..due.end) {
            Some(samples) => Window { start: due.start, samples },
            None => {
                self.history.fill(block, due.keep, due.end);
                self.history.window()
            }
        };
        match (due.task, &mut self.track) {
            (Task::Block, Some(track)) => match self.tracker.step(track, window) {
                Verdict::Held => {}
                Verdict::Silent => self.lose(SyncLoss::NoSsb, due.end, report),
                Verdict::Changed => self.lose(SyncLoss::CellChanged, due.end, report),
            },
            (Task::Slot { timing, symbols }, Some(track)) => {
                let (link, layout) = (track.link(), self.carrier.layout());
                let loaded = self.symbols.load(window, timing, symbols, self.monitor.prbs, link);
                let mut slot = SlotReport::new(timing.slot, timing.start);
                (slot.ready, slot.complete) = (due.end, loaded == symbols);
                (slot.carrier_offset_hz, slot.clock_drift_ppm) = (link.offset_hz, (1e6 * link.drift) as f32);
                (slot.snr_db, slot.rsrp_dbfs, slot.ssb_index) = (link.snr_db, link.rsrp_db, link.ssb_index);
                self.monitor.decode(&self.symbols, loaded, self.temporary_rnti, &mut slot);
                (self.slot, self.epoch) = (timing.slot + 1, Some(timing.start.0 - layout.slot_start(timing.slot)));
                self.monitor.advance(self.slot);
                report(&Report::Slot(slot));
            }
            _ => {
                if let Some(sync) = self.search.step(window).and_then(|found| self.acquire(&found, due.end)) {
                    report(&Report::Synced(sync));
                }
            }
        }
    }

    /// Begins to follow a cell, unless its MIB contradicts the carrier.
    fn acquire(&mut self, found: &Acquisition, now: SampleTime) -> Option<CellSync> {
        let (layout, ssb) = (self.carrier.layout(), self.config.pcell().ssb);
        let slots_per_half_frame = u64::from(layout.scs().slots_per_frame() / 2);
        // Of the half frames with this SFN: the nearest to where the old timing would be, but none in the past.
        let wrapped = 2 * u64::from(found.mib.sfn) + u64::from(found.mib.second_half_frame);
        let expected =
            self.epoch.map_or(0, |epoch| now.0.saturating_sub(epoch).max(0) as u64 / u64::from(layout.rate_hz() / 200));
        let cycles = (expected + SFN_CYCLE / 2).saturating_sub(wrapped) / SFN_CYCLE;
        let cycles = cycles.max((self.slot.0 / slots_per_half_frame).saturating_sub(wrapped).div_ceil(SFN_CYCLE));
        let half_frame = wrapped + cycles * SFN_CYCLE;

        let track = self.tracker.start(found, half_frame, ssb.positions as u8, ssb.period_ms)?;
        let slots = (self.slot.0.max(half_frame * slots_per_half_frame)..).map(Slot);
        let (slot, start) =
            slots.map(|slot| (slot, track.sample_time(layout.slot_start(slot)).0)).find(|(_, start)| *start >= now)?;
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
        let essence = |sync: &CellSync| (sync.mib.in_half_frame(0), sync.ssb_scs, sync.ssb_hz);
        if self.planned.as_ref().map(essence) != Some(essence(&sync)) {
            let planned = self.plan(&self.config, Some(&sync));
            self.refusal = planned.as_ref().err().cloned();
            (self.monitor, self.planned) = (planned.ok()?, Some(sync));
        }
        self.monitor.reset();
        (self.track, self.slot, self.epoch) = (Some(track), slot, Some(start.0 - layout.slot_start(slot)));
        Some(sync)
    }
}
