//! A channel on a stream of samples.

use std::f64::consts::TAU;

use nrul_core::Cf32;
use nrul_core::simd::Level;

use super::config::{ChannelConfig, ChannelError, MAX_ANTENNAS};
use super::delay_line::{AntennaPair, History, LANES, PRECURSOR, Path};
use super::noise::Noise;
use super::profile::Profile;

/// The most samples between two updates of the taps.
const LONGEST_STEP: usize = 1024;
/// Updates of the taps in a Doppler period: the steps between them stay 50 dB below the signal.
const STEPS_PER_DOPPLER_PERIOD: f64 = 500.0;

/// One direction of a radio link. Its output depends on the seed and the input, not on how the stream is cut up.
#[derive(Clone, Debug)]
pub struct Channel {
    level: Level,
    paths: Vec<Path>,
    ports: Vec<History>,
    /// Antenna by antenna, port by port.
    pairs: Vec<AntennaPair>,
    pub(super) noise: Vec<Noise>,
    noise_power: f32,
    latency: usize,
    step_len: usize,
    /// The carrier offset in cycles per sample, and its phase at each sample of a step.
    offset: f64,
    offset_phases: Vec<Cf32>,
    now: u64,
}

impl Channel {
    /// A channel whose fading and noise follow from `seed`.
    pub fn new(config: &ChannelConfig, seed: u64) -> Result<Self, ChannelError> {
        Self::at_level(config, seed, Level::selected())
    }

    pub(super) fn at_level(config: &ChannelConfig, seed: u64, level: Level) -> Result<Self, ChannelError> {
        config.check()?;
        let (rate, fades) = (f64::from(config.rate_hz), config.profile != Profile::Awgn);
        let (latency, paths) = if fades || config.delay_samples.fract() != 0.0 {
            let path = |(delay, power)| Path::interpolated(config.delay_samples + delay * rate, power);
            (PRECURSOR, config.profile.paths().map(path).collect())
        } else {
            (0, vec![Path::whole(config.delay_samples as usize)])
        };
        let step_len = (rate / (config.doppler_hz.abs() * STEPS_PER_DOPPLER_PERIOD)) as usize;
        let step_len = (step_len / LANES * LANES).clamp(LANES, LONGEST_STEP);
        let mut rng = fastrand::Rng::with_seed(seed);
        let pair = |index: usize| {
            if fades {
                return AntennaPair::fading(&paths, config.doppler_hz * step_len as f64 / rate, &mut rng);
            }
            let (antenna, port) = (index / config.ports, index % config.ports);
            AntennaPair::fixed(&paths[0], phasor((antenna * port) as f64 / config.ports.max(config.antennas) as f64))
        };
        let pairs = (0..config.antennas * config.ports).map(pair).collect();
        let offset = config.carrier_offset_hz / rate;
        Ok(Self {
            level,
            ports: vec![History::new(paths[paths.len() - 1].taps().end - 1, step_len); config.ports],
            paths,
            pairs,
            noise: (0..config.antennas).map(|_| Noise::at_level(rng.u64(..), level)).collect(),
            noise_power: config.noise_power,
            latency,
            step_len,
            offset,
            offset_phases: (0..step_len).map(|i| phasor(offset * i as f64)).collect(),
            now: 0,
        })
    }

    /// Samples by which the output lags beyond the delay asked for, because paths between samples are interpolated.
    ///
    /// It is 0 for AWGN at a whole delay, and otherwise 7. Treat it like the fixed delay of a radio.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Turns the next samples of each port into the next samples of each antenna, which are overwritten.
    ///
    /// Ports that are left out are silent.
    ///
    /// # Panics
    /// If the buffers differ in length, or there is not exactly one for each antenna.
    pub fn process(&mut self, ports: &[impl AsRef<[Cf32]>], antennas: &mut [impl AsMut<[Cf32]>]) {
        assert!(ports.len() <= self.ports.len() && antennas.len() == self.noise.len(), "a buffer for each antenna");
        let ports: Few<&[Cf32]> = ports.iter().map(AsRef::as_ref).collect();
        let mut antennas: Few<&mut [Cf32]> = antennas.iter_mut().map(AsMut::as_mut).collect();
        self.process_slices(&ports, &mut antennas);
    }

    /// Lets time pass with nothing sent or received: the fading and the carrier offset move on, and echoes die.
    pub fn skip(&mut self, samples: u64) {
        self.now += samples;
        for history in &mut self.ports {
            history.clear();
        }
    }

    fn process_slices(&mut self, ports: &[&[Cf32]], antennas: &mut [&mut [Cf32]]) {
        static SILENCE: [Cf32; LONGEST_STEP] = [Cf32::ZERO; LONGEST_STEP];
        let len = antennas[0].len();
        assert!(ports.iter().all(|port| port.len() == len) && antennas.iter().all(|antenna| antenna.len() == len));
        let mut done = 0;
        while done < len {
            let count = (len - done).min(self.step_len - (self.now % self.step_len as u64) as usize);
            self.level.vectorize(
                #[inline(always)]
                || {
                    for (index, history) in self.ports.iter_mut().enumerate() {
                        history.push(&ports.get(index).map_or(&SILENCE[..], |port| &port[done..])[..count]);
                    }
                    for (index, antenna) in antennas.iter_mut().enumerate() {
                        self.propagate(index, &mut antenna[done..done + count]);
                    }
                },
            );
            done += count;
            self.now += count as u64;
        }
        if self.noise_power > 0.0 {
            for (noise, antenna) in self.noise.iter_mut().zip(antennas) {
                noise.add(antenna, self.noise_power);
            }
        }
    }

    /// One antenna's share of a piece that lies within one step.
    #[inline(always)]
    fn propagate(&mut self, antenna: usize, out: &mut [Cf32]) {
        let (step, within) = (self.now / self.step_len as u64, self.now % self.step_len as u64);
        out.fill(Cf32::ZERO);
        let mut heard = false;
        for (pair, port) in self.pairs[antenna * self.ports.len()..].iter_mut().zip(&self.ports) {
            if !port.is_silent() {
                pair.update(&self.paths, step);
                pair.add_response(port, out);
                heard = true;
            }
        }
        if heard && self.offset != 0.0 {
            let start = phasor(self.offset * (self.now - within) as f64);
            for (sample, phase) in out.iter_mut().zip(&self.offset_phases[within as usize..]) {
                *sample *= start * phase;
            }
        }
    }
}

type Few<T> = arrayvec::ArrayVec<T, MAX_ANTENNAS>;

pub(super) fn phasor(cycles: f64) -> Cf32 {
    Cf32::cis((TAU * cycles.fract()) as f32)
}
