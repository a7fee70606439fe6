//! Finds the delay that holds the most power, from the pilots' correlation across frequency.

use std::f32::consts::TAU;

use nrul_core::{Cf32, PrbRange};

use super::pilots::{BLOCK_LEN, Observer};
use crate::receiver::lanes::{LANES, Lanes, reals_at};

/// The delays tried, in symbols: the prefix is 0.07 long, and the transform begins a quarter of it early.
const EARLIEST: f32 = -0.024;
const STEP: f32 = 0.003;
const STEPS: usize = 2 * LANES - 4;

pub(super) struct DelayFinder {
    /// Lane i is the correlation at i + 1 pilots apart.
    correlation: Lanes,
}

impl DelayFinder {
    pub fn new() -> Self {
        Self { correlation: Lanes::ZERO }
    }

    #[inline(always)]
    pub fn add(&mut self, observer: &Observer, block: PrbRange) {
        let (mut re, mut im) = ([0.0; BLOCK_LEN + LANES], [0.0; BLOCK_LEN + LANES]);
        let mut count = 0;
        observer.observe(
            block,
            &[Cf32::ONE; _],
            #[inline(always)]
            |pilot, value| {
                re[pilot] = value.re;
                im[pilot] = value.im;
                count = pilot + 1;
            },
        );

        let mut correlation = self.correlation;
        for pilot in 0..count {
            let above = Lanes { re: reals_at(&re, pilot + 1), im: reals_at(&im, pilot + 1) };
            correlation = correlation + above * Lanes::splat(Cf32::new(re[pilot], -im[pilot]));
        }
        self.correlation = correlation;
    }

    /// The delay as a fraction of a symbol, for pilots `spacing` subcarriers apart.
    #[inline(always)]
    pub fn delay(&self, spacing: usize) -> f32 {
        let radians = TAU * spacing as f32;
        let mut turn = Cf32::cis(radians * EARLIEST);
        let step = Cf32::cis(radians * STEP);
        let mut powers = [[0.0; LANES]; 2];
        for powers in &mut powers {
            let mut turns = Lanes::ZERO;
            for lane in 0..LANES {
                turns.re[lane] = turn.re;
                turns.im[lane] = turn.im;
                turn *= step;
            }
            let mut sum = Lanes::ZERO;
            for lag in (0..LANES).rev() {
                sum = (sum + Lanes::splat(self.correlation.get(lag))) * turns;
            }
            *powers = sum.re;
        }

        let powers = powers.as_flattened();
        let best = (1..STEPS - 1).max_by(|&a, &b| powers[a].total_cmp(&powers[b])).unwrap_or(1);
        let (before, peak, after) = (powers[best - 1], powers[best], powers[best + 1]);
        let vertex = 0.5 * (before - after) / (before - 2.0 * peak + after);
        EARLIEST + STEP * (best as f32 + if vertex.abs() <= 1.0 { vertex } else { 0.0 })
    }
}
