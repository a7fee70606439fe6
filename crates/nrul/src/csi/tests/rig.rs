//! A cell of 52 blocks at 15 kHz with one CSI report, and a channel to the UE.

use nrul_config::{CsiReport, UeConfig};
use nrul_core::simd::Level;
use nrul_core::{BwpId, Cf32, Numerology, SampleTime, Slot, SymbolMask};
use nrul_phy::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::{Carrier, Grid, ReceivedGrid};

use crate::csi::{CsiMeasurement, check, csi_rs_pdus};

pub const PERIOD: u64 = 10;
pub const TWO_PORTS: &str = "two.twoTX-CodebookSubsetRestriction = \"111111\"";
pub const FOUR_PORTS: &str = "moreThanTwo.n1-n2.two-one-TypeI-SinglePanel-Restriction = \"11111111\"";
pub const ALL_SUBBANDS: &str = "reportFreqConfiguration.csi-ReportingBand.subbands7 = \"1111111\"";

/// The lines of a Type I single-panel codebook.
pub fn codebook(ports: &str, ranks: &str, mode: u8) -> String {
    format!(
        "codebookConfig.codebookType.type1 = {{ codebookMode = {mode}, subType.typeI-SinglePanel = \
         {{ nrOfAntennaPorts.{ports}, typeI-SinglePanel-ri-Restriction = \"{ranks}\" }} }}\n"
    )
}

/// What a test chooses of the configuration.
pub struct Setup {
    pub ports: u8,
    /// The CSI-RS lie on symbols 4, 5 and so on, and their CSI-IM on symbols 9, 10 and so on.
    pub resources: u8,
    pub csi_im: bool,
    pub quantity: &'static str,
    pub aperiodic: bool,
    pub pdsch_offset_db: i8,
    /// More lines of the report.
    pub report: String,
}

impl Setup {
    pub fn new(ports: u8, report: impl Into<String>) -> Self {
        let quantity = "cri-RI-PMI-CQI";
        Self {
            ports,
            resources: 1,
            csi_im: true,
            quantity,
            aperiodic: false,
            pdsch_offset_db: 0,
            report: report.into(),
        }
    }

