//! What known or decided symbols tell of one OFDM symbol: its common phase, and whether its SINR is as estimated.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Modulation};

use super::lanes::{LANES, Lanes, each, reals_at, total};
use super::soft_symbols::SoftSymbols;

/// The most vectors of an OFDM symbol that are looked at.
const MOST_VECTORS: usize = 16;

/// The phase of equalised symbols against what was sent.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PhaseError {
    correlation: Cf32,
    snr: f32,
}

impl PhaseError {
    #[inline]
    pub fn add(&mut self, value: Cf32, sinr: f32, sent: Cf32) {
        self.correlation += value * sent.conj() * sinr;
        self.snr += sent.norm_sqr() * sinr;
    }

    /// In radians, if any symbol was added. It is shrunk to nothing where noise explains it.
    pub fn radians(&self) -> Option<f32> {
        let phase = self.correlation.arg();
        let variance = 0.5 / self.snr;
        (self.snr > 0.0).then(|| phase * (1.0 - 4.0 * variance / (phase * phase)).max(0.0))
    }
}

/// Soft symbols against their nearest constellation points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decisions {
    pub phase: PhaseError,
    /// The mean squared distance, in units of the estimated noise: at most 1 if that is right.
    distance: f32,
    /// The same for values that have nothing to do with the constellation.
    distance_of_chance: f32,
    count: usize,
}

impl Decisions {
    /// Looks at some of `range`, evenly spread. It is not empty, and the modulation is QPSK or QAM.
    pub fn measure(level: Level, symbols: &SoftSymbols, range: Range<usize>, modulation: Modulation) -> Self {
        /// Adding and subtracting this rounds to an even integer.
        const ROUNDER: f32 = (3 << 23) as f32;
        let unit = modulation.unit_amplitude();
        let per_unit = unit.recip();
        let outermost = ((1 << (modulation.qm() / 2)) - 1) as f32;
        let nearest = |x: f32| ((x * per_unit - 1.0 + ROUNDER - ROUNDER) + 1.0).clamp(-outermost, outermost) * unit;
        let step = LANES * range.len().div_ceil(LANES * MOST_VECTORS);

        level.vectorize(
            #[inline(always)]
            || {
                let mut correlation = Lanes::ZERO;
                let [mut snr, mut distance, mut sinr_sum] = [[0.0; LANES]; 3];
                let mut count = 0;
                for at in range.clone().step_by(step) {
                    let used = (range.end - at).min(LANES);
                    let load = |row: &[f32]| {
                        let row = reals_at(row, at);
                        each(|i| if (i as u32) < used as u32 { row[i] } else { 0.0 })
                    };
                    let value = Lanes { re: load(&symbols.values.re), im: load(&symbols.values.im) };
                    let sinr = load(&symbols.sinrs);
                    let point = Lanes { re: each(|i| nearest(value.re[i])), im: each(|i| nearest(value.im[i])) };
                    let (power, error) = (point.norm_sqr(), (value - point).norm_sqr());

                    correlation = correlation + value.times_conj(point).scale(sinr);
                    snr = each(|i| snr[i] + power[i] * sinr[i]);
                    distance = each(|i| distance[i] + error[i] * sinr[i]);
                    sinr_sum = each(|i| sinr_sum[i] + sinr[i]);
                    count += used;
                }
                Self {
                    phase: PhaseError {
                        correlation: Cf32::new(total(correlation.re), total(correlation.im)),
                        snr: total(snr),
                    },
                    distance: total(distance) / count as f32,
                    // A value that is uniform over a point's cell errs by a third of the unit's square on each axis.
                    distance_of_chance: total(sinr_sum) / count as f32 * 2.0 / 3.0 * unit * unit,
                    count,
                }
            },
        )
    }

    /// How many times the estimated noise the symbols show, if that is clearly more than once.
    pub fn excess_noise(&self) -> Option<f32> {
        (self.distance > self.tolerance()).then_some(self.distance)
    }

    /// Whether the constellation should be plain to see, and is not.
    pub fn look_jammed(&self) -> bool {
        self.distance > 1.5 * self.tolerance() && self.distance > 0.75 * self.distance_of_chance
    }

    /// Whether every value was a number.
    pub fn are_finite(&self) -> bool {
        self.distance.is_finite()
    }

    /// The most that right estimates give: three standard deviations above 1.
    fn tolerance(&self) -> f32 {
        1.0 + 3.0 / (self.count as f32).sqrt()
    }
}
