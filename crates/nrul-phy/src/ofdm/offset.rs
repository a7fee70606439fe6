//! The frequency offset, as the factors that the transforms apply.

use std::f64::consts::TAU;

use nrul_core::Cf32;
use num_complex::Complex64;

use super::output::single;
use super::rows::{Columns, RADIX};
use super::vector::{Factor, MAX_LEN};

/// A frequency offset over one symbol.
///
/// At sample q + p N / 16 it is the product of the turns of column q, of row p mod 4 and of quarter p / 4.
#[derive(Debug)]
pub(super) struct Offset {
    cycles_per_sample: f64,
    columns: Box<[Columns]>,
    rows: [Cf32; RADIX],
    /// exp(j 2 pi p r / 16) times the turn of row p, for p and r below 4: the factors inside the sixteen points.
    inner: [[Cf32; 4]; 4],
    quarters: [Factor<Cf32>; 3],
}

impl Offset {
    /// No offset.
    pub fn new(fft_size: usize) -> Self {
        let columns = vec![[Cf32::ONE; MAX_LEN]; fft_size / RADIX / MAX_LEN].into();
        let mut offset = Self {
            cycles_per_sample: f64::NAN,
            rows: [Cf32::ONE; RADIX],
            columns,
            inner: [[Cf32::ONE; 4]; 4],
            quarters: [Factor::of(Cf32::ONE); 3],
        };
        offset.set(0.0);
        offset
    }

    pub fn set(&mut self, cycles_per_sample: f64) {
        if cycles_per_sample == self.cycles_per_sample {
            return;
        }
        self.cycles_per_sample = cycles_per_sample;
        let row_len = self.columns.len() * MAX_LEN;
        let (per_column, per_row, per_quarter) = (self.turns(1), self.over(row_len), self.turns(4 * row_len));
        for (column, turn) in self.columns.as_flattened_mut().iter_mut().zip(per_column) {
            *column = turn;
        }
        for (quarter, turn) in self.quarters.iter_mut().zip(per_quarter.skip(1)) {
            *quarter = Factor::of(turn);
        }
        self.rows = std::array::from_fn(|p| single(per_row.powu(p as u32)));
        let root = Complex64::cis(TAU / RADIX as f64);
        self.inner = [0, 1, 2, 3].map(|p| [0, 1, 2, 3].map(|r| single(per_row.powu(p) * root.powu(p * r))));
    }

    /// Its turn over `samples`.
    #[inline]
    pub fn over(&self, samples: usize) -> Complex64 {
        if self.is_zero() { Complex64::ONE } else { Complex64::cis(TAU * self.cycles_per_sample * samples as f64) }
    }

    /// Its turn over 0, `step`, 2 `step`, .. samples.
    pub fn turns(&self, step: usize) -> impl Iterator<Item = Cf32> + use<> {
        let step = self.over(step);
        std::iter::successors(Some(Complex64::ONE), move |turn| Some(turn * step)).map(single)
    }

    /// The factors inside the sixteen points, which also carry a symbol's own `factor`.
    #[inline]
    pub fn inner_factors(&self, factor: Cf32) -> [[Factor<Cf32>; 4]; 4] {
        let mut factors = [[Factor::of(factor); 4]; 4];
        let pairs = factors.as_flattened_mut().iter_mut().zip(self.inner.as_flattened());
        for (product, inner) in pairs {
            *product = Factor::of(inner * factor);
        }
        factors
    }

    /// The turns of the last three quarters of the symbol, unless there is no offset.
    #[inline]
    pub fn quarters(&self) -> Option<&[Factor<Cf32>; 3]> {
        (!self.is_zero()).then_some(&self.quarters)
    }

    /// The turn of each column q.
    #[inline]
    pub fn columns(&self) -> &[Columns] {
        &self.columns
    }

    /// The turn of each row p.
    #[inline]
    pub fn rows(&self) -> &[Cf32; RADIX] {
        &self.rows
    }

    /// The turn of each row p, times a symbol's own `factor`.
    #[inline]
    pub fn row_factors(&self, factor: Cf32) -> [Factor<Cf32>; RADIX] {
        self.rows().map(|turn| Factor::of(turn * factor))
    }

    #[inline]
    pub fn cycles_per_sample(&self) -> f64 {
        self.cycles_per_sample
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.cycles_per_sample == 0.0
    }
}
