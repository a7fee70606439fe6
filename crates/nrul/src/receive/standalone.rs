//! A cell's receiver and one UE's PDCCH monitor, without an uplink.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Pci, Rnti, SampleTime};
use nrul_dci::DciOptions;
use nrul_uci::{Event, ServingCells};

use super::carrier::{ReceiveError, carrier};
use super::cell_receiver::{CellEvent, CellReceiver, ReceiverOptions, SlotHeader};
use super::history::SampleBlock;
use super::monitor::{FoundDci, PdcchMonitor};
use super::report::{CellSync, Report, ReportedDci, SlotReport};
use super::rntis::CommonRntis;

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

/// Finds the primary cell, follows it and decodes its PDCCH, on one antenna.
///
/// It allocates when it is made or reconfigured, and when sync brings a MIB that it has not planned for.
pub struct Receiver {
    options: Options,
    cell: CellReceiver,
    serving: ServingCells,
    monitor: PdcchMonitor,
    /// The sync that has completed the configuration.
    planned: Option<CellSync>,
    /// Why the last MIB could not be planned for.
    refusal: Option<ReceiveError>,
    /// It outlasts a loss of sync, since only the caller knows how random access stands.
    temporary_rnti: Option<Rnti>,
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
        let carrier = carrier(config.pcell(), rate_hz, centre_hz)?;
        Ok(Self {
            options,
            cell: CellReceiver::new(
                config.pcell(),
                &carrier,
                ReceiverOptions { level: options.level, antennas: 1, exhaustive_search: false },
            )?,
            serving: ServingCells::new(Arc::new(config.clone()), options.dci),
            monitor: PdcchMonitor::new(options.level, config, &carrier)?,
            planned: None,
            refusal: None,
            temporary_rnti: None,
        })
    }

    /// Takes a block whose first sample is at `at`, and reports all that it completes.
    ///
    /// Blocks may have any length. One that does not begin where the last ended follows a gap.
    pub fn process(&mut self, at: SampleTime, samples: &[Cf32], mut report: impl FnMut(&Report)) {
        self.process_block(SampleBlock { start: at, antennas: &[samples] }, &mut report);
    }

    /// Monitors by another configuration of the same cell and carrier, from the next slot to be reported.
    ///
    /// Sync is kept, and its first active BWPs become active. After an error the old configuration stays.
    pub fn reconfigure(&mut self, config: &UeConfig) -> Result<(), ReceiveError> {
        let own = self.cell.carrier();
        if carrier(config.pcell(), own.layout().rate_hz(), own.frequency_hz())? != *own {
            return Err(ReceiveError::OtherCarrier);
        }

        self.plan(config.clone(), self.planned)?;
        self.cell.set_ssb(&config.pcell().ssb);
        Ok(())
    }

    /// Also monitors the common search spaces for a temporary C-RNTI, or ceases to.
    pub fn set_temporary_rnti(&mut self, rnti: Option<Rnti>) {
        self.temporary_rnti = rnti;
        self.serving.handle(&Event::TemporaryRnti { slot: self.cell.slot(), rnti });
    }

    /// No report comes before the stream reaches this time.
    pub fn next_due(&self) -> SampleTime {
        self.cell.next_due()
    }

    /// A cell that the search heard in place of the configured one: a hint at a wrong `physCellId`.
    pub fn other_cell(&self) -> Option<Pci> {
        self.cell.other_cell()
    }

    /// Why the configured cell was heard and yet gave no sync: its MIB does not fit the configuration.
    pub fn refusal(&self) -> Option<&ReceiveError> {
        self.refusal.as_ref()
    }

    fn process_block(&mut self, block: SampleBlock<'_>, report: &mut dyn FnMut(&Report)) {
        if !block.has_sane_time() {
            return;
        }
        if let Some(loss) = self.cell.handle_block(block) {
            report(&Report::Lost(loss));
        }

        while let Some(event) = self.cell.poll(block, |slot, ssb| self.monitor.symbols(&self.serving, slot, ssb)) {
            match event {
                CellEvent::Found(sync) if self.accept(sync) => report(&Report::Synced(sync)),
                CellEvent::Found(_) => self.cell.dismiss(),
                CellEvent::Lost(loss) => report(&Report::Lost(loss)),
                CellEvent::Symbols(header) => {
                    report(&Report::Slot(self.read_slot(&header)));
                    self.cell.finish_slot();
                }
            }
        }
    }

    /// False if the MIB contradicts the carrier.
    fn accept(&mut self, sync: CellSync) -> bool {
        if !self.planned.is_some_and(|planned| planned.completes_like(&sync)) {
            self.refusal = self.plan(UeConfig::clone(self.serving.config()), Some(sync)).err();
            if self.refusal.is_some() {
                return false;
            }
        }

        self.serving.reset();
        self.set_temporary_rnti(self.temporary_rnti);
        true
    }

    fn plan(&mut self, mut config: UeConfig, sync: Option<CellSync>) -> Result<(), ReceiveError> {
        if let Some(sync) = &sync {
            sync.complete(&mut config);
        }

        self.monitor = PdcchMonitor::new(self.options.level, &config, self.cell.carrier())?;
        self.serving = ServingCells::new(Arc::new(config), self.options.dci);
        self.planned = sync;
        self.set_temporary_rnti(self.temporary_rnti);
        Ok(())
    }

    fn read_slot(&mut self, header: &SlotHeader) -> SlotReport {
        let grid = self.cell.grid();
        let link = &header.link;
        self.serving.advance_to(header.slot);
        let found = self.monitor.decode(&self.serving, grid, link.ssb_index, CommonRntis::default());

        let mut report = SlotReport::new(header.slot, header.start);
        report.ready = header.ready;
        report.carrier_offset_hz = link.offset_hz;
        report.clock_drift_ppm = (1e6 * link.drift) as f32;
        report.snr_db = link.snr_db;
        report.rsrp_dbfs = link.rsrp_db;
        report.ssb_index = link.ssb_index;
        report.complete = grid.loaded().covers(header.requested) && !found.overflowed;
        report.rejected = found.rejected;
        for dci in &found.dcis {
            self.serving.follow(&dci.resolved);
            report.push(reported(dci));
        }
        report
    }
}

fn reported(found: &FoundDci) -> ReportedDci {
    let detected = &found.resolved.detected;
    ReportedDci {
        symbol: detected.symbol,
        search_space: detected.search_space,
        cce: detected.cce,
        al: detected.aggregation_level,
        rnti: found.rnti,
        rnti_kind: detected.rnti,
        bits: detected.bits.unwrap_or_default(),
        dci: detected.dci,
    }
}
