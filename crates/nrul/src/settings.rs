//! How a UE is run, beside what RRC tells it.

use nrul_config::{Cell, SrsUsage, UeConfig};
use nrul_core::simd::Level;
use nrul_core::{SampleLayout, Slot};
use nrul_phy::Carrier;
use nrul_phy::ofdm::DEFAULT_BACK_OFF_DB;
use nrul_radio::{Info, Pacing};
use nrul_uci::Rules;

use crate::encode::PowerSettings;
use crate::error::Error;

/// The share of an analogue filter that a carrier fills.
const FILTER_SHARE: f64 = 0.9;

/// The choices that are not the network's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The PCell's sample rate, both ways.
    pub rate_hz: u32,
    /// The centre of the PCell's downlink carrier.
    pub downlink_hz: u64,
    /// The switches of the clause 9 core.
    pub rules: Rules,
    /// How many slots ahead of the downlink an uplink slot is decided and handed over. A DCI that asks for a slot
    /// sooner than that is counted as late. A recording needs 0, a lock-step peer 1.
    pub lead_slots: u8,
    /// The radio's own delay from transmit to receive, in samples.
    pub radio_delay: i64,
    /// Power control. Without it every resource element has the same level.
    pub power: Option<PowerSettings>,
    /// The level in dBm of a full-scale downlink sample. With it the path loss follows the measured RSRP.
    pub full_scale_dbm: Option<f32>,
    /// How far below full scale the RMS of a full carrier lies.
    pub back_off_db: f32,
    /// The samples over which neighbouring symbols are blended; 0 for none. Without it, a quarter of the prefix.
    pub window: Option<usize>,
    /// The antenna ports of the PCell, if more than the configuration needs at first.
    pub ports: usize,
    /// Do without a downlink: sample 0 is the start of this uplink slot, and the host gives every DCI.
    pub free_running: Option<Slot>,
    /// The vector instructions to use.
    pub level: Level,
    /// The receive antennas, 1 or 2.
    pub antennas: usize,
    /// Look for the SS/PBCH block in all its places at once. That finds the first one, but may not keep up with a clock.
    pub exhaustive_search: bool,
    /// The host gives the DCIs of the SCells that schedule themselves, and nrul goes on finding the PCell's.
    pub scell_dcis_from_host: bool,
    /// Decode the PCell's PDSCHs. Their HARQ-ACK is then the true result, and the host gets the blocks.
    pub decode_pdsch: bool,
    /// Decode them for their blocks, also where the HARQ-ACK stays the host's.
    pub capture_pdsch: bool,
    /// Measure the CSI reports that [`csi::check`](crate::csi::check) passes. The host is asked for the others, and for
    /// one that is due before its first measurement.
    pub measure_csi: bool,
}

impl Settings {
    /// The rate and frequency of the `radio` section, or else those that follow from the carrier.
    pub fn new(config: &UeConfig) -> Result<Self, Error> {
        let frequency = config.radio.frequency_hz.or(config.pcell().downlink.carrier.centre_hz());
        let unknown = || Error::refused("the configuration does not give the downlink's frequency: give its centre");
        Self::tuned_to(config, frequency.ok_or_else(unknown)?)
    }

    /// The same, with the centre of the downlink carrier given.
    pub fn tuned_to(config: &UeConfig, downlink_hz: u64) -> Result<Self, Error> {
        Ok(Self {
            rate_hz: config.radio.rate_hz.unwrap_or_else(|| usual_rate_hz(config.pcell())),
            downlink_hz,
            rules: Rules::from_config(config, &[""; 0]).map_err(Error::refused)?,
            lead_slots: 0,
            radio_delay: config.radio.delay_samples.unwrap_or(0).into(),
            power: None,
            full_scale_dbm: None,
            back_off_db: DEFAULT_BACK_OFF_DB,
            window: None,
            ports: antenna_ports(config.pcell()),
            free_running: None,
            level: Level::selected(),
            antennas: 1,
            exhaustive_search: false,
            scell_dcis_from_host: false,
            decode_pdsch: false,
            capture_pdsch: false,
            measure_csi: false,
        })
    }

