//! One UE's CSI measurements.

use nrul_config::{CsiReport, TddConfig, UeConfig};
use nrul_core::{BwpId, Numerology, Slot, SymbolMask, UciBits};
use nrul_phy::downlink::LinkState;
use nrul_phy::{Carrier, ReceivedGrid};

use super::channel::Channel;
use super::check::{Sources, max_rank};
use super::report::{MeasuredReport, Meter, Occasions};
use super::resources::occurs;
use crate::settings::Settings;

/// The level in dBm of a full-scale downlink sample, for the RSRP of a receiver that is not calibrated.
const ASSUMED_FULL_SCALE_DBM: f32 = -30.0;
/// An occasion that has not come in so many periods meets the uplink in each.
const MOST_PERIODS: usize = 160;

/// Measures the reports of one configuration. Only [`Self::new`] allocates.
///
/// For each downlink slot, in order: [`Self::handle_link`], then [`Self::handle_grid`] with a grid that holds
/// [`Self::symbols_needed`]. [`Self::report`] may come between any two slots.
#[derive(Debug)]
pub struct CsiMeasurement {
    reports: Vec<MeasuredReport>,
    meter: Meter,
    tdd: Option<TddConfig>,
    downlink_scs: Numerology,
    uplink_scs: Numerology,
    /// The BWP that the estimates were made on.
    measured_bwp: Option<BwpId>,
}

impl CsiMeasurement {
    /// For those reports that [`check`](super::check()) would pass, on the primary cell's downlink `carrier`.
    ///
    /// `full_scale_dbm` is the power at the antenna of a tone that is received with amplitude 1.
    pub fn new(config: &UeConfig, carrier: &Carrier, antennas: usize, full_scale_dbm: f32) -> Self {
        let pcell = config.pcell();
        let measured = |report| Some(MeasuredReport::new(report, &Sources::of(pcell, report, antennas).ok()?, carrier));
        Self {
            reports: config.cells.iter().flat_map(|cell| &cell.csi.reports).filter_map(measured).collect(),
            meter: Meter {
                max_rank: max_rank(antennas),
                full_scale_dbm,
                ssb_noise: None,
                channel: Channel::new(carrier),
            },
            tdd: pcell.tdd.clone(),
            downlink_scs: carrier.scs(),
            uplink_scs: pcell.ul_bwp().map_or(carrier.scs(), |bwp| bwp.scs),
            measured_bwp: None,
        }
    }

    pub(crate) fn for_settings(config: &UeConfig, carrier: &Carrier, settings: &Settings) -> Self {
        Self::new(config, carrier, settings.antennas, settings.full_scale_dbm.unwrap_or(ASSUMED_FULL_SCALE_DBM))
    }

    /// Whether the same samples give both the same reports.
    pub(crate) fn measures_like(&self, other: &Self) -> bool {
        self.tdd == other.tdd
            && self.reports.len() == other.reports.len()
            && self.reports.iter().zip(&other.reports).all(|(own, theirs)| own.measures_like(theirs))
    }

    /// Whether it measures this report.
    pub fn measures(&self, report: &CsiReport) -> bool {
        self.reports.iter().any(|it| it.is(report))
    }

    /// The symbols of `slot` that hold something to measure, while `bwp` is active.
    pub fn symbols_needed(&self, slot: Slot, bwp: BwpId) -> SymbolMask {
        (self.reports.iter().filter(|report| report.bwp == bwp))
            .flat_map(MeasuredReport::occasions)
            .filter(|it| occurs(it.periodicity, it.symbols, self.tdd.as_ref(), self.downlink_scs, slot))
            .fold(SymbolMask::EMPTY, |all, it| all | it.symbols)
    }

    /// Takes what the SS/PBCH blocks have shown by `slot`.
    pub fn handle_link(&mut self, slot: Slot, link: &LinkState) {
        self.meter.ssb_noise = Some(10f32.powf((link.rsrp_db - link.snr_db) / 10.0)).filter(|noise| noise.is_finite());
        for report in &mut self.reports {
            report.handle_ssbs(slot, &link.beam_rsrp_db, &self.meter);
        }
    }

    /// Measures what `grid` holds for the active BWP. A resource whose symbols are missing keeps its last estimate.
    pub fn handle_grid(&mut self, bwp: BwpId, grid: &ReceivedGrid) {
        if self.measured_bwp.replace(bwp) != Some(bwp) {
            for report in &mut self.reports {
                report.restart();
            }
        }

        let tdd = self.tdd.as_ref();
        for report in self.reports.iter_mut().filter(|report| report.bwp == bwp) {
            report.handle_grid(
                grid,
                |it| {
                    grid.loaded().covers(it.symbols)
                        && occurs(it.periodicity, it.symbols, tdd, self.downlink_scs, grid.slot())
                },
                &mut self.meter,
            );
        }
    }

    /// Parts 1 and 2 of a report for the primary cell's uplink slot `slot`, from no later than its reference resource
    /// (TS 38.214 5.2.2.5). `None` if its resources had not all been measured by then.
    pub fn report(&self, report: &CsiReport, slot: Slot) -> Option<[UciBits; 2]> {
        self.reports.iter().find(|it| it.is(report))?.parts(slot.convert(self.uplink_scs, self.downlink_scs))
    }
}

/// A measurement as one of its UEs sees it: without what came before that UE was configured.
#[derive(Clone, Copy)]
pub(crate) struct SharedCsi<'a> {
    pub measurement: &'a CsiMeasurement,
    pub since: Slot,
}

impl SharedCsi<'_> {
    /// As [`CsiMeasurement::report`].
    pub fn report(self, report: &CsiReport, slot: Slot) -> Option<[UciBits; 2]> {
        let CsiMeasurement { reports, tdd, downlink_scs, uplink_scs, .. } = self.measurement;
        let measured = reports.iter().find(|it| it.is(report))?;
        let slot = slot.convert(*uplink_scs, *downlink_scs);
        let reference = measured.reference(slot).filter(|&reference| reference >= self.since)?;

        let has_come = |it: &Occasions| {
            let slots = (it.periodicity.next(self.since).0..=reference.0).step_by(it.periodicity.period as usize);
            slots
                .take(MOST_PERIODS)
                .any(|slot| occurs(it.periodicity, it.symbols, tdd.as_ref(), *downlink_scs, Slot(slot)))
        };
        measured.occasions().all(has_come).then(|| measured.parts(slot)).flatten()
    }
}
