use nrul_core::simd::Level;
use nrul_core::{BitCount, Modulation, Rv};

use super::*;
use crate::ldpc::{BaseGraph, CircularBuffer, CodeBlockGroups, Encoder, Lifting, RateMatching, Segmentation};

fn plan(
    code: Segmentation,
    rv: u8,
    groups: Option<CodeBlockGroups>,
    modulation: Modulation,
    elements: usize,
) -> RateMatching {
    let buffer = CircularBuffer::new(code, Rv::new(rv).unwrap(), None).unwrap();
    RateMatching::new(buffer, groups, modulation, 1, elements).unwrap()
}

/// Each coded bit as BPSK in Gaussian noise, at `es_n0_db`.
fn send(plan: &RateMatching, block: &[u8], es_n0_db: f32, rng: &mut fastrand::Rng) -> Vec<i16> {
    let (qm, symbols) = (plan.modulation().qm(), plan.blocks().map(|share| share.symbols).sum::<usize>());
    let (mut labels, mut encoder) = (vec![0; symbols + Encoder::SPARE], Encoder::new(Level::PORTABLE, qm * symbols));
    let mut transmission = encoder.start(plan, block);
    for share in plan.blocks() {
        transmission.encode(share, &mut labels[share.start..]);
    }
    let mean = 4.0 * 10f32.powf(es_n0_db / 10.0);
    let soft = |i: usize| {
        let gaussian = (-2.0 * (1.0 - rng.f32()).ln()).sqrt() * (std::f32::consts::TAU * rng.f32()).cos();
        let sent = if labels[i % symbols] >> (i / symbols) & 1 == 0 { mean } else { -mean };
        ((sent + gaussian * (2.0 * mean).sqrt()) * SOFT_UNIT).round() as i16
    };
    (0..qm * symbols).map(soft).collect()
}

fn payload(code: &Segmentation, rng: &mut fastrand::Rng) -> Vec<u8> {
    (0..code.tbs().bytes()).map(|_| rng.u8(..)).collect()
}

fn codes_of_every_lifting() -> Vec<Segmentation> {
    let mut all = Vec::new();
    for (graph, largest) in [(BaseGraph::One, 8424), (BaseGraph::Two, 3824)] {
        let mut codes: Vec<_> =
            (8..=largest).step_by(8).filter_map(|tbs| Segmentation::new(BitCount(tbs), graph)).collect();
        codes.dedup_by_key(|code| code.lifting());
        assert!(codes.len() >= Lifting::ALL.len() - 3);
        all.extend(codes);
    }
    all
}

#[test]
fn every_lifting_size_corrects_errors_at_every_level() {
    let mut rng = fastrand::Rng::with_seed(1);
    for code in codes_of_every_lifting() {
        let modulation = *rng.choice(Modulation::ALL).unwrap();
        let plan = plan(code, 0, None, modulation, (rng.usize(3..7) * code.k_prime() + 100) / modulation.qm());
        let block = payload(&code, &mut rng);
        let soft = send(&plan, &block, 1.0, &mut rng);
        for level in Level::available() {
            let mut buffer = SoftBuffer::default();
            assert!(TransportDecoder::new(level).decode(&plan, &soft, &mut buffer), "{code:?} at {level}");
            assert_eq!(buffer.transport_block(), block);
        }
    }
}

#[test]
fn right_signs_need_no_iteration_and_a_wrong_or_missing_one_does() {
    let mut rng = fastrand::Rng::with_seed(6);
    for level in Level::available() {
        let mut direct = TransportDecoder::new(level).with_max_iterations(0);
        let mut iterating = TransportDecoder::new(level);
        for code in codes_of_every_lifting() {
            // Up to the end of the third parity column.
            let needed = code.k_prime() + code.lifting().get();
            let plan =
                plan(code, 0, None, Modulation::Qpsk, (needed + code.lifting().get() * rng.usize(..2)).div_ceil(2));
            let block = payload(&code, &mut rng);
            let mut soft = send(&plan, &block, 15.0, &mut rng);

            let mut buffer = SoftBuffer::default();
            assert!(direct.decode(&plan, &soft, &mut buffer), "{code:?} at {level}");
            assert_eq!(buffer.transport_block(), block);

            let at = rng.usize(..code.k_prime() - 2 * code.lifting().get());
            for wrong in [-soft[at].signum(), 0] {
                soft[at] = wrong;
                assert!(!direct.decode(&plan, &soft, &mut SoftBuffer::default()), "{code:?} at {level}");
            }
            if soft.len() > needed + 1 {
                assert!(iterating.decode(&plan, &soft, &mut SoftBuffer::default()), "{code:?} at {level}");
            }
        }
    }
}

