//! MMSE equalisation of one OFDM symbol.

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, PrbSet, SUBCARRIERS_PER_PRB};

use super::estimator::{Estimator, Interpolation};
use super::lanes::{LANES, Lanes, Planar, PlanarLanes, Reals, each};
use crate::shared_channel::transform_precoding::Transforms;
use crate::{Carrier, ReceivedGrid};

/// Keeps an element that nothing reached from being divided by zero.
const LEAST_BIAS: f32 = 1e-6;

/// One layer of one OFDM symbol, with the allocated subcarriers side by side.
#[derive(Debug)]
pub(crate) struct Layer {
    /// Unbiased estimates of what was sent.
    pub values: Planar,
    /// The SINR of each.
    pub sinrs: Aligned<f32>,
}

impl Layer {
    /// The value and the SINR of a symbol that was sent at several places, each under a cover of magnitude 1.
    pub fn combine(&self, places: impl Iterator<Item = (usize, Cf32)>) -> (Cf32, f32) {
        let (mut sum, mut sinr) = (Cf32::ZERO, 0.0);
        for (at, cover) in places {
            sum += self.values.get(at) * cover.conj() * self.sinrs[at];
            sinr += self.sinrs[at];
        }
        (sum / sinr, sinr)
    }

    #[inline(always)]
    fn store(&mut self, index: usize, values: Lanes, sinrs: Reals) {
        self.values.re.as_chunks_mut().0[index] = values.re;
        self.values.im.as_chunks_mut().0[index] = values.im;
        self.sinrs.as_chunks_mut().0[index] = sinrs;
    }
}

pub(crate) struct Equalizer {
    level: Level,
    /// Each antenna's allocated subcarriers.
    antennas: Vec<Planar>,
    layers: Vec<Layer>,
    /// The layers and the subcarriers of the latest symbol.
    layer_count: usize,
    len: usize,
}

impl Equalizer {
    pub fn new(carrier: &Carrier, antennas: usize, max_layers: usize, level: Level) -> Self {
        let row = || Planar::new(carrier.subcarriers());
        let layer = |_| Layer { values: row(), sinrs: Aligned::new(carrier.subcarriers() + LANES) };
        Self {
            level,
            antennas: (0..antennas).map(|_| row()).collect(),
            layers: (0..max_layers).map(layer).collect(),
            layer_count: 0,
            len: 0,
        }
    }

    /// The layers of the latest symbol.
    pub fn layers(&self) -> &[Layer] {
        &self.layers[..self.layer_count]
    }

    /// Separates the layers on `prbs`, which `channel` was estimated on, and undoes a further `phase`.
    pub fn equalize(&mut self, received: &ReceivedGrid, channel: &Estimator, prbs: &PrbSet, symbol: usize, phase: f32) {
        self.layer_count = channel.layers();
        self.len = usize::from(prbs.len()) * SUBCARRIERS_PER_PRB;
        let time = channel.interpolation(symbol);
        let turn = Cf32::cis(-time.phase - phase);
        self.level.vectorize(
            #[inline(always)]
            || {
                for (antenna, packed) in self.antennas.iter_mut().enumerate() {
                    let mut at = 0;
                    for run in prbs.runs() {
                        packed.write(at, &received.symbol(antenna, symbol)[run.subcarriers()]);
                        at += run.subcarriers().len();
                    }
                }
                match (self.layer_count, self.antennas.len()) {
                    (1, 1) => self.combine_antennas::<1>(channel, &time, turn),
                    (1, 2) => self.combine_antennas::<2>(channel, &time, turn),
                    (1, 3) => self.combine_antennas::<3>(channel, &time, turn),
                    (1, _) => self.combine_antennas::<4>(channel, &time, turn),
                    (2, _) => self.solve::<2>(channel, &time, turn),
                    (3, _) => self.solve::<3>(channel, &time, turn),
                    _ => self.solve::<4>(channel, &time, turn),
                }
            },
        );
    }

