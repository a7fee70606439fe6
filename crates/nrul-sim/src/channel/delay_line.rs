//! The tapped delay line: paths at fractional delays become one filter for each port and antenna.

use std::f64::consts::PI;

use nrul_core::Cf32;

use super::fading::Fading;

/// Samples that an interpolated path reaches ahead of its centre.
pub(super) const PRECURSOR: usize = 7;
/// Samples in an interpolator.
const WIDTH: usize = 2 * (PRECURSOR + 1);
/// Outputs that are filtered at once.
pub(super) const LANES: usize = 64;

/// One path as a windowed sinc, scaled by its amplitude.
#[derive(Clone, Debug)]
pub(super) struct Path {
    first_tap: usize,
    shape: Vec<f32>,
}

impl Path {
    /// A path of unit gain at a whole number of samples.
    pub fn whole(delay: usize) -> Self {
        Self { first_tap: delay, shape: vec![1.0] }
    }

    /// A path at `delay` + [`PRECURSOR`] samples, flat over 80% of the sample rate.
    pub fn interpolated(delay: f64, power: f64) -> Self {
        let tap = |i: usize| {
            let t = PI * (i as f64 - PRECURSOR as f64 - delay.fract());
            let sinc = if t.abs() < 1e-9 { 1.0 } else { t.sin() / t };
            let hamming = 0.56 + 0.44 * (2.0 * t / WIDTH as f64).cos();
            (power.sqrt() * sinc * hamming) as f32
        };
        Self { first_tap: delay as usize, shape: (0..WIDTH).map(tap).collect() }
    }

    pub fn taps(&self) -> std::ops::Range<usize> {
        self.first_tap..self.first_tap + self.shape.len()
    }
}

/// The recent samples of one port, real and imaginary parts apart.
#[derive(Clone, Debug)]
pub(super) struct History {
    re: Vec<f32>,
    im: Vec<f32>,
    /// Samples kept from before the latest piece.
    memory: usize,
    latest: usize,
    /// How many of the newest samples are zero.
    quiet: usize,
}

impl History {
    pub fn new(memory: usize, longest_piece: usize) -> Self {
        let zeros = vec![0.0; memory + longest_piece + LANES];
        Self { re: zeros.clone(), im: zeros, memory, latest: 0, quiet: memory }
    }

    #[inline(always)]
    pub fn push(&mut self, piece: &[Cf32]) {
        self.re.copy_within(self.latest..self.latest + self.memory, 0);
        self.im.copy_within(self.latest..self.latest + self.memory, 0);
        let mut any = 0;
        for ((re, im), sample) in self.re[self.memory..].iter_mut().zip(&mut self.im[self.memory..]).zip(piece) {
            *re = sample.re;
            *im = sample.im;
            any |= (sample.re.to_bits() | sample.im.to_bits()) << 1;
        }
        self.latest = piece.len();
        self.quiet = if any == 0 { self.quiet.saturating_add(piece.len()) } else { 0 };
    }

    pub fn clear(&mut self) {
        self.re.fill(0.0);
        self.im.fill(0.0);
        self.quiet = self.memory;
    }

    /// Whether the latest piece gives no output.
    #[inline(always)]
    pub fn is_silent(&self) -> bool {
        self.quiet >= self.memory + self.latest
    }
}

/// The response from one port to one antenna.
#[derive(Clone, Debug)]
pub(super) struct AntennaPair {
    /// One for each path; none if the pair is static.
    fading: Vec<Fading>,
    /// The step that `taps` belongs to.
    step: Option<u64>,
    first_tap: usize,
    taps: Vec<Cf32>,
}

impl AntennaPair {
    pub fn fixed(path: &Path, gain: Cf32) -> Self {
        let taps = path.shape.iter().map(|&tap| gain * tap).collect();
        Self { fading: Vec::new(), step: None, first_tap: path.first_tap, taps }
    }

    /// Independent Rayleigh fading on `paths`, which are in order of delay.
    pub fn fading(paths: &[Path], doppler_per_step: f64, rng: &mut fastrand::Rng) -> Self {
        let (first_tap, end) = (paths[0].first_tap, paths[paths.len() - 1].taps().end);
        let fading = paths.iter().map(|_| Fading::new(doppler_per_step, rng)).collect();
        Self { fading, step: None, first_tap, taps: vec![Cf32::ZERO; end - first_tap] }
    }

    /// Brings the taps forward to a step of the fading.
    #[inline(always)]
    pub fn update(&mut self, paths: &[Path], step: u64) {
        if self.fading.is_empty() || self.step == Some(step) {
            return;
        }
        let steps = step - self.step.replace(step).unwrap_or(0);
        self.taps.fill(Cf32::ZERO);
        for (path, fading) in paths.iter().zip(&mut self.fading) {
            fading.advance(steps);
            let gain = fading.gain();
            for (tap, &shape) in self.taps[path.first_tap - self.first_tap..].iter_mut().zip(&path.shape) {
                *tap += gain * shape;
            }
        }
    }

    /// Adds the response to the port's latest piece.
    #[inline(always)]
    pub fn add_response(&self, port: &History, out: &mut [Cf32]) {
        for (index, out) in out.chunks_mut(LANES).enumerate() {
            let newest = port.memory + index * LANES - self.first_tap;
            let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
            for (delay, tap) in self.taps.iter().enumerate() {
                let (x_re, x_im) = (&port.re[newest - delay..][..LANES], &port.im[newest - delay..][..LANES]);
                for i in 0..LANES {
                    re[i] += tap.re * x_re[i] - tap.im * x_im[i];
                    im[i] += tap.re * x_im[i] + tap.im * x_re[i];
                }
            }
            for ((out, re), im) in out.iter_mut().zip(&re).zip(&im) {
                *out += Cf32::new(*re, *im);
            }
        }
    }
}
