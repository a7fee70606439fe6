use std::num::NonZeroUsize;

use nrul_core::{Modulation, PrbRange};

use super::transmitter::{Measurement, TransmitterTest};
use super::uplink_reference::{A3_11, A3_32, A4_11, A5_11, A9_3, Frc};
use super::*;

fn run(name: &str, snr_shift_db: f64, threads: usize) -> PointResult {
    let trials = Some(NonZeroUsize::MIN);
    let threads = NonZeroUsize::new(threads).unwrap();
    Point::select(&[name]).unwrap()[0].run(&Settings { seed: 7, snr_shift_db, trials, threads }, &|_, _| ())
}

#[test]
fn the_reference_channels_have_the_payloads_of_annex_a() {
    for pdu in [A3_11, A3_32, A4_11, A5_11, A9_3].map(Frc::pdu) {
        assert_eq!(pdu.transport_block_size(0).ok(), pdu.ul_sch.map(|ul_sch| ul_sch.tbs));
    }
}

#[test]
fn names_select_whole_words_and_an_unknown_one_lists_the_rest() {
    let count = |name: &str| Point::select(&[name]).map(|points| points.len());
    assert_eq!((count("pusch"), count("pucch-f1"), count("tx-obw")), (Ok(5), Ok(3), Ok(1)));
    assert!(count("pus").unwrap_err().to_string().contains("pusch-qpsk, pusch-16qam"));
    let names: std::collections::BTreeSet<_> = Point::all().into_iter().map(|point| point.name).collect();
    assert_eq!(names.len(), Point::all().len());
}

#[test]
fn throughput_meets_its_limit_and_misses_it_6_db_lower() {
    assert!(run("pusch-qpsk", 0.0, 2).measured > 0.7);
    let lower = run("pusch-qpsk", -6.0, 2);
    assert!(lower.measured < 0.5 && !lower.pass && lower.snr_db == Some(-8.3));
}

#[test]
fn pdsch_throughput_meets_its_limit_and_misses_it_6_db_lower() {
    assert!(run("pdsch-qpsk-6prb", 0.0, 2).measured > 0.7);
    assert!(run("pdsch-qpsk-6prb", -6.0, 2).measured < 0.6);
}

#[test]
fn threads_do_not_change_a_result() {
    let result = run("pucch-f0-1sym-missed", -10.0, 1);
    assert!(result.low > result.limit && result.measured < 0.5);
    assert_eq!(result, run("pucch-f0-1sym-missed", -10.0, 2));
}

#[test]
fn an_interval_across_the_limit_does_not_pass() {
    let verdicts = |bound: Bound| [1.0..=2.0, 2.0..=4.0, 4.0..=5.0].map(|interval| bound.holds(interval, 3.0));
    assert_eq!([Bound::AtMost, Bound::AtLeast].map(verdicts), [[true, false, false], [false, false, true]]);
}

/// Rounding adds noise of 1/6 of a step squared over the whole sample rate, and clipping spoils everything.
#[test]
fn the_analyzer_sees_rounding_and_clipping() {
    let measure = |measurement, prbs, back_off_db| {
        let test = TransmitterTest { measurement, modulation: Modulation::Qam256, prbs, transform_precoding: false };
        test.measure(back_off_db, &mut fastrand::Rng::with_seed(1), None).unwrap()
    };
    let full = PrbRange::new(0, 24);
    let part = PrbRange::new(1, 8);
    let rounding_percent = 100.0 * (288.0 / 1024.0 / 6.0f64).sqrt() / 32.767;
    assert!((measure(Measurement::Evm, full, 60.0) / rounding_percent - 1.0).abs() < 0.1);
    assert!(measure(Measurement::Evm, full, 0.0) > 3.5);
    assert!(measure(Measurement::InBandEmission, part, -6.0) > -30.0);
    assert!(measure(Measurement::Aclr, full, 0.0) < 30.0);
}
