//! The power spectrum of a recording, and what TS 38.101-1 6.5.1 and 6.5.2.4 read from it.

use std::f32::consts::TAU;

use nrul_core::Cf32;
use nrul_fft::Planner;

use super::result::Spectrum;

/// The length of a segment, and so the fewest samples that count.
pub(crate) const BINS: usize = 4096;

/// The power in each bin, lowest frequency first.
pub(crate) struct Periodogram {
    bin_hz: f64,
    power: Vec<f64>,
}

impl Periodogram {
    /// Welch's method, with a Hann window and three quarters of overlap, which weighs all samples alike.
    pub fn of(samples: &[Cf32], rate_hz: u32) -> Self {
        Self::of_pieces([samples], rate_hz)
    }

    /// The sum over pieces of a recording that do not follow one another.
    pub fn of_pieces<'a>(pieces: impl IntoIterator<Item = &'a [Cf32]>, rate_hz: u32) -> Self {
        let fft = Planner::new().forward(BINS);
        let window: Vec<f32> = (0..BINS).map(|n| 1.0 - (TAU * n as f32 / BINS as f32).cos()).collect();
        let mut power = vec![0.0; BINS];
        for segment in pieces.into_iter().flat_map(|piece| piece.windows(BINS).step_by(BINS / 4)) {
            let mut bins: Vec<Cf32> = segment.iter().zip(&window).map(|(sample, weight)| sample * weight).collect();
            fft.process(&mut bins);
            for (power, bin) in power.iter_mut().zip(&bins) {
                *power += f64::from(bin.norm_sqr());
            }
        }
        power.rotate_left(BINS / 2);
        Self { bin_hz: f64::from(rate_hz) / BINS as f64, power }
    }

    /// The power that a rectangular filter passes.
    pub fn power_in(&self, centre_hz: f64, width_hz: f64) -> f64 {
        let inside = |bin: usize| {
            ((width_hz / 2.0 - (self.frequency(bin) - centre_hz).abs()) / self.bin_hz + 0.5).clamp(0.0, 1.0)
        };
        self.power.iter().enumerate().map(|(bin, power)| power * inside(bin)).sum()
    }

    /// The width that leaves 0.5 % of the power on each side.
    pub fn occupied_bandwidth_hz(&self) -> f64 {
        let tail = 0.005 * self.power.iter().sum::<f64>();
        let bins_outside = |powers: &mut dyn Iterator<Item = &f64>| {
            let mut left = tail;
            let share = |power: &f64| {
                let share = (left / power).clamp(0.0, 1.0);
                left -= power;
                share
            };
            powers.map(share).sum::<f64>()
        };
        (BINS as f64 - bins_outside(&mut self.power.iter()) - bins_outside(&mut self.power.iter().rev())) * self.bin_hz
    }

    /// A coarser copy, relative to the mean density in a band.
    pub fn plot(&self, centre_hz: f64, width_hz: f64) -> Spectrum {
        const MERGED: usize = 4;
        let step_hz = MERGED as f64 * self.bin_hz;
        let reference = self.power_in(centre_hz, width_hz) * step_hz / width_hz;
        let level = |bins: &[f64]| 10.0 * (bins.iter().sum::<f64>() / reference).max(1e-15).log10() as f32;
        let first_hz = (self.frequency(0) + self.frequency(MERGED - 1)) / 2.0;
        Spectrum { first_hz, step_hz, power_db: self.power.chunks(MERGED).map(level).collect() }
    }

    fn frequency(&self, bin: usize) -> f64 {
        (bin as f64 - (BINS / 2) as f64) * self.bin_hz
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_are_read_at_their_frequencies_and_powers() {
        let tone = |n: u32, hz: i32| Cf32::cis(TAU * ((i64::from(n) * i64::from(hz)) % 40_960) as f32 / 40_960.0);
        let samples: Vec<Cf32> = (0..8192).map(|n| tone(n, -3000) + tone(n, 5000) + tone(n, 12_345) * 0.01).collect();
        let spectrum = Periodogram::of(&samples, 40_960);
        assert!((spectrum.power_in(12_345.0, 500.0) / spectrum.power_in(1000.0, 9000.0) / 0.5e-4 - 1.0).abs() < 0.01);
        assert!((spectrum.occupied_bandwidth_hz() - 8000.0).abs() < 40.0);
    }
}
