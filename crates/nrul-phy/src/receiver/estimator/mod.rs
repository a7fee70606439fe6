//! Channel and noise estimation from the DM-RS of one hop, with no knowledge of the channel's statistics.
//!
//! 1. The dominant delay is found and removed.
//! 2. Each block of a few PRBs is fitted with orthonormal polynomials. What the fits leave is the noise.
//! 3. The common phase from one DM-RS to the next, which a carrier offset causes, is removed.
//! 4. Each order, in its mean over time and in its change, is weighted by the Wiener gain that its measured power
//!    calls for. So the smoothing follows the delay spread, the Doppler frequency and the SNR.
//! 5. What two layers under one pair of cover codes leak into each other is taken out.

mod basis;
mod delay;
mod pilots;
mod wiener;

use std::f32::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, SymbolRange};

use self::basis::{Fit, Ramp, STRETCH, bases};
use self::delay::DelayFinder;
use self::pilots::{BLOCK_LEN, BLOCK_PRBS, Looks, MAX_LOOKS};
pub(crate) use self::pilots::{Comb, Pilots, Prgs, blocks};
use self::wiener::OrderPowers;
use super::detection::Match;
use super::lanes::{LANES, Lanes, Planar, total};
use crate::{Carrier, ReceivedGrid};

/// The noise is never taken to be further below the signal than this, which single precision could not bear.
const NOISE_FLOOR: f32 = 1e-5;
/// The delay is found from about this many blocks, spread over the allocation.
const DELAY_BLOCKS: usize = 24;
/// An antenna has a noise power of its own if its fits leave this many pilots to measure it.
const PILOTS_FOR_OWN_NOISE: usize = 48;

/// The channel of the latest hop.
pub(crate) struct Estimator {
    level: Level,
    block_prbs: u16,
    blocks: Vec<PrbRange>,
    layers: usize,
    antennas: usize,
    looks: Looks,
    /// The common phase at each look.
    phases: [f32; MAX_LOOKS],
    /// By layer, antenna, block and look.
    fits: Vec<Fit>,
    /// The orders that smoothing has left.
    orders: usize,
    /// By layer, antenna and look: the channel on the hop's subcarriers, without the common phase.
    responses: Vec<Planar>,
    /// What gives every antenna the same noise. The responses include it.
    antenna_gains: [f32; ReceivedGrid::MAX_ANTENNAS],
    noise: f32,
    signal: f32,
    delay: f32,
    evidence: Match,
}

impl Estimator {
    pub fn new(carrier: &Carrier, antennas: usize, max_layers: usize, level: Level) -> Self {
        let responses = max_layers * antennas * MAX_LOOKS;
        bases(Comb::EVERY_SUBCARRIER);
        Self {
            level,
            block_prbs: if carrier.scs() <= Numerology::Khz30 { BLOCK_PRBS as u16 } else { 2 },
            blocks: Vec::with_capacity(carrier.prbs().into()),
            layers: 0,
            antennas,
            looks: Looks::new(),
            phases: [0.0; MAX_LOOKS],
            fits: Vec::with_capacity(responses * usize::from(carrier.prbs())),
            orders: 0,
            responses: (0..responses).map(|_| Planar::new(carrier.subcarriers() + STRETCH)).collect(),
            antenna_gains: [1.0; _],
            noise: 0.0,
            signal: 0.0,
            delay: 0.0,
            evidence: Match::default(),
        }
    }

