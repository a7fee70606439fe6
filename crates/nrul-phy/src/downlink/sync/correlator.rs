//! Finds a PSS in time and frequency, by overlap-save correlation of only the bins that it covers.

use nrul_core::simd::Level;
use nrul_core::{Cf32, SampleLayout};
use nrul_fft::{Plan, Planner};

use crate::downlink::ssb::block::pss;

/// The symbols in one transform. All but the last give new lags.
pub(super) const SYMBOLS: usize = 4;
/// Lags to a symbol: about two to a resolvable path.
const LAGS: usize = 256;
const SIZE: usize = SYMBOLS * LAGS;
/// The bins that a PSS covers, with a subcarrier to spare each side.
const BINS: usize = SYMBOLS * 130;
/// The carrier offsets tried lie half a subcarrier apart, which loses at most 0.9 dB.
const OFFSET_STEP: i64 = SYMBOLS as i64 / 2;
/// A peak's least power over the mean. Noise reaches it once in 400,000 lags, and the SSS then rejects it.
const THRESHOLD: f32 = 13.0;

/// A likely PSS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    /// Where its body begins, in samples from the start of the block.
    pub at: usize,
    /// The carrier offset, to half a subcarrier.
    pub offset_hz: f64,
}

/// Correlates blocks of samples with the PSS of one spacing.
pub(super) struct Correlator {
    level: Level,
    layout: SampleLayout,
    forward: Plan,
    inverse: Plan,
    /// The conjugate spectrum of each sector's PSS, centred on subcarrier 120 of the block.
    templates: [Vec<Cf32>; 3],
    spectrum: Vec<Cf32>,
    lags: Vec<Cf32>,
    scratch: Vec<Cf32>,
}

impl Correlator {
    pub fn new(level: Level, layout: SampleLayout, planner: &mut Planner) -> Self {
        let (forward, inverse) = (planner.forward(SYMBOLS * layout.fft_size()), planner.inverse(SIZE));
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
        let (spectrum, lags) = (vec![Cf32::ZERO; forward.len()], vec![Cf32::ZERO; SIZE]);
        Self { level, layout, forward, inverse, templates, spectrum, lags, scratch }
    }

    /// Takes the block that [`Self::find`] searches: [`SYMBOLS`] bodies long.
    pub fn load(&mut self, samples: &[Cf32]) {
        self.spectrum.copy_from_slice(samples);
        self.forward.process_with_scratch(&mut self.spectrum, &mut self.scratch);
    }

    /// The best peak within `max_offset_hz` of `frequency_hz` from the centre, if it stands out.
    pub fn find(&mut self, sector: usize, frequency_hz: f64, max_offset_hz: f64) -> Option<Peak> {
        let bin_hz = f64::from(self.layout.scs().hz()) / SYMBOLS as f64;
        let centre = (frequency_hz / bin_hz).round() as i64;
        let steps = (max_offset_hz / (OFFSET_STEP as f64 * bin_hz)).round() as i64;
        let (mut best, mut best_ratio) = (None, THRESHOLD);
        for bin in (-steps..=steps).map(|step| centre + step * OFFSET_STEP) {
            let (peak, mean) = self.level.vectorize(
                #[inline(always)]
                || self.correlate(sector, bin),
            );
            if peak > best_ratio * mean {
                best_ratio = peak / mean;
                let lag = self.lags.iter().position(|value| value.norm_sqr() >= peak).unwrap_or(0);
                best = Some(Peak {
                    at: lag * self.layout.fft_size() / LAGS,
                    offset_hz: bin as f64 * bin_hz - frequency_hz,
                });
            }
        }
        best
    }

    /// The largest power among the new lags, and the mean of all.
    #[inline(always)]
    fn correlate(&mut self, sector: usize, centre: i64) -> (f32, f32) {
        let first = (centre - BINS as i64 / 2).rem_euclid(self.spectrum.len() as i64) as usize;
        let (template, before_wrap) = (&self.templates[sector], BINS.min(self.spectrum.len() - first));
        for (from, bins) in [(0, &self.spectrum[first..]), (before_wrap, &self.spectrum[..])] {
            for ((out, weight), bin) in self.lags[from..].iter_mut().zip(&template[from..]).zip(bins) {
                *out = bin * weight;
            }
        }
        let mean = crate::downlink::dsp::energy(&self.lags[..BINS]);
        self.lags[BINS..].fill(Cf32::ZERO);
        self.inverse.process_with_scratch(&mut self.lags, &mut self.scratch);
        // Powers are not negative, so their bits sort as they do.
        let peak = self.lags[..SIZE - LAGS].iter().fold(0, |peak, value| value.norm_sqr().to_bits().max(peak));
        (f32::from_bits(peak), mean)
    }
}
