//! Properties of the PUCCH that hold whatever the payload.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, Slot, SymbolRange, UciBits};

use super::{PucchEncoder, PucchLayout};
use crate::pdu::PucchFormat::{self, F0, F1, F2, F3, F4};
use crate::pdu::{PucchInterlace, PucchPdu};
use crate::{Carrier, Grid};

fn carrier() -> Carrier {
    Carrier::new(Numerology::Khz30, 106).unwrap().with_offset_to_carrier(3).unwrap()
}

fn pdu(format: PucchFormat, ack: &str) -> PucchPdu {
    let symbols = if matches!(format, F0 | F2) { SymbolRange::new(12, 2) } else { SymbolRange::SLOT };
    PucchPdu { harq_ack: ack.parse().unwrap(), hopping_id: 77, ..PucchPdu::new(format, symbols, PrbRange::new(4, 1)) }
}

/// Interlace 1 of the upper RB set: CRBs 61, 66, .. 106.
fn interlaced(format: PucchFormat, ack: &str) -> PucchPdu {
    let interlace = Some(PucchInterlace { first: 1, second: None, bwp_start: 0 });
    PucchPdu { interlace, prbs: PrbRange::new(56, 50), ..pdu(format, ack) }
}

fn grid(pdu: &PucchPdu) -> Grid {
    let mut grid = Grid::new(&carrier(), 1);
    PucchEncoder::new(&carrier(), Level::selected()).encode(Slot(13), pdu, &mut grid).unwrap();
    grid
}

fn correlation(a: &Grid, b: &Grid) -> f32 {
    a.view().iter().zip(b.view()).map(|(a, b)| a * b.conj()).sum::<Cf32>().norm()
}

#[test]
fn covers_keep_ues_apart_at_unit_power() {
    let cases = [
        (pdu(F1, "10"), 7, 14 * 12),
        (PucchPdu { second_hop_prb: Some(90), ..pdu(F1, "1") }, 3, 14 * 12),
        (PucchPdu { occ_length: 4, pi2_bpsk: true, ..pdu(F4, "1011") }, 4, 14 * 12),
        (interlaced(F1, "1"), 7, 14 * 120),
        (PucchPdu { occ_length: 4, ..interlaced(F2, "1011") }, 4, 2 * 120),
        (PucchPdu { occ_length: 2, ..interlaced(F3, "1011") }, 2, 14 * 120),
    ];
    for (pdu, covers, elements) in cases {
        let own = grid(&pdu);
        assert!((correlation(&own, &own) - elements as f32).abs() < 0.05, "{pdu:?}");
        for occ_index in 1..covers {
            let harq_ack = pdu.harq_ack.iter().map(|bit| !bit).collect();
            assert!(correlation(&own, &grid(&PucchPdu { occ_index, harq_ack, ..pdu.clone() })) < 0.01, "{pdu:?}");
        }
        let refused = PucchLayout::new(&carrier(), &PucchPdu { occ_index: covers, ..pdu });
        assert_eq!(refused.unwrap_err().key(), "occ_index");
    }
}

#[test]
fn an_interlace_repeats_one_prb_five_shifts_on() {
    for format in [F0, F1] {
        let whole = grid(&interlaced(format, "01"));
        let mut expected = Grid::new(&carrier(), 1);
        let mut encoder = PucchEncoder::new(&carrier(), Level::selected());
        for (n_irb, prb) in (11..).zip((58..106).step_by(5)) {
            let one =
                PucchPdu { prbs: PrbRange::new(prb, 1), initial_cyclic_shift: 5 * n_irb % 12, ..pdu(format, "01") };
            encoder.encode(Slot(13), &one, &mut expected).unwrap();
        }
        assert_eq!(whole.view(), expected.view());
    }
}

