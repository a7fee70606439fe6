//! The word-wise encoder against TS 38.212 5.3.1 and 5.4.1, followed a bit at a time.

use nrul_core::BitArray;
use nrul_core::simd::Level;

use super::tables::{INPUT_PATTERN, SEQUENCE, SUB_BLOCK_PATTERN};
use super::{PolarCode, PolarEncoder, PolarError};

fn literal(c: &[bool], e: usize, uplink: bool) -> Vec<bool> {
    let (k, ef) = (c.len(), e as f64);
    let log = ef.log2().ceil();
    let n1 = if ef <= 9.0 / 8.0 * (log - 1.0).exp2() && (k as f64) / ef < 9.0 / 16.0 { log - 1.0 } else { log };
    let nf = n1.min((8.0 * k as f64).log2().ceil()).min(if uplink { 10.0 } else { 9.0 }).max(5.0).exp2();
    let n = nf as usize;
    let j = |i: usize| usize::from(SUB_BLOCK_PATTERN[32 * i / n]) * (n / 32) + i % (n / 32);
    let punctured = e < n && k as f64 / ef <= 7.0 / 16.0;
    let mut frozen = vec![false; n];
    if punctured {
        for i in 0..n - e {
            frozen[j(i)] = true;
        }
        let lowest = if ef >= 0.75 * nf { 0.75 * nf - ef / 2.0 } else { 9.0 * nf / 16.0 - ef / 4.0 };
        frozen[..lowest.ceil() as usize].fill(true);
    } else {
        for i in e..n {
            frozen[j(i)] = true;
        }
    }
    let n_pc = if uplink && k <= 25 { 3 } else { 0 };
    let usable: Vec<usize> = SEQUENCE.iter().map(|&i| usize::from(i)).filter(|&i| i < n && !frozen[i]).collect();
    let info = &usable[usable.len() - k - n_pc..];
    let mut checks = info[..n_pc].to_vec();
    if n_pc > 0 && e - k + 3 > 192 {
        checks[2] = *info[n_pc..].iter().rev().min_by_key(|i| i.count_ones()).unwrap();
    }
    let interleaved = INPUT_PATTERN.iter().filter_map(|&m| (usize::from(m) + k).checked_sub(164)).map(|i| c[i]);
    let mut input = if uplink { c.to_vec() } else { interleaved.collect() }.into_iter();
    let (mut d, mut y) = (vec![false; n], [false; 5]);
    for row in 0..n {
        y.rotate_left(1);
        let u = if checks.contains(&row) { y[0] } else { info.contains(&row) && input.next().unwrap() };
        y[0] ^= u && !checks.contains(&row);
        if u {
            for column in (0..=row).filter(|column| column & row == *column) {
                d[column] ^= true;
            }
        }
    }
    let selected: Vec<bool> = (0..e).map(|i| d[j(if punctured { i + n - e } else { i % n })]).collect();
    if !uplink {
        return selected;
    }
    let t = (1..).find(|t| t * (t + 1) / 2 >= e).unwrap();
    let mut bits = selected.into_iter();
    let rows: Vec<Vec<bool>> = (0..t).map(|i| bits.by_ref().take(t - i).collect()).collect();
    (0..t).flat_map(|column| rows.iter().filter_map(move |row| row.get(column).copied())).collect()
}

#[test]
fn every_level_follows_the_clauses() {
    let mut rng = fastrand::Rng::with_seed(7);
    let first = PolarCode::downlink(56, 864).unwrap();
    let mut encoders: Vec<_> = Level::available().map(|level| PolarEncoder::new(level, first)).collect();
    for round in 0..900 {
        let (uplink, k) = match round % 4 {
            0 => (false, rng.usize(36..=164)),
            1 => (true, rng.usize(18..=25)),
            2 => (true, rng.usize(31..200)),
            _ => (true, rng.usize(200..1021)),
        };
        let most = rng.choice([2 * k, 5 * k, 14 * k, 8192]).unwrap().min(8192);
        let e = rng.usize(k + 3..=most);
        let code = if uplink { PolarCode::uplink(k, e) } else { PolarCode::downlink(k, e) }.unwrap();
        let c: BitArray<16> = (0..k).map(|_| rng.bool()).collect();
        let expected: BitArray<128> = literal(&c.iter().collect::<Vec<_>>(), e, uplink).into_iter().collect();
        let expected = &expected.words()[..e.div_ceil(64)];
        let mut out = vec![u64::MAX; expected.len()];
        code.encode(c.words(), &mut out);
        assert_eq!(out, expected, "K {k}, E {e}");
        for encoder in &mut encoders {
            out.fill(u64::MAX);
            encoder.set_code(code);
            encoder.encode(c.words(), &mut out);
            assert_eq!(out, expected, "K {k}, E {e}");
        }
    }
}

#[test]
fn every_size_that_passes_the_check_has_a_code() {
    for k in (18..=25).chain(31..1024) {
        for e in (k..k + 8).chain([16 * k / 7, 16 * k / 7 + 1, 16 * k / 9 + 1, 1024, 1025]) {
            assert_eq!(PolarCode::uplink(k, e).err(), PolarCode::check_uplink(k, e).err(), "K {k}, E {e}");
        }
    }
    assert_eq!(PolarCode::uplink(18, 20), Err(PolarError::TooFewCodedBits));
    assert_eq!(PolarCode::uplink(31, 8193), Err(PolarError::TooManyCodedBits));
    assert_eq!(PolarCode::downlink(165, 864), Err(PolarError::BlockSize));
}
