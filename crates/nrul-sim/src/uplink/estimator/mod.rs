//! Channel and noise estimation from the DM-RS of one hop, with no knowledge of the channel's statistics.
//!
//! 1. The dominant delay is found and removed.
//! 2. Each block of a few PRBs is fitted with orthonormal polynomials. What the fits leave is the noise.
//! 3. The common phase from one DM-RS to the next, which a carrier offset causes, is removed.
//! 4. Each order, in its mean over time and in its change, is weighted by the Wiener gain that its measured power
//!    calls for. So the smoothing follows the delay spread, the Doppler frequency and the SNR.

mod basis;
mod pilots;

use std::f32::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, SymbolRange};

use self::basis::{BLOCK_LEN, BLOCK_PRBS, Bases, Fit, ORDERS};
pub(super) use self::pilots::{Comb, Pilots, blocks};
use self::pilots::{DelayFinder, Occasions};
use super::Demodulator;
use super::detection::Match;
use super::lanes::Planar;

/// The noise is never taken to be further below the signal than this, which single precision could not bear.
const NOISE_FLOOR: f32 = 1e-5;

/// The channel of the latest hop.
pub(super) struct Estimator {
    level: Level,
    block_prbs: u16,
    bases: Bases,
    blocks: Vec<PrbRange>,
    layers: usize,
    antennas: usize,
    occasions: Occasions,
    /// The common phase at each occasion.
    phases: [f32; SYMBOLS_PER_SLOT],
    /// By layer, block, antenna and occasion.
    fits: Vec<Fit>,
    /// By layer, antenna and occasion: the channel on the hop's subcarriers, without the common phase.
    responses: Vec<Planar>,
    noise: f32,
    signal: f32,
    evidence: Match,
}

impl Estimator {
    pub fn new(scs: Numerology, level: Level) -> Self {
        Self {
            level,
            block_prbs: if scs <= Numerology::Khz30 { BLOCK_PRBS as u16 } else { 2 },
            bases: Bases::default(),
            blocks: Vec::new(),
            layers: 0,
            antennas: 0,
            occasions: Occasions::new(),
            phases: [0.0; SYMBOLS_PER_SLOT],
            fits: Vec::new(),
            responses: Vec::new(),
            noise: 0.0,
            signal: 0.0,
            evidence: Match::default(),
        }
    }

    pub fn estimate(&mut self, received: &Demodulator, pilots: &Pilots) {
        (self.layers, self.antennas, self.occasions) = (pilots.offsets.len(), received.antennas(), pilots.occasions());
        self.blocks.clear();
        self.blocks.extend(blocks(&pilots.prbs, self.block_prbs));
        self.level.vectorize(
            #[inline(always)]
            || {
                let delay = self.find_delay(received, pilots);
                let advance = std::array::from_fn(|k| Cf32::cis(TAU * delay * k as f32));
                self.fit(received, pilots, &advance);
                self.remove_common_phase();
                self.smooth();
                self.evaluate(pilots, &advance);
            },
        );
    }

    pub fn layers(&self) -> usize {
        self.layers
    }

    /// The noise power in a resource element of one antenna.
    pub fn noise(&self) -> f32 {
        self.noise
    }

    /// The power of a data element at one antenna, over all layers.
    pub fn signal(&self) -> f32 {
        self.signal
    }

    /// How much of what was received on the pilots looks like them.
    pub fn evidence(&self) -> Match {
        self.evidence
    }

    /// The channel at `symbol` is the sum of two occasions' responses with these weights.
    pub fn blend(&self, symbol: usize) -> [(usize, Cf32); 2] {
        let time = |occasion: SymbolRange| f32::from(occasion.start) + f32::from(occasion.len - 1) / 2.0;
        let last = self.occasions.len() - 1;
        let after = (1..last).find(|&i| time(self.occasions[i]) >= symbol as f32).unwrap_or(last);
        let before = after.saturating_sub(1);
        let (from, to) = (time(self.occasions[before]), time(self.occasions[after]));
        let share = if after == before { 0.0 } else { (symbol as f32 - from) / (to - from) };
        let phase = Cf32::cis(self.phases[before] + share * (self.phases[after] - self.phases[before]));
        [(before, phase * (1.0 - share)), (after, phase * share)]
    }

    #[inline(always)]
    pub fn response(&self, layer: usize, antenna: usize, occasion: usize) -> &Planar {
        &self.responses[(layer * self.antennas + antenna) * self.occasions.len() + occasion]
    }

    #[inline(always)]
    fn find_delay(&self, received: &Demodulator, pilots: &Pilots) -> f32 {
        let mut finder = DelayFinder::new();
        for layer in 0..self.layers {
            for &block in &self.blocks {
                for antenna in 0..self.antennas {
                    for &occasion in &self.occasions {
                        finder.add(&pilots.observe((received, antenna), layer, (block, occasion), &[Cf32::ONE; _]));
                    }
                }
            }
        }
        finder.delay(pilots.comb.spacing)
    }

