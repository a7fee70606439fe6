//! The weight that each order of a fit deserves, from the power that it has over all blocks.

use super::basis::Fit;
use crate::receiver::lanes::{LANES, Reals, each};

/// The power in each order, summed over fits.
#[derive(Clone, Copy, Default)]
pub(super) struct OrderPowers {
    power: Reals,
    /// How many times the noise power each sum holds.
    noise_share: f32,
    count: f32,
}

impl OrderPowers {
    #[inline(always)]
    pub fn add(&mut self, fit: Fit, noise_share: f32) {
        let power = fit.norm_sqr();
        self.power = each(|i| self.power[i] + power[i]);
        self.noise_share += noise_share;
        self.count += 1.0;
    }

    /// A channel's power falls with the order, so a gain that rises is taken for noise.
    pub fn wiener_gains(&self, noise: f32) -> Reals {
        let mut gains = [0.0; LANES];
        if self.count == 0.0 {
            return gains;
        }
        // Far above the noise an order is real, even if chance left the one before it weak.
        let significant = 1.0 - 1.0 / (1.0 + 5.0 / self.count.sqrt());
        let mut previous = 1.0;
        for (gain, power) in gains.iter_mut().zip(self.power) {
            let measured = (1.0 - noise * self.noise_share / power).max(0.0);
            *gain = if measured > significant { measured } else { measured.min(previous) };
            previous = *gain;
        }
        gains
    }
}
