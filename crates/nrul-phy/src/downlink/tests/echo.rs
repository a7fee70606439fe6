use nrul_core::simd::Level;
use nrul_core::{BitCount, DciBits, Rnti, SymbolMask};

use super::*;
use crate::downlink::{BlindDecoder, CellSearch, CoresetReceiver, DciCodes, SlotDemodulator, SlotTiming, Tracker};
use crate::ofdm::{Modulator, Tuning};
use crate::pdu::{CceInterleaving, Coreset, PdcchPdu, SearchSpaceKind};
use crate::{Grid, ReceivedGrid, pdcch};

const RNTI: Rnti = Rnti(0x4601);
const SLOT: Slot = Slot(1);
const SSB_HZ: u64 = 1_842_050_000;

/// A CORESET of 24 PRBs for each width of the estimator's spans, one after another in the slot, with its first symbol.
fn coresets() -> [(Coreset, u8); 6] {
    let mut first = 0;
    [(1, None, false), (2, None, false), (3, None, false), (1, Some(2), false), (2, Some(2), false), (2, None, true)]
        .map(|(symbols, bundle, wideband)| {
            let mut coreset = Coreset::new(1, 0, 0b1111, symbols);
            coreset.all_contiguous_rbs = wideband;
            coreset.interleaving =
                bundle.map(|reg_bundle_size| CceInterleaving { reg_bundle_size, interleaver_size: 2, shift_index: 0 });
            first += symbols;
            (coreset, first - symbols)
        })
}

fn payload(cce: u16) -> DciBits {
    DciBits::from_words(&[0x5a_1234_5678 + u64::from(cce)], 39)
}

/// A block, and then a slot whose CORESETs are full of DCIs at aggregation level 2.
fn sent(cell: &Carrier) -> Vec<Cf32> {
    let mut grid = Grid::new(cell, 1);
    for (coreset, symbol) in coresets() {
        for cce in (0..coreset.cces()).step_by(2) {
            let mut pdu = PdcchPdu::new(coreset, RNTI, payload(cce), 2, cce);
            pdu.symbol = symbol;
            pdcch::encode(cell, SLOT, &pdu, &mut grid).unwrap();
        }
    }

    let mut samples = blocks(cell, candidate(cell.scs(), SSB_HZ), 20, 3);
    let slot = &mut samples[cell.layout().slot_start(SLOT) as usize..];
    Modulator::new(cell, 1, Level::selected()).modulate(SLOT, &grid, 0, &Tuning::NONE, slot);
    samples
}

/// The DCIs that the receiver misses, with the timing and the delay spread that it takes from the block.
fn missed(cell: &Carrier, received: Vec<Cf32>) -> Vec<(u8, u16)> {
    let level = Level::selected();
    let antennas = [received];
    let windows = windows(&antennas);
    let mut search = CellSearch::new(level, cell, &[candidate(cell.scs(), SSB_HZ)], 20).unwrap();
    search.restart(SampleTime(0));
    let found = (0..3).find_map(|_| search.step_antennas(&windows)).unwrap();
    let track = Tracker::new(level, cell).start(&found, 0, 1, 20).unwrap();

    let (start, late) = track.sample_time(cell.layout().slot_start(SLOT));
    let mut grid = ReceivedGrid::new(cell, 1);
    let mut demodulator = SlotDemodulator::new(level, cell);
    demodulator.start_slot(SlotTiming { slot: SLOT, start, late }, track.link(), &mut grid);
    demodulator.load(&windows, SymbolMask::from_bits(0x3fff), &mut grid);

    let codes = DciCodes::new(BitCount(39));
    let mut decoder = BlindDecoder::new(level);
    let mut missed = Vec::new();
    for (coreset, symbol) in coresets() {
        let mut receiver = CoresetReceiver::new(level, cell, &coreset, RNTI).unwrap();
        let mut occasion = decoder.occasion_on(&mut receiver, &grid, symbol);
        for cce in (0..coreset.cces()).step_by(2) {
            let found = occasion.decode(2, cce, SearchSpaceKind::Common, &codes, |rnti| rnti == RNTI);
            if found.is_none_or(|found| found.bits != payload(cce)) {
                missed.push((symbol, cce));
            }
        }
    }
    missed
}

#[test]
fn an_echo_of_any_level_anywhere_in_the_prefix_loses_no_dci() {
    let mut rng = Rng::with_seed(1);
    let cell = carrier(Numerology::Khz15, 25, 1_842_500_000, 302);
    let sent = sent(&cell);
    let mut losses = Vec::new();
    for delay in (2..=cell.layout().short_prefix()).step_by(2) {
        for level_db in [-15.0, -9.0, -6.0, -3.0, 0.0, 3.0, 6.0, 9.0] {
            let echo = turned(&sent, phasor(rng.f64()) * 10f32.powf(level_db / 20.0), 0.0);
            let mut received = sent.clone();
            for (sample, echo) in received[delay..].iter_mut().zip(echo) {
                *sample += echo;
            }

            let missed = missed(&cell, with_noise(received, -30.0, &mut rng));
            if !missed.is_empty() {
                losses.push((delay, level_db, missed));
            }
        }
    }
    assert!(losses.is_empty(), "{losses:?}");
}