    /// Fits each block. The pilots are scaled so that their noise is that of a resource element.
    #[inline(always)]
    fn fit(&mut self, received: &Demodulator, pilots: &Pilots, advance: &[Cf32; BLOCK_LEN]) {
        self.fits.clear();
        let (mut residue, mut spare, mut evidence, mut power) = (0.0, 0, Match::default(), 0.0);
        let mut noise_gain = 0.0;
        for layer in 0..self.layers {
            let energy = pilots.energy(layer);
            let turn = advance.map(|turn| turn / energy.sqrt());
            for &block in &self.blocks {
                let basis = self.bases.get(pilots.comb, pilots.offsets[layer], block.len.into());
                for antenna in 0..self.antennas {
                    for &occasion in &self.occasions {
                        let seen = pilots.observe((received, antenna), layer, (block, occasion), &turn);
                        let (fit, total) = (basis.fit(&seen), seen.iter().map(Cf32::norm_sqr).sum::<f32>());
                        residue += total - fit.iter().map(Cf32::norm_sqr).sum::<f32>();
                        spare += seen.len() - basis.orders();
                        evidence += Match::group(fit[0].norm_sqr(), total, seen.len());
                        power += total / energy;
                        noise_gain += seen.len() as f32 / energy;
                        self.fits.push(fit);
                    }
                }
            }
        }
        let floor = NOISE_FLOOR * evidence.mean_power() + 1e-30;
        (self.noise, self.evidence) = ((residue / spare as f32).max(floor), evidence);
        self.signal = (power - self.noise * noise_gain).max(0.0) * self.layers as f32 / evidence.elements() as f32;
    }

    #[inline(always)]
    fn remove_common_phase(&mut self) {
        let occasions = self.occasions.len();
        let mut turns = [Cf32::ONE; SYMBOLS_PER_SLOT];
        for next in 1..occasions {
            let step =
                |fits: &[Fit]| fits[next][0] * fits[next - 1][0].conj() + fits[next][1] * fits[next - 1][1].conj();
            self.phases[next] = self.phases[next - 1] + self.fits.chunks_exact(occasions).map(step).sum::<Cf32>().arg();
            turns[next] = Cf32::cis(-self.phases[next]);
        }
        for fits in self.fits.chunks_exact_mut(occasions) {
            for (fit, turn) in fits.iter_mut().zip(turns).skip(1) {
                fit.iter_mut().for_each(|weight| *weight *= turn);
            }
        }
    }

    /// Blocks of one size share their statistics, over all layers and antennas.
    #[inline(always)]
    fn smooth(&mut self) {
        let occasions = self.occasions.len();
        let size_of = |series: usize| usize::from(self.blocks[series / self.antennas % self.blocks.len()].len) - 1;
        let mut spectra = [[Spectrum::default(); 2]; BLOCK_PRBS];
        for (series, fits) in self.fits.chunks_exact(occasions).enumerate() {
            let ([steady, changing], mean) = (&mut spectra[size_of(series)], mean_of(fits));
            steady.add(&mean, 1.0 / occasions as f32);
            for fit in fits {
                changing.add(&std::array::from_fn(|i| fit[i] - mean[i]), 1.0 - 1.0 / occasions as f32);
            }
        }
        let gains = spectra.map(|[steady, changing]| {
            let mut steady = steady.wiener_gains(self.noise);
            // However weak the estimate, decisions need its phase.
            steady[0] = steady[0].max(0.25);
            (steady, changing.wiener_gains(self.noise))
        });
        for (series, fits) in self.fits.chunks_exact_mut(occasions).enumerate() {
            let ((steady, changing), mean) = (&gains[size_of(series)], mean_of(fits));
            for fit in fits {
                for i in 0..ORDERS {
                    fit[i] = mean[i] * steady[i] + (fit[i] - mean[i]) * changing[i];
                }
            }
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, pilots: &Pilots, advance: &[Cf32; BLOCK_LEN]) {
        let per_layer = self.antennas * self.occasions.len();
        self.responses.resize_with(self.responses.len().max(self.layers * per_layer), Planar::default);
        let mut fits = self.fits.chunks_exact(per_layer);
        for (layer, responses) in self.responses.chunks_exact_mut(per_layer).take(self.layers).enumerate() {
            let scale = pilots.energy(layer).sqrt().recip();
            let ramp = advance.map(|turn| turn.conj() * scale);
            let len = usize::from(pilots.prbs.len()) * SUBCARRIERS_PER_PRB;
            responses.iter_mut().for_each(|response| response.prepare(len));
            let mut at = 0;
            for (block, fits) in self.blocks.iter().zip(&mut fits) {
                let basis = self.bases.get(pilots.comb, pilots.offsets[layer], block.len.into());
                for (response, fit) in responses.iter_mut().zip(fits) {
                    response.write(at, &basis.evaluate(fit, &ramp)[..block.subcarriers().len()]);
                }
                at += block.subcarriers().len();
            }
        }
    }
}

#[inline(always)]
fn mean_of(fits: &[Fit]) -> Fit {
    let mut mean = [Cf32::ZERO; ORDERS];
    for fit in fits {
        (0..ORDERS).for_each(|i| mean[i] += fit[i] * (1.0 / fits.len() as f32));
    }
    mean
}

/// The power in each order, summed over fits.
#[derive(Clone, Copy, Default)]
struct Spectrum {
    power: [f32; ORDERS],
    /// How many times the noise power each sum holds.
    noise_share: f32,
    count: f32,
}

impl Spectrum {
    #[inline(always)]
    fn add(&mut self, fit: &Fit, noise_share: f32) {
        (0..ORDERS).for_each(|i| self.power[i] += fit[i].norm_sqr());
        (self.noise_share, self.count) = (self.noise_share + noise_share, self.count + 1.0);
    }

    /// A channel's power falls with the order, so a gain that rises is taken for noise.
    #[inline(always)]
    fn wiener_gains(&self, noise: f32) -> [f32; ORDERS] {
        let (noise, mut most) = (noise * self.noise_share, 1.0f32);
        self.power.map(|power| {
            let gain = (1.0 - noise / power).max(0.0);
            // Far above the noise an order is real, even if chance left the one before it weak.
            let significant = gain > 1.0 - 1.0 / (1.0 + 5.0 / self.count.sqrt());
            most = if significant { gain } else { gain.min(most) };
            most
        })
    }
}