    pub fn estimate(&mut self, pilots: &Pilots) {
        self.layers = pilots.combs.len();
        self.looks = pilots.looks();
        self.blocks.clear();
        for prg in pilots.prbs.runs().flat_map(|run| pilots.prgs.split(run)) {
            if prg.len <= self.block_prbs {
                self.blocks.push(prg);
            } else {
                self.blocks.extend(blocks(prg, self.block_prbs));
            }
        }

        self.level.vectorize(
            #[inline(always)]
            || {
                self.delay = self.find_delay(pilots);
                let mut advance = [Cf32::ONE; BLOCK_LEN];
                let step = Cf32::cis(TAU * self.delay);
                for k in 1..BLOCK_LEN {
                    advance[k] = advance[k - 1] * step;
                }

                self.fit(pilots, &advance);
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

    /// The dominant delay, as a fraction of a symbol.
    pub fn delay(&self) -> f32 {
        self.delay
    }

    /// How much of what was received on the pilots looks like them.
    pub fn evidence(&self) -> Match {
        self.evidence
    }

    /// What an antenna's elements are multiplied by to match its responses.
    pub(super) fn antenna_gain(&self, antenna: usize) -> f32 {
        self.antenna_gains[antenna]
    }

    /// The channel at `symbol`, from the two nearest looks.
    pub(super) fn interpolation(&self, symbol: usize) -> Interpolation {
        let time = |look: SymbolRange| f32::from(look.start) + f32::from(look.len - 1) / 2.0;
        let last = self.looks.len() - 1;
        let late = (1..last).find(|&i| time(self.looks[i]) >= symbol as f32).unwrap_or(last);
        let early = late.saturating_sub(1);

        let (from, to) = (time(self.looks[early]), time(self.looks[late]));
        let share = if late == early { 0.0 } else { (symbol as f32 - from) / (to - from) };
        let phase = self.phases[early] + share * (self.phases[late] - self.phases[early]);
        Interpolation { early, late, share, phase }
    }

    #[inline(always)]
    pub(super) fn response(&self, layer: usize, antenna: usize, look: usize) -> &Planar {
        &self.responses[(layer * self.antennas + antenna) * self.looks.len() + look]
    }

    #[inline(always)]
    fn find_delay(&self, pilots: &Pilots) -> f32 {
        let mut finder = DelayFinder::new();
        for layer in 0..self.layers {
            for antenna in 0..self.antennas {
                for &look in &self.looks {
                    let observer = pilots.observer(layer, antenna, look);
                    for &block in self.blocks.iter().step_by(self.blocks.len().div_ceil(DELAY_BLOCKS)) {
                        finder.add(&observer, block);
                    }
                }
            }
        }
        finder.delay(pilots.combs[0].spacing)
    }

    /// Fits each block. The pilots are scaled so that their noise is that of a resource element.
    #[inline(always)]
    fn fit(&mut self, pilots: &Pilots, advance: &[Cf32; BLOCK_LEN]) {
        let looks = self.looks.len();
        let per_antenna = self.blocks.len() * looks;
        self.fits.resize(self.layers * self.antennas * per_antenna, Lanes::ZERO);
        let mut evidence = Match::default();
        let mut residues = [0.0; ReceivedGrid::MAX_ANTENNAS];
        let mut spare_pilots = 0;
        let (mut power, mut noise_gain) = (0.0, 0.0);

        for layer in 0..self.layers {
            let bases = bases(pilots.combs[layer]);
            let scale = pilots.energy(layer).recip();
            let turn = advance.map(|turn| turn * scale.sqrt());
            for (antenna, residue) in residues[..self.antennas].iter_mut().enumerate() {
                let fits = &mut self.fits[(layer * self.antennas + antenna) * per_antenna..][..per_antenna];
                for (index, &look) in self.looks.iter().enumerate() {
                    let observer = pilots.observer(layer, antenna, look);
                    for (&block, fits) in self.blocks.iter().zip(fits.chunks_exact_mut(looks)) {
                        let basis = &bases[usize::from(block.len) - 1];
                        let (fit, energy) = basis.fit(&observer, block, &turn);
                        fits[index] = fit;

                        let fitted = fit.norm_sqr();
                        *residue += energy - total(fitted);
                        spare_pilots += basis.pilots() - basis.orders();
                        evidence += Match::group(fitted[0], energy, basis.pilots());
                        power += energy * scale;
                        noise_gain += basis.pilots() as f32 * scale;
                    }
                }
            }
        }

        self.evidence = evidence;
        self.balance_noise(&residues[..self.antennas], spare_pilots / self.antennas);
        self.signal = (power - self.noise * noise_gain).max(0.0) * self.layers as f32 / evidence.elements() as f32;
    }

    /// Sets the noise, and scales the fits of an antenna that has more or less of it than the others.
    #[inline(always)]
    fn balance_noise(&mut self, residues: &[f32], spare_pilots: usize) {
        let floor = NOISE_FLOOR * self.evidence.mean_power() + 1e-30;
        self.noise = (residues.iter().sum::<f32>() / (spare_pilots * self.antennas) as f32).max(floor);
        self.antenna_gains.fill(1.0);
        if self.antennas == 1 || spare_pilots < PILOTS_FOR_OWN_NOISE {
            return;
        }

        for (gain, residue) in self.antenna_gains.iter_mut().zip(residues) {
            *gain = (self.noise / (residue / spare_pilots as f32).max(floor)).sqrt();
        }
        for (index, fits) in self.fits.chunks_exact_mut(self.blocks.len() * self.looks.len()).enumerate() {
            let gain = [self.antenna_gains[index % self.antennas]; LANES];
            for fit in fits {
                *fit = fit.scale(gain);
            }
        }
    }

    #[inline(always)]
    fn remove_common_phase(&mut self) {
        let looks = self.looks.len();
        for look in 1..looks {
            // The look before has been turned back already, so this is the phase since the first.
            let mut change = Cf32::ZERO;
            for fits in self.fits.chunks_exact(looks) {
                let (now, before) = (&fits[look], &fits[look - 1]);
                change += now.get(0) * before.get(0).conj() + now.get(1) * before.get(1).conj();
            }
            self.phases[look] = self.phases[look - 1] + (change * Cf32::cis(-self.phases[look - 1])).arg();

            let turn = Lanes::splat(Cf32::cis(-self.phases[look]));
            for fits in self.fits.chunks_exact_mut(looks) {
                fits[look] = fits[look] * turn;
            }
        }
    }

    /// Blocks of one size share their statistics, over all layers and antennas.
    #[inline(always)]
    fn smooth(&mut self) {
        let looks = self.looks.len();
        let share = (looks as f32).recip();
        let sizes = self.blocks.iter().map(|block| usize::from(block.len) - 1).cycle();

        let mut steady = [OrderPowers::default(); BLOCK_PRBS];
        let mut changing = [OrderPowers::default(); BLOCK_PRBS];
        for (fits, size) in self.fits.chunks_exact(looks).zip(sizes.clone()) {
            let mean = mean_of(fits, share);
            steady[size].add(mean, share);
            for &fit in fits {
                changing[size].add(fit - mean, 1.0 - share);
            }
        }

        let mut steady = steady.map(|powers| powers.wiener_gains(self.noise));
        let changing = changing.map(|powers| powers.wiener_gains(self.noise));
        for gains in &mut steady {
            // However weak the estimate, decisions need its phase.
            gains[0] = gains[0].max(0.25);
        }
        let is_used = |order: &usize| steady.iter().chain(&changing).any(|gains| gains[*order] > 0.0);
        self.orders = (0..LANES).rfind(is_used).map_or(1, |last| last + 1);

        for (fits, size) in self.fits.chunks_exact_mut(looks).zip(sizes) {
            let mean = mean_of(fits, share);
            for fit in fits {
                *fit = mean.scale(steady[size]) + (*fit - mean).scale(changing[size]);
            }
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, pilots: &Pilots, advance: &[Cf32; BLOCK_LEN]) {
        let looks = self.looks.len();
        let per_antenna = self.blocks.len() * looks;
        for layer in 0..self.layers {
            let bases = bases(pilots.combs[layer]);
            let scale = pilots.energy(layer).sqrt().recip();
            let ramp = Ramp::new(&advance.map(|turn| turn.conj() * scale));

            for antenna in 0..self.antennas {
                let fits_of = |layer: usize| &self.fits[(layer * self.antennas + antenna) * per_antenna..];
                let (own, other) = (fits_of(layer), pilots.covered_with(layer).map(fits_of));
                let responses = &mut self.responses[(layer * self.antennas + antenna) * looks..][..looks];
                let mut at = 0;
                for (index, block) in self.blocks.iter().enumerate() {
                    let basis = &bases[usize::from(block.len) - 1];
                    for (look, response) in responses.iter_mut().enumerate() {
                        let mut fit = own[index * looks + look];
                        if let Some(other) = other {
                            fit = fit + basis.leakage(&other[index * looks + look]);
                        }
                        basis.evaluate(&fit, self.orders, &ramp, response, at);
                    }
                    at += block.subcarriers().len();
                }
            }
        }
    }
}

/// The channel at a symbol is (1 - `share`) of look `early` and `share` of look `late`, turned by `phase`.
pub(super) struct Interpolation {
    pub early: usize,
    pub late: usize,
    pub share: f32,
    pub phase: f32,
}

#[inline(always)]
fn mean_of(fits: &[Fit], share: f32) -> Fit {
    let mut sum = Lanes::ZERO;
    for &fit in fits {
        sum = sum + fit;
    }
    sum.scale([share; LANES])
}
