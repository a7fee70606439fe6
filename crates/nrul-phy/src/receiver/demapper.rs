//! Equalised symbols to descrambled max-log soft bits: the inverse of TS 38.211 5.1 and of scrambling.
//!
//! An axis has the levels 1, 3, 5 and so on, in units. Its first bit is the sign, and each later bit is the sign once
//! the levels are folded about their middle. With n positive levels left, the ratio of that sign is 4 unit^2 SINR times
//! the sum of max(|x| - 2 i, 0) for i below n.
#![allow(unsafe_code)]

use std::ops::Range;

use nrul_core::Modulation;
use nrul_core::simd::{Level, dispatch};
use nrul_fec::ldpc::SOFT_UNIT;
use nrul_fec::small_block::Placeholders;

use super::lanes::LANES;
use super::soft_symbols::SoftSymbols;

/// No soft bit is surer than this.
const LARGEST_LLR: f32 = 60.0;
const LARGEST_SOFT_BIT: i16 = (LARGEST_LLR * SOFT_UNIT) as i16;
/// A unit of amplitude in 16 bits. With the scale of a slope it makes the 2^15 that a rounded product drops.
const AMPLITUDE_SCALE: i16 = 512;
const SLOPE_SCALE: f32 = 64.0;
/// What an amplitude or a slope is limited to.
const LIMIT: f32 = i16::MAX as f32;

/// Some soft symbols in whole vectors, with what turns them into 16 bits.
struct Input<'a> {
    axes: [&'a [[f32; LANES]]; 2],
    sinrs: &'a [[f32; LANES]],
    scrambling: &'a [[u8; LANES]],
    to_amplitude: f32,
    to_slope: f32,
}

/// Writes the soft bits of `range` as the LDPC decoder takes them: bit 0 of every symbol, then bit 1, and so on.
///
/// Returns the distance from one bit's plane to the next.
pub(super) fn demap_planes(
    level: Level,
    symbols: &SoftSymbols,
    range: Range<usize>,
    modulation: Modulation,
    planes: &mut [i16],
) -> usize {
    let stride = range.len().next_multiple_of(LANES);
    let whole = range.start..range.start + stride;
    let unit = modulation.unit_amplitude();
    let input = Input {
        axes: [symbols.values.re[whole.clone()].as_chunks().0, symbols.values.im[whole.clone()].as_chunks().0],
        sinrs: symbols.sinrs[whole.clone()].as_chunks().0,
        scrambling: symbols.scrambling[whole].as_chunks().0,
        to_amplitude: f32::from(AMPLITUDE_SCALE) / unit,
        to_slope: 4.0 * unit * unit * SOFT_UNIT * SLOPE_SCALE,
    };
    let planes = planes[..modulation.qm() * stride].as_chunks_mut().0;
    match modulation.qm() {
        1 => demap::<1>(level, &input, planes),
        2 => demap::<2>(level, &input, planes),
        4 => demap::<4>(level, &input, planes),
        6 => demap::<6>(level, &input, planes),
        _ => demap::<8>(level, &input, planes),
    }
    stride
}

fn demap<const QM: usize>(level: Level, input: &Input, planes: &mut [[i16; LANES]]) {
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Avx2 => x86::avx2::<QM>(input, planes),
    } else {
        portable::<QM>(input, planes)
    })
}

/// The positive levels of an axis that are left for `bit`.
#[inline(always)]
const fn levels_left(qm: usize, bit: usize) -> i16 {
    1 << (qm.div_ceil(2) - 1 - bit / 2)
}

