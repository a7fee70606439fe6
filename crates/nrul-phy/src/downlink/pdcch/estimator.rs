//! The channel within one span of equal precoding: a REG bundle, or six PRBs under wideband precoding.
//!
//! The DM-RS are averaged over the CORESET's symbols and fitted with a few functions of frequency. Each is weighted
//! as a Wiener filter would, by the power that the delay spread gives it. What the fit leaves is the noise.

use nrul_core::Cf32;

use super::basis::{self, Term};

/// The most terms, and the most PRBs.
const TERMS: usize = 8;
const MAX_PRBS: usize = 6;
/// A term that is expected to hold less of the channel than this is left out.
const NEGLIGIBLE: f32 = 3e-4;
/// A term with this many times the power of its error counts, however little of it was expected.
const EVIDENT: f32 = 8.0;
/// How far from their mean delay, in bodies, the paths of a long channel may lie: most of a prefix.
const LONG_REACH: f64 = 0.06;
/// The widest span whose terms can describe such a channel.
const LONG_PRBS: usize = 3;
/// The data elements of a REG.
pub(super) const DATA_PER_REG: usize = 9;

/// The DM-RS of one span, reduced.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fit {
    terms: [Cf32; TERMS],
    /// The power of the channel, without bias: it may be negative.
    pub signal: f32,
    /// The noise in a resource element.
    pub noise: f32,
}

/// The terms of one span width.
pub(super) struct Estimator {
    /// The width.
    pub prbs: usize,
    /// How many terms' worth of noise the estimate carries.
    pub noisy_terms: f32,
    symbols: usize,
    /// Each term at each DM-RS, with a mean square of 1, and twice over for the real and imaginary parts.
    at_pilots: [[f32; 2 * TERMS]; 3 * MAX_PRBS],
    /// Each term at each subcarrier, likewise twice.
    at_subcarriers: [[f32; 24 * MAX_PRBS]; TERMS],
    /// The share of the channel's power that is expected in each term.
    shares: [f32; TERMS],
    /// The terms in use, and the most that the DM-RS allow.
    terms: usize,
    most_terms: usize,
}

impl Estimator {
    /// Polynomials, for paths that lie close together. [`Self::set_spread`] says how close.
    pub fn short(prbs: usize, symbols: usize) -> Self {
        // More would swing between the DM-RS, or leave too few of them for the noise.
        let terms = TERMS.min(2 * prbs).min(3 * prbs * symbols / 2);
        Self { terms: 1, ..Self::with_terms(prbs, symbols, &basis::polynomials(prbs, terms)) }
    }

    /// For paths anywhere in the prefix. Its spans may be a half of the `prbs` that have equal precoding.
    pub fn long(prbs: usize, symbols: usize) -> Self {
        let prbs = prbs.min(LONG_PRBS);
        // Two DM-RS at least are left for the noise.
        let terms = (2 * prbs + 1).min(3 * prbs * symbols - 2);
        let (terms, shares) = basis::eigenfunctions(prbs, terms, LONG_REACH);

        let mut estimator = Self::with_terms(prbs, symbols, &terms);
        estimator.noisy_terms = terms.len() as f32;
        for (own, share) in estimator.shares.iter_mut().zip(shares) {
            *own = share as f32;
        }
        estimator
    }

    fn with_terms(prbs: usize, symbols: usize, terms: &[Term]) -> Self {
        let mut at_pilots = [[0.0; 2 * TERMS]; 3 * MAX_PRBS];
        let mut at_subcarriers = [[0.0; 24 * MAX_PRBS]; TERMS];
        for (order, term) in terms.iter().enumerate() {
            for (k, &value) in term.iter().enumerate() {
                at_subcarriers[order][2 * k..][..2].fill(value as f32);
                if k % 4 == 1 {
                    at_pilots[k / 4][2 * order..][..2].fill(value as f32);
                }
            }
        }

        let terms = terms.len();
        Self { prbs, noisy_terms: 2.0, symbols, at_pilots, at_subcarriers, shares: [1.0; _], terms, most_terms: terms }
    }