    /// The same for a simulation. SIB1 does not give the downlink's frequency, and then any in the band will do.
    pub fn without_radio(config: &UeConfig) -> Result<Self, Error> {
        Self::tuned_to(config, config.radio.frequency_hz.or(config.pcell().nominal_downlink_hz()).unwrap_or(0))
    }

    /// The same for a UE that only sends. The phase term of TS 38.211 5.4 needs the uplink's true frequency, which SIB1
    /// gives only in a paired band.
    pub fn without_downlink(config: &UeConfig) -> Result<Self, Error> {
        let is_placed = config.pcell().uplink.as_ref().is_some_and(|uplink| uplink.carrier.point_a_hz.is_some());
        if !is_placed && config.radio.frequency_hz.is_none() {
            return Err(Error::refused("the configuration does not give the carrier's frequency: add radio.frequency"));
        }
        Self::without_radio(config)
    }

    /// Takes the antennas, the delay, the level and the lead that suit a radio, and power control if it is hardware. The
    /// configuration's `radio` section comes first.
    pub fn fit_to(&mut self, radio: &Info, config: &UeConfig) {
        let slots_per_ms = config.pcell().dl_bwp().scs.slots_per_subframe();
        let in_slots = |us: u32| (u64::from(us) * u64::from(slots_per_ms)).div_ceil(1000).min(32) as u8;
        let configured_lead = config.radio.lead_us.map(in_slots);
        self.lead_slots = match radio.pacing {
            Pacing::File => 0,
            Pacing::LockStep => configured_lead.unwrap_or(1),
            Pacing::RealTime if self.decode_pdsch => configured_lead.unwrap_or_else(|| Self::decoding_lead(config)),
            Pacing::RealTime => configured_lead.unwrap_or_else(|| Self::longest_lead(config)),
        };

        // A recording's sample i is the instant of the uplink's sample i, whatever radio the configuration names.
        let configured_delay = config.radio.delay_samples.filter(|_| radio.pacing != Pacing::File);
        self.radio_delay = configured_delay.map_or(radio.delay_samples, i64::from);
        self.antennas = radio.antennas;
        self.back_off_db = radio.back_off_db.unwrap_or(self.back_off_db);
        self.exhaustive_search = radio.pacing != Pacing::RealTime;
        if radio.pacing == Pacing::RealTime {
            self.power.get_or_insert_default();
        }
    }

    /// The longest lead that misses no DCI: the smallest K1 or K2 that is configured, from 1 to 4 slots.
    pub fn longest_lead(config: &UeConfig) -> u8 {
        let Some(bwp) = config.pcell().ul_bwp() else { return 1 };
        let k1 = bwp.pucch.iter().flat_map(|pucch| &pucch.k1).filter_map(|&k1| u8::try_from(k1).ok());
        let dedicated =
            bwp.pusch.iter().flat_map(|pusch| pusch.time_allocations.iter().chain(&pusch.dci_0_1.time_allocations));
        let k2 = dedicated.chain(&bwp.pusch_common.time_allocations).map(|row| row.k2);
        k1.chain(k2).min().unwrap_or(1).clamp(1, 4)
    }

    /// The longest lead that also leaves the decoder a whole slot after the PDSCH's own.
    fn decoding_lead(config: &UeConfig) -> u8 {
        let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
        let least_k1 = pucch.iter().flat_map(|pucch| &pucch.k1).filter_map(|&k1| u8::try_from(k1).ok()).min();
        least_k1.unwrap_or(1).saturating_sub(2).clamp(1, Self::longest_lead(config))
    }

    pub(crate) const fn runs_decoder(&self) -> bool {
        self.decode_pdsch || self.capture_pdsch
    }

