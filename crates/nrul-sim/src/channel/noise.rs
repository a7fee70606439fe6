//! White Gaussian noise: the Box-Muller transform on independent xoshiro128++ generators, one to a vector lane.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use nrul_core::Cf32;
use nrul_core::simd::Level;

const LANES: usize = 64;

/// A stream of complex Gaussian samples. It depends on the seed alone, not on the vector level or on how it is read.
#[derive(Clone, Debug)]
pub struct Noise {
    level: Level,
    state: [[u32; LANES]; 4],
    batch: [Cf32; LANES],
    used: usize,
}

impl Noise {
    /// The stream of a seed.
    pub fn new(seed: u64) -> Self {
        Self::at_level(seed, Level::selected())
    }

    pub(super) fn at_level(seed: u64, level: Level) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let state = std::array::from_fn(|_| std::array::from_fn(|_| rng.u32(1..)));
        Self { level, state, batch: [Cf32::ZERO; LANES], used: LANES }
    }

    /// Adds noise of mean power `power` to each sample.
    pub fn add(&mut self, mut samples: &mut [Cf32], power: f32) {
        let amplitude = power.sqrt();
        self.level.vectorize(
            #[inline(always)]
            || {
                while !samples.is_empty() {
                    if self.used == LANES {
                        self.refill();
                    }
                    let count = samples.len().min(LANES - self.used);
                    let (now, later) = std::mem::take(&mut samples).split_at_mut(count);
                    for (sample, noise) in now.iter_mut().zip(&self.batch[self.used..]) {
                        *sample += noise * amplitude;
                    }
                    self.used += count;
                    samples = later;
                }
            },
        );
    }

    #[inline(always)]
    fn refill(&mut self) {
        let (radii, angles) = (self.draw(), self.draw());
        for i in 0..LANES {
            let uniform = (radii[i] >> 1 | 1) as i32 as f32 * 0.5f32.powi(31);
            self.batch[i] = unit_phasor(angles[i]) * ln(uniform).abs().sqrt();
        }
        self.used = 0;
    }

    #[inline(always)]
    fn draw(&mut self) -> [u32; LANES] {
        let [a, b, c, d] = &mut self.state;
        let mut out = [0; LANES];
        for i in 0..LANES {
            out[i] = a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]);
            let (ca, db) = (c[i] ^ a[i], d[i] ^ b[i]);
            d[i] = db.rotate_left(11);
            c[i] = ca ^ b[i] << 9;
            b[i] ^= ca;
            a[i] ^= db;
        }
        out
    }
}

/// The natural logarithm of a positive normal number, by the series of artanh on a mantissa near 1.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let exponent = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let z2 = z * z;
    exponent as f32 * LN_2 + z * (2.0 + z2 * (2.0 / 3.0 + z2 * 0.4))
}

/// A uniform point of the unit circle: an angle within 90 degrees of 0, mirrored by the lowest bit.
#[inline(always)]
fn unit_phasor(random: u32) -> Cf32 {
    let x = random as i32 as f32 * (FRAC_PI_2 * 0.5f32.powi(31));
    let x2 = x * x;
    let sin = x * (1.0 - x2 * (1.0 / 6.0 - x2 * (1.0 / 120.0 - x2 * (1.0 / 5040.0))));
    let cos = 1.0 - x2 * (0.5 - x2 * (1.0 / 24.0 - x2 * (1.0 / 720.0 - x2 * (1.0 / 40320.0))));
    Cf32::new(f32::from_bits(cos.to_bits() ^ random << 31), sin)
}
