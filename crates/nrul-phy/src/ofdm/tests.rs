//! The modulator against TS 38.211 5.3.1 and 5.4, evaluated sample by sample.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16, Numerology, Slot, Tc};
use nrul_fft::Planner;
use num_complex::Complex64;

use super::offset::Offset;
use super::transform::Transform;
use super::{DEFAULT_BACK_OFF_DB, Modulator, Tuning, back_off_gain};
use crate::pdu::{PrachFormat, PrachPdu};
use crate::sequence::qpsk;
use crate::{Carrier, Grid};

fn fill(grid: &mut Grid, symbol: usize, subcarriers: Range<usize>, rng: &mut fastrand::Rng) {
    let values: Vec<_> = subcarriers.clone().map(|_| qpsk(rng.u64(..), 0.5f32.sqrt())).collect();
    grid.add(0, symbol, subcarriers.start, &values);
}

fn literal(carrier: &Carrier, slot: Slot, grid: &Grid, tuning: &Tuning) -> Vec<Cf32> {
    let (scs, size, rate) = (carrier.scs(), carrier.fft_size(), carrier.layout().rate_hz());
    let start = |symbol: usize| Slot(slot.in_subframe(scs).into()).symbol_start(scs, symbol as u8);
    let mut samples = Vec::new();
    for symbol in 0..14 {
        let prefix = (start(symbol + 1) - start(symbol)).samples(rate) as usize - size;
        let prefix_end = start(symbol + 1).0 - Tc::PER_SECOND / i64::from(scs.hz());
        let turns = i128::from(carrier.frequency_hz()) * i128::from(prefix_end) % i128::from(Tc::PER_SECOND);
        for n in -(prefix as i32)..size as i32 {
            let tone = |k: usize| {
                let (a, bin) = (grid.symbol(0, symbol)[k], k as f64 - 6.0 * f64::from(carrier.prbs()));
                Complex64::new(a.re.into(), a.im.into()) * Complex64::cis(TAU * bin * f64::from(n) / size as f64)
            };
            let offset = tuning.phase_cycles + tuning.offset_hz * samples.len() as f64 / f64::from(rate);
            let factor = Complex64::cis(TAU * (offset - turns as f64 / Tc::PER_SECOND as f64)) * f64::from(tuning.gain);
            let sample = grid.used(0, symbol).map(tone).sum::<Complex64>() * factor / (size as f64).sqrt();
            samples.push(Cf32::new(sample.re as f32, sample.im as f32));
        }
    }
    samples
}

#[test]
fn every_spacing_size_and_level_follows_the_formula() {
    let mut rng = fastrand::Rng::with_seed(11);
    for (&scs, size) in Numerology::ALL.iter().flat_map(|scs| [128, 384, 768].map(|size| (scs, size))) {
        let carrier =
            Carrier::new(scs, 9).and_then(|c| c.with_fft_size(size)?.with_frequency_hz(rng.u64(..30_000_000_000)));
        let (carrier, slot) = (carrier.unwrap(), Slot(rng.u64(..1000)));
        let mut grid = Grid::new(&carrier, 1);
        for symbol in 0..14 {
            let (first, width) = (rng.usize(..=96), rng.choice([0, 5, 12, 16, 17, 40]).unwrap());
            fill(&mut grid, symbol, first..(first + width).min(108), &mut rng);
        }
        let mut modulators: Vec<_> = Level::available().map(|level| Modulator::new(&carrier, 1, level)).collect();
        for tuning in [Tuning::new(2.0, 99.0, -0.1), Tuning::NONE, Tuning::new(0.3, -2345.6, 17.25)] {
            let expected = literal(&carrier, slot, &grid, &tuning);
            for modulator in &mut modulators {
                let mut out = vec![Cf32::ONE; expected.len()];
                let modulated = modulator.modulate(slot, &grid, 0, &tuning, &mut out);
                assert!(out.iter().enumerate().all(|(n, &x)| modulated.active.contains(&n) || x == Cf32::ZERO));
                assert!(out.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-5), "{scs} at {size}");
            }
        }
    }
}

#[test]
fn each_transform_is_right_at_every_size_and_level() {
    let (mut rng, mut planner) = (fastrand::Rng::with_seed(15), Planner::new());
    for size in (128..=8192).step_by(128) {
        let (first, last) = (rng.usize(..size / 2), rng.usize(size / 2 + 16..size));
        let mut transforms: Vec<_> =
            Level::available().map(|level| Transform::new(size, level, &mut planner)).collect();
        for used in [first..last, 0..size, last - 17..last, size - 12..size] {
            let mut bins = vec![Cf32::ZERO; size];
            bins[used.clone()].fill_with(|| qpsk(rng.u64(..), 0.005));
            let mut expected = bins.clone();
            expected.rotate_left(size / 2);
            planner.inverse(size).process(&mut expected);
            let mut offset = Offset::new(size);
            offset.set(if rng.bool() { 0.0 } else { 1e-4 });
            for (sample, turn) in expected.iter_mut().zip(offset.turns(1)) {
                *sample *= turn * Cf32::I;
            }
            for transform in &mut transforms {
                let mut out = vec![Cf32::ZERO; size];
                transform.run(&bins, used.clone(), Cf32::I, &offset, &mut out);
                assert_eq!(transform.ends(), (&out[size / 16 * 13..], &out[..size / 16]));
                assert!(out.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 2e-6), "size {size}");
            }
        }
    }
}