    /// One layer: maximum-ratio combining.
    #[inline(always)]
    fn combine_antennas<const ANTENNAS: usize>(&mut self, channel: &Estimator, time: &Interpolation, turn: Cf32) {
        let count = self.len.div_ceil(LANES);
        let mut paths = [Path::default(); ANTENNAS];
        let mut rows = [PlanarLanes::default(); ANTENNAS];
        for antenna in 0..ANTENNAS {
            paths[antenna] = Path::new(channel, time, 0, antenna, count);
            rows[antenna] = self.antennas[antenna].lanes(count);
        }
        let per_noise = channel.noise().recip();
        let least_gain = LEAST_BIAS * channel.noise();

        let Layer { values, sinrs } = &mut self.layers[0];
        let out_re = &mut values.re.as_chunks_mut().0[..count];
        let out_im = &mut values.im.as_chunks_mut().0[..count];
        let out_sinrs = &mut sinrs.as_chunks_mut().0[..count];
        for index in 0..count {
            // With an index that it can follow, the compiler vectorises this loop instead of the lanes, and gathers.
            let index = std::hint::black_box(index);
            let (mut matched, mut gain) = (Lanes::ZERO, [least_gain; LANES]);
            for antenna in 0..ANTENNAS {
                let h = paths[antenna].get(index);
                let y = rows[antenna].get(index).scale([channel.antenna_gain(antenna); LANES]);
                let power = h.norm_sqr();
                matched = matched + y.times_conj(h);
                gain = each(|i| gain[i] + power[i]);
            }
            let value = (matched * Lanes::splat(turn)).scale(each(|i| 1.0 / gain[i]));
            out_re[index] = value.re;
            out_im[index] = value.im;
            out_sinrs[index] = each(|i| gain[i] * per_noise);
        }
    }

    /// With H and y in units of the noise, x = (H'H + I)^-1 H'y, and the diagonal of that inverse is its error.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "matrix algebra reads best with indices")]
    fn solve<const LAYERS: usize>(&mut self, channel: &Estimator, time: &Interpolation, turn: Cf32) {
        let count = self.len.div_ceil(LANES);
        let scale = channel.noise().sqrt().recip();
        let mut paths = [[Path::default(); LAYERS]; ReceivedGrid::MAX_ANTENNAS];
        for antenna in 0..self.antennas.len() {
            for layer in 0..LAYERS {
                paths[antenna][layer] = Path::new(channel, time, layer, antenna, count);
            }
        }

        for index in 0..count {
            let mut matrix = [[Lanes::ZERO; LAYERS]; LAYERS];
            let mut matched = [Lanes::ZERO; LAYERS];
            for (antenna, (row, paths)) in self.antennas.iter().zip(&paths).enumerate() {
                let y = row.lanes(count).get(index) * Lanes::splat(turn * scale * channel.antenna_gain(antenna));
                let mut h = [Lanes::ZERO; LAYERS];
                for layer in 0..LAYERS {
                    h[layer] = paths[layer].get(index).scale([scale; LANES]);
                }
                for row in 0..LAYERS {
                    matched[row] = matched[row] + y.times_conj(h[row]);
                    for column in 0..LAYERS {
                        matrix[row][column] = matrix[row][column] + h[column].times_conj(h[row]);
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
                let sinr = each(|i| bias[i] / error[i].max(1e-9));
                self.layers[row].store(index, biased.scale(each(|i| 1.0 / bias[i])), sinr);
            }
        }
    }

    /// Turns the first layer from subcarriers back into modulation symbols, which all have one SINR (TS 38.211 6.3.1.4).
    pub fn undo_transform_precoding(&mut self, inverse: &mut Transforms, scratch: &mut [Cf32]) {
        let Layer { values, sinrs } = &mut self.layers[0];
        let (sinrs, spread) = (&mut sinrs[..self.len], &mut scratch[..self.len]);
        for (((biased, &re), &im), &sinr) in spread.iter_mut().zip(&*values.re).zip(&*values.im).zip(&*sinrs) {
            *biased = Cf32::new(re, im) * (sinr / (1.0 + sinr));
        }
        let error = sinrs.iter().map(|sinr| 1.0 / (1.0 + sinr)).sum::<f32>() / self.len as f32;
        let mean_bias = (1.0 - error).max(LEAST_BIAS);

        inverse.apply(spread);
        let scale = (mean_bias * (self.len as f32).sqrt()).recip();
        for value in &mut *spread {
            *value *= scale;
        }
        values.write(0, spread);
        sinrs.fill(mean_bias / error);
    }

    /// Undoes a common `phase` on every layer.
    pub fn remove_phase(&mut self, phase: f32) {
        for layer in &mut self.layers[..self.layer_count] {
            self.level.vectorize(
                #[inline(always)]
                || layer.values.rotate(0..self.len, -phase),
            );
        }
    }
}

/// The channel from one layer to one antenna at one symbol, without its common phase.
#[derive(Clone, Copy, Default)]
struct Path<'a> {
    early: PlanarLanes<'a>,
    late: PlanarLanes<'a>,
    share: f32,
}

impl<'a> Path<'a> {
    #[inline(always)]
    fn new(channel: &'a Estimator, time: &Interpolation, layer: usize, antenna: usize, count: usize) -> Self {
        Self {
            early: channel.response(layer, antenna, time.early).lanes(count),
            late: channel.response(layer, antenna, time.late).lanes(count),
            share: time.share,
        }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Lanes {
        let early = self.early.get(index);
        early + (self.late.get(index) - early).scale([self.share; LANES])
    }
}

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
