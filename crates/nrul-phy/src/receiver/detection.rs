//! DTX detection: whether more of the received energy matches a waveform than noise could.
//!
//! The test is a ratio of energies, so its false alarm rate depends on neither the noise power nor an estimate of it.

use std::ops::AddAssign;

/// The estimator's search for the delay is worth about this many independent tries, in bits.
pub(crate) const DELAY_SEARCH_LOG2: f64 = 2.0;
/// How often noise alone is decoded, so that a block too weak to be detected may still prove itself.
const WORTH_DECODING: f64 = 0.05;

/// Resource elements, in groups that each share one unknown complex gain.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Match {
    /// The energy of each group's projection on the waveform.
    matched: f32,
    total: f32,
    groups: usize,
    elements: usize,
}

impl Match {
    #[inline(always)]
    pub fn group(matched: f32, total: f32, elements: usize) -> Self {
        Self { matched, total, groups: 1, elements }
    }

    pub fn elements(&self) -> usize {
        self.elements
    }

    pub fn matched(&self) -> f32 {
        self.matched
    }

    pub fn mean_power(&self) -> f32 {
        self.total / self.elements as f32
    }

    /// The SNR of an element, taking all that does not match for noise.
    pub fn snr_db(&self) -> f32 {
        let noise = (self.total - self.matched) / (self.elements - self.groups) as f32;
        snr_db((self.matched - noise * self.groups as f32) / self.elements as f32, noise)
    }

    /// Whether noise alone would match this well less often than `false_alarm`, given 2^`choices_log2` tries.
    pub fn is_signal(&self, false_alarm: f64, choices_log2: f64) -> bool {
        self.ln_chance() + choices_log2 * std::f64::consts::LN_2 < false_alarm.ln()
    }

    /// Whether the DM-RS of a transport block look enough unlike noise.
    pub fn is_worth_decoding(&self) -> bool {
        self.is_signal(WORTH_DECODING, DELAY_SEARCH_LOG2)
    }

    /// With noise alone the matched share is Beta(groups, elements - groups), whose tail is a binomial sum.
    fn ln_chance(&self) -> f64 {
        let share = f64::from(self.matched / self.total);
        if share.is_nan() || share * self.elements as f64 <= self.groups as f64 {
            return 0.0;
        }
        let (share, trials) = (share.min(1.0 - 1e-7), (self.elements - 1) as f64);
        let ratio = |k: usize| (trials - k as f64 + 1.0) / k as f64 * share / (1.0 - share);
        // Above the mean the terms rise to the last, so the sum is taken relative to that.
        let mut ln_last = trials * (1.0 - share).ln();
        let (mut rise, mut relative) = (1.0, 1.0);
        for ratio in (1..self.groups).map(ratio) {
            relative = relative / ratio + 1.0;
            rise *= ratio;
            if rise > 1e250 {
                ln_last += f64::ln(rise);
                rise = 1.0;
            }
        }
        ln_last + f64::ln(rise) + f64::ln(relative)
    }
}

impl AddAssign for Match {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.matched += other.matched;
        self.total += other.total;
        self.groups += other.groups;
        self.elements += other.elements;
    }
}

/// A finite SNR, whatever was received.
pub(crate) fn snr_db(signal: f32, noise: f32) -> f32 {
    let ratio = signal / noise.max(1e-6 * signal);
    if ratio > 1e-4 { 10.0 * ratio.log10() } else { -40.0 }
}

#[cfg(test)]
mod tests {
    use nrul_core::Cf32;

    use super::*;

    #[test]
    fn noise_passes_as_often_as_asked() {
        let mut rng = fastrand::Rng::with_seed(1);
        let gaussian = |_| Cf32::from_polar((-7.0 * (1.0 - rng.f32()).ln()).sqrt(), std::f32::consts::TAU * rng.f32());
        let noise: Vec<Cf32> = (0..36 * 10_000).map(gaussian).collect();
        let passes = |elements: &&[Cf32]| {
            let mut all = Match::default();
            for group in elements.chunks(12) {
                let total = group.iter().map(Cf32::norm_sqr).sum();
                all += Match::group(group.iter().sum::<Cf32>().norm_sqr() / 12.0, total, 12);
            }
            all.is_signal(0.08, 1.0)
        };
        let count = noise.chunks(36).filter(passes).count();
        assert!((340..460).contains(&count), "{count}");
    }
}