#[test]
fn sixteen_bits_round_and_count_what_they_limit() {
    let (mut rng, carrier) = (fastrand::Rng::with_seed(12), Carrier::new(Numerology::Khz30, 51).unwrap());
    let mut grid = Grid::new(&carrier, 1);
    for symbol in 0..14 {
        fill(&mut grid, symbol, 0..612, &mut rng);
    }
    for (level, back_off) in Level::available().flat_map(|level| [(level, DEFAULT_BACK_OFF_DB), (level, 3.0)]) {
        let (mut modulator, tuning) =
            (Modulator::new(&carrier, 1, level), Tuning::new(back_off_gain(&carrier, back_off), 900.0, 0.0));
        let (mut float, mut fixed) = (vec![Cf32::ZERO; 15360], vec![Ci16::ZERO; 15360]);
        modulator.modulate(Slot(0), &grid, 0, &tuning, &mut float);
        let clipped = modulator.modulate(Slot(0), &grid, 0, &tuning, &mut fixed).clipped;
        let power = float.iter().map(Cf32::norm_sqr).sum::<f32>() / 15360.0;
        assert!((10.0 * power.log10() + back_off).abs() < 0.1);
        let (float, fixed): (&[f32], &[i16]) = (bytemuck::cast_slice(&float), bytemuck::cast_slice(&fixed));
        assert!(float.iter().zip(fixed).all(|(x, &q)| (x.clamp(-1.0, 1.0) * 32767.0 - f32::from(q)).abs() < 0.52));
        assert_eq!(clipped as usize, float.iter().filter(|x| x.abs() > 1.0).count());
        assert_eq!(clipped > 0, back_off == 3.0);
    }
}

#[test]
fn values_beyond_32_bits_are_limited_by_their_sign() {
    let mut rng = fastrand::Rng::with_seed(17);
    let carrier = Carrier::new(Numerology::Khz30, 24).unwrap();
    let mut grid = Grid::new(&carrier, 1);
    fill(&mut grid, 0, 0..288, &mut rng);

    for level in Level::available() {
        let mut modulator = Modulator::new(&carrier, 1, level);
        let tuning = Tuning::new(1e9, 0.0, 0.0);
        let mut float = vec![Cf32::ZERO; 7680];
        let mut fixed = vec![Ci16::ZERO; 7680];
        modulator.modulate(Slot(0), &grid, 0, &tuning, &mut float);
        modulator.modulate(Slot(0), &grid, 0, &tuning, &mut fixed);

        let values = bytemuck::cast_slice::<_, f32>(&float).iter().zip(bytemuck::cast_slice::<_, i16>(&fixed));
        assert!(values.filter(|(x, _)| x.abs() > 1e4).all(|(x, &q)| f32::from(q) == x.signum() * 32767.0));
    }
}

#[test]
fn a_window_lowers_emission_and_touches_only_the_start_of_each_prefix() {
    let (mut rng, carrier) = (fastrand::Rng::with_seed(13), Carrier::new(Numerology::Khz30, 24).unwrap());
    let (mut full, empty) = (Grid::new(&carrier, 1), Grid::new(&carrier, 1));
    for symbol in 0..14 {
        fill(&mut full, symbol, 96..192, &mut rng);
    }
    let [plain, windowed] = [0, 18].map(|window| {
        let (mut modulator, mut out) = (Modulator::new(&carrier, 1, Level::selected()), vec![Cf32::ZERO; 3 * 7680]);
        modulator.set_window(window).unwrap();
        for ((slot, out), grid) in (0..).zip(out.chunks_mut(7680)).zip([&full, &full, &empty]) {
            assert_eq!(modulator.spills_into(Slot(slot)), window > 0 && slot > 0);
            modulator.modulate(Slot(slot), grid, 0, &Tuning::new(1.0, 700.0, 0.35 * slot as f64), out);
        }
        out
    });
    let starts: Vec<_> =
        (0..=28).map(|symbol| symbol / 14 * 7680 + carrier.layout().symbol_start(Slot(0), symbol % 14)).collect();
    for (n, (a, b)) in plain.iter().zip(&windowed).enumerate() {
        assert!((a - b).norm() < 1e-5 || starts.iter().any(|&start| (start..start + 18).contains(&n)));
    }
    let [plain, windowed] = [plain, windowed].map(|mut samples| {
        Planner::new().forward(samples.len()).process(&mut samples);
        samples[3 * 7680 / 4..3 * 7680 * 3 / 4].iter().map(Cf32::norm_sqr).sum::<f32>()
    });
    assert!(windowed < plain / 1000.0, "{windowed} against {plain}");
}

