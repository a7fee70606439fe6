//! The channel within one span of equal precoding: a REG bundle, or six PRBs under wideband precoding.
//!
//! The DM-RS are averaged over the CORESET's symbols and fitted with a few functions of frequency. Each is weighted
//! as a Wiener filter would, by the power that the delay spread gives it. What the fit leaves is the noise.

use nrul_core::Cf32;

use super::basis::{self, Term};
use crate::ofdm::vector::{Factor, Vector};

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
/// The conjugate of the DM-RS for each pair of bits.
const CONJUGATES: [Factor<Cf32>; 4] = {
    let a = std::f32::consts::FRAC_1_SQRT_2;
    [
        Factor::of(Cf32::new(a, -a)),
        Factor::of(Cf32::new(-a, -a)),
        Factor::of(Cf32::new(a, a)),
        Factor::of(Cf32::new(-a, a)),
    ]
};

/// The data elements of a REG.
pub(super) type Reg = [Cf32; 9];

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
    at_pilots: [[Cf32; TERMS]; 3 * MAX_PRBS],
    /// By PRB, each term at each subcarrier, likewise twice.
    at_subcarriers: [[[Cf32; 12]; TERMS]; MAX_PRBS],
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
        let mut at_pilots = [[Cf32::ZERO; TERMS]; 3 * MAX_PRBS];
        let mut at_subcarriers = [[[Cf32::ZERO; 12]; TERMS]; MAX_PRBS];
        for (order, term) in terms.iter().enumerate() {
            for (k, &value) in term.iter().enumerate() {
                let twice = Cf32::new(value as f32, value as f32);
                at_subcarriers[k / 12][order][k % 12] = twice;
                if k % 4 == 1 {
                    at_pilots[k / 4][order] = twice;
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
    pub fn fit<'a, V: Vector, const PRBS: usize>(&self, rows: impl Iterator<Item = (&'a [Cf32], u64)>) -> Fit {
        // Each DM-RS is taken in every lane, so that a vector of terms is fitted at once.
        let zero = V::splat(Cf32::ZERO);
        let mut sums = [[zero; 3]; PRBS];
        let mut energies = [zero; 3];
        for (row, mut bits) in rows {
            for (sums, prb) in sums.iter_mut().zip(row[..12 * PRBS].as_chunks::<12>().0) {
                for (n, (sum, energy)) in sums.iter_mut().zip(&mut energies).enumerate() {
                    let received = V::splat(prb[4 * n + 1]);
                    *sum = sum.plus(received.times(CONJUGATES[bits as usize % 4].splat()));
                    *energy = energy.plus(received.scaled(received));
                    bits >>= 2;
                }
            }
        }

        let pilots = (3 * PRBS * self.symbols) as f32;
        let mut fitted = [Cf32::ZERO; TERMS];
        for first in (0..self.terms.min(TERMS).div_ceil(V::LEN)).map(|index| index * V::LEN) {
            let mut projection = zero;
            for (sum, terms) in sums.as_flattened().iter().zip(&self.at_pilots) {
                projection = projection.plus(sum.scaled(V::load(&terms[first..])));
            }
            projection.scaled(V::splat(Cf32::new(pilots.recip(), pilots.recip()))).store(&mut fitted[first..]);
        }

        let mut lanes = [Cf32::ZERO; TERMS];
        energies[0].plus(energies[1]).plus(energies[2]).store(&mut lanes);
        let energy = lanes[0];
        let explained: f32 = fitted[..self.terms].iter().map(Cf32::norm_sqr).sum();
        let noise = (energy.re + energy.im - pilots * explained).abs() / (pilots - self.terms as f32);
        let power = |m: usize| (8.0 * self.shares[m]).min(1.0) * (fitted[m].norm_sqr() - noise / pilots);
        Fit { terms: fitted, signal: (0..self.terms).map(power).sum(), noise }
    }

    /// Writes each data element times the conjugate of its channel.
    ///
    /// `rows` has each symbol's subcarriers from the first of the span, and `out` the REGs of each PRB in turn.
    #[inline(always)]
    pub fn equalise<V: Vector>(&self, fit: &Fit, rows: &[&[Cf32]], out: &mut [Reg]) {
        let terms = self.weighted_conjugates(fit);
        for (prb, basis) in self.at_subcarriers.iter().enumerate().take(self.prbs) {
            // The narrowest vectors hold two elements.
            let mut channel = [V::splat(Cf32::ZERO); 12 / 2];
            let channel = &mut channel[..12 / V::LEN];
            for (&term, basis) in terms.iter().zip(basis).take(self.terms) {
                for (index, h) in channel.iter_mut().enumerate() {
                    *h = h.plus(V::splat(term).scaled(V::load(&basis[index * V::LEN..])));
                }
            }

            for (row, out) in rows.iter().zip(&mut out[prb * rows.len()..]) {
                let received = &row[12 * prb..][..12];
                let mut z = [Cf32::ZERO; 12];
                for (index, &h) in channel.iter().enumerate() {
                    V::load(&received[index * V::LEN..]).times_each(h).store(&mut z[index * V::LEN..]);
                }
                for (out, z) in out.as_chunks_mut::<3>().0.iter_mut().zip(z.as_chunks::<4>().0) {
                    // The second of every four is a DM-RS.
                    out[..2].copy_from_slice(&z[..2]);
                    out[1..].copy_from_slice(&z[2..]);
                }
            }
        }
    }

    #[inline(always)]
    fn weighted_conjugates(&self, fit: &Fit) -> [Cf32; TERMS] {
        let error = fit.noise / (3 * self.prbs * self.symbols) as f32 + f32::MIN_POSITIVE;
        let signal = fit.signal.max(0.0);
        let mut terms = fit.terms;
        for (term, share) in terms.iter_mut().zip(self.shares).take(self.terms) {
            // The Wiener weight over that of a flat channel, which is the same for a whole candidate.
            let expected = share * (signal + error) / (share * signal + error);
            // In a null the slope outweighs the mean, whatever the spread.
            let evident = 1.0 - EVIDENT * error / (term.norm_sqr() + f32::MIN_POSITIVE);
            *term = term.conj() * expected.max(evident);
        }
        terms
    }
}
