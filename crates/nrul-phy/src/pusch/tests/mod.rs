//! Seeded properties of the whole channel, against literal readings of the clauses.

mod literal_chain;
mod literal_multiplexing;
mod random;
mod sharing;
mod steps;

use nrul_core::dmrs::MappingType;
use nrul_core::simd::Level;
use nrul_core::{BitCount, Cf32, Modulation, Numerology, PrbRange, Slot, SymbolRange, UciBits};

use super::{PuschEncoder, PuschLayout, UciPart};
use crate::pdu::{CodeBlockGroups, Ptrs, PuschPdu, UciScaling, UlSch};
use crate::{Carrier, Grid};

fn carrier() -> Carrier {
    Carrier::new(Numerology::Khz30, 24).unwrap().with_offset_to_carrier(333).unwrap()
}

#[test]
fn every_level_and_every_cut_gives_the_literal_grid() {
    compare_with_the_literal_grid(carrier(), 400);
    // The buffers are sized by the carrier.
    compare_with_the_literal_grid(Carrier::new(Numerology::Khz120, 1).unwrap(), 200);
    compare_with_the_literal_grid(Carrier::new(Numerology::Khz15, 275).unwrap(), 6);
}

fn compare_with_the_literal_grid(carrier: Carrier, rounds: usize) {
    let mut rng = fastrand::Rng::with_seed(10);
    let mut encoders: Vec<_> = Level::available().map(|level| PuschEncoder::new(&carrier, level)).collect();
    let mut grid = Grid::new(&carrier, 4);
    for _ in 0..rounds {
        let (pdu, layout) = random::valid(&mut rng, &carrier);
        let (slot, block) = (Slot(rng.u64(..100)), random::transport_block(&mut rng, &pdu));
        let expected = literal_chain::grid(&carrier, slot, &pdu, &layout, &block);
        let mut portable = None;
        for encoder in &mut encoders {
            grid.refill(|grid| encoder.encode(slot, &pdu, &block, grid)).unwrap();
            let whole = portable.get_or_insert_with(|| grid.view().to_owned());
            assert!(grid.view() == *whole, "a level differs: {pdu:?}");

            let cut = rng.u8(..=14);
            let parts = [SymbolRange::new(cut, 14 - cut), SymbolRange::new(0, cut)];
            grid.refill(|grid| {
                parts.iter().try_for_each(|&part| encoder.encode_symbols(slot, &pdu, &block, part, grid))
            })
            .unwrap();
            assert!(grid.view() == *whole, "cut at {cut}: {pdu:?}");

            encoder.encode(slot, &pdu, &block, &mut grid).unwrap();
            assert!(grid.view() == &*whole * Cf32::new(2.0, 0.0), "PDUs do not add: {pdu:?}");
        }
        let wrong = portable
            .unwrap()
            .indexed_iter()
            .find(|&(at, value)| (value - expected[at]).norm() > 1e-3)
            .map(|(at, _)| at);
        assert_eq!(wrong, None, "{pdu:?}");
    }
}

#[test]
fn reference_signals_depend_on_the_subcarrier_and_not_on_the_allocation() {
    let (mut rng, carrier, mut compared) = (fastrand::Rng::with_seed(15), carrier(), 0);
    while compared < 5000 {
        let (pdu, layout) = random::valid(&mut rng, &carrier);
        let mut full = PuschPdu { prbs: PrbRange::new(0, 24).into(), uci: Default::default(), ..pdu };
        full.second_hop_prb = pdu.second_hop_prb.map(|_| 0);
        let Some(full) = PuschLayout::new(&carrier, &full).ok().filter(|_| !pdu.transform_precoding) else { continue };
        for (hop, layer) in layout.hops().flat_map(|hop| (0..layout.layers).map(move |layer| (hop, layer))) {
            let first = (layout.dmrs_symbols() & hop.mask()).trailing_zeros() as usize;
            let mut dmrs = vec![Cf32::ZERO; carrier.subcarriers()];
            full.dmrs(Slot(9), first, layer, |k, value| dmrs[k] = value);
            layout.dmrs(Slot(9), first, layer, |k, value| assert_eq!(value, dmrs[k]));
            for l in hop.indices() {
                layout.ptrs(Slot(9), l, |own, k, value| {
                    if own == layer {
                        // The same r(m), but for the amplitude and the cover.
                        assert!((value / dmrs[k]).im.abs() < 1e-5 && layout.prbs(l).contains(k as u16 / 12), "{pdu:?}");
                        compared += 1;
                    }
                });
            }
        }
    }
}

