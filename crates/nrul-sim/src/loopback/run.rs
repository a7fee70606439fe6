//! A link between the UE and the built-in gNB, set up and run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Receiver, channel};

use nrul::pipeline::{Observer, Pipeline, Summary};
use nrul::{Error, Host, Settings, Ue};
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_gnb::{Gnb, GnbSettings, Policy, SentDci, SlotLog, UplinkCell};
use nrul_phy::Carrier;
use nrul_phy::ofdm::back_off_gain;
use nrul_radio::{Info, Pacing};
use nrul_uci::rules::ScellState;

use super::details::{Details, SignalSample};
use super::host::LoopbackHost;
use super::radio::{GnbOutputs, LoopbackRadio, Paths};
use super::score::Score;
use super::scorer::Scorer;
use super::uplink_path::UplinkPath;
use crate::channel::{Channel, ChannelConfig, Profile};

/// The gNB gives the UE this long to find the cell before it sends a DCI, or two SS/PBCH periods if that is more.
const SEARCH_MS: u64 = 20;
/// It sends no DCI in this many slots at the end, so that what it has asked for is heard.
const WIND_DOWN_SLOTS: u64 = 18;
/// The SNR from which noise costs none of the MCSs that the gNB uses.
const CLEAN_SNR_DB: f64 = 35.0;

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
    /// How the gNB chooses its grants. They are drawn at random unless this says otherwise.
    pub policy: Policy,
    /// The uplink MCS; without one the policy chooses.
    pub mcs: Option<u8>,
    /// The downlink MCS; without one each assignment draws its own.
    pub downlink_mcs: Option<u8>,
    /// The UE's receive antennas and the gNB's ports, 1 or 2. With 2, a PDSCH has one layer or two.
    pub antennas: u8,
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
            snr_db: CLEAN_SNR_DB,
            profile: Profile::Awgn,
            carrier_offset_hz: 0.0,
            drop_dci: 0.0,
            policy: Policy::Random,
            mcs: None,
            downlink_mcs: None,
            antennas: 1,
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
    /// The uplink rate with the largest transport block that a DCI can give in every uplink slot.
    pub peak_mbps: f64,
}

impl Outcome {
    /// Decoded uplink transport block bits over the whole air time.
    pub fn throughput_mbps(&self) -> f64 {
        self.mbps(self.score.bits_decoded)
    }

    /// That over the configuration's peak rate.
    pub fn share_of_peak(&self) -> f64 {
        if self.peak_mbps > 0.0 { self.throughput_mbps() / self.peak_mbps } else { 0.0 }
    }

    /// The rate of the downlink blocks that reached the UE's host.
    pub fn downlink_mbps(&self) -> f64 {
        self.mbps(self.score.downlink_bits_delivered)
    }

    fn mbps(&self, bits: u64) -> f64 {
        bits as f64 / self.summary.totals.air_seconds.max(f64::MIN_POSITIVE) / 1e6
    }
}

/// The UE's transmitter on one cell.
#[derive(Clone, Copy)]
pub(super) struct UeUplink {
    pub cell: CellIndex,
    pub carrier: Carrier,
    pub ports: usize,
}

/// The gNB behind its channels, and what comes from it beside samples.
pub(super) struct GnbSide {
    pub radio: LoopbackRadio,
    pub logs: Receiver<(SlotLog, SignalSample)>,
    pub scell_dcis: Receiver<SentDci>,
    pub peak_mbps: f64,
    /// Those of the UEs that are connected from the start.
    pub ue_configs: Vec<UeConfig>,
}

impl Loopback {
    /// Whether nothing should be lost: there is no fading, offset, dropped DCI or deadline, and next to no noise.
    pub fn is_clean(&self) -> bool {
        let is_ideal = self.profile == Profile::Awgn && self.snr_db >= CLEAN_SNR_DB && self.carrier_offset_hz == 0.0;
        is_ideal && self.drop_dci == 0.0 && !self.real_time
    }