    pub fn config(&self) -> UeConfig {
        let Self { ports, quantity, pdsch_offset_db, report, .. } = self;
        let list = |name: &str| {
            format!("[[rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.csi-MeasConfig.setup.{name}]]")
        };
        let (allocation, cdm) = match ports {
            1 => ("row2 = \"000000000100\"", "noCDM"),
            2 => ("other = \"000010\"", "fd-CDM2"),
            4 => ("row4 = \"010\"", "fd-CDM2"),
            _ => ("other = \"001111\"", "fd-CDM2"),
        };
        let band = "freqBand = { startingRB = 0, nrofRBs = 52 }";
        let ids: Vec<u8> = (0..self.resources).collect();

        let mut text = String::from("band = 3\nbandwidth = \"10 MHz\"\npucch.csi_period = 0\n");
        for id in &ids {
            text += &format!(
                "{}\nnzp-CSI-RS-ResourceId = {id}\npowerControlOffset = {pdsch_offset_db}\nscramblingID = {id}\n\
                 periodicityAndOffset.slots{PERIOD} = 2\nresourceMapping = {{ frequencyDomainAllocation.{allocation}, \
                 nrofPorts = \"p{ports}\", cdm-Type = \"{cdm}\", firstOFDMSymbolInTimeDomain = {}, density.one = {{}}, {band} }}\n\
                 {}\ncsi-IM-ResourceId = {id}\nperiodicityAndOffset.slots{PERIOD} = 2\n{band}\n\
                 csi-IM-ResourceElementPattern.pattern1 = {{ subcarrierLocation-p1 = \"s8\", symbolLocation-p1 = {} }}\n",
                list("nzp-CSI-RS-ResourceToAddModList"),
                4 + id,
                list("csi-IM-ResourceToAddModList"),
                9 + id,
            );
        }
        text += &format!(
            "{}\nnzp-CSI-ResourceSetId = 0\nnzp-CSI-RS-Resources = {ids:?}\n{}\ncsi-IM-ResourceSetId = 0\n\
             csi-IM-Resources = {ids:?}\n{}\ncsi-SSB-ResourceSetId = 0\ncsi-SSB-ResourceList = [3, 0, 1]\n",
            list("nzp-CSI-RS-ResourceSetToAddModList"),
            list("csi-IM-ResourceSetToAddModList"),
            list("csi-SSB-ResourceSetToAddModList"),
        );
        let sets = [
            "nzp-CSI-RS-SSB.nzp-CSI-RS-ResourceSetList",
            "csi-IM-ResourceSetList",
            "nzp-CSI-RS-SSB.csi-SSB-ResourceSetList",
        ];
        for (id, sets) in sets.iter().enumerate() {
            text += &format!(
                "{}\ncsi-ResourceConfigId = {id}\nbwp-Id = 0\nresourceType = \"periodic\"\ncsi-RS-ResourceSetList.{sets} = [0]\n",
                list("csi-ResourceConfigToAddModList")
            );
        }

        let kind = match self.aperiodic {
            true => "aperiodic.reportSlotOffsetList = [4]",
            false => {
                "periodic = { reportSlotConfig.slots20 = 0, \
                 pucch-CSI-ResourceList = [{ uplinkBandwidthPartId = 0, pucch-Resource = 33 }] }"
            }
        };
        text += &format!(
            "{}\nreportConfigId = 5\nresourcesForChannelMeasurement = {}\nreportConfigType.{kind}\n\
             reportQuantity.{quantity} = {{}}\ntimeRestrictionForChannelMeasurements = \"notConfigured\"\n\
             timeRestrictionForInterferenceMeasurements = \"notConfigured\"\nsubbandSize = \"value2\"\n{report}\n",
            list("csi-ReportConfigToAddModList"),
            if quantity.starts_with("ssb") { 2 } else { 0 },
        );
        if !report.contains("groupBasedBeamReporting") {
            text += "groupBasedBeamReporting.disabled = {}\n";
        }
        if self.csi_im && !quantity.contains("RSRP") {
            text += "csi-IM-ResourcesForInterference = 1\n";
        }
        UeConfig::parse(&text).unwrap_or_else(|error| panic!("{error}"))
    }
}

/// Where a gain or a noise is asked for.
#[derive(Clone, Copy)]
pub struct Element {
    pub antenna: usize,
    pub symbol: usize,
    pub subcarrier: usize,
}

/// From a gNB's grid, through samples, to a UE's.
pub struct Air {
    pub carrier: Carrier,
    pub received: ReceivedGrid,
    pub rng: fastrand::Rng,
    /// Gaussian values of power 1.
    noise: Vec<Cf32>,
    modulator: Modulator,
    demodulator: SlotDemodulator,
}

impl Air {
    pub fn new(antennas: usize) -> Self {
        let carrier = Carrier::new(Numerology::Khz15, 52).unwrap();
        let mut rng = fastrand::Rng::with_seed(11);
        let gaussian = |_| Cf32::from_polar((-(1.0 - rng.f32()).ln()).sqrt(), std::f32::consts::TAU * rng.f32());
        Self {
            noise: (0..1 << 17).map(gaussian).collect(),
            rng,
            carrier,
            received: ReceivedGrid::new(&carrier, antennas),
            modulator: Modulator::new(&carrier, antennas, Level::selected()),
            demodulator: SlotDemodulator::new(Level::selected(), &carrier),
        }
    }

