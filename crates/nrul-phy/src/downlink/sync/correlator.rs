//! Finds a PSS in time and frequency, by overlap-save correlation of only the bins that it covers.

use nrul_core::simd::Level;
use nrul_core::{Cf32, SampleLayout, SampleTime};
use nrul_fft::{Plan, Planner};

use crate::downlink::antennas::{MAX_ANTENNAS, threshold};
use crate::downlink::demodulator::Window;
use crate::downlink::dsp::energy;
use crate::downlink::ssb::block::pss;

/// The symbols in one transform. All but the last give new lags.
pub(super) const SYMBOLS: usize = 4;
/// Lags to a symbol: about two to a resolvable path.
const LAGS: usize = 256;
const SIZE: usize = SYMBOLS * LAGS;
const NEW_LAGS: usize = SIZE - LAGS;
/// The bins that a PSS covers, with a subcarrier to spare each side.
const BINS: usize = SYMBOLS * 130;
/// The carrier offsets tried lie half a subcarrier apart, which loses at most 0.9 dB.
const OFFSET_STEP: i64 = SYMBOLS as i64 / 2;
/// A peak's least power over the mean. Noise reaches it once in 400,000 lags, and the SSS then rejects it.
pub(super) const THRESHOLD: f32 = 13.0;

/// A likely PSS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    /// Where its body begins.
    pub body: SampleTime,
    /// Where its block's centre is seen, from the stream's centre, to half a subcarrier.
    pub frequency_hz: f64,
}

/// Correlates blocks of samples with the PSS of one spacing.
pub(super) struct Correlator {
    level: Level,
    layout: SampleLayout,
    forward: Plan,
    inverse: Plan,
    /// The conjugate spectrum of each sector's PSS, centred on subcarrier 120 of the block.
    templates: [Vec<Cf32>; 3],
    /// When the loaded samples begin, their antennas, and each one's spectrum.
    start: SampleTime,
    antennas: usize,
    spectra: [Vec<Cf32>; MAX_ANTENNAS],
    lags: Vec<Cf32>,
    /// The power at each new lag over the mean of all, summed over the antennas.
    powers: [f32; NEW_LAGS],
    scratch: Vec<Cf32>,
}

impl Correlator {
    pub fn new(level: Level, layout: SampleLayout, planner: &mut Planner) -> Self {
        let forward = planner.forward(SYMBOLS * layout.fft_size());
        let inverse = planner.inverse(SIZE);
        let templates = [0, 1, 2].map(|sector| {
            let mut wave = vec![Cf32::ZERO; SIZE];
            for (k, &value) in pss(sector).iter().enumerate() {
                wave[(k + LAGS - 64) % LAGS] = value.into();
            }
            planner.inverse(LAGS).process(&mut wave[..LAGS]);
            planner.forward(SIZE).process(&mut wave);
            // Scaled so that full-scale samples stay far from overflow.
            (0..BINS).map(|i| wave[(i + SIZE - BINS / 2) % SIZE].conj() / (SIZE * layout.fft_size()) as f32).collect()
        });
        let scratch = vec![Cf32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        let spectra = std::array::from_fn(|_| vec![Cf32::ZERO; forward.len()]);
        Self {
            level,
            layout,
            forward,
            inverse,
            templates,
            start: SampleTime(0),
            antennas: 0,
            spectra,
            lags: vec![Cf32::ZERO; SIZE],
            powers: [0.0; _],
            scratch,
        }
    }

    /// How far one load lies from the next.
    pub const fn hop(&self) -> i64 {
        ((SYMBOLS - 1) * self.layout.fft_size()) as i64
    }

    /// Takes the [`SYMBOLS`] bodies from `start` that [`Self::find`] searches. If a window lacks them, it finds nothing.
    pub fn load(&mut self, windows: &[Window<'_>], start: SampleTime) {
        self.start = start;
        self.antennas = windows.len().min(MAX_ANTENNAS);
        for (spectrum, window) in self.spectra.iter_mut().zip(windows) {
            let Some(samples) = window.get(start..start + spectrum.len() as i64) else {
                self.antennas = 0;
                return;
            };
            spectrum.copy_from_slice(samples);
            self.forward.process_with_scratch(spectrum, &mut self.scratch);
        }
    }

    /// The best peak within `max_offset_hz` of `frequency_hz` from the centre, if it stands out.
    pub fn find(&mut self, sector: usize, frequency_hz: f64, max_offset_hz: f64) -> Option<Peak> {
        let bin_hz = f64::from(self.layout.scs().hz()) / SYMBOLS as f64;
        let centre = (frequency_hz / bin_hz).round() as i64;
        let steps = (max_offset_hz / (OFFSET_STEP as f64 * bin_hz)).round() as i64;

        let mut best = None;
        let mut best_power = 0.0;
        for bin in (-steps..=steps).map(|step| centre + step * OFFSET_STEP) {
            let (peak, antennas) = self.level.vectorize(
                #[inline(always)]
                || self.correlate(sector, bin),
            );
            if peak > THRESHOLD.max(best_power) && peak > threshold(THRESHOLD, antennas) {
                best_power = peak;
                let lag = self.powers.iter().position(|&power| power >= peak).unwrap_or(0);
                let body = self.start + (lag * self.layout.fft_size() / LAGS) as i64;
                best = Some(Peak { body, frequency_hz: bin as f64 * bin_hz });
            }
        }
        best
    }

    /// Fills `powers`. Returns their largest, and how many antennas have anything at this frequency.
    #[inline(always)]
    fn correlate(&mut self, sector: usize, centre: i64) -> (f32, usize) {
        let template = &self.templates[sector];
        let mut antennas = 0;
        self.powers.fill(0.0);
        for spectrum in &self.spectra[..self.antennas] {
            let first = (centre - BINS as i64 / 2).rem_euclid(spectrum.len() as i64) as usize;
            let before_wrap = BINS.min(spectrum.len() - first);
            for (from, bins) in [(0, &spectrum[first..]), (before_wrap, &spectrum[..])] {
                for ((out, weight), bin) in self.lags[from..].iter_mut().zip(&template[from..]).zip(bins) {
                    *out = bin * weight;
                }
            }
            let mean = energy(&self.lags[..BINS]);
            if !mean.is_normal() {
                continue;
            }

            antennas += 1;
            self.lags[BINS..].fill(Cf32::ZERO);
            self.inverse.process_with_scratch(&mut self.lags, &mut self.scratch);
            let scale = mean.recip();
            for (power, value) in self.powers.iter_mut().zip(&self.lags) {
                *power += value.norm_sqr() * scale;
            }
        }

        // Powers are not negative, so their bits sort as they do.
        let peak = self.powers.iter().fold(0, |peak, power| power.to_bits().max(peak));
        (f32::from_bits(peak), antennas)
    }
}
