//! Kalman filters for the carrier offset and for the timing of a drifting clock.
//!
//! The two are kept apart although one oscillator usually drives both: a recording or a radio with a separate
//! synthesiser has one without the other.

/// An oscillator's random walk, as the variance that its relative error gains in a second.
const WANDER: f64 = 0.04e-6 * 0.04e-6;

/// Tells a stray measurement from a step: only a second outlier in the same direction is believed.
#[derive(Clone, Copy, Debug, Default)]
struct OutlierGate(f64);

impl OutlierGate {
    /// The variance to add to the state, and that to add to the measurement.
    fn weigh(&mut self, innovation: f64, expected_variance: f64) -> (f64, f64) {
        let squared = innovation * innovation;
        let before = self.0;
        self.0 = if squared > 16.0 * expected_variance { innovation } else { 0.0 };
        match self.0 {
            0.0 => (0.0, 0.0),
            now if now * before > 0.0 => (squared, 0.0),
            _ => (0.0, squared / 4.0),
        }
    }
}

/// The carrier offset, in Hz.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OffsetFilter {
    pub hz: f64,
    variance: f64,
    carrier_hz: f64,
    outliers: OutlierGate,
}

impl OffsetFilter {
    /// Fading turns the phase too, so no measurement is trusted beyond this share of the carrier.
    const FLOOR: f64 = 0.01e-6;

    pub fn new(carrier_hz: f64, hz: f64, variance: f64) -> Self {
        Self {
            hz,
            variance: variance + (Self::FLOOR * carrier_hz).powi(2),
            carrier_hz,
            outliers: OutlierGate::default(),
        }
    }

    /// Takes a measurement of what remains, `elapsed` seconds after the last.
    pub fn update(&mut self, elapsed: f64, innovation: f64, variance: f64) {
        let variance = variance + (Self::FLOOR * self.carrier_hz).powi(2);
        self.variance += WANDER * self.carrier_hz.powi(2) * elapsed;
        let (step, stray) = self.outliers.weigh(innovation, self.variance + variance);
        self.variance += step;
        let gain = self.variance / (self.variance + variance + stray);
        self.hz += gain * innovation;
        self.variance *= 1.0 - gain;
    }
}

/// How late the cell's time is on the sample clock, in seconds, and how fast that grows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TimingFilter {
    delay: f64,
    pub drift: f64,
    /// The variance of the delay, its covariance with the drift, and the variance of the drift.
    covariance: [f64; 3],
    /// The drift's standard deviation before the second block.
    drift_prior: f64,
    outliers: OutlierGate,
}

impl TimingFilter {
    /// The least that is allowed for the drift before the second block, and the most that is ever believed.
    const DRIFT_PRIOR: f64 = 5e-6;
    const MAX_DRIFT: f64 = 50e-6;
    /// The variance that moving paths add to the delay in a second.
    const PATH_WANDER: f64 = 50e-9 * 50e-9;
    /// The bias of the estimator.
    const FLOOR: f64 = 5e-9;

    /// `oscillator_error` is the carrier offset as a ratio: the sample clock may well be off by as much.
    pub fn new(delay: f64, variance: f64, oscillator_error: f64) -> Self {
        let drift_prior = oscillator_error.abs().clamp(Self::DRIFT_PRIOR, Self::MAX_DRIFT);
        let covariance = [variance + Self::FLOOR.powi(2), 0.0, drift_prior.powi(2)];
        Self { delay, drift: 0.0, covariance, drift_prior, outliers: OutlierGate::default() }
    }

    /// The delay `elapsed` seconds after the last measurement.
    pub fn predict(&self, elapsed: f64) -> f64 {
        self.delay + self.drift * elapsed
    }

    /// Takes a measured delay, `elapsed` seconds after the last.
    pub fn update(&mut self, elapsed: f64, delay: f64, variance: f64) {
        let variance = variance + Self::FLOOR.powi(2);
        let innovation = delay - self.predict(elapsed);
        let [mut own, mut cross, mut rate] = self.covariance;
        own += elapsed * (2.0 * cross + elapsed * rate + Self::PATH_WANDER);
        cross += elapsed * rate;
        rate += WANDER * elapsed;
        let (step, stray) = self.outliers.weigh(innovation, own + variance);
        if step > 0.0 {
            // Either samples slipped or the drift is wrong: take the step, and learn the drift again.
            own += step;
            cross = 0.0;
            rate = self.drift_prior.powi(2);
        }
        let total = own + variance + stray;
        self.delay = self.predict(elapsed) + own / total * innovation;
        self.drift = (self.drift + cross / total * innovation).clamp(-Self::MAX_DRIFT, Self::MAX_DRIFT);
        self.covariance = [own * (1.0 - own / total), cross * (1.0 - own / total), rate - cross * cross / total];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_stray_offset_is_ignored_and_a_step_is_followed() {
        let mut filter = OffsetFilter::new(3.5e9, 0.0, 900.0);
        let mut feed = |hz: f64, times| {
            for _ in 0..times {
                filter.update(0.01, hz - filter.hz, 900.0);
            }
            filter.hz
        };
        feed(0.0, 20);
        assert!(feed(2000.0, 1).abs() < 5.0);
        feed(0.0, 1);
        assert!((feed(2000.0, 2) - 2000.0).abs() < 5.0);
    }

    #[test]
    fn the_drift_of_an_oscillator_that_is_25_ppm_off_is_learnt_from_the_second_block() {
        let mut filter = TimingFilter::new(0.0, 1e-17, -25e-6);
        filter.update(0.02, 25e-6 * 0.02, 1e-17);
        assert!((filter.drift - 25e-6).abs() < 0.1e-6, "{}", filter.drift);
    }

    #[test]
    fn a_slip_does_not_pass_for_drift() {
        let mut filter = TimingFilter::new(0.0, 1e-17, 0.0);
        for burst in 1..=40 {
            filter.update(0.02, 2e-6 * 0.02 * f64::from(burst) + if burst > 30 { 1e-6 } else { 0.0 }, 1e-17);
        }
        assert!((filter.drift - 2e-6).abs() < 0.05e-6, "{}", filter.drift);
        assert!((filter.predict(0.0) - 2.6e-6).abs() < 5e-9);
    }
}
