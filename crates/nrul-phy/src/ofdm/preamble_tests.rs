//! Preambles against TS 38.211 5.3.2, evaluated by one transform of a whole period.

use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16, Numerology, Slot};
use nrul_fft::Planner;
use num_complex::Complex64;

use super::output::single;
use super::{Modulator, Tuning};
use crate::pdu::{PrachFormat, PrachPdu};
use crate::prach::Transmission;
use crate::{Carrier, Grid};

/// The samples from the start of `slot` to the preamble's end.
fn literal(carrier: &Carrier, slot: Slot, pdu: &PrachPdu, planner: &mut Planner) -> Vec<Cf32> {
    let sent = Transmission::new(carrier, slot, pdu).unwrap();
    let placement = sent.placement();
    let mut period = vec![Cf32::ZERO; placement.period];
    let first_bin = placement.first_bin.rem_euclid(placement.period as i32) as usize;
    sent.visit_tones(|k, value| period[(first_bin + k) % placement.period] = value);
    planner.inverse(period.len()).process(&mut period);

    // The preamble ends with a whole period.
    let mut samples: Vec<_> = period.iter().rev().cycle().take(placement.samples().len()).copied().collect();
    samples.resize(placement.samples().end, Cf32::ZERO);
    samples.reverse();
    samples
}

/// `slots` slots from `first`, with an offset of `offset_hz` that has phase 0 where they begin.
fn modulated(modulator: &mut Modulator, carrier: &Carrier, first: Slot, slots: u64, offset_hz: f64) -> Vec<Cf32> {
    let grid = Grid::new(carrier, 1);
    let mut samples = Vec::new();
    for slot in (0..slots).map(|n| first + n) {
        let phase_cycles = offset_hz * samples.len() as f64 / f64::from(carrier.layout().rate_hz());
        let mut out = vec![Cf32::ONE; carrier.layout().slot_len(slot)];
        let active = modulator.modulate(slot, &grid, 0, &Tuning::new(1.0, offset_hz, phase_cycles), &mut out).active;
        assert_eq!(modulator.spills_into(slot), !active.is_empty());
        assert!(out[..active.start].iter().chain(&out[active.end..]).all(|&sample| sample == Cf32::ZERO));
        samples.extend(out);
    }
    samples
}

/// The largest error, over the RMS of `expected`, which is followed by zeros.
fn error(samples: &[Cf32], expected: &[Cf32]) -> f32 {
    assert!(samples.len() >= expected.len());
    let sounding = expected.iter().filter(|&&sample| sample != Cf32::ZERO).count();
    let power = expected.iter().map(Cf32::norm_sqr).sum::<f32>() / sounding as f32;
    let padded = expected.iter().chain(std::iter::repeat(&Cf32::ZERO));
    (samples.iter().zip(padded).map(|(a, b)| (a - b).norm_sqr()).fold(0.0, f32::max) / power).sqrt()
}

#[test]
fn every_format_is_within_90_db_of_its_formula_at_every_rate_and_level() {
    use Numerology::{Khz15, Khz30, Khz60, Khz120};
    let mut rng = fastrand::Rng::with_seed(18);
    let mut planner = Planner::new();
    let carriers = [
        (Khz15, 6, 128),
        (Khz15, 52, 768),
        (Khz15, 52, 1024),
        (Khz30, 51, 640),
        (Khz30, 106, 1536),
        (Khz30, 273, 4096),
        (Khz60, 24, 512),
        (Khz120, 32, 512),
    ];

    let mut sent = 0;
    for (scs, prbs, size) in carriers {
        let carrier = Carrier::new(scs, prbs).unwrap().with_fft_size(size).unwrap();
        let mut modulators: Vec<_> = Level::available().map(|level| Modulator::new(&carrier, 1, level)).collect();
        for format in PrachFormat::ALL {
            let mut pdu = PrachPdu::new(format);
            pdu.root_sequence_index = rng.u16(..138);
            pdu.zero_correlation_zone = rng.u8(..16);
            pdu.preamble = rng.u8(..64);
            pdu.prb = rng.u16(..=prbs.saturating_sub(24));
            pdu.symbol = if format.is_long() { rng.choice([0, 7, 13]).unwrap() } else { rng.u8(..3) };
            let slot = Slot(rng.u64(..100) << scs.mu());
            if Transmission::new(&carrier, slot, &pdu).is_err() {
                continue;
            }
            sent += 1;

            let offset_hz = if rng.bool() { 0.0 } else { -1234.5 };
            let mut expected = literal(&carrier, slot, &pdu, &mut planner);
            for (n, sample) in expected.iter_mut().enumerate() {
                *sample *= single(Complex64::cis(TAU * offset_hz * n as f64 / f64::from(carrier.layout().rate_hz())));
            }

            let slots = (expected.len() / carrier.layout().max_slot_len()) as u64 + 2;
            for modulator in &mut modulators {
                modulator.clear_preambles();
                modulator.add_prach(slot, &pdu).unwrap();
                let error = error(&modulated(modulator, &carrier, slot, slots, offset_hz), &expected);
                assert!(error < 3e-5, "{error} for {format:?} at {scs} and {size}");
            }
        }
    }
    assert!(sent > 70, "only {sent} preambles fit their carriers");
}

