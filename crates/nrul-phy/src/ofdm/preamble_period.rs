//! One period of the preambles of an occasion (TS 38.211 5.3.2), from which any stretch of their signal is taken.
//!
//! The period of a long preamble has up to a hundred samples for each tone. It is made around 0 Hz by a short transform,
//! and interpolated a stretch at a time.

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};
use nrul_fft::{Plan, Planner};

use super::interpolator::{Interpolator, LEADING, TAPS};
use crate::prach::{Spacing, Transmission};

/// The most samples that are taken at once. They stay in the first-level cache.
pub(super) const STRETCH: usize = 768;

/// The order of calls: [`Self::load`], then [`Self::stretch`] as often as needed.
pub(super) struct PreamblePeriod {
    level: Level,
    len: usize,
    plan: Plan,
    scratch: Aligned<Cf32>,
    /// The transform's result from index [`LEADING`], continued cyclically both ways so that no stretch wraps.
    cycle: Aligned<Cf32>,
    interpolator: Option<Interpolator>,
    fine: Aligned<Cf32>,
}

impl PreamblePeriod {
    pub fn new(spacing: Spacing, rate_hz: u32, level: Level, planner: &mut Planner) -> Self {
        let len = (rate_hz / spacing.hz) as usize;
        // A short preamble repeats within its slot, and copying a period is cheaper than interpolating it.
        let interpolator = if spacing.is_long() { Interpolator::new(spacing.tones(), len) } else { None };
        let factor = interpolator.as_ref().map_or(1, Interpolator::factor);
        let plan = planner.inverse(len / factor);
        Self {
            level,
            len,
            scratch: Aligned::new(plan.get_inplace_scratch_len()),
            cycle: Aligned::new(plan.len() + STRETCH.div_ceil(factor) + TAPS),
            plan,
            interpolator,
            fine: Aligned::new(STRETCH + 2 * factor),
        }
    }

    /// Its samples at the carrier's rate.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Makes it the sum of `preambles`, which share an occasion. Returns the bin that it has moved to 0 Hz.
    pub fn load(&mut self, preambles: &[Transmission]) -> i32 {
        let first_bin = preambles[0].placement().first_bin;
        let centre = preambles[0].tones() / 2;
        let moved_bin = if self.interpolator.is_some() { first_bin + centre as i32 } else { 0 };

        let size = self.plan.len();
        let bins = &mut self.cycle[LEADING..][..size];
        let first = (first_bin - moved_bin).rem_euclid(size as i32) as usize;
        bins.fill(Cf32::ZERO);
        for preamble in preambles {
            preamble.visit_tones(|k, value| {
                let boost = self.interpolator.as_ref().map_or(1.0, |filter| filter.boost(k.abs_diff(centre)));
                let bin = if first + k < size { first + k } else { first + k - size };
                bins[bin] += value * boost;
            });
        }
        self.plan.process_with_scratch(bins, &mut self.scratch);

        self.cycle.copy_within(size..size + LEADING, 0);
        let cycle = &mut self.cycle[LEADING..];
        for start in (size..cycle.len()).step_by(size) {
            cycle.copy_within(..size.min(cycle.len() - start), start);
        }
        moved_bin
    }

    /// `len` samples from sample `start` of the period, running on into the next.
    #[inline]
    pub fn stretch(&mut self, start: usize, len: usize) -> &[Cf32] {
        let Some(interpolator) = &self.interpolator else {
            return &self.cycle[LEADING + start..][..len];
        };
        let factor = interpolator.factor();
        let skipped = start % factor;
        let fine = &mut self.fine[..(skipped + len).next_multiple_of(factor)];
        interpolator.run(self.level, &self.cycle[start / factor..], fine);
        &fine[skipped..][..len]
    }
}
