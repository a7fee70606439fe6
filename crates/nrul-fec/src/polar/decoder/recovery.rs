//! The inverse of rate matching (TS 38.212 5.4.1): from the E received LLRs to the N of d, in 16 bits.

use nrul_core::Aligned;
use wide::i32x4;

use super::paths::Limits;
use super::row::{self, Row};
use crate::polar::code::PolarCode;
use crate::polar::selection::Selection;
use crate::polar::tables::SUB_BLOCK_PATTERN;

/// A true log-likelihood ratio of 1.
const UNIT: i16 = 32;
/// The LLR of a shortened bit.
const CERTAIN: i16 = i16::MAX;
/// An LLR from here on is no number, and tells nothing.
const ABSURD: f32 = 1e30;
/// Sums over a run of LLRs are kept in this many lanes.
const LANES: usize = 16;

/// What the size of the received LLRs means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scale {
    /// They are true log-likelihood ratios.
    Calibrated,
    Arbitrary,
}

pub(super) struct Recovery {
    /// The sum of the LLRs of each bit of d, unless they serve as they were received.
    sums: Aligned<f32>,
    /// The LLRs before sub-block deinterleaving.
    interleaved: Aligned<i16>,
    /// What the sums were multiplied by.
    gain: f32,
    /// Of the 16-bit LLRs that were sent: the sum of their magnitudes, and the sum of |l| P(l is wrong).
    magnitude: f32,
    expected_cost: f32,
}

impl Recovery {
    pub fn new() -> Self {
        Self {
            sums: Aligned::new(PolarCode::MAX_N),
            interleaved: Aligned::new(PolarCode::MAX_N),
            gain: 1.0,
            magnitude: 0.0,
            expected_cost: 0.0,
        }
    }

    /// Writes the N LLRs of `root` from the E of `llrs`.
    #[inline(always)]
    pub fn recover(&mut self, code: &PolarCode, llrs: &[f32], scale: Scale, root: &mut [i16]) {
        if needs_sums(code) {
            add_repetitions(code, llrs, &mut self.sums[..code.n()]);
        }
        let sums = if needs_sums(code) { &self.sums[..code.n()] } else { llrs };
        self.gain = match scale {
            Scale::Calibrated => UNIT.into(),
            // A metric is at most half of the magnitude, so none saturates.
            Scale::Arbitrary => (512 * code.n().min(120)) as f32 / total_magnitude(sums).max(1.0 / ABSURD),
        };

        let interleaved = &mut self.interleaved[..code.n()];
        let sent = match code.selection() {
            _ if code.is_uplink() => &mut root[..],
            Selection::Repetition => &mut interleaved[..],
            Selection::Puncturing => {
                let (unsent, sent) = interleaved.split_at_mut(code.n() - code.e());
                unsent.fill(0);
                sent
            }
            Selection::Shortening => {
                let (sent, unsent) = interleaved.split_at_mut(code.e());
                unsent.fill(CERTAIN);
                sent
            }
        };
        quantise(sums, self.gain, sent);
        let (magnitude, expected_cost) = magnitude_and_expected_cost(sent);
        self.magnitude = magnitude;
        self.expected_cost = expected_cost;

        if !code.is_uplink() {
            deinterleave_sub_blocks(interleaved, root);
        } else if code.selection() == Selection::Shortening {
            for index in code.unsent_bits() {
                root[index] = CERTAIN;
            }
        }
    }

    /// Whether every LLR is 0.
    #[inline(always)]
    pub fn tells_nothing(&self) -> bool {
        self.magnitude == 0.0
    }

    /// How far from calibrated LLRs the codeword sent may be.
    #[inline(always)]
    pub fn limits(&self, code: &PolarCode) -> Limits {
        let unit = f32::from(UNIT);
        // Bits that are sure and wrong, as under a spur: two to four, which is few enough that random bits still fail early.
        let sent = code.e().min(code.n());
        let outliers = ((sent - code.k()) as f32 / 24.0).clamp(2.2, 4.2) * self.magnitude / sent as f32;
        // The cost's variance is under twice its mean. Beyond three deviations, the rest is room for a wrong scale.
        let deviation = (2.0 * unit * self.expected_cost).sqrt();
        Limits::new(1.25 * self.expected_cost + 3.0 * deviation + outliers + 4.0 * unit, outliers.max(10.0 * unit))
    }

