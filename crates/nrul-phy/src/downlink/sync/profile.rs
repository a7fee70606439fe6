//! The mean delay and the delay spread, from how the channel's correlation turns and falls with frequency.

use std::f64::consts::{PI, TAU};

use nrul_core::Cf32;

use crate::downlink::dsp::phasor;
use crate::downlink::ssb::measure::COHERENCE_LAGS;

/// The weight of a new block.
const FILTER: f32 = 0.125;
/// Beyond this spread, in bodies, the correlation over the longest lag may have wrapped.
const WRAPPING_SPREAD: f64 = 0.01;

/// The channel's filtered correlation over each of [`COHERENCE_LAGS`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DelayProfile([Cf32; 3]);

/// In bodies.
pub(super) struct Moments {
    pub mean: f64,
    pub spread: f64,
}

impl DelayProfile {
    /// Takes the coherence of a block that was read `early` bodies before the tracked timing.
    pub fn update(&mut self, coherence: [Cf32; 3], early: f64) {
        for ((mean, new), lag) in self.0.iter_mut().zip(coherence).zip(COHERENCE_LAGS) {
            *mean += (new * phasor(early * lag as f64) - *mean) * FILTER;
        }
    }

    /// The longest lag is the most exact, but only the middle one tells every delay within a prefix apart.
    pub fn moments(&self, snr: f32) -> Moments {
        // The standard error of a correlation over 240 subcarriers and 3 symbols.
        let error = f64::from(3.0 * snr * 240f32.sqrt()).recip();
        let coarse = self.moments_at(1, error);
        if coarse.spread > WRAPPING_SPREAD { coarse } else { self.moments_at(2, 0.0) }
    }

    /// By one lag, taking a fall of up to `allowance` for noise.
    fn moments_at(&self, index: usize, allowance: f64) -> Moments {
        // Over a short lag f, any profile's correlation falls as exp(-2 (pi f spread)^2).
        let lag = COHERENCE_LAGS[index] as f64;
        let fall = (f64::from(self.0[index].norm() / self.0[0].norm()) + allowance).clamp(0.05, 1.0);
        let spread = (-fall.ln() / 2.0).sqrt() / (PI * lag);
        let mean = -f64::from(self.0[index].arg()) / (TAU * lag);
        Moments { mean, spread: if spread.is_finite() { spread } else { 0.0 } }
    }
}