    /// Sets the delay spread, in bodies, of a [`Self::short`] estimator.
    pub fn set_spread(&mut self, spread: f32) {
        // The floor allows for a PDCCH whose paths are not quite those of the SS/PBCH block.
        let radians = std::f32::consts::TAU * (12 * self.prbs) as f32 * spread.max(0.001);
        // The slope's share follows from the spread alone. The others fall slowly, as real profiles have long tails.
        let slope = radians * radians / (radians * radians + 12.0);
        let fall = 0.8 * slope.sqrt();
        let mut share = slope;
        for next in &mut self.shares[1..] {
            *next = share;
            share *= fall;
        }
        self.terms = self.shares[..self.most_terms].iter().filter(|&&share| share > NEGLIGIBLE).count();
    }

    /// Fits `PRBS` PRBs. `rows` gives each symbol's subcarriers, and its DM-RS bits from the first of the span.
    #[inline(always)]
    pub fn fit<'a, const PRBS: usize>(&self, rows: impl Iterator<Item = (&'a [Cf32], u64)>) -> Fit {
        const CONJUGATES: [Cf32; 4] = {
            let a = std::f32::consts::FRAC_1_SQRT_2;
            [Cf32::new(a, -a), Cf32::new(-a, -a), Cf32::new(a, a), Cf32::new(-a, a)]
        };
        let mut sums = [[Cf32::ZERO; 3]; PRBS];
        let mut energy = [Cf32::ZERO; 3];
        for (row, bits) in rows {
            for (n, (sum, quad)) in
                sums.as_flattened_mut().iter_mut().zip(row[..12 * PRBS].as_chunks::<4>().0).enumerate()
            {
                *sum += quad[1] * CONJUGATES[(bits >> (2 * n) & 3) as usize];
                energy[n % 3] += Cf32::new(quad[1].re * quad[1].re, quad[1].im * quad[1].im);
            }
        }
        let mut projections = [0.0; 2 * TERMS];
        for (sum, terms) in sums.as_flattened().iter().zip(&self.at_pilots) {
            let sum: [f32; 2 * TERMS] = bytemuck::cast([*sum; TERMS]);
            for lane in 0..2 * TERMS {
                projections[lane] += sum[lane] * terms[lane];
            }
        }
        let pilots = (3 * PRBS * self.symbols) as f32;
        let fitted: [Cf32; TERMS] = bytemuck::cast(projections.map(|sum| sum * pilots.recip()));
        let energy = energy[0] + energy[1] + energy[2];
        let explained: f32 = fitted[..self.terms].iter().map(Cf32::norm_sqr).sum();
        let noise = (energy.re + energy.im - pilots * explained).abs() / (pilots - self.terms as f32);
        let power = |m: usize| (8.0 * self.shares[m]).min(1.0) * (fitted[m].norm_sqr() - noise / pilots);
        Fit { terms: fitted, signal: (0..self.terms).map(power).sum(), noise }
    }

    /// Writes each data element times the conjugate of its channel. `rows` pairs each symbol with its output.
    #[inline(always)]
    pub fn equalise<'a, const PRBS: usize>(
        &self,
        fit: &Fit,
        rows: impl Iterator<Item = (&'a [Cf32], &'a mut [[Cf32; DATA_PER_REG]])>,
    ) {
        let error = fit.noise / (3 * PRBS * self.symbols) as f32 + f32::MIN_POSITIVE;
        let signal = fit.signal.max(0.0);
        let mut channel = [[Cf32::ZERO; 12]; PRBS];
        for m in 0..self.terms {
            // The Wiener weight over that of a flat channel, which is the same for a whole candidate.
            let expected = self.shares[m] * (signal + error) / (self.shares[m] * signal + error);
            // In a null the slope outweighs the mean, whatever the spread.
            let evident = 1.0 - EVIDENT * error / (fit.terms[m].norm_sqr() + f32::MIN_POSITIVE);
            let term = fit.terms[m].conj() * expected.max(evident);
            let basis = self.at_subcarriers[m].as_chunks::<2>().0;
            for (h, b) in channel.as_flattened_mut().iter_mut().zip(basis) {
                *h += Cf32::new(term.re * b[0], term.im * b[1]);
            }
        }
        for (row, out) in rows {
            let mut matched = channel;
            for (h, y) in matched.as_flattened_mut().iter_mut().zip(&row[..12 * PRBS]) {
                *h *= y;
            }
            for (out, z) in out[..PRBS].iter_mut().zip(&matched) {
                *out = [z[0], z[2], z[3], z[4], z[6], z[7], z[8], z[10], z[11]];
            }
        }
    }
}