#[test]
fn the_widest_grants_fit_the_buffers() {
    let (mut rng, carrier) = (fastrand::Rng::with_seed(11), Carrier::new(Numerology::Khz30, 275).unwrap());
    let mut pdu = PuschPdu { prbs: PrbRange::new(0, 275).into(), layers: 4, antenna_ports: 4, ..PuschPdu::default() };
    pdu.modulation = Modulation::Qam256;
    pdu.dmrs.positions.additional = 0;
    pdu.uci.harq_ack = UciBits::zeros(2);
    pdu.uci.beta_offset_harq_ack = 15;
    let (mut encoder, mut grid) = (PuschEncoder::new(&carrier, Level::selected()), Grid::new(&carrier, 4));
    for tbs in [Some(8), Some(3824), None] {
        pdu.ul_sch = tbs.map(|tbs| UlSch::new(BitCount(tbs)));
        pdu.uci.csi1 = UciBits::zeros(tbs.map_or(1, |_| 0));
        let block = random::transport_block(&mut rng, &pdu);
        grid.refill(|grid| encoder.encode(Slot(3), &pdu, &block, grid)).unwrap();
        let expected = literal_chain::grid(&carrier, Slot(3), &pdu, &PuschLayout::new(&carrier, &pdu).unwrap(), &block);
        assert!(grid.view().iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-3), "{tbs:?}");
    }
}

#[test]
fn any_pdu_is_sent_or_refused_without_a_trace() {
    let (mut rng, carrier) = (fastrand::Rng::with_seed(12), carrier());
    let (mut encoder, mut grid) = (PuschEncoder::new(&carrier, Level::selected()), Grid::new(&carrier, 2));
    let mut keys = std::collections::BTreeSet::new();
    for _ in 0..20_000 {
        let mut pdu = random::plausible(&mut rng, &carrier);
        random::spoil(&mut rng, &mut pdu);
        let block = vec![0; pdu.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.bytes().min(20_000))];
        let sized = pdu.transport_block_size(0);
        match grid.refill(|grid| encoder.encode(Slot(0), &pdu, &block, grid)) {
            Ok(()) => assert!(sized.is_ok() && grid.used_symbols(0) | grid.used_symbols(1) == pdu.symbols.mask()),
            Err(error) => {
                assert_eq!(grid.used_symbols(0) | grid.used_symbols(1), 0);
                keys.insert(error.key());
            }
        }
    }
    assert!(keys.len() > 30, "{keys:?}");
}

/// 10 PRBs with two code blocks of K = 22 x 208, and 1320 elements open to UCI.
fn two_blocks() -> PuschPdu {
    let mut pdu = PuschPdu { prbs: PrbRange::new(0, 10).into(), modulation: Modulation::Qam256, ..PuschPdu::default() };
    pdu.code_rate = nrul_core::mcs::CodeRate::from_x2048(1800).unwrap();
    pdu.ul_sch = Some(UlSch::new(BitCount(8456)));
    pdu
}

fn elements(pdu: &PuschPdu) -> [usize; 3] {
    let layout = PuschLayout::new(&carrier(), pdu).unwrap();
    UciPart::ALL.map(|part| layout.uci(part).elements)
}

#[test]
fn blocks_that_are_not_sent_do_not_count_for_uci() {
    let mut pdu = two_blocks();
    pdu.uci.harq_ack = UciBits::zeros(10);
    assert_eq!(elements(&pdu), [(10 * 20 * 1320usize).div_ceil(2 * 4576), 0, 0]);
    pdu.ul_sch.as_mut().unwrap().groups = Some(CodeBlockGroups { max: 4, sent: 0b10 });
    assert_eq!(elements(&pdu), [(10 * 20 * 1320usize).div_ceil(4576), 0, 0]);
}

#[test]
fn cg_uci_has_its_own_offset_until_harq_ack_joins_it() {
    let mut pdu = two_blocks();
    pdu.uci.cg_uci = UciBits::zeros(11);
    pdu.uci.beta_offset_cg_uci = 13;
    assert_eq!(elements(&pdu), [(11 * 50 * 1320usize).div_ceil(2 * 4576), 0, 0]);
    pdu.uci.harq_ack = UciBits::zeros(1);
    assert_eq!(elements(&pdu), [((12 + 6) * 20 * 1320usize).div_ceil(2 * 4576), 0, 0]);
}

#[test]
fn an_actual_repetition_sizes_uci_by_the_nominal_one() {
    let mut pdu = two_blocks();
    pdu.dmrs.positions.mapping = MappingType::B;
    pdu.symbols = SymbolRange::new(11, 3);
    pdu.nominal_symbols = Some(7);
    pdu.uci.harq_ack = UciBits::zeros(10);
    pdu.uci.csi1 = UciBits::zeros(40);
    pdu.uci.alpha = UciScaling::F0p5;
    pdu.ptrs = Some(Ptrs { time_density: 2, ..Ptrs::default() });
    // Nominally five symbols are open, two with PT-RS; actually two, one with PT-RS.
    let ack = (10 * 20 * (600 - 10usize)).div_ceil(2 * 4576);
    assert_eq!(elements(&pdu), [ack, (51 * 50 * 590usize).div_ceil(8 * 2 * 4576), 0]);
    pdu.uci.csi1 = UciBits::zeros(300);
    pdu.uci.beta_offset_csi1 = 18;
    pdu.dmrs.cdm_groups_without_data = 1;
    assert_eq!(elements(&pdu), [ack, 240 - 5 - ack, 0]);
    let nominal = PuschPdu { symbols: SymbolRange::new(0, 7), nominal_symbols: None, ..pdu };
    assert_eq!(pdu.transport_block_size(0), nominal.transport_block_size(0));
}