#[test]
fn windows_of_every_length_are_the_same_at_every_level() {
    let mut rng = fastrand::Rng::with_seed(21);
    let carrier = Carrier::new(Numerology::Khz120, 24).unwrap();
    let mut grid = Grid::new(&carrier, 1);
    for symbol in 0..13 {
        fill(&mut grid, symbol, 0..288, &mut rng);
    }

    let mut modulators: Vec<_> = Level::available().map(|level| Modulator::new(&carrier, 1, level)).collect();
    for window in 0..=carrier.layout().short_prefix() / 2 {
        let tuning = Tuning::new(1.0, 100.0 * window as f64, 0.0);
        let mut portable = None;
        for modulator in &mut modulators {
            let mut out = vec![Cf32::ZERO; carrier.layout().slot_len(Slot(0))];
            modulator.set_window(window).unwrap();
            modulator.modulate(Slot(0), &grid, 0, &tuning, &mut out);
            let portable = portable.get_or_insert_with(|| out.clone());
            assert!(out.iter().zip(portable).all(|(a, b)| (a - *b).norm() < 1e-5), "window {window}");
        }
    }
}

#[test]
fn a_preamble_takes_the_tuning_of_the_grid_beside_it() {
    let (mut rng, carrier) = (fastrand::Rng::with_seed(14), Carrier::new(Numerology::Khz120, 32).unwrap());
    let (mut grid, mut modulator) = (Grid::new(&carrier, 1), Modulator::new(&carrier, 1, Level::selected()));
    fill(&mut grid, 4, 200..300, &mut rng);
    modulator.add_prach(Slot(3), &PrachPdu { symbol: 3, ..PrachPdu::new(PrachFormat::A2) }).unwrap();
    let len = carrier.layout().slot_len(Slot(3));
    let (mut plain, mut tuned) = (vec![Cf32::ZERO; len], vec![Ci16::ZERO; len]);
    assert_eq!(
        modulator.modulate(Slot(3), &grid, 0, &Tuning::NONE, &mut plain).active,
        3 * 548..3 * 548 + 144 + 4 * 512
    );
    modulator.modulate(Slot(3), &grid, 0, &Tuning::new(0.1, 6144.0, 0.5), &mut tuned);
    for (n, (plain, tuned)) in plain.iter().zip(tuned).enumerate() {
        let expected = plain * Cf32::from_polar(-3276.7, TAU as f32 * n as f32 / 10_000.0);
        assert!((expected - Cf32::new(tuned.re.into(), tuned.im.into())).norm() < 1.5);
    }
}

/// The samples of `slots`, which follow each other, as a radio that is tuned to the carrier's frequency radiates them.
///
/// The first has the grid and the preamble. Time counts from the start of its subframe.
fn radiated(carrier: &Carrier, slots: Range<u64>, grid: &Grid, preamble: Option<PrachPdu>) -> Vec<Complex64> {
    let layout = carrier.layout();
    let first = Slot(slots.start);
    let mut modulator = Modulator::new(carrier, 1, Level::selected());
    if let Some(pdu) = preamble {
        modulator.add_prach(first, &pdu).unwrap();
    }

    let empty = Grid::new(carrier, 1);
    let mut samples = Vec::new();
    for slot in slots.map(Slot) {
        let mut out = vec![Cf32::ZERO; layout.slot_len(slot)];
        modulator.modulate(slot, if slot == first { grid } else { &empty }, 0, &Tuning::NONE, &mut out);
        samples.extend(out);
    }

    let rate = u64::from(layout.rate_hz());
    let oscillator = |n: u64| Complex64::cis(TAU * (carrier.frequency_hz() % rate * n % rate) as f64 / rate as f64);
    let times = layout.in_subframe(first, 0) as u64..;
    samples.iter().zip(times).map(|(x, n)| Complex64::new(x.re.into(), x.im.into()) * oscillator(n)).collect()
}

#[test]
fn a_shifted_carrier_radiates_what_one_that_is_7500_hz_higher_does() {
    const F0: u64 = 1_747_500_000;
    let mut rng = fastrand::Rng::with_seed(16);
    let preambles = [None, Some(PrachFormat::Long1), Some(PrachFormat::B4)];
    for (scs, format) in
        [Numerology::Khz15, Numerology::Khz30].into_iter().flat_map(|scs| preambles.map(|it| (scs, it)))
    {
        let carrier = Carrier::new(scs, 24).unwrap();
        let shifted = carrier.with_frequency_hz(F0).unwrap().with_shift_7p5khz(true);
        let higher = carrier.with_frequency_hz(F0 + 7500).unwrap();
        let mut grid = Grid::new(&carrier, 1);
        for symbol in 0..14 {
            fill(&mut grid, symbol, 200..200 + 6 * symbol, &mut rng);
        }

        // A long preamble begins with a subframe, and lasts for three.
        let step = if format == Some(PrachFormat::Long1) { 1 << scs.mu() } else { 1 };
        for first in (0..4).map(|n| n * step) {
            let [ours, expected] =
                [shifted, higher].map(|it| radiated(&it, first..first + 6, &grid, format.map(PrachPdu::new)));
            assert!(ours.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-4), "{scs}, {format:?}, slot {first}");
        }
    }
}
