//! MMSE equalisation of one OFDM symbol, and the inverse of transform precoding (TS 38.211 6.3.1.4).

use nrul_core::simd::Level;
use nrul_core::{Cf32, PrbSet, SUBCARRIERS_PER_PRB};
use nrul_fft::Planner;

use super::Demodulator;
use super::estimator::Estimator;
use super::lanes::{LANES, Lanes, Planar, each};
use crate::channel::MAX_ANTENNAS;

/// One layer of one OFDM symbol, with the allocated subcarriers side by side.
#[derive(Clone, Debug, Default)]
pub(super) struct Layer {
    /// Unbiased estimates of what was sent.
    pub values: Planar,
    /// The SINR of each.
    pub weights: Vec<f32>,
}

impl Layer {
    /// The value and the SINR of a symbol that was sent at several places, each under a cover of magnitude 1.
    pub fn combine(&self, places: impl Iterator<Item = (usize, Cf32)>) -> (Cf32, f32) {
        let (sum, weight) = places.fold((Cf32::ZERO, 0.0), |(sum, weight), (at, cover)| {
            (sum + self.values.get(at) * cover.conj() * self.weights[at], weight + self.weights[at])
        });
        (sum / weight, weight)
    }
}

pub(super) struct Equalizer {
    level: Level,
    planner: Planner,
    antennas: [Planar; MAX_ANTENNAS],
    layers: [Layer; 4],
    len: usize,
    spread: Vec<Cf32>,
    scratch: Vec<Cf32>,
}

impl Equalizer {
    pub fn new(level: Level, planner: Planner) -> Self {
        let (antennas, layers) = Default::default();
        Self { level, planner, antennas, layers, len: 0, spread: Vec::new(), scratch: Vec::new() }
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// Separates the layers on `prbs`, which `channel` was estimated on.
    pub fn equalize(&mut self, received: &Demodulator, channel: &Estimator, prbs: &PrbSet, symbol: usize) {
        self.len = usize::from(prbs.len()) * SUBCARRIERS_PER_PRB;
        self.level.vectorize(
            #[inline(always)]
            || {
                for (antenna, packed) in self.antennas[..received.antennas()].iter_mut().enumerate() {
                    packed.prepare(self.len);
                    let mut at = 0;
                    for run in prbs.runs() {
                        packed.write(at, &received.symbol(antenna, symbol)[run.subcarriers()]);
                        at += run.subcarriers().len();
                    }
                }
                match channel.layers() {
                    1 => self.solve::<1>(channel, received.antennas(), symbol),
                    2 => self.solve::<2>(channel, received.antennas(), symbol),
                    3 => self.solve::<3>(channel, received.antennas(), symbol),
                    _ => self.solve::<4>(channel, received.antennas(), symbol),
                }
            },
        );
    }

    /// With H and y in units of the noise, x = (H'H + I)^-1 H'y, and the diagonal of that inverse is its error.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "matrix algebra reads best with indices")]
    fn solve<const LAYERS: usize>(&mut self, channel: &Estimator, antennas: usize, symbol: usize) {
        let scale = channel.noise().sqrt().recip();
        let [(early, early_weight), (late, late_weight)] = channel.blend(symbol);
        let (early_weight, late_weight) = (Lanes::splat(early_weight * scale), Lanes::splat(late_weight * scale));
        for layer in &mut self.layers[..LAYERS] {
            layer.values.prepare(self.len);
            layer.weights.resize(self.len.next_multiple_of(LANES), 0.0);
        }
        for index in 0..self.len.div_ceil(LANES) {
            let (mut matrix, mut matched) = ([[Lanes::ZERO; LAYERS]; LAYERS], [Lanes::ZERO; LAYERS]);
            for antenna in 0..antennas {
                let y = self.antennas[antenna].lanes(index).scale([scale; LANES]);
                let mut h = [Lanes::ZERO; LAYERS];
                for layer in 0..LAYERS {
                    h[layer] = channel.response(layer, antenna, early).lanes(index) * early_weight
                        + channel.response(layer, antenna, late).lanes(index) * late_weight;
                }
                for row in 0..LAYERS {
                    matched[row] = matched[row] + h[row].conj() * y;
                    for column in 0..LAYERS {
                        matrix[row][column] = matrix[row][column] + h[row].conj() * h[column];
                    }
                }
            }
            invert_plus_identity(&mut matrix);
            for row in 0..LAYERS {
                let mut biased = Lanes::ZERO;
                for column in 0..LAYERS {
                    biased = biased + matrix[row][column] * matched[column];
                }
                let error = matrix[row][row].re;
                let bias = each(|i| (1.0 - error[i]).max(LEAST_BIAS));
                self.layers[row].values.set_lanes(index, biased.scale(each(|i| 1.0 / bias[i])));
                self.layers[row].weights.as_chunks_mut().0[index] = each(|i| bias[i] / error[i].max(1e-9));
            }
        }
    }

    /// Turns the first layer from subcarriers back into modulation symbols, which all have one SINR.
    pub fn undo_transform_precoding(&mut self) {
        let (Layer { values, weights }, len) = (&mut self.layers[0], self.len);
        let weights = &mut weights[..len];
        let bias = |weight: f32| weight / (1.0 + weight);
        self.spread.clear();
        let parts = values.re.iter().zip(&values.im);
        self.spread.extend(parts.zip(&*weights).map(|((&re, &im), &weight)| Cf32::new(re, im) * bias(weight)));
        let error = weights.iter().map(|weight| 1.0 / (1.0 + weight)).sum::<f32>() / len as f32;
        let mean_bias = (1.0 - error).max(LEAST_BIAS);
        let transform = self.planner.inverse(len);
        self.scratch.resize(transform.get_inplace_scratch_len(), Cf32::ZERO);
        transform.process_with_scratch(&mut self.spread, &mut self.scratch);
        let scale = (mean_bias * (len as f32).sqrt()).recip();
        self.spread.iter_mut().for_each(|value| *value *= scale);
        values.write(0, &self.spread);
        weights.fill(mean_bias / error);
    }

    /// Turns every element of a layer by `by`.
    pub fn rotate(&mut self, layer: usize, by: Cf32) {
        let values = &mut self.layers[layer].values;
        (0..self.len.div_ceil(LANES)).for_each(|i| values.set_lanes(i, values.lanes(i) * Lanes::splat(by)));
    }
}

/// Keeps an element that nothing reached from being divided by zero.
const LEAST_BIAS: f32 = 1e-6;

/// Gauss-Jordan elimination in place. The matrix is positive definite, so its pivots are real and need no search.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "matrix algebra reads best with indices")]
fn invert_plus_identity<const N: usize>(matrix: &mut [[Lanes; N]; N]) {
    for pivot in 0..N {
        // Elimination never scales a later row, so each 1 of the identity can be added when its turn comes.
        let inverse = each(|i| 1.0 / (matrix[pivot][pivot].re[i].max(0.0) + 1.0));
        matrix[pivot][pivot] = Lanes::splat(Cf32::ONE);
        for column in 0..N {
            matrix[pivot][column] = matrix[pivot][column].scale(inverse);
        }
        for row in 0..N {
            if row != pivot {
                let factor = std::mem::replace(&mut matrix[row][pivot], Lanes::ZERO);
                for column in 0..N {
                    matrix[row][column] = matrix[row][column] - factor * matrix[pivot][column];
                }
            }
        }
    }
}