#[test]
fn preambles_of_one_occasion_and_of_others_add() {
    let carrier = Carrier::new(Numerology::Khz30, 51).unwrap();
    let long = PrachPdu::new(PrachFormat::Long2);
    let short = PrachPdu::new(PrachFormat::A1);
    let starts = [
        (20, long),
        (20, PrachPdu { prb: 9, ..long }),
        (20, PrachPdu { preamble: 5, gain_db: -3.0, ..long }),
        (23, short),
        (23, PrachPdu { symbol: 8, ..short }),
        (27, short),
        (27, PrachPdu { symbol: 8, ..short }),
    ];

    let slot_len = carrier.layout().max_slot_len();
    let mut modulator = Modulator::new(&carrier, 1, Level::selected());
    let mut expected = vec![Cf32::ZERO; 9 * slot_len];
    let mut samples = Vec::new();
    modulator.add_prach(Slot(0), &long).unwrap();
    for slot in 20..29 {
        for (_, pdu) in starts.iter().filter(|(start, _)| *start == slot) {
            modulator.add_prach(Slot(slot), pdu).unwrap();
            let own = literal(&carrier, Slot(slot), pdu, &mut Planner::new());
            for (sum, sample) in expected[samples.len()..].iter_mut().zip(own) {
                *sum += sample;
            }
        }
        samples.extend(modulated(&mut modulator, &carrier, Slot(slot), 1, 0.0));
    }
    assert!(error(&samples, &expected) < 3e-5);
}

#[test]
fn late_preambles_are_the_same_samples_later() {
    let carrier = Carrier::new(Numerology::Khz30, 24).unwrap();
    let slot_len = carrier.layout().max_slot_len();
    let mut modulator = Modulator::new(&carrier, 1, Level::selected());
    for (format, symbol) in [(PrachFormat::B4, 0), (PrachFormat::Long2, 13)] {
        let pdu = PrachPdu { symbol, ..PrachPdu::new(format) };
        let punctual = literal(&carrier, Slot(2), &pdu, &mut Planner::new());
        let mut expected = vec![Cf32::ZERO; 13 * slot_len];
        modulator.clear_preambles();
        for late in [2 * slot_len, 37, slot_len + 1] {
            modulator.add_late_prach(Slot(2), &pdu, late).unwrap();
            for (sum, sample) in expected[late..].iter_mut().zip(&punctual) {
                *sum += sample;
            }
            assert!(error(&modulated(&mut modulator, &carrier, Slot(2), 13, 0.0), &expected) < 3e-5);
        }
        assert!(modulator.add_late_prach(Slot(2), &pdu, 2 * slot_len + 1).is_err());
    }
}

#[test]
fn sixteen_bits_of_preambles_are_rounded_once_and_count_what_they_limit() {
    let carrier = Carrier::new(Numerology::Khz30, 51).unwrap();
    let grid = Grid::new(&carrier, 1);
    let tuning = Tuning::new(4.5, 300.0, 0.2);
    for level in Level::available() {
        let mut modulator = Modulator::new(&carrier, 1, level);
        for prb in [0, 7] {
            modulator.add_prach(Slot(0), &PrachPdu { prb, ..PrachPdu::new(PrachFormat::Long0) }).unwrap();
            let mut float = vec![Cf32::ZERO; 15360];
            let mut fixed = vec![Ci16::ZERO; 15360];
            modulator.modulate(Slot(1), &grid, 0, &tuning, &mut float);
            let clipped = modulator.modulate(Slot(1), &grid, 0, &tuning, &mut fixed).clipped as usize;

            let float: &[f32] = bytemuck::cast_slice(&float);
            let mut pairs = float.iter().zip(bytemuck::cast_slice::<_, i16>(&fixed));
            assert!(pairs.all(|(x, &q)| (x.clamp(-1.0, 1.0) * 32767.0 - f32::from(q)).abs() < 0.52));
            let beyond = |limit: f32| float.iter().filter(|x| x.abs() > limit).count();
            assert!(clipped > 0 && (beyond(1.0 + 1e-6)..=beyond(1.0 - 1e-6)).contains(&clipped));
        }
    }
}