#[test]
fn format_3_takes_the_lowest_ten_of_each_interlace() {
    let interlace = Some(PucchInterlace { first: 3, second: Some(0), bwp_start: 0 });
    let on = |format| PucchPdu { interlace, prbs: PrbRange::new(0, 51), ..pdu(format, "101") };
    let [f2, f3] = [F2, F3].map(|format| PucchLayout::new(&carrier(), &on(format)).unwrap());
    assert_eq!((f2.prb_count(), f2.coded_bits()[0].get()), (21, 16 * 2 * 21));
    assert_eq!((f3.prb_count(), f3.coded_bits()[0].get(), f3.hops().next().unwrap().1.end()), (20, 24 * 12 * 20, 48));
    assert_eq!(grid(&on(F3)).used(0, 0), 0..48 * 12);
}

#[test]
fn part_1_sits_nearest_the_dmrs() {
    // (20 + 11) / 0.25 = 124 bits, 62 symbols: the four next to a DM-RS are full, and the next four share 14.
    let two_part =
        PucchPdu { csi1: UciBits::zeros(20), csi2: UciBits::zeros(1), max_code_rate: Some(25), ..pdu(F3, "") };
    let layout = PucchLayout::new(&carrier(), &two_part).unwrap();
    assert_eq!(layout.part1_elements(), [0, 4, 12, 0, 12, 4, 0, 0, 3, 12, 0, 12, 3, 0]);
    assert_eq!((layout.payload_bits()[1].get(), layout.coded_bits()[1].get()), (3, 288 - 124));
}

#[test]
fn nothing_is_sent_without_an_ack_or_a_positive_sr() {
    for format in [F0, F1] {
        assert_eq!(grid(&PucchPdu { sr: "0".parse().unwrap(), ..pdu(format, "") }).used_symbols(0), 0);
        assert_ne!(grid(&PucchPdu { sr: "1".parse().unwrap(), ..pdu(format, "") }).used_symbols(0), 0);
    }
}

#[test]
fn any_pdu_is_sent_or_refused_with_the_grid_untouched() {
    let mut rng = fastrand::Rng::with_seed(10);
    let (mut encoder, mut grid) = (PucchEncoder::new(&carrier(), Level::selected()), Grid::new(&carrier(), 1));
    let mut sent = [0; 5];
    let mut below = |limit: u16| if rng.u8(..40) == 0 { rng.u16(..) } else { rng.u16(..limit) };
    for _ in 0..60_000 {
        let format = PucchFormat::ALL[usize::from(below(5) % 5)];
        let interlace = (below(3) == 0).then(|| PucchInterlace {
            first: below(5) as u8,
            second: (below(2) == 0).then(|| below(5) as u8),
            bwp_start: below(3),
        });
        let width = if interlace.is_some() { 50 + below(6) % 99 } else { 1 + below(2) % 2 * (below(17) % 99) };
        let mut pdu =
            PucchPdu::new(format, SymbolRange::new(below(4) as u8, below(15) as u8), PrbRange::new(below(60), width));
        for payload in [&mut pdu.harq_ack, &mut pdu.csi1, &mut pdu.csi2] {
            *payload = UciBits::zeros(usize::from(below(1729) % 1729) >> (below(14) % 14));
        }
        pdu.interlace = interlace;
        pdu.second_hop_prb = (below(3) == 0).then(|| below(110));
        pdu.occ_index = below(3) as u8;
        pdu.occ_length = below(5) as u8;
        pdu.max_code_rate = Some(5 * (below(17) % 17) as u8);
        pdu.pi2_bpsk = below(2) == 0;
        pdu.additional_dmrs = below(2) == 0;
        pdu.hopping_id = below(1024);
        pdu.n_id = below(1024);
        match grid.refill(|grid| encoder.encode(Slot(below(20).into()), &pdu, grid)) {
            Ok(()) => sent[format as usize] += 1,
            Err(_) => assert_eq!(grid.used_symbols(0), 0),
        }
    }
    assert!(sent.iter().all(|&count| count > 20), "{sent:?}");
}