    /// Receives some symbols of `sent`, with the `gain` of each port and noise of the amplitude `noise`.
    pub fn carry(
        &mut self,
        slot: Slot,
        sent: &Grid,
        symbols: SymbolMask,
        gain: impl Fn(Element, usize) -> Cf32,
        noise: impl Fn(Element) -> f32,
    ) {
        let antennas = self.received.antennas();
        let subcarriers = self.carrier.subcarriers();
        let mut mixed = Grid::new(&self.carrier, antennas);
        for (antenna, symbol) in (0..antennas).flat_map(|antenna| symbols.iter().map(move |symbol| (antenna, symbol))) {
            let at = |subcarrier| Element { antenna, symbol, subcarrier };
            let row = mixed.accumulate(antenna, symbol, 0..subcarriers);
            let gaussian = &self.noise[self.rng.usize(..self.noise.len() - subcarriers)..];
            for k in 0..subcarriers {
                row[k] = noise(at(k)) * gaussian[k];
            }
            for port in 0..sent.ports() {
                let values = sent.symbol(port, symbol);
                for k in sent.used(port, symbol) {
                    row[k] += gain(at(k), port) * values[k];
                }
            }
        }

        let mut samples = vec![vec![Cf32::ZERO; self.carrier.layout().slot_len(slot)]; antennas];
        for (antenna, samples) in samples.iter_mut().enumerate() {
            self.modulator.modulate(slot, &mixed, antenna, &Tuning::NONE, samples);
            // The modulator keeps the energy, and the receiver's grid has the amplitude of each tone.
            for sample in samples {
                *sample *= (self.carrier.fft_size() as f32).sqrt();
            }
        }
        let start = SampleTime(0);
        let windows: Vec<_> = samples.iter().map(|samples| Window { start, samples }).collect();
        self.demodulator.start_slot(SlotTiming { slot, start, late: 0.0 }, &LinkState::default(), &mut self.received);
        self.demodulator.load(&windows, symbols, &mut self.received);
    }
}

/// The amplitude of a power that is so many dB down.
pub fn down(db: f32) -> f32 {
    10f32.powf(-db / 20.0)
}

/// A UE whose full scale is -60 dBm.
pub struct Rig {
    pub config: UeConfig,
    pub measurement: CsiMeasurement,
    pub air: Air,
    /// The slot of the next CSI-RS.
    pub slot: Slot,
}

impl Rig {
    pub fn new(setup: &Setup, antennas: usize) -> Self {
        let config = setup.config();
        let air = Air::new(antennas);
        assert_eq!(check(&config, antennas), Ok(()));
        Self { measurement: CsiMeasurement::new(&config, &air.carrier, antennas, -60.0), config, air, slot: Slot(2) }
    }

    pub fn report(&self) -> &CsiReport {
        &self.config.pcell().csi.reports[0]
    }

    /// The parts for an uplink slot, as text, after checking that they have the sizes that part 1 announces.
    pub fn parts(&self, slot: u64) -> Option<[String; 2]> {
        let parts = self.measurement.report(self.report(), Slot(slot))?;
        assert_eq!(self.report().content.announced_sizes(&parts[0]).unwrap().part2(), parts[1].count());
        Some(parts.map(|part| part.to_string()))
    }

    /// Sends the next occasion through a channel, and gives the report that follows it.
    pub fn measure_with(
        &mut self,
        gain: impl Fn(Element, usize) -> Cf32,
        noise: impl Fn(Element) -> f32,
    ) -> [String; 2] {
        let cell = self.config.pcell();
        let carrier = self.air.carrier;
        let slot = self.slot;
        let mut sent = Grid::new(&carrier, self.report().ports.into());
        for pdu in csi_rs_pdus(cell, cell.dl_bwp(), &carrier, slot) {
            nrul_phy::csi_rs::map(&carrier, slot, &pdu, &mut sent).unwrap();
        }
        self.air.carry(slot, &sent, self.measurement.symbols_needed(slot, BwpId::ZERO), gain, noise);
        self.measurement.handle_grid(BwpId::ZERO, &self.air.received);
        self.slot = slot + PERIOD;
        self.parts(slot.0 + 8).unwrap()
    }

    /// The same with even noise, `snr_db` below a gain of 1.
    pub fn measure(&mut self, snr_db: f32, gain: impl Fn(Element, usize) -> Cf32) -> [String; 2] {
        let noise = down(snr_db);
        self.measure_with(gain, |_| noise)
    }
}

/// Fields, each a value and its width, as text.
pub fn bits(fields: &[(usize, usize)]) -> String {
    fields.iter().filter(|(_, width)| *width > 0).map(|(value, width)| format!("{value:0width$b}")).collect()
}

/// The wideband CQI at the end of a report of one part.
pub fn last_cqi(parts: &[String; 2]) -> usize {
    usize::from_str_radix(&parts[0][parts[0].len() - 4..], 2).unwrap()
}