    /// Runs a UE with this configuration and host. The lead, the delay, the antennas and the power are the link's.
    pub fn run(
        &self,
        config: &UeConfig,
        settings: &Settings,
        host: &mut (dyn Host + Send),
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Error> {
        let settings = self.ue_settings(config, settings)?;
        let ue = Ue::new(config, &settings)?;
        let uplinks: Vec<_> =
            ue.outputs().map(|it| UeUplink { cell: it.cell, carrier: it.carrier, ports: it.ports }).collect();
        let GnbSide { radio, logs, scell_dcis, peak_mbps, .. } =
            self.gnb_side(config, &settings, self.gnb_settings(config, &settings), &uplinks, 0)?;

        let (block_sender, host_blocks) = channel();
        let mut host = LoopbackHost::new(host, settings.lead_slots, scell_dcis, block_sender);
        let mut scorer = Scorer::new(logs, observer).with_host(config.rnti, host_blocks, settings.decode_pdsch);
        let summary = self.pipeline(ue, radio).run(&mut host, &mut scorer)?;
        let (score, details) = scorer.finish(&uplinks[0].carrier);
        Ok(Outcome { summary, score, details, peak_mbps })
    }

    /// The gNB gets a receiver for each of `uplinks`, which are `delay` samples of the PCell away.
    pub(super) fn gnb_side(
        &self,
        config: &UeConfig,
        ue: &Settings,
        mut settings: GnbSettings,
        uplinks: &[UeUplink],
        delay: i64,
    ) -> Result<GnbSide, Error> {
        if !(0.0..=1.0).contains(&self.drop_dci) {
            let chance = self.drop_dci;
            return Err(Error::Refused(format!("a DCI cannot be dropped with probability {chance}: use 0 to 1")));
        }
        if ue.rules.scell_state == ScellState::Signalled && config.cells[1..].iter().any(|it| !it.scell_activated) {
            return Err(Error::Refused(
                "the loopback gNB activates no SCell: give each sCellState, or leave the rule scell-state out".into(),
            ));
        }

        let mut paths = Paths { downlink: self.downlink_channel(ue, delay)?, uplinks: Vec::new() };
        for uplink in uplinks {
            let antennas = uplink.ports.max(if self.profile == Profile::Awgn { 1 } else { 2 });
            let cell = UplinkCell { cell: uplink.cell, carrier: uplink.carrier, antennas };
            paths.uplinks.push(self.uplink_path(config, ue, uplink.ports, &cell, delay)?);
            settings.uplinks.push(cell);
        }
        let gnb = Gnb::new(config, &settings).map_err(refused)?;
        let peak_mbps = gnb.peak_bits_per_second() / 1e6;
        let ue_configs = gnb.ue_configs().cloned().collect();

        let (log_sender, logs) = channel();
        let (dci_sender, scell_dcis) = channel();
        let outputs = GnbOutputs { logs: log_sender, scell_dcis: dci_sender };
        let radio = LoopbackRadio::new(self.radio_info(ue.rate_hz), gnb, paths, outputs);
        Ok(GnbSide { radio, logs, scell_dcis, peak_mbps, ue_configs })
    }

    fn radio_info(&self, rate_hz: u32) -> Info {
        let pacing = if self.real_time { Pacing::RealTime } else { Pacing::LockStep };
        let mut info = Info::new("the loopback gNB", pacing, rate_hz);
        info.antennas = self.antennas.into();
        info
    }

    pub(super) fn ue_settings(&self, config: &UeConfig, given: &Settings) -> Result<Settings, Error> {
        let mut settings = given.clone();
        settings.fit_to(&self.radio_info(given.rate_hz), config);
        // Every channel of one profile has the same latency.
        settings.radio_delay = 2 * self.downlink_channel(given, 0)?.latency() as i64;
        settings.lead_slots = if self.real_time { settings.lead_slots.max(1) } else { 1 };
        settings.power = None;
        settings.scell_dcis_from_host = true;
        Ok(settings)
    }

    pub(super) fn gnb_settings(&self, config: &UeConfig, ue: &Settings) -> GnbSettings {
        let pcell = config.pcell();
        let search_ms = SEARCH_MS.max(2 * u64::from(pcell.ssb.period_ms));
        let mut settings = GnbSettings::for_ue(ue);
        settings.scheduling =
            Slot(search_ms << pcell.dl_bwp().scs.mu())..Slot(self.slots.saturating_sub(WIND_DOWN_SLOTS));
        settings.seed = self.seed;
        settings.load.policy = self.policy;
        settings.load.drop_dci = self.drop_dci;
        settings.downlink_ports = self.antennas;
        settings.load.downlink_mcs = self.downlink_mcs;
        settings.load.uplink_mcs = self.mcs;
        // The result of a PDSCH comes a slot after its DCI.
        settings.load.lead_slots = ue.lead_slots + u8::from(ue.decode_pdsch);
        settings
    }

    fn downlink_channel(&self, settings: &Settings, delay: i64) -> Result<Channel, Error> {
        let mut channel = ChannelConfig::new(self.profile, settings.rate_hz);
        channel.set_snr(self.snr_db, 1.0);
        channel.carrier_offset_hz = self.carrier_offset_hz;
        channel.delay_samples = delay as f64;
        channel.ports = self.antennas.into();
        channel.antennas = self.antennas.into();
        Channel::new(&channel, self.seed ^ 0x5d).map_err(refused)
    }

    fn uplink_path(
        &self,
        config: &UeConfig,
        settings: &Settings,
        ports: usize,
        cell: &UplinkCell,
        delay: i64,
    ) -> Result<UplinkPath, Error> {
        let carrier = &cell.carrier;
        let rate_hz = carrier.layout().rate_hz();
        let mut channel = ChannelConfig::new(self.profile, rate_hz);
        channel.set_snr(self.snr_db, back_off_gain(carrier, settings.back_off_db).powi(2));
        channel.carrier_offset_hz =
            -self.carrier_offset_hz * carrier.frequency_hz() as f64 / settings.downlink_hz as f64;
        channel.ports = ports;
        channel.antennas = cell.antennas;
        let seed = self.seed ^ 0xa7 ^ u64::from(cell.cell.get()) << 8;
        let channel = Channel::new(&channel, seed).map_err(refused)?;

        // The UE makes up for a latency in the PCell's samples, which is too much on an SCell with a higher rate.
        let excess = channel.latency() as f64 * (f64::from(rate_hz) / f64::from(settings.rate_hz) - 1.0);
        let advance = config.timing_advance_offset(cell.cell).samples(rate_hz) + excess;
        // What arrives on time was sent a delay earlier.
        Ok(UplinkPath::new(cell, ports, channel, advance.round() as i64 + delay))
    }

    pub(super) fn pipeline(&self, ue: Ue, radio: LoopbackRadio) -> Pipeline {
        let scell_transmitters = radio.scell_transmitters();
        scell_transmitters.into_iter().fold(self.pipeline_on(ue, Box::new(radio)), Pipeline::with_secondary)
    }

    pub(super) fn pipeline_on(&self, ue: Ue, radio: Box<dyn nrul_radio::Radio>) -> Pipeline {
        let mut pipeline = Pipeline::new(ue, radio).with_slots(self.slots).with_stop(Arc::clone(&self.stop));
        if let Some(cores) = &self.cores {
            pipeline = pipeline.with_cores(cores);
        }
        pipeline
    }
}

fn refused(error: impl std::error::Error) -> Error {
    Error::Refused(error.to_string())
}