    /// The uplink carrier of a cell. An SCell that does not fit the PCell's rate gets its own.
    pub fn uplink_carrier(&self, config: &UeConfig, cell: &Cell) -> Result<Carrier, Error> {
        let index = cell.index;
        let uplink = cell.uplink.as_ref().ok_or_else(|| Error::Refused(format!("cell {index} has no uplink")))?;
        let grid = uplink.carrier;
        if uplink.bwps.iter().any(|bwp| bwp.scs != grid.scs) {
            return Err(Error::Refused(format!(
                "cell {index} has uplink BWPs of different subcarrierSpacing, which nrul plans but does not send: use one"
            )));
        }
        let primary = index == config.pcell().index;
        let fitting = |rate| {
            SampleLayout::at_rate(grid.scs, rate).filter(|layout| layout.fft_size() >= 12 * usize::from(grid.prbs))
        };
        let layout =
            fitting(self.rate_hz).or_else(|| fitting(usual_rate_hz(cell)).filter(|_| !primary)).ok_or_else(|| {
                let rate = self.rate_hz;
                let usual = usual_rate_hz(cell);
                Error::Refused(format!(
                    "{rate} Hz does not fit an uplink of {} PRBs at {}: use {usual} Hz",
                    grid.prbs, grid.scs
                ))
            })?;
        let unpaired = (primary && !cell.paired).then_some(self.downlink_hz);
        let frequency = grid.centre_hz().or(unpaired).or(cell.downlink.carrier.centre_hz().filter(|_| !cell.paired));
        let unknown = || Error::Refused(format!("cell {index} has no uplink frequency: give absoluteFrequencyPointA"));
        let frequency = frequency.ok_or_else(unknown)?;
        Carrier::new(grid.scs, grid.prbs)
            .and_then(|carrier| carrier.with_fft_size(layout.fft_size()))
            .and_then(|carrier| carrier.with_offset_to_carrier(grid.offset_to_carrier))
            .and_then(|carrier| carrier.with_frequency_hz(frequency))
            .map(|carrier| carrier.with_cell_id(cell.pci).with_shift_7p5khz(uplink.shift_7p5khz))
            .map_err(Error::refused)
    }

    /// What the PCell needs of a radio, which only listens until `transmit` is set.
    pub fn radio(&self, config: &UeConfig) -> Result<nrul_radio::Settings, Error> {
        let uplink_hz = self.uplink_carrier(config, config.pcell())?.frequency_hz();
        let mut wanted = nrul_radio::Settings::new(self.rate_hz, self.downlink_hz as f64, uplink_hz as f64);
        wanted.ports = self.ports;
        wanted.bandwidth_hz = Some(config.pcell().downlink.carrier.width_hz() as f64 / FILTER_SHARE);
        Ok(wanted)
    }

    /// Makes room for the antenna ports of a configuration that will come later.
    pub fn allow_for(&mut self, later: &UeConfig) {
        self.ports = self.ports.max(antenna_ports(later.pcell()));
    }
}

/// The power-of-two rate, which every radio offers, at which a cell's carriers fill at most 85% of the band.
fn usual_rate_hz(cell: &Cell) -> u32 {
    let carriers = cell.uplink.iter().map(|uplink| uplink.carrier).chain([cell.downlink.carrier]);
    carriers
        .flat_map(|grid| Carrier::new(grid.scs, grid.prbs))
        .map(|carrier| carrier.layout().rate_hz())
        .max()
        .unwrap_or(0)
}

/// The most antenna ports that a PUSCH or an SRS of the cell can have.
pub(crate) fn antenna_ports(cell: &Cell) -> usize {
    let of_bwp = |bwp: &nrul_config::UplinkBwp| {
        let separate = bwp.srs.sets.iter().chain(&bwp.srs.sets_0_2).filter(|set| set.usage == SrsUsage::NonCodebook);
        let ports = bwp.srs.resources.iter().map(|resource| usize::from(resource.ports));
        ports.chain(separate.map(|set| set.resources.len())).max()
    };
    cell.uplink.iter().flat_map(|uplink| &uplink.bwps).filter_map(of_bwp).max().unwrap_or(1).clamp(1, 4)
}