fn portable<const QM: usize>(input: &Input, planes: &mut [[i16; LANES]]) {
    /// Rounds to the nearest within `least` and [`LIMIT`]. NaN becomes `least`.
    #[inline(always)]
    fn quantize(values: &[f32; LANES], scale: f32, least: f32) -> [i16; LANES] {
        /// Adding this leaves the nearest integer in the low bits of the mantissa.
        const ROUNDER: f32 = (3 << 22) as f32;
        let mut out = [0; LANES];
        for (out, value) in out.iter_mut().zip(values) {
            let value = if value * scale > least { value * scale } else { least };
            *out = (if value < LIMIT { value } else { LIMIT } + ROUNDER).to_bits() as i16;
        }
        out
    }

    let vectors = input.sinrs.len();
    for index in 0..vectors {
        let slope = quantize(&input.sinrs[index], input.to_slope, 0.0);
        let mut axes = input.axes.map(|axis| quantize(&axis[index], input.to_amplitude, -LIMIT));
        for bit in 0..QM {
            let (axis, levels) = (&mut axes[bit % 2], levels_left(QM, bit));
            let mut size = [0i16; LANES];
            for level in 0..levels {
                for (size, x) in size.iter_mut().zip(&*axis) {
                    *size = size.saturating_add(x.wrapping_abs().wrapping_sub(2 * level * AMPLITUDE_SCALE).max(0));
                }
            }
            for (lane, out) in planes[bit * vectors + index].iter_mut().enumerate() {
                let product = (i32::from(size[lane]) * i32::from(slope[lane]) + (1 << 14)) >> 15;
                let soft = (product as i16).min(LARGEST_SOFT_BIT);
                let is_one = (axis[lane] < 0) != (input.scrambling[index][lane] >> bit & 1 == 1);
                *out = if is_one { soft.wrapping_neg() } else { soft };
                axis[lane] = (levels * AMPLITUDE_SCALE).wrapping_sub(axis[lane].wrapping_abs());
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{AMPLITUDE_SCALE, Input, LANES, LARGEST_SOFT_BIT, LIMIT, levels_left};

    #[inline]
    #[target_feature(enable = "avx2")]
    fn quantize(values: [f32; LANES], scale: f32, least: f32) -> __m256i {
        let round = |values: __m256| {
            // Of a NaN and a number, the maximum is its second operand.
            let above = _mm256_max_ps(_mm256_mul_ps(values, _mm256_set1_ps(scale)), _mm256_set1_ps(least));
            _mm256_cvtps_epi32(_mm256_min_ps(above, _mm256_set1_ps(LIMIT)))
        };
        let [low, high]: [__m256; 2] = cast(values);
        _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi32(round(low), round(high)))
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn avx2<const QM: usize>(input: &Input, planes: &mut [[i16; LANES]]) {
        let vectors = input.sinrs.len();
        for index in 0..vectors {
            let slope = quantize(input.sinrs[index], input.to_slope, 0.0);
            let scrambling = _mm256_cvtepu8_epi16(cast(input.scrambling[index]));
            let mut in_phase = quantize(input.axes[0][index], input.to_amplitude, -LIMIT);
            let mut quadrature = quantize(input.axes[1][index], input.to_amplitude, -LIMIT);

            // One call for each bit, so that its levels are a constant.
            macro_rules! bit {
                ($bit:literal, $axis:ident) => {
                    if $bit < QM {
                        let flips = _mm256_slli_epi16::<{ 15 - $bit }>(scrambling);
                        planes[$bit * vectors + index] =
                            cast(next_bit(&mut $axis, levels_left(QM, $bit), slope, flips));
                    }
                };
            }
            bit!(0, in_phase);
            bit!(1, quadrature);
            bit!(2, in_phase);
            bit!(3, quadrature);
            bit!(4, in_phase);
            bit!(5, quadrature);
            bit!(6, in_phase);
            bit!(7, quadrature);
        }
    }

    /// The soft bit of the sign of `axis`, negated where `flips` is negative. Then `axis` is folded.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn next_bit(axis: &mut __m256i, levels: i16, slope: __m256i, flips: __m256i) -> __m256i {
        let magnitude = _mm256_abs_epi16(*axis);
        let (mut size, mut beyond) = (magnitude, magnitude);
        for _ in 1..levels {
            beyond = _mm256_subs_epu16(beyond, _mm256_set1_epi16(2 * AMPLITUDE_SCALE));
            size = _mm256_adds_epi16(size, beyond);
        }
        let soft = _mm256_min_epi16(_mm256_mulhrs_epi16(size, slope), _mm256_set1_epi16(LARGEST_SOFT_BIT));
        let signs = _mm256_or_si256(_mm256_xor_si256(*axis, flips), _mm256_set1_epi16(1));
        *axis = _mm256_sub_epi16(_mm256_set1_epi16(levels * AMPLITUDE_SCALE), magnitude);
        _mm256_sign_epi16(soft, signs)
    }
}

/// The log-likelihood ratios of a UCI payload of `payload_bits`, in the order sent. Placeholders read as coded.
#[allow(clippy::manual_clamp, reason = "clamp would keep NaN")]
pub(crate) fn demap_control(symbols: &SoftSymbols, modulation: Modulation, payload_bits: usize, out: &mut Vec<f32>) {
    let qm = modulation.qm();
    let placeholders = Placeholders::of(payload_bits, modulation);
    let unit = modulation.unit_amplitude();
    // The placeholders x leave only the corners of the constellation.
    let corner = (placeholders.x != 0).then(|| ((1 << (qm / 2)) - 1) as f32 * unit);

    out.clear();
    for (at, value) in symbols.values().enumerate() {
        let scrambling = placeholders.scrambler(symbols.scrambling[at]);
        let mut axes = [value.re / unit, value.im / unit];
        for bit in 0..qm {
            let (x, levels) = (axes[bit % 2], levels_left(qm, bit));
            let size = match corner {
                Some(corner) if bit < 2 => x.abs() * corner / unit,
                _ => (0..levels).map(|level| (x.abs() - f32::from(2 * level)).max(0.0)).sum(),
            };
            let llr = (4.0 * unit * unit * symbols.sinrs[at] * size).max(0.0).min(LARGEST_LLR).copysign(x);
            out.push(if scrambling >> bit & 1 == 0 { llr } else { -llr });
            axes[bit % 2] = f32::from(levels) - x.abs();
        }
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::Cf32;

    use super::*;
    use crate::receiver::soft_symbols::SoftSymbol;

    /// One axis of TS 38.211 5.1.3 to 5.1.6.
    fn amplitude(bits: usize, count: usize) -> f32 {
        let sign = if bits & 1 == 0 { 1.0 } else { -1.0 };
        sign * if count == 1 { 1.0 } else { (1 << (count - 1)) as f32 - amplitude(bits >> 2, count - 1) }
    }

    fn planes(level: Level, symbols: &SoftSymbols, modulation: Modulation) -> Vec<i16> {
        let mut planes = vec![0; modulation.qm() * symbols.len()];
        assert_eq!(demap_planes(level, symbols, 0..symbols.len(), modulation, &mut planes), symbols.len());
        planes
    }

    #[test]
    fn soft_bits_are_the_max_log_ratios() {
        let mut rng = fastrand::Rng::with_seed(1);
        for &modulation in &Modulation::ALL[1..] {
            let qm = modulation.qm();
            let point =
                |bits| Cf32::new(amplitude(bits, qm / 2), amplitude(bits >> 1, qm / 2)) * modulation.unit_amplitude();
            let (mut symbols, mut expected) = (SoftSymbols::new(64), Vec::new());
            for _ in 0..64 {
                let value = Cf32::new(rng.f32() - 0.5, rng.f32() - 0.5) * 2.3;
                let (sinr, scrambling) = (10.0 * rng.f32(), rng.u8(..));
                symbols.push(SoftSymbol { value, sinr, scrambling });
                let nearest = |bit: usize, is: usize| {
                    let points = (0..1 << qm).filter(|bits| (bits ^ usize::from(scrambling)) >> bit & 1 == is);
                    points.map(|bits| (value - point(bits)).norm_sqr()).fold(f32::MAX, f32::min)
                };
                expected.extend((0..qm).map(|bit| sinr * (nearest(bit, 1) - nearest(bit, 0))));
            }

            let mut ordered = Vec::new();
            demap_control(&symbols, modulation, 20, &mut ordered);
            assert!(ordered.iter().zip(&expected).all(|(got, expected)| (got - expected).abs() < 1e-3));
            for (i, &soft) in planes(Level::PORTABLE, &symbols, modulation).iter().enumerate() {
                assert!((f32::from(soft) - expected[i % 64 * qm + i / 64] * SOFT_UNIT).abs() < 1.1, "{modulation:?}");
            }
        }
    }

    #[test]
    fn every_level_equals_the_portable_one_on_any_input() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut number = || match rng.u8(..20) {
            0 => *rng.choice(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 0.0]).unwrap(),
            _ => (rng.f32() - 0.3) * 10f32.powi(rng.i32(-2..5)),
        };
        let mut symbols = SoftSymbols::new(1024);
        for index in 0..1024 {
            symbols.push(SoftSymbol { value: Cf32::new(number(), number()), sinr: number(), scrambling: index as u8 });
        }
        for &modulation in Modulation::ALL {
            for level in Level::available() {
                assert_eq!(planes(level, &symbols, modulation), planes(Level::PORTABLE, &symbols, modulation));
            }
        }
    }
}
