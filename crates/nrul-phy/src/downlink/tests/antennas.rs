use nrul_core::simd::Level;
use nrul_core::{BitCount, DciBits, Rnti, SymbolMask};

use super::*;
use crate::downlink::{
    Acquisition, BlindDecoder, CellSearch, CoresetReceiver, DciCodes, LinkState, SlotDemodulator, SlotTiming, Tracker,
    Verdict,
};
use crate::ofdm::{Modulator, Tuning};
use crate::pdu::{Coreset, PdcchPdu, SearchSpaceKind};
use crate::{Grid, ReceivedGrid, pdcch};

const SSB_HZ: u64 = 1_842_050_000;

fn cell() -> Carrier {
    carrier(Numerology::Khz15, 25, 1_842_500_000, 302)
}

/// Two antennas with equal signal and independent noise.
fn diversity(sent: &[Cf32], snr_db: f32, rng: &mut Rng) -> [Vec<Cf32>; 2] {
    [(); 2].map(|()| with_noise(turned(sent, phasor(rng.f64()), 0.0), -snr_db, rng))
}

/// What a broken antenna may give: nothing, noise far above the other's signal, or no numbers.
fn dead_antennas(len: usize, rng: &mut Rng) -> [Vec<Cf32>; 3] {
    [vec![Cf32::ZERO; len], with_noise(vec![Cf32::ZERO; len], 30.0, rng), vec![f32::NAN.into(); len]]
}

fn search(antennas: &[Vec<Cf32>]) -> Option<Acquisition> {
    let mut search = CellSearch::new(Level::selected(), &cell(), &[candidate(Numerology::Khz15, SSB_HZ)], 5).unwrap();
    search.restart(SampleTime(0));
    (0..3).find_map(|_| search.step_antennas(&windows(antennas)))
}

#[test]
fn two_antennas_find_blocks_that_neither_finds_alone() {
    let mut rng = Rng::with_seed(1);
    let sent = blocks(&cell(), candidate(Numerology::Khz15, SSB_HZ), 5, 2);
    let mut by_selection = 0;
    let mut by_combining = 0;
    for _ in 0..100 {
        let both = diversity(&sent, -9.0, &mut rng);
        by_selection += usize::from(search(&both[..1]).or(search(&both[1..])).is_some());
        by_combining += usize::from(search(&both).is_some());
    }
    assert!(by_combining > 50 && by_combining > by_selection + 20, "{by_combining} against {by_selection}");
}

#[test]
fn a_cell_is_found_and_followed_beside_a_dead_antenna() {
    let mut rng = Rng::with_seed(2);
    let sent = blocks(&cell(), candidate(Numerology::Khz15, SSB_HZ), 5, 61);
    let live = with_noise(turned(&sent, Cf32::ONE, 45e3 / 7.68e6), -3.0, &mut rng);
    for dead in dead_antennas(live.len(), &mut rng) {
        for antennas in [[live.clone(), dead.clone()], [dead, live.clone()]] {
            let mut tracker = Tracker::new(Level::selected(), &cell());
            let mut track = tracker.start(&search(&antennas).unwrap(), 0, 1, 5).unwrap();
            for _ in 0..12 {
                assert_eq!(tracker.step_antennas(&mut track, &windows(&antennas)), Verdict::Held);
            }

            let link = track.link();
            assert!((link.offset_hz - 45e3).abs() < 60.0 && (link.snr_db - 3.0).abs() < 1.0, "{link:?}");
            assert_eq!(track.sample_time(0).0, SampleTime(0));
        }
    }
}

/// A CORESET whose scrambling depends on the C-RNTI.
fn coreset() -> Coreset {
    let mut coreset = Coreset::new(1, 0, 0b1111, 2);
    coreset.dmrs_scrambling_id = Some(77);
    coreset
}

fn payload() -> DciBits {
    DciBits::from_words(&[0x5a_1234_5678], 39)
}

/// A slot with one DCI at aggregation level 2 for each RNTI.
fn control(rntis: &[Rnti]) -> Vec<Cf32> {
    let mut grid = Grid::new(&cell(), 1);
    for (cce, &rnti) in (0..).step_by(2).zip(rntis) {
        let mut pdu = PdcchPdu::new(coreset(), rnti, payload(), 2, cce);
        pdu.search_space = SearchSpaceKind::UeSpecific;
        pdcch::encode(&cell(), Slot(0), &pdu, &mut grid).unwrap();
    }

    let mut samples = vec![Cf32::ZERO; cell().layout().max_slot_len()];
    Modulator::new(&cell(), 1, Level::selected()).modulate(Slot(0), &grid, 0, &Tuning::NONE, &mut samples);
    samples.truncate(samples.len() / 4);
    samples
}

/// For how many of `rntis` the DCI of [`control`] is decoded.
fn decoded(antennas: &[Vec<Cf32>], rntis: &[Rnti]) -> usize {
    let level = Level::selected();
    let mut grid = ReceivedGrid::new(&cell(), antennas.len());
    let mut demodulator = SlotDemodulator::new(level, &cell());
    let timing = SlotTiming { slot: Slot(0), start: SampleTime(0), late: 0.0 };
    demodulator.start_slot(timing, &LinkState::default(), &mut grid);
    demodulator.load(&windows(antennas), SymbolMask::from_bits(0b11), &mut grid);

    let mut receiver = CoresetReceiver::new(level, &cell(), &coreset(), Rnti(9)).unwrap();
    let mut decoder = BlindDecoder::new(level);
    let mut occasion = decoder.occasion_on(&mut receiver, &grid, 0);
    let codes = DciCodes::new(BitCount(39));
    let mut count = 0;
    for (cce, &rnti) in (0..).step_by(2).zip(rntis) {
        occasion.set_c_rnti(rnti);
        let found = occasion.decode(2, cce, SearchSpaceKind::UeSpecific, &codes, |found| found == rnti);
        count += usize::from(found.is_some_and(|found| found.bits == payload()));
    }
    count
}

#[test]
fn two_antennas_decode_dcis_that_neither_decodes_alone() {
    let mut rng = Rng::with_seed(3);
    let rntis = [Rnti(0x4601)];
    let sent = control(&rntis);
    let mut by_selection = 0;
    let mut by_combining = 0;
    for _ in 0..100 {
        let both = diversity(&sent, -3.0, &mut rng);
        by_selection += decoded(&both[..1], &rntis).max(decoded(&both[1..], &rntis));
        by_combining += decoded(&both, &rntis);
    }
    assert!(by_combining > 85 && by_combining > by_selection + 20, "{by_combining} against {by_selection}");
}

#[test]
fn several_ues_share_an_occasion_beside_a_dead_antenna() {
    let mut rng = Rng::with_seed(4);
    let rntis = [0x4601, 0x4602, 0xffef, 1].map(Rnti);
    let live = with_noise(control(&rntis), -4.0, &mut rng);
    for dead in dead_antennas(live.len(), &mut rng) {
        assert_eq!(decoded(&[live.clone(), dead.clone()], &rntis), 4);
        assert_eq!(decoded(&[dead, live.clone()], &rntis), 4);
    }
}
