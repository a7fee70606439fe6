//! The scanner against cells that are built here from the physical layer's transmitters.

use std::f64::consts::TAU;
use std::time::Duration;

use fastrand::Rng;
use nrul::config::UeConfig;
use nrul::core::Numerology::{self, Khz15, Khz30};
use nrul::core::simd::Level;
use nrul::core::{Cf32, DciBits, Pci, Slot};
use nrul::dci::monitoring::Candidate;
use nrul::pdsch::Sib1Schedule;
use nrul::phy::downlink::{Mib, SsbBursts, SsbPattern, SsbTransmitter};
use nrul::phy::ofdm::{Modulator, Tuning};
use nrul::phy::pdsch::{PdschEncoder, PdschPrecoder};
use nrul::phy::pdu::PdcchPdu;
use nrul::phy::{Carrier, Grid, pdcch};
use nrul::radio::Resampler;
use nrul::scan::{Capture, Diagnosis, NoSib1, Scan, Scanner};

const RATE_HZ: u32 = 15_360_000;
/// The stream begins after one burst and before its SIB1, spans the wrap of the SFN, and ends after two more bursts.
const FIRST_MS: u64 = 10_224;
const LAST_MS: u64 = 10_264;

#[derive(Clone, Copy, Debug)]
struct Cell {
    pci: u16,
    ssb_hz: u64,
    pattern: SsbPattern,
    beam: u8,
    mib: Mib,
    /// How many of the occasions that follow the stream's start have SIB1.
    repeats: usize,
}

impl Cell {
    fn new(pci: u16, ssb_hz: u64, ssb_scs: Numerology, paired: bool, common_scs: Numerology) -> Self {
        let mut mib = Mib::default();
        mib.common_scs = common_scs;
        // The occasions begin 5 ms after the burst.
        mib.search_space_zero = 4;
        Self { pci, ssb_hz, pattern: SsbPattern::new(ssb_scs, None, paired, ssb_hz).unwrap(), beam: 0, mib, repeats: 1 }
    }

    fn with(mut self, beam: u8, k_ssb: u8, coreset_zero: u8) -> Self {
        self.beam = beam;
        self.mib.k_ssb = k_ssb;
        self.mib.coreset_zero = coreset_zero;
        self
    }

    /// Maps SIB1 and its DCI, and returns the block.
    fn map_sib1(&self, schedule: &Sib1Schedule, carrier: &Carrier, slot: Slot, grid: &mut Grid) -> Vec<u8> {
        // Twelve blocks, row 1 of table A, interleaved, MCS 5, redundancy version 0, SIB1.
        let fdra_bits = schedule.dci_size().get() - 28;
        let mut bits = DciBits::EMPTY;
        for (value, width) in [(11 * u64::from(carrier.prbs()), fdra_bits), (0, 4), (1, 1), (5, 5), (0, 3), (0, 15)] {
            bits.push_field(value, width);
        }
        pdcch::encode(carrier, slot, &PdcchPdu::new(*schedule.coreset(), Sib1Schedule::RNTI, bits, 8, 0), grid)
            .unwrap();

        let pdu = schedule.pdu(slot, 0, Candidate::new(8, 0), self.beam, &bits).unwrap().unwrap();
        let mut block =
            UeConfig::parse(&format!("band = 3\nbandwidth = 10\npci = {}", self.pci)).unwrap().sib1().unwrap();
        block.resize(pdu.tbs.bytes(), 0);
        PdschEncoder::new(carrier, Level::selected())
            .encode(slot, &pdu, &block, &PdschPrecoder::identity(1), grid)
            .unwrap();
        block
    }

    /// The cell around `centre_hz`, and its SIB1. A resource element has power 1 after a unitary DFT.
    fn transmit(&self, centre_hz: f64) -> (Vec<Cf32>, Vec<u8>) {
        let pci = Pci::new(self.pci).unwrap();
        let schedule = Sib1Schedule::new(&self.mib, pci, self.pattern.scs(), self.ssb_hz).unwrap();
        let scs = self.mib.common_scs;
        let fft_size = (RATE_HZ / scs.hz()) as usize;
        let carrier = schedule.carrier().with_fft_size(fft_size).unwrap();
        let whole = Carrier::new(scs, fft_size as u16 / 12).and_then(|whole| whole.with_fft_size(fft_size)).unwrap();
        let whole = whole.with_frequency_hz(carrier.frequency_hz()).unwrap().with_cell_id(pci);
        let bursts =
            SsbBursts { pattern: self.pattern, frequency_hz: self.ssb_hz, positions: 1 << self.beam, period_ms: 20 };
        let mut ssb = SsbTransmitter::new(&whole, bursts).unwrap();
        let amplitude = (f64::from(self.pattern.scs().hz()) / f64::from(RATE_HZ)).sqrt() as f32;

        let mut samples = Vec::new();
        let mut block = Vec::new();
        let mut repeats = self.repeats;
        for slot in (FIRST_MS << scs.mu()..LAST_MS << scs.mu()).map(Slot) {
            let mut out = vec![Cf32::ZERO; carrier.layout().slot_len(slot)];
            if repeats > 0 && schedule.search_space().symbols(slot, self.beam) != 0 {
                repeats -= 1;
                let mut grid = Grid::new(&carrier, 1);
                block = self.map_sib1(&schedule, &carrier, slot, &mut grid);
                Modulator::new(&carrier, 1, Level::selected()).modulate(slot, &grid, 0, &Tuning::NONE, &mut out);
            }
            ssb.add(slot, self.mib, amplitude, &mut out);
            samples.extend(out);
        }

        let step = (carrier.frequency_hz() as f64 - centre_hz) / f64::from(RATE_HZ);
        for (n, sample) in samples.iter_mut().enumerate().filter(|(_, sample)| **sample != Cf32::ZERO) {
            *sample *= Cf32::cis((TAU * (step * n as f64).fract()) as f32);
        }
        (samples, block)
    }
}

