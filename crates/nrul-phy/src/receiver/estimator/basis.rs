//! Polynomials that are orthonormal on the pilots of a few PRBs.
//!
//! Over so narrow a band they are close to the eigenvectors of any channel whose mean delay has been removed: the
//! longer its delay spread, the more orders carry power.

use nrul_core::{Cf32, PrbRange, SUBCARRIERS_PER_PRB};

use super::pilots::{BLOCK_LEN, BLOCK_PRBS, Comb, Observer};
use crate::receiver::lanes::{LANES, Lanes, Planar, Reals, each};

const MAX_ORDERS: usize = 12;
/// A fit is evaluated on this many subcarriers at a time.
pub(super) const STRETCH: usize = BLOCK_LEN / 2;

/// A fit: each lane is the weight of an order.
pub(super) type Fit = Lanes;

/// A complex factor for each subcarrier of a block.
pub(super) struct Ramp {
    re: [[f32; STRETCH]; 2],
    im: [[f32; STRETCH]; 2],
}

impl Ramp {
    pub fn new(factors: &[Cf32; BLOCK_LEN]) -> Self {
        Self {
            re: bytemuck::cast(factors.map(|factor| factor.re)),
            im: bytemuck::cast(factors.map(|factor| factor.im)),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Basis {
    len: usize,
    /// For each pilot, the value of each order.
    at_pilots: Vec<Reals>,
    /// For each order, its value on each subcarrier.
    at_subcarriers: Vec<[[f32; STRETCH]; 2]>,
    /// For each order, the fit of half its rise from a pilot's first element to the partner.
    half_rises: Vec<Reals>,
}

impl Basis {
    fn new(comb: Comb, prbs: usize) -> Self {
        let len = prbs * SUBCARRIERS_PER_PRB;
        let pilots = len / comb.spacing;
        // A third of the pilots is left to measure noise, and keeps the polynomials tame between them.
        // The four that DM-RS type 2 has in two PRBs must still show a curve.
        let fewest = if comb.spacing == 6 && prbs == 2 { 3 } else { 1 };
        let orders = (2 * pilots / 3).min(3 * prbs + 1).clamp(fewest, MAX_ORDERS);
        let values = |pilot: f64| gram_polynomials(pilots, orders, pilot);

        let half_gap = comb.partner.unwrap_or(0) as f64 / 2.0 / comb.spacing as f64;
        let position = |k: usize| (k as f64 - comb.offset as f64) / comb.spacing as f64 - half_gap;
        let everywhere: [Reals; BLOCK_LEN] = std::array::from_fn(|k| values(position(k)));

        let at_pilots: Vec<Reals> = (0..pilots).map(|pilot| values(pilot as f64)).collect();
        let mut half_rises = vec![[0.0; LANES]; orders];
        for (pilot, at_pilot) in at_pilots.iter().enumerate() {
            let (below, above) = (values(pilot as f64 - half_gap), values(pilot as f64 + half_gap));
            for (order, fit) in half_rises.iter_mut().enumerate() {
                *fit = each(|i| fit[i] + at_pilot[i] * (above[order] - below[order]) / 2.0);
            }
        }
        let at_subcarriers = (0..orders).map(|order| bytemuck::cast(everywhere.map(|values| values[order]))).collect();
        Self { len, at_pilots, at_subcarriers, half_rises }
    }

    #[inline(always)]
    pub fn orders(&self) -> usize {
        self.at_subcarriers.len()
    }

    #[inline(always)]
    pub fn pilots(&self) -> usize {
        self.at_pilots.len()
    }

    /// The fit of a block's pilots, and their energy.
    #[inline(always)]
    pub fn fit(&self, observer: &Observer, block: PrbRange, turn: &[Cf32; BLOCK_LEN]) -> (Fit, f32) {
        let (mut fit, mut energy) = (Lanes::ZERO, 0.0);
        observer.observe(
            block,
            turn,
            #[inline(always)]
            |pilot, value| {
                fit = fit + Lanes::splat(value).scale(self.at_pilots[pilot]);
                energy += value.norm_sqr();
            },
        );
        (fit, energy)
    }

    /// What the fit of a layer lacks because the channel `other` of the layer under the other cover is not flat.
    #[inline(always)]
    pub fn leakage(&self, other: &Fit) -> Fit {
        let mut leakage = Lanes::ZERO;
        for (order, &half_rise) in self.half_rises.iter().enumerate() {
            leakage = leakage + Lanes::splat(other.get(order)).scale(half_rise);
        }
        leakage
    }

    /// Writes the channel of the first `orders` of a fit, times `ramp`, from `at` up to a whole [`STRETCH`].
    #[inline(always)]
    pub fn evaluate(&self, fit: &Fit, orders: usize, ramp: &Ramp, out: &mut Planar, at: usize) {
        for half in 0..self.len.div_ceil(STRETCH).min(2) {
            let (mut re, mut im) = ([0.0; STRETCH], [0.0; STRETCH]);
            for (order, values) in self.at_subcarriers.iter().enumerate().take(orders.min(LANES)) {
                for k in 0..STRETCH {
                    re[k] += fit.re[order] * values[half][k];
                    im[k] += fit.im[order] * values[half][k];
                }
            }

            let (mut turned_re, mut turned_im) = ([0.0; STRETCH], [0.0; STRETCH]);
            for k in 0..STRETCH {
                turned_re[k] = re[k] * ramp.re[half][k] - im[k] * ramp.im[half][k];
                turned_im[k] = re[k] * ramp.im[half][k] + im[k] * ramp.re[half][k];
            }
            out.re[at + half * STRETCH..][..STRETCH].copy_from_slice(&turned_re);
            out.im[at + half * STRETCH..][..STRETCH].copy_from_slice(&turned_im);
        }
    }
}

/// The discrete Chebyshev polynomials of `points` at `position`, by their three-term recurrence.
fn gram_polynomials(points: usize, orders: usize, position: f64) -> Reals {
    let count = points as f64;
    let x = position - (count - 1.0) / 2.0;
    let coupling = |k: f64| (k * k * (count * count - k * k) / (16.0 * k * k - 4.0)).abs().sqrt();

    let mut values = [0.0; LANES];
    let (mut before, mut now) = (0.0, count.sqrt().recip());
    for (order, value) in values[..orders].iter_mut().enumerate() {
        *value = now as f32;
        let next = (x * now - coupling(order as f64) * before) / coupling(order as f64 + 1.0);
        before = now;
        now = next;
    }
    values
}

/// The bases of one comb, for blocks of 1 PRB and more.
pub(super) type CombBases = [Basis; BLOCK_PRBS];

/// The bases of a comb. They are made when the first is asked for, which [`super::Estimator::new`] does.
pub(super) fn bases(comb: Comb) -> &'static CombBases {
    static ALL: std::sync::LazyLock<[CombBases; Comb::ALL.len()]> =
        std::sync::LazyLock::new(|| Comb::ALL.map(|comb| std::array::from_fn(|index| Basis::new(comb, index + 1))));
    &ALL[Comb::ALL.iter().position(|&known| known == comb).expect("every comb is listed")]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn channel_of(basis: &Basis, fit: &Fit) -> Vec<Cf32> {
        let mut out = Planar::new(BLOCK_LEN);
        basis.evaluate(fit, LANES, &Ramp::new(&[Cf32::ONE; BLOCK_LEN]), &mut out, 0);
        (0..basis.len).map(|k| out.get(k)).collect()
    }

    fn fit_of(basis: &Basis, pilot: impl Fn(usize) -> Cf32) -> Fit {
        let terms = basis.at_pilots.iter().enumerate();
        terms.fold(Lanes::ZERO, |fit, (index, &values)| fit + Lanes::splat(pilot(index)).scale(values))
    }

    #[test]
    fn a_slowly_turning_channel_is_recovered_between_and_beyond_the_pilots() {
        let basis = Basis::new(Comb { offset: 1, spacing: 2, partner: None }, 4);
        let channel = |k: usize| Cf32::cis(0.1 * k as f32);
        let fitted = channel_of(&basis, &fit_of(&basis, |pilot| channel(1 + 2 * pilot)));
        assert!(fitted.iter().enumerate().all(|(k, value)| (value - channel(k)).norm() < 1e-3));
    }

    #[test]
    fn the_leakage_between_two_covers_is_undone() {
        let basis = Basis::new(Comb { offset: 0, spacing: 4, partner: Some(2) }, 4);
        let own = |k: usize| Cf32::cis(0.03 * k as f32);
        let other = |k: usize| Cf32::cis(1.0 - 0.05 * k as f32);
        let despread = |a: &dyn Fn(usize) -> Cf32, b: &dyn Fn(usize) -> Cf32| {
            fit_of(&basis, |pilot| (a(4 * pilot) + b(4 * pilot) + a(4 * pilot + 2) - b(4 * pilot + 2)) / 2.0)
        };
        let worst = |fit: Fit| {
            channel_of(&basis, &fit).iter().enumerate().map(|(k, value)| (value - own(k)).norm()).fold(0.0, f32::max)
        };
        assert!(worst(despread(&own, &other)) > 0.04);
        assert!(worst(despread(&own, &other) + basis.leakage(&despread(&other, &own))) < 0.003);
    }
}
