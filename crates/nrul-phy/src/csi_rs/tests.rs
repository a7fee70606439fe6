//! The mapper against the formulas of TS 38.211 7.4.1.5 as they stand, and the estimate against known channels.

use nrul_core::{Cf32, Numerology, PrbRange, PrbSet, Slot};

use super::{CsiRsEstimate, map};
use crate::pdu::{CsiRsPdu, CsiRsRow};
use crate::sequence::Gold;
use crate::{Carrier, Grid, ReceivedGrid};

const SLOT: Slot = Slot(47);

fn carrier() -> Carrier {
    Carrier::new(Numerology::Khz30, 51).unwrap().with_offset_to_carrier(301).unwrap()
}

/// Each row with its density, and k, l and j of each of its CDM groups, for k_0 = 2 and l_0 = 6.
fn cases() -> Vec<(CsiRsPdu, f64, Vec<[usize; 3]>)> {
    let case = |row, density: f64, groups: &[[usize; 3]]| {
        let mut pdu = CsiRsPdu::new(row, 2, 6, PrbRange::new(3, 48).into(), 777);
        if density == 0.5 {
            pdu.half_density = true;
            pdu.prbs = (4..51).step_by(2).collect::<PrbSet>();
        }
        (pdu, density, groups.to_vec())
    };
    vec![
        case(CsiRsRow::Row1, 3.0, &[[2, 6, 0], [6, 6, 0], [10, 6, 0]]),
        case(CsiRsRow::Row2, 1.0, &[[2, 6, 0]]),
        case(CsiRsRow::Row2, 0.5, &[[2, 6, 0]]),
        case(CsiRsRow::Row3, 1.0, &[[2, 6, 0]]),
        case(CsiRsRow::Row3, 0.5, &[[2, 6, 0]]),
        case(CsiRsRow::Row4, 1.0, &[[2, 6, 0], [4, 6, 1]]),
        case(CsiRsRow::Row5, 1.0, &[[2, 6, 0], [2, 7, 1]]),
    ]
}

fn sent(pdu: &CsiRsPdu) -> Grid {
    let mut grid = Grid::new(&carrier(), pdu.row.ports());
    map(&carrier(), SLOT, pdu, &mut grid).unwrap();
    grid
}

#[test]
fn every_row_has_the_elements_of_the_formula_and_no_others() {
    for (pdu, density, groups) in cases() {
        let size = pdu.row.ports().min(2);
        let alpha = density * size as f64;
        let mut expected = ndarray::Array3::<Cf32>::zeros((pdu.row.ports(), 14, 12 * 51));
        for (prb, &[k_bar, l, j]) in pdu.prbs.iter().flat_map(|prb| groups.iter().map(move |group| (prb, group))) {
            for (s, k) in (0..size).flat_map(|s| (0..size).map(move |k| (s, k))) {
                let m = (f64::from(301 + prb) * alpha) as usize + k + (k_bar as f64 * density / 12.0) as usize;
                let c =
                    Gold::at((1024 * (14 * 7 + l as u32 + 1) * (2 * 777 + 1) + 777) % (1 << 31), 2 * m).next_bits(2);
                let r = Cf32::new(1.0 - 2.0 * (c & 1) as f32, 1.0 - (c & 2) as f32) / 2f32.sqrt();
                let w = [[1.0, 1.0], [1.0, -1.0]][s][k];
                expected[[s + j * size, l, 12 * usize::from(prb) + k_bar + k]] = w * r / (size as f32).sqrt();
            }
        }
        let grid = sent(&pdu);
        assert!(grid.view().iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-6), "{pdu:?}");
    }
}

#[test]
fn a_delayed_channel_is_estimated_without_leaking_between_ports() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (pdu, ..) in cases() {
        let channel: [[Cf32; 4]; 2] =
            std::array::from_fn(|_| std::array::from_fn(|_| Cf32::from_polar(0.5 + rng.f32(), 6.0 * rng.f32())));
        let grid = sent(&pdu);
        let mut received = ReceivedGrid::new(&carrier(), 2);
        received.start_slot(SLOT, 0.0);
        for symbol in pdu.symbols().iter() {
            for (antenna, gains) in channel.iter().enumerate() {
                for (k, element) in received.symbol_mut(antenna, symbol).iter_mut().enumerate() {
                    let mixed: Cf32 = (0..grid.ports()).map(|port| gains[port] * grid.symbol(port, symbol)[k]).sum();
                    *element = mixed * Cf32::cis(-0.1 * k as f32);
                }
            }
            received.mark_loaded(symbol);
        }

        let mut estimate = CsiRsEstimate::new(&carrier());
        estimate.update(&pdu, &received).unwrap();
        for (antenna, gains) in channel.iter().enumerate() {
            for (prb, port) in pdu.prbs.iter().flat_map(|prb| (0..grid.ports()).map(move |port| (prb, port))) {
                assert!((estimate.gains(prb, antenna)[port] - gains[port]).norm() < 1e-2, "{pdu:?}");
            }
            assert!(estimate.residual_noise(antenna).unwrap() < 1e-6);
        }
    }
}

#[test]
fn a_pattern_that_leaves_its_block_or_slot_is_refused() {
    let refused = |row, subcarrier, symbol| {
        let pdu = CsiRsPdu::new(row, subcarrier, symbol, PrbRange::new(0, 24).into(), 0);
        map(&carrier(), SLOT, &pdu, &mut Grid::new(&carrier(), 1)).err().map(|error| error.key())
    };
    assert_eq!(refused(CsiRsRow::Row4, 8, 13), None);
    assert_eq!(refused(CsiRsRow::Row1, 4, 0), Some("csi_rs.first_subcarrier"));
    assert_eq!(refused(CsiRsRow::Row5, 0, 13), Some("csi_rs.first_symbol"));
}