fn with_noise(mut samples: Vec<Cf32>, snr_db: f32, seed: u64) -> Vec<Cf32> {
    let mut rng = Rng::with_seed(seed);
    let power = 10f32.powf(-snr_db / 10.0);
    for sample in &mut samples {
        *sample += Cf32::from_polar((-power * (1.0 - rng.f32()).ln()).sqrt(), std::f32::consts::TAU * rng.f32());
    }
    samples
}

fn resampled(samples: &[Cf32], rate_hz: u32) -> Vec<Cf32> {
    let mut resampler = Resampler::new(RATE_HZ, rate_hz, samples.len());
    let mut out = Vec::new();
    resampler.push(samples, &mut out);
    out
}

/// Scans only near `ssb_hz`, to save time.
fn scan(capture: Capture, ssb_hz: u64) -> Scan {
    let mut scanner = Scanner::new(Level::selected());
    scanner.handle_capture(capture, &(ssb_hz - 250_000..=ssb_hz + 250_000), Duration::from_millis(20), &mut |_| ());
    scanner.scan().clone()
}

#[track_caller]
fn assert_found(scan: &Scan, wanted: &[(Cell, &[u8])]) {
    assert_eq!(scan.cells.len(), wanted.len(), "{scan:?}");
    for (found, (cell, block)) in scan.cells.iter().zip(wanted) {
        assert_eq!((found.pci.get(), found.ssb_hz, found.ssb_index), (cell.pci, cell.ssb_hz, cell.beam), "{cell:?}");
        assert_eq!(found.sib1.as_ref().map(|sib1| &sib1.bytes[..]), Ok(*block), "{cell:?}");
        assert_eq!(found.pattern, cell.pattern);
        assert!(found.message().is_some());
    }
}

#[test]
fn every_case_and_pair_of_spacings_gives_a_sib1_that_came_before_the_first_block() {
    let cells = [
        Cell::new(1, 1_842_050_000, Khz15, true, Khz15).with(3, 7, 1),
        Cell::new(502, 2_593_350_000, Khz15, false, Khz30).with(2, 19, 2),
        Cell::new(333, 2_150_450_000, Khz30, true, Khz15).with(0, 4, 2),
        Cell::new(44, 881_050_000, Khz30, true, Khz30).with(3, 22, 1),
        Cell::new(1007, 2_350_850_000, Khz30, false, Khz30).with(6, 2, 3),
        Cell::new(600, 4_500_480_000, Khz30, false, Khz30).with(7, 0, 1),
    ];
    for cell in cells {
        let centre_hz = cell.ssb_hz + 1_234_567;
        let (samples, block) = cell.transmit(centre_hz as f64);
        let scan = scan(Capture::new(RATE_HZ, centre_hz, vec![with_noise(samples, 8.0, 1)]), cell.ssb_hz);
        assert_found(&scan, &[(cell, &block)]);
    }
}

#[test]
fn an_oscillator_that_is_25_ppm_off_at_any_rate_with_dc_and_a_low_level() {
    let cell = Cell::new(77, 2_654_550_000, Khz15, true, Khz15).with(1, 6, 0);
    let centre_hz = 2_654_900_000;
    for (rate_hz, ppm) in [(6_000_000, 25.0), (20_000_000, -25.0)] {
        // One oscillator tunes the radio and clocks its converter.
        let error = 1.0 + 1e-6 * ppm;
        let (samples, block) = cell.transmit(centre_hz as f64 * error);
        let samples = resampled(&with_noise(samples, 8.0, 2), (f64::from(rate_hz) * error).round() as u32);
        let samples = samples.iter().map(|sample| sample * 1e-4 + Cf32::new(0.01, -0.02)).collect();

        let scan = scan(Capture::new(rate_hz, centre_hz, vec![samples]), cell.ssb_hz);
        assert_found(&scan, &[(cell, &block)]);
        assert!((scan.cells[0].offset_ppm() + ppm).abs() < 0.1 && (scan.cells[0].snr_db - 8.0).abs() < 1.5, "{scan:?}");
    }
}

