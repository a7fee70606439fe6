//! Rate conversion by a polyphase windowed sinc, with no delay: time zero is the same instant on both sides.

use std::f64::consts::PI;

use nrul_core::Cf32;

/// The largest factor between the two rates.
pub(crate) const MAX_RATIO: u32 = 32;

/// Taps at the lower rate. With this window the pass band reaches 0.47 of that rate and images lie 65 dB down.
const TAPS: usize = 64;
const KAISER_BETA: f64 = 6.5;
/// Positions between two samples of the lower rate. Taking the nearest leaves an error 60 dB down at the band's edge.
const PHASES: usize = 1024;

/// Converts one stream from one rate to another.
pub struct Resampler {
    from_hz: u64,
    to_hz: u64,
    taps: usize,
    phases: u64,
    /// `phases + 1` rows of `taps`.
    filters: Vec<f32>,
    /// Input from the first tap of the next output on.
    history: Vec<Cf32>,
    /// How far the next output lies past an input sample, in units of 1 / `to_hz`.
    fraction: u64,
}

impl Resampler {
    /// A converter that takes up to `chunk` samples at a time.
    pub fn new(from_hz: u32, to_hz: u32, chunk: usize) -> Self {
        let cutoff = (f64::from(to_hz) / f64::from(from_hz)).min(1.0);
        let taps = ((TAPS as f64 / cutoff) as usize).next_multiple_of(8);
        let phases = (PHASES as f64 * cutoff).ceil() as usize;
        let half = (taps / 2) as f64;
        let tap = |index: usize| {
            let time = (index % taps) as f64 - (half - 1.0) - (index / taps) as f64 / phases as f64;
            let sinc = if time == 0.0 { cutoff } else { (PI * cutoff * time).sin() / (PI * time) };
            let window = bessel_i0(KAISER_BETA * (1.0 - (time / half).powi(2)).max(0.0).sqrt());
            (sinc * window / bessel_i0(KAISER_BETA)) as f32
        };
        let mut history = Vec::with_capacity(chunk.max(taps) + taps);
        history.resize(taps / 2 - 1, Cf32::ZERO);
        let filters = (0..(phases + 1) * taps).map(tap).collect();
        Self {
            from_hz: from_hz.into(),
            to_hz: to_hz.into(),
            taps,
            phases: phases as u64,
            filters,
            history,
            fraction: 0,
        }
    }

    /// The most that one call can append.
    pub fn max_output(&self) -> usize {
        (self.history.capacity() as u64 * self.to_hz / self.from_hz) as usize + 1
    }

    /// Takes input, and appends the output that is now known.
    pub fn push(&mut self, input: &[Cf32], output: &mut Vec<Cf32>) {
        self.history.extend_from_slice(input);
        self.convert(output);
    }

    /// Appends the output up to the end of the input.
    pub fn flush(&mut self, output: &mut Vec<Cf32>) {
        self.history.resize(self.history.len() + self.taps / 2, Cf32::ZERO);
        self.convert(output);
    }

    fn convert(&mut self, output: &mut Vec<Cf32>) {
        let mut first = 0;
        while let Some(window) = self.history.get(first..first + self.taps) {
            let phase = (self.fraction * self.phases + self.to_hz / 2) / self.to_hz;
            output.push(dot(window, &self.filters[phase as usize * self.taps..][..self.taps]));
            self.fraction += self.from_hz;
            first += (self.fraction / self.to_hz) as usize;
            self.fraction %= self.to_hz;
        }
        self.history.drain(..first);
    }
}

/// Eight sums side by side, which the compiler turns into vectors.
fn dot(samples: &[Cf32], taps: &[f32]) -> Cf32 {
    let mut sums = [Cf32::ZERO; 8];
    for (samples, taps) in samples.as_chunks::<8>().0.iter().zip(taps.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += samples[lane] * taps[lane];
        }
    }
    sums.iter().sum()
}

fn bessel_i0(x: f64) -> f64 {
    (1..24).rev().fold(1.0, |sum, k| 1.0 + sum * (x / f64::from(2 * k)).powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(hz: f64, rate_hz: u32, len: usize) -> Vec<Cf32> {
        (0..len).map(|n| Cf32::cis((2.0 * PI * (hz * n as f64 / f64::from(rate_hz)).fract()) as f32)).collect()
    }

    fn convert(input: &[Cf32], from_hz: u32, to_hz: u32) -> Vec<Cf32> {
        let mut resampler = Resampler::new(from_hz, to_hz, 777);
        let mut output = Vec::new();
        for chunk in input.chunks(777) {
            resampler.push(chunk, &mut output);
        }
        resampler.flush(&mut output);
        output
    }

    #[test]
    fn a_tone_at_the_carrier_edge_keeps_its_phase_and_duration() {
        for (from_hz, to_hz) in [(20_000_000, 23_040_000), (25_000_000, 23_040_000), (100_000_000, 23_040_000)] {
            let output = convert(&tone(9.18e6, from_hz, from_hz as usize / 2000), from_hz, to_hz);
            assert_eq!(output.len(), 11_520);
            let wanted = tone(9.18e6, to_hz, output.len());
            let worst = (100..11_400).map(|n| (output[n] - wanted[n]).norm()).fold(0.0, f32::max);
            assert!(worst < 3e-3, "{from_hz}: {worst}");
        }
    }

    #[test]
    fn a_neighbour_does_not_fold_into_the_carrier() {
        let output = convert(&tone(14e6, 50_000_000, 10_000), 50_000_000, 23_040_000);
        assert!(output[100..4400].iter().all(|sample| sample.norm() < 1e-3));
    }
}