    /// The sum of the `llrs` that were recovered, each with the sign of its bit in a codeword of this metric.
    #[inline(always)]
    pub fn correlation(&self, code: &PolarCode, llrs: &[f32], metric: i16) -> f32 {
        let sums = if needs_sums(code) { &self.sums[..code.n()] } else { llrs };
        total_magnitude(sums) - 2.0 * f32::from(metric) / self.gain
    }
}

#[inline(always)]
const fn needs_sums(code: &PolarCode) -> bool {
    code.is_uplink() || code.e() > code.n()
}

/// Under the interleaver of coded bits the sums are put in the order of d, and else left in the order sent.
#[inline(always)]
fn add_repetitions(code: &PolarCode, llrs: &[f32], sums: &mut [f32]) {
    if code.is_uplink() {
        sums.fill(0.0);
        code.for_each_sent_bit(|k, index| sums[index] += llrs[k]);
        return;
    }

    let (first, repeated) = llrs.split_at(code.n());
    let (second, later) = repeated.split_at(code.n().min(repeated.len()));
    for ((sum, first), second) in sums.iter_mut().zip(first).zip(second) {
        *sum = first + second;
    }
    sums[second.len()..].copy_from_slice(&first[second.len()..]);
    for copy in later.chunks(code.n()) {
        for (sum, llr) in sums.iter_mut().zip(copy) {
            *sum += llr;
        }
    }
}

#[inline(always)]
fn total_magnitude(llrs: &[f32]) -> f32 {
    let (chunks, rest) = llrs.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for chunk in chunks {
        for i in 0..LANES {
            lanes[i] += number_or_zero(chunk[i]).abs();
        }
    }
    lanes.iter().sum::<f32>() + rest.iter().map(|&llr| number_or_zero(llr).abs()).sum::<f32>()
}

#[inline(always)]
fn number_or_zero(llr: f32) -> f32 {
    if llr.abs() < ABSURD { llr } else { 0.0 }
}

#[inline(always)]
fn quantise(llrs: &[f32], gain: f32, out: &mut [i16]) {
    /// Adding this leaves the nearest integer in the low bits of the mantissa.
    const ROUNDER: f32 = (3 << 22) as f32;
    const LARGEST: f32 = CERTAIN as f32;
    for (out, &llr) in out.iter_mut().zip(llrs) {
        *out = ((number_or_zero(llr) * gain).clamp(-LARGEST, LARGEST) + ROUNDER).to_bits() as i16;
    }
}

/// (1 - |l| / 10)^6 / 2 is within 0.012 of 1 / (1 + e^|l|), the chance that l is wrong.
#[inline(always)]
fn magnitude_and_expected_cost(llrs: &[i16]) -> (f32, f32) {
    const SURE: i16 = 10 * UNIT;
    const STRETCH: i16 = i16::MAX / SURE;
    /// The sixth power for an LLR of 0. Each product drops 16 bits.
    const ONE: f32 = (((SURE * STRETCH) as u128).pow(6) >> (5 * 16)) as f32;

    let (rows, rest) = llrs.as_chunks();
    let mut last = [0; row::LANES];
    for (last, &llr) in last.iter_mut().zip(rest) {
        *last = llr;
    }

    let mut magnitude = i32x4::ZERO;
    let mut cost = i32x4::ZERO;
    let mut add = |llrs| {
        let size = row::magnitude(Row::from_array(llrs));
        let base = (Row::splat(SURE) - size).max(Row::ZERO) * Row::splat(STRETCH);
        let cube = base.mul_keep_high(base).mul_keep_high(base);
        magnitude += size.dot(Row::ONE);
        cost += size.dot(cube.mul_keep_high(cube));
    };
    add(last);
    for &llrs in rows {
        add(llrs);
    }
    (magnitude.reduce_add() as f32, cost.reduce_add() as f32 / (2.0 * ONE))
}

#[inline(always)]
fn deinterleave_sub_blocks(interleaved: &[i16], root: &mut [i16]) {
    #[inline(always)]
    fn scatter<const B: usize>(from: &[i16], to: &mut [i16]) {
        let (from, to) = (&from.as_chunks::<B>().0[..32], &mut to.as_chunks_mut::<B>().0[..32]);
        for (block, &place) in from.iter().zip(&SUB_BLOCK_PATTERN) {
            to[usize::from(place)] = *block;
        }
    }
    match root.len() {
        32 => scatter::<1>(interleaved, root),
        64 => scatter::<2>(interleaved, root),
        128 => scatter::<4>(interleaved, root),
        256 => scatter::<8>(interleaved, root),
        _ => scatter::<16>(interleaved, root),
    }
}
