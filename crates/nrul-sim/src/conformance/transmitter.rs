//! The transmitter points (TS 38.101-1 6.4.2 and 6.5), measured on 16-bit samples at the default back-off and window.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16, Modulation, PrbRange, Slot};
use nrul_phy::ofdm::{DEFAULT_BACK_OFF_DB, Modulator, Tuning, back_off_gain, default_window};
use nrul_phy::pdu::UlSch;
use nrul_phy::{Carrier, Grid, PduError, SlotEncoder};

use super::analyzer::Analyzer;
use super::result::{Bound, Plots, Quantity};
use super::spectrum::Periodogram;
use super::statistics::Batch;
use super::uplink_reference;

/// Stretches of 10 subframes.
pub(super) const TRIALS: usize = 10;
/// 30.72 Msps, the lowest usual rate that holds both adjacent channels.
const FFT_SIZE: usize = 1024;
const CHANNEL_HZ: f64 = 10e6;
/// Table 6.5.2.4.1-1, with the 52 PRBs that 10 MHz has at 15 kHz.
const ACLR_BANDWIDTH_HZ: f64 = 15e3 * (12.0 * 52.0 + 1.0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measurement {
    Evm,
    InBandEmission,
    Aclr,
    OccupiedBandwidth,
}

/// A PUSCH in every slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct TransmitterTest {
    pub measurement: Measurement,
    pub modulation: Modulation,
    pub prbs: PrbRange,
    pub transform_precoding: bool,
}

impl TransmitterTest {
    pub fn quantity(&self) -> Quantity {
        let (name, unit, bound, least) = match self.measurement {
            Measurement::Evm => ("EVM", "%", Bound::AtMost, 0.0),
            Measurement::InBandEmission => ("in-band emission", "dB", Bound::AtMost, f64::MIN),
            Measurement::Aclr => ("ACLR", "dB", Bound::AtLeast, f64::MIN),
            Measurement::OccupiedBandwidth => ("occupied bandwidth", "MHz", Bound::AtMost, 0.0),
        };
        Quantity { name, unit, bound, range: least..=f64::MAX }
    }

    pub fn run_batch(&self, rng: &mut fastrand::Rng, plots: Option<&mut Plots>) -> Result<Batch, PduError> {
        self.measure(DEFAULT_BACK_OFF_DB, rng, plots).map(Batch::Value)
    }

    pub fn measure(
        &self,
        back_off_db: f32,
        rng: &mut fastrand::Rng,
        plots: Option<&mut Plots>,
    ) -> Result<f64, PduError> {
        let carrier = uplink_reference::carrier().with_fft_size(FFT_SIZE)?;
        // Table F.5.3-2: the EVM window is the middle half of the prefix. Emissions are read at its centre.
        let analyzer = |quarters: usize| {
            let advance = carrier.layout().short_prefix() * quarters / 4;
            Analyzer::new(&carrier, advance, self.prbs, self.modulation, self.transform_precoding)
        };
        let mut analyzers = [1, 2, 3].map(analyzer);
        let recording = self.record(&carrier, back_off_db, rng, &mut analyzers)?;
        let [late, centre, early] = &analyzers;
        let spectrum = Periodogram::of(&recording, carrier.layout().rate_hz());
        if let Some(plots) = plots {
            let spacing = f64::from(carrier.scs().hz());
            let used = self.prbs.subcarriers();
            let middle = ((used.start + used.end - 1) as f64 - carrier.subcarriers() as f64) / 2.0;
            plots.spectrum = Some(spectrum.plot(middle * spacing, used.len() as f64 * spacing));
            plots.constellation = centre.symbols.iter().copied().take(Plots::SYMBOLS).collect();
        }
        Ok(match self.measurement {
            Measurement::Evm => late.evm_percent().max(early.evm_percent()),
            Measurement::InBandEmission => centre.worst_emission_db(),
            Measurement::Aclr => {
                let [below, own, above] =
                    [-CHANNEL_HZ, 0.0, CHANNEL_HZ].map(|hz| spectrum.power_in(hz, ACLR_BANDWIDTH_HZ));
                10.0 * (own / below.max(above)).log10()
            }
            Measurement::OccupiedBandwidth => spectrum.occupied_bandwidth_hz() / 1e6,
        })
    }

    /// Sends 10 subframes, and shows each slot to the analyzers.
    fn record(
        &self,
        carrier: &Carrier,
        back_off_db: f32,
        rng: &mut fastrand::Rng,
        analyzers: &mut [Analyzer],
    ) -> Result<Vec<Cf32>, PduError> {
        let mut pdu = uplink_reference::A4_11.pdu();
        pdu.modulation = self.modulation;
        pdu.prbs = self.prbs.into();
        pdu.transform_precoding = self.transform_precoding;
        let tbs = pdu.transport_block_size(0)?;
        pdu.ul_sch = Some(UlSch::new(tbs));
        let dmrs_symbols = pdu.dmrs.positions.symbols(pdu.symbols, false).unwrap_or(0);

        let mut encoder = SlotEncoder::new(carrier, Level::selected());
        let mut grid = Grid::new(carrier, 1);
        let mut modulator = Modulator::new(carrier, 1, Level::selected());
        modulator.set_window(default_window(carrier))?;
        let tuning = Tuning::new(back_off_gain(carrier, back_off_db), 0.0, 0.0);
        let mut block = vec![0; tbs.bytes()];
        let mut samples = vec![Ci16::ZERO; carrier.layout().max_slot_len()];
        let mut recording = Vec::new();
        for slot in (0..carrier.scs().slots_per_frame().into()).map(Slot) {
            rng.fill(&mut block);
            grid.refill(|grid| encoder.pusch(slot, &pdu, &block, grid))?;
            let first = recording.len();
            let len = modulator.modulate(slot, &grid, 0, &tuning, &mut samples).len;
            recording.extend(samples[..len].iter().map(|sample| Cf32::new(sample.re.into(), sample.im.into())));
            for analyzer in analyzers.iter_mut() {
                analyzer.add(slot, &recording[first..], &grid, dmrs_symbols);
            }
        }
        Ok(recording)
    }
}
