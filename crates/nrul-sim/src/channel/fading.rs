//! Rayleigh fading with the classical Doppler spectrum (TS 38.104 G.2), as a sum of sinusoids.

use std::f64::consts::{PI, TAU};

use nrul_core::Cf32;

const RAYS: usize = 32;

/// The gain of one path, sampled at a fixed step. Its mean power is 1.
#[derive(Clone, Debug)]
pub(super) struct Fading {
    re: [f64; RAYS],
    im: [f64; RAYS],
    step_re: [f64; RAYS],
    step_im: [f64; RAYS],
}

impl Fading {
    /// A path whose maximum Doppler frequency is `doppler` cycles per step.
    pub fn new(doppler: f64, rng: &mut fastrand::Rng) -> Self {
        let phases: [f64; RAYS] = std::array::from_fn(|_| TAU * rng.f64());
        // One ray from each sector of the half circle, so that a single realisation has the whole spectrum.
        let steps: [f64; RAYS] =
            std::array::from_fn(|ray| TAU * doppler * (PI * (ray as f64 + rng.f64()) / RAYS as f64).cos());
        Self {
            re: phases.map(f64::cos),
            im: phases.map(f64::sin),
            step_re: steps.map(f64::cos),
            step_im: steps.map(f64::sin),
        }
    }

    #[inline(always)]
    pub fn gain(&self) -> Cf32 {
        #[inline(always)]
        fn sum(rays: &[f64; RAYS]) -> f32 {
            let mut lanes = [0.0; 8];
            for eight in rays.as_chunks::<8>().0 {
                for i in 0..8 {
                    lanes[i] += eight[i];
                }
            }
            lanes.iter().sum::<f64>() as f32
        }
        Cf32::new(sum(&self.re), sum(&self.im)) / (RAYS as f32).sqrt()
    }

    /// Moves on by any number of steps, by repeated squaring.
    #[inline(always)]
    pub fn advance(&mut self, mut steps: u64) {
        let (mut by_re, mut by_im) = (self.step_re, self.step_im);
        while steps != 0 {
            if steps & 1 == 1 {
                for i in 0..RAYS {
                    let (re, im) = (self.re[i], self.im[i]);
                    self.re[i] = re * by_re[i] - im * by_im[i];
                    self.im[i] = re * by_im[i] + im * by_re[i];
                }
            }
            steps >>= 1;
            if steps != 0 {
                for i in 0..RAYS {
                    let (re, im) = (by_re[i], by_im[i]);
                    by_re[i] = re * re - im * im;
                    by_im[i] = 2.0 * re * im;
                }
            }
        }
    }
}