#[test]
fn two_cells_on_one_frequency_give_both_their_sib1s() {
    let strong = Cell::new(10, 3_604_800_000, Khz30, false, Khz30);
    let mut weak = Cell { pci: 13, ..strong };
    weak.mib.search_space_zero = 6;
    let centre_hz = 3_604_000_000;
    let (mut samples, strong_block) = strong.transmit(centre_hz as f64);
    let (other, weak_block) = weak.transmit(centre_hz as f64 + 150.0);
    for (sample, other) in samples[9..].iter_mut().zip(other) {
        *sample += other * 0.4;
    }

    let scan = scan(Capture::new(RATE_HZ, centre_hz, vec![with_noise(samples, 20.0, 3)]), strong.ssb_hz);
    assert_found(&scan, &[(strong, &strong_block), (weak, &weak_block)]);
}

#[test]
fn a_second_antenna_or_a_repetition_recovers_a_sib1_that_fails_alone() {
    let cell = Cell::new(5, 1_842_050_000, Khz15, true, Khz15);
    let scan_of = |cell: Cell, antennas: u64| {
        let (samples, block) = cell.transmit(cell.ssb_hz as f64);
        let antennas = (0..antennas).map(|seed| with_noise(samples.clone(), -2.5, seed)).collect();
        (scan(Capture::new(RATE_HZ, cell.ssb_hz, antennas), cell.ssb_hz), block)
    };
    assert_eq!(scan_of(cell, 1).0.cells[0].sib1.as_ref().err(), Some(&NoSib1::FailedCrc));

    for (scan, block) in [scan_of(cell, 2), scan_of(Cell { repeats: 4, ..cell }, 1)] {
        assert_found(&scan, &[(cell, &block)]);
    }
}

#[test]
fn a_cell_without_sib1_says_why() {
    let cell = Cell::new(5, 1_842_050_000, Khz15, true, Khz15).with(0, 0, 6);
    let (samples, _) = Cell { repeats: 0, ..cell }.transmit(cell.ssb_hz as f64);
    let why = |rate_hz| {
        let scan = scan(Capture::new(rate_hz, cell.ssb_hz, vec![resampled(&samples, rate_hz)]), cell.ssb_hz);
        scan.cells[0].sib1.clone().unwrap_err()
    };
    assert_eq!(why(11_520_000), NoSib1::NoDci);
    assert!(matches!(why(3_840_000), NoSib1::OutOfView { width_hz: 8_640_000, .. }));
}

#[test]
fn without_a_cell_it_says_what_it_saw() {
    let noise = with_noise(vec![Cf32::ZERO; 90_000], 20.0, 4);
    let clipped = noise.iter().map(|sample| Cf32::new(sample.re.clamp(-0.1, 0.1), sample.im.clamp(-0.1, 0.1)));
    for (centre_hz, samples, wanted) in [
        (1_842_050_000, vec![Cf32::ZERO; 90_000], Diagnosis::Silence),
        (1_842_050_000, clipped.collect(), Diagnosis::Clipping),
        (1_842_050_000, noise[..30_000].to_vec(), Diagnosis::TooShort),
        (1_842_050_000, noise.clone(), Diagnosis::NoPss),
        (1_842_700_000, noise.clone(), Diagnosis::NoRasterPoint),
    ] {
        let scan = scan(Capture::new(3_840_000, centre_hz, vec![samples]), centre_hz);
        assert!(scan.cells.is_empty());
        assert_eq!(scan.observation.diagnosis(), wanted, "{}", scan.observation);
    }
}

mod fixture {
    use nrul::scan::{Options, sweep_band};

    use super::*;

    #[test]
    #[ignore = "needs the SoapySDR fixture"]
    fn a_sweep_retunes_across_the_band_and_finds_its_cell_once() {
        let cell = Cell::new(99, 2_017_250_000, Khz30, false, Khz30);
        let (samples, block) = cell.transmit(cell.ssb_hz as f64);
        // Only the second of two antennas hears it.
        let values = with_noise(samples, 15.0, 5).into_iter().flat_map(|sample| [0.0, 0.0, sample.re, sample.im]);
        let path = format!("{}/sweep-{}.ci16", env!("CARGO_TARGET_TMPDIR"), std::process::id());
        std::fs::write(&path, values.flat_map(|value| ((value * 3000.0) as i16).to_le_bytes()).collect::<Vec<_>>())
            .unwrap();

        let spec = format!(
            "soapy:driver=nrul_fixture,speed=0,antennas=2,downlink={path},downlink_channels=2,downlink_frequency={}",
            cell.ssb_hz
        );
        let mut steps = Vec::new();
        let band = "n34".parse().unwrap();
        let scan = sweep_band(&spec.parse().unwrap(), RATE_HZ, &band, &Options::default(), &mut |at| steps.push(at));
        std::fs::remove_file(path).unwrap();

        assert_found(&scan.unwrap(), &[(cell, &block)]);
        assert!(steps.is_sorted_by_key(|at| at.done) && steps[steps.len() - 1].done == 1.0);
        steps.dedup_by_key(|at| at.centre_hz);
        assert_eq!(steps.len(), 3);
    }
}