/// The capacity of BPSK is 1/2 at an Es/N0 of -2.8 dB, and 1/5 at -7.95 dB.
#[test]
fn long_blocks_decode_near_capacity() {
    let (mut rng, mut decoder) = (fastrand::Rng::with_seed(2), TransportDecoder::new(Level::selected()));
    for (graph, tbs, expansion, es_n0_db) in [(BaseGraph::One, 8424, 2, -1.6), (BaseGraph::Two, 3824, 5, -6.5)] {
        let code = Segmentation::new(BitCount(tbs), graph).unwrap();
        let plan = plan(code, 0, None, Modulation::Qpsk, expansion * code.k_prime() / 2);
        let passes = |_: &u32| {
            let soft = send(&plan, &payload(&code, &mut rng), es_n0_db, &mut rng);
            decoder.decode(&plan, &soft, &mut SoftBuffer::default())
        };
        let passed = (0..10).filter(passes).count();
        assert!(passed >= 9, "{graph:?}: {passed}");
    }
}

#[test]
fn redundancy_versions_combine_and_nothing_is_not_a_block() {
    let (mut rng, mut decoder) = (fastrand::Rng::with_seed(3), TransportDecoder::new(Level::selected()));
    let code = Segmentation::new(BitCount(16_800), BaseGraph::One).unwrap();
    let (block, mut buffer) = (payload(&code, &mut rng), SoftBuffer::default());
    assert!(!decoder.decode(&plan(code, 0, None, Modulation::Qam16, 5000), &[0; 20_000], &mut buffer));
    for (rv, passes) in [(2, false), (0, true)] {
        let plan = plan(code, rv, None, Modulation::Qam16, 5000);
        assert_eq!(decoder.decode(&plan, &send(&plan, &block, 0.0, &mut rng), &mut buffer), passes);
        assert_eq!(buffer.transport_block(), if passes { &block[..] } else { &[] });
    }
}

#[test]
fn groups_that_were_not_sent_are_asked_for_again() {
    let (mut rng, mut decoder) = (fastrand::Rng::with_seed(4), TransportDecoder::new(Level::selected()));
    let code = Segmentation::new(BitCount(39_976), BaseGraph::One).unwrap();
    let (block, mut buffer) = (payload(&code, &mut rng), SoftBuffer::default());
    for (sent, failed) in [(0b0101, 0b1010), (0b1010, 0)] {
        let plan = plan(code, 0, Some(CodeBlockGroups { max: 4, sent }), Modulation::Qam64, 6000);
        assert_eq!(decoder.decode(&plan, &send(&plan, &block, 6.0, &mut rng), &mut buffer), failed == 0);
        assert_eq!(buffer.failed_groups(4), failed);
    }
    assert_eq!(buffer.transport_block(), block);
}

#[test]
fn soft_bits_count_later_only_if_kept_and_not_flushed() {
    let (mut rng, mut decoder) = (fastrand::Rng::with_seed(5), TransportDecoder::new(Level::selected()));
    let code = Segmentation::new(BitCount(4000), BaseGraph::One).unwrap();
    let plan = plan(code, 0, None, Modulation::Qpsk, 4000);
    let share = plan.blocks().next().unwrap();
    let block = payload(&code, &mut rng);
    for (keep, flush) in [(true, false), (false, false), (true, true)] {
        let mut buffer = SoftBuffer::with_capacity(code.tbs());
        let mut first = decoder.start(&plan, &mut buffer);
        assert!(!first.decode(share, &send(&plan, &block, -3.5, &mut rng), share.symbols));
        if keep {
            first.keep(share);
        }

        let mut second = decoder.start(&plan, &mut buffer);
        if flush {
            second.flush();
        }
        second.decode(share, &send(&plan, &block, -3.5, &mut rng), share.symbols);
        assert_eq!(second.finish(), keep && !flush);
    }
}
