use nrul_core::simd::Level;

use super::*;
use crate::downlink::{CellSearch, Findings, WideSearch, fitting_frequencies, sync_raster};

fn raster(carrier: &Carrier) -> Vec<SsbCandidate> {
    sync_raster(fitting_frequencies(carrier, carrier.scs())).map(|hz| candidate(carrier.scs(), hz)).collect()
}

fn search(carrier: &Carrier, samples: Vec<Cf32>) -> Findings {
    let rate_hz = carrier.layout().rate_hz();
    let mut search = WideSearch::new(Level::selected(), rate_hz, carrier.frequency_hz(), &raster(carrier));
    // In two spans, so that a block at the seam is met twice.
    let ends = [0, 2 * carrier.fft_size(), samples.len()].map(|end| SampleTime(end as i64));
    let antennas = [samples];
    search.search(&windows(&antennas), ends[0]..ends[1]);
    search.search(&windows(&antennas), ends[1]..ends[2]);
    search.findings().clone()
}

#[test]
fn the_first_block_gives_its_own_raster_point_at_up_to_25_ppm() {
    let mut rng = Rng::with_seed(1);
    let cells =
        [(Numerology::Khz15, 2_655_000_000), (Numerology::Khz30, 2_593_000_000), (Numerology::Khz30, 4_900_000_000)];
    for (scs, centre_hz) in cells {
        for ppm in [-25.0, -19.0, 0.0, 17.0, 21.0, 25.0] {
            let cell = carrier(scs, 36, centre_hz, rng.u16(..1008));
            let place = rng.choice(raster(&cell)).unwrap();
            let offset_hz = ppm * 1e-6 * place.frequency_hz as f64;
            let sent = turned(&blocks(&cell, place, 20, 2), Cf32::ONE, offset_hz / f64::from(cell.layout().rate_hz()));
            let received = with_noise(sent, 0.0, &mut rng);

            // The UE's search, told that the block is somewhere else.
            let mut places = raster(&cell);
            for other in &mut places {
                other.likely = false;
            }
            let mut own = CellSearch::new(Level::selected(), &cell, &places, 20).unwrap().exhaustive();
            own.restart(SampleTime(0));
            let acquired = (0..3).find_map(|_| own.step(Window { start: SampleTime(0), samples: &received }));

            let [scanned] = search(&cell, received).blocks[..] else { panic!("not one block at {ppm} ppm") };
            for found in [scanned, acquired.unwrap()] {
                assert_eq!((found.pci(), found.frequency_hz), (cell.cell_id(), place.frequency_hz), "{ppm} ppm");
                assert!((found.offset_hz() - offset_hz).abs() < 600.0, "{ppm} ppm: {found:?}");
            }
        }
    }
}

#[test]
fn a_cell_is_found_15_db_under_another_on_the_same_resource_elements() {
    let mut rng = Rng::with_seed(2);
    let cell = |pci| carrier(Numerology::Khz30, 24, 3_604_800_000, pci);
    let place = candidate(Numerology::Khz30, 3_604_800_000);
    // Of the same sector and of another; together, a prefix apart, and a symbol early.
    for (pci, delay) in [(304, 700), (305, 700), (304, 730), (500, 150)] {
        let mut samples = vec![Cf32::ZERO; 16_000];
        for (pci, delay, gain, offset_hz) in [(301, 700, 1.0, 2500.0), (pci, delay, 0.178, 2300.0)] {
            let sent = turned(&blocks(&cell(pci), place, 20, 1), phasor(rng.f64()) * gain, offset_hz / 15.36e6);
            for (sample, sent) in samples[delay..].iter_mut().zip(sent) {
                *sample += sent;
            }
        }

        let found = search(&cell(0), with_noise(samples, -25.0, &mut rng)).blocks;
        assert_eq!(found.iter().map(|block| block.pci().get()).collect::<Vec<_>>(), [301, pci]);
    }
}

#[test]
fn a_block_without_its_pbch_is_named_and_noise_is_not() {
    let mut rng = Rng::with_seed(3);
    let cell = carrier(Numerology::Khz30, 24, 3_604_800_000, 301);
    let mut sent = blocks(&cell, candidate(Numerology::Khz30, 3_604_800_000), 20, 1);
    for symbol in [3, 5] {
        sent[cell.layout().symbol_start(Slot(0), symbol)..cell.layout().symbol_start(Slot(0), symbol + 1)]
            .fill(Cf32::ZERO);
    }
    // What is left of the PBCH beside the SSS is too little only in noise.
    let findings = search(&cell, with_noise(sent, 2.0, &mut rng));
    assert!(findings.blocks.is_empty());
    assert_eq!(findings.undecoded.map(|pss| (pss.sector, pss.pci)), Some((1, Pci::new(301))));

    let findings = search(&cell, with_noise(vec![Cf32::ZERO; 150_000], 0.0, &mut rng));
    assert!(findings.blocks.is_empty() && findings.undecoded.is_none());
}
