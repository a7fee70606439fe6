//! Polynomials that are orthonormal on the pilots of a few PRBs.
//!
//! Over so narrow a band they are close to the eigenvectors of any channel whose mean delay has been removed: the
//! longer its delay spread, the more orders carry power.

use nrul_core::{Cf32, SUBCARRIERS_PER_PRB};

use super::pilots::Comb;

/// The most PRBs that are fitted together.
pub(super) const BLOCK_PRBS: usize = 4;
pub(super) const BLOCK_LEN: usize = BLOCK_PRBS * SUBCARRIERS_PER_PRB;
/// Room for the orders of a fit; at most 12 are used.
pub(super) const ORDERS: usize = 16;

/// A fit: the weight of each order.
pub(super) type Fit = [Cf32; ORDERS];

#[derive(Clone, Debug)]
pub(super) struct Basis {
    comb: Comb,
    offset: usize,
    prbs: usize,
    /// For each pilot, the value of each order.
    at_pilots: Vec<[f32; ORDERS]>,
    /// For each order, its value on each subcarrier.
    at_subcarriers: Vec<[f32; BLOCK_LEN]>,
}

impl Basis {
    /// The discrete Chebyshev (Gram) polynomials, by their three-term recurrence.
    fn new(comb: Comb, offset: usize, prbs: usize) -> Self {
        let pilots = prbs * SUBCARRIERS_PER_PRB / comb.spacing;
        // A third of the pilots is left to measure noise, and keeps the polynomials tame between them.
        let orders = (2 * pilots / 3).min(3 * prbs + 1).clamp(1, 12);
        let count = pilots as f64;
        let values = |pilot: f64| {
            let x = pilot - (count - 1.0) / 2.0;
            let link = |k: f64| (k * k * (count * count - k * k) / (16.0 * k * k - 4.0)).abs().sqrt();
            let (mut values, mut before, mut now) = ([0.0; ORDERS], 0.0, count.sqrt().recip());
            for (order, value) in values[..orders].iter_mut().enumerate() {
                *value = now as f32;
                (before, now) = (now, (x * now - link(order as f64) * before) / link(order as f64 + 1.0));
            }
            values
        };
        let first = offset as f64 + comb.partner.unwrap_or(0) as f64 / 2.0;
        let everywhere: [_; BLOCK_LEN] = std::array::from_fn(|k| values((k as f64 - first) / comb.spacing as f64));
        Self {
            comb,
            offset,
            prbs,
            at_pilots: (0..pilots).map(|pilot| values(pilot as f64)).collect(),
            at_subcarriers: (0..orders).map(|order| everywhere.map(|values| values[order])).collect(),
        }
    }

    #[inline(always)]
    pub fn orders(&self) -> usize {
        self.at_subcarriers.len()
    }

    #[inline(always)]
    pub fn fit(&self, pilots: &[Cf32]) -> Fit {
        let (mut re, mut im) = ([0.0; ORDERS], [0.0; ORDERS]);
        for (pilot, values) in pilots.iter().zip(&self.at_pilots) {
            for order in 0..ORDERS {
                re[order] += pilot.re * values[order];
                im[order] += pilot.im * values[order];
            }
        }
        std::array::from_fn(|order| Cf32::new(re[order], im[order]))
    }

    /// The fitted channel on each subcarrier, times `ramp`.
    #[inline(always)]
    pub fn evaluate(&self, fit: &Fit, ramp: &[Cf32; BLOCK_LEN]) -> [Cf32; BLOCK_LEN] {
        let (mut re, mut im) = ([0.0; BLOCK_LEN], [0.0; BLOCK_LEN]);
        for (weight, values) in fit.iter().zip(&self.at_subcarriers) {
            for k in 0..BLOCK_LEN {
                re[k] += weight.re * values[k];
                im[k] += weight.im * values[k];
            }
        }
        let mut channel = *ramp;
        for k in 0..BLOCK_LEN {
            channel[k] *= Cf32::new(re[k], im[k]);
        }
        channel
    }
}

/// The bases met so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Bases(Vec<Basis>);

impl Bases {
    pub fn get(&mut self, comb: Comb, offset: usize, prbs: usize) -> &Basis {
        let known = self.0.iter().position(|basis| (basis.comb, basis.offset, basis.prbs) == (comb, offset, prbs));
        let index = known.unwrap_or_else(|| {
            self.0.push(Basis::new(comb, offset, prbs));
            self.0.len() - 1
        });
        &self.0[index]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slowly_turning_channel_is_recovered_between_and_beyond_the_pilots() {
        let basis = Basis::new(Comb { spacing: 2, partner: None }, 1, 4);
        let channel = |k: usize| Cf32::cis(0.1 * k as f32);
        let pilots: Vec<Cf32> = (1..48).step_by(2).map(channel).collect();
        let fitted = basis.evaluate(&basis.fit(&pilots), &[Cf32::ONE; BLOCK_LEN]);
        assert!(fitted.iter().enumerate().all(|(k, value)| (value - channel(k)).norm() < 1e-3));
    }
}
