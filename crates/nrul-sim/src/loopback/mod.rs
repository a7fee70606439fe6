//! The UE against the built-in gNB, with samples both ways.
//!
//! ```
//! use nrul::{Settings, StandIn, config::UeConfig};
//! use nrul_sim::loopback::Loopback;
//!
//! let config = UeConfig::parse("band = 3\nbandwidth = \"5 MHz\"")?;
//! let mut loopback = Loopback::default();
//! loopback.slots = 80;
//! let outcome = loopback.run(&config, &Settings::new(&config)?, &mut StandIn::default(), &mut ())?;
//! assert!(outcome.score.blocks_decoded > 0 && outcome.score.pusch_crc_errors == 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod air;
mod details;
mod score;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nrul::pipeline::{Observer, Pipeline, Summary};
use nrul::{Error, Host, Settings, Ue};
use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_phy::ofdm::back_off_gain;
use nrul_radio::Pacing;

pub use details::Details;
pub use score::Score;

use self::air::{Air, Paths, Unheard};
use self::score::Scorer;
use crate::channel::{Channel, ChannelConfig, Profile};
use crate::gnb::scheduler::Load;
use crate::gnb::station::Station;

/// The gNB gives the UE this long to find the cell before it sends a DCI, or two SS/PBCH periods if that is more.
const SEARCH_MS: u64 = 20;
/// It sends no DCI in this many slots at the end, so that what it has asked for is heard.
const WIND_DOWN_SLOTS: u64 = 18;

/// A link to simulate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loopback {
    /// How long it runs.
    pub slots: u64,
    /// The SNR of a resource element, both ways.
    pub snr_db: f64,
    /// The propagation, both ways. With fading the gNB has two antennas or more.
    pub profile: Profile,
    /// The error of the UE's oscillator, as the offset at which it sees the downlink.
    pub carrier_offset_hz: f64,
    /// The chance that a DCI is kept off the air.
    pub drop_dci: f64,
    /// The uplink MCS; without one each grant draws its own.
    pub mcs: Option<u8>,
    /// Gives the schedule, the fading and the noise.
    pub seed: u64,
    /// Whether the downlink keeps to the wall clock, and bursts can be late.
    pub real_time: bool,
    /// The cores of the UE's workers, if not the pipeline's own choice.
    pub cores: Option<Vec<usize>>,
    /// Ends the run early once set.
    pub stop: Arc<AtomicBool>,
}

impl Default for Loopback {
    fn default() -> Self {
        Self {
            slots: 2000,
            snr_db: 35.0,
            profile: Profile::Awgn,
            carrier_offset_hz: 0.0,
            drop_dci: 0.0,
            mcs: None,
            seed: 1,
            real_time: false,
            cores: None,
            stop: Arc::default(),
        }
    }
}

/// The outcome of a loopback run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The UE's side.
    pub summary: Summary,
    /// The two sides compared.
    pub score: Score,
    /// What a report draws.
    pub details: Details,
}

impl Outcome {
    /// Decoded transport block bits over the whole air time.
    pub fn throughput_mbps(&self) -> f64 {
        self.score.bits_decoded as f64 / self.summary.totals.air_seconds.max(f64::MIN_POSITIVE) / 1e6
    }
}

impl Loopback {
    /// Runs a UE with this configuration and host. The lead, the radio delay and the power are the link's to set.
    pub fn run(
        &self,
        config: &UeConfig,
        settings: &Settings,
        host: &mut (dyn Host + Send),
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Error> {
        if !(0.0..=1.0).contains(&self.drop_dci) {
            return Err(Error::Refused(format!(
                "a DCI cannot be dropped with probability {}: use 0 to 1",
                self.drop_dci
            )));
        }
        let mut settings = settings.clone();
        settings.allow_for(config);
        let carrier = settings.uplink_carrier(config, config.pcell())?;
        let paths = self.paths(config, &settings, &carrier).map_err(|error| Error::Refused(error.to_string()))?;
        settings.radio_delay = (paths.downlink.latency() + paths.uplink.latency()) as i64;
        settings.lead_slots = if self.real_time { Settings::longest_lead(config) } else { 1 };
        settings.power = None;

        let search_ms = SEARCH_MS.max(2 * u64::from(config.pcell().ssb.period_ms));
        let scheduling = Slot(search_ms << carrier.scs().mu())..Slot(self.slots.saturating_sub(WIND_DOWN_SLOTS));
        let load = Load { loss: self.drop_dci, mcs: self.mcs, lead: settings.lead_slots, ..Load::default() };
        let station = Station::new(config, &settings, (&carrier, paths.antennas), load, scheduling, self.seed)
            .map_err(Error::Refused)?;
        let (news, inbox) = std::sync::mpsc::channel();
        let pacing = if self.real_time { Pacing::RealTime } else { Pacing::LockStep };
        let air = Box::new(Air::new(station, carrier.layout(), paths, pacing, news));

        let ue = Ue::new(config, &settings)?;
        let idle_cells = 1..ue.outputs().count();
        let pipeline = Pipeline::new(ue, air).with_slots(self.slots).with_stop(Arc::clone(&self.stop));
        let mut pipeline = idle_cells.fold(pipeline, |pipeline, _| pipeline.with_secondary(Box::new(Unheard)));
        if let Some(cores) = &self.cores {
            pipeline = pipeline.with_cores(cores);
        }
        let mut scorer = Scorer::new(inbox, observer);
        let summary = pipeline.run(host, &mut scorer)?;
        scorer.settle(Slot(u64::MAX));
        Ok(Outcome { summary, score: scorer.score, details: scorer.collector.finish(&carrier) })
    }

    fn paths(
        &self,
        config: &UeConfig,
        settings: &Settings,
        carrier: &nrul_phy::Carrier,
    ) -> Result<Paths, crate::channel::ChannelError> {
        let mut downlink = ChannelConfig::new(self.profile, settings.rate_hz);
        let mut uplink = downlink;
        downlink.set_snr(self.snr_db, 1.0);
        downlink.carrier_offset_hz = self.carrier_offset_hz;
        uplink.set_snr(self.snr_db, back_off_gain(carrier, settings.back_off_db).powi(2));
        uplink.carrier_offset_hz =
            -self.carrier_offset_hz * carrier.frequency_hz() as f64 / settings.downlink_hz as f64;
        uplink.ports = settings.ports;
        uplink.antennas = settings.ports.max(if self.profile == Profile::Awgn { 1 } else { 2 });
        Ok(Paths {
            downlink: Channel::new(&downlink, self.seed ^ 0x5d)?,
            uplink: Channel::new(&uplink, self.seed ^ 0xa7)?,
            ports: uplink.ports,
            antennas: uplink.antennas,
            n_ta_offset: config.pcell().timing_advance_offset.samples(settings.rate_hz).round() as i64,
        })
    }
}
