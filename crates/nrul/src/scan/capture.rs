//! A stretch of a stream, held in memory.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use nrul_core::Cf32;
use nrul_radio::{Halves, Received, Result};

/// SIB1 comes at least every 160 ms (TS 38.331 5.2.1), and so does a block.
const LENGTH_MS: u64 = 170;
/// The most samples of an antenna: 512 MiB.
const MAX_SAMPLES: u64 = 1 << 26;
const READ_SAMPLES: usize = 1 << 16;
/// How often an early gap starts a capture afresh. A radio that was not read for a while gives stale samples first.
const MAX_RESTARTS: usize = 3;

/// The samples of one or two antennas, at any rate and around any centre.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Capture {
    /// Samples in a second.
    pub rate_hz: u32,
    /// The centre.
    pub centre_hz: u64,
    /// Each antenna's samples.
    pub antennas: Vec<Vec<Cf32>>,
}

impl Capture {
    /// A capture of samples that are at hand.
    pub fn new(rate_hz: u32, centre_hz: u64, antennas: Vec<Vec<Cf32>>) -> Self {
        Self { rate_hz, centre_hz, antennas }
    }

    /// The next 170 ms of a radio, or what is left of a recording. Samples that the radio lost are zeros.
    ///
    /// A lock-step peer is sent silence, without which it would stop.
    pub fn read(radio: &mut Halves, rate_hz: u32, centre_hz: u64) -> Result<Self> {
        Self::read_until(radio, rate_hz, centre_hz, &AtomicBool::new(false))
    }

    /// The same, or less once `stop` is set.
    pub fn read_until(radio: &mut Halves, rate_hz: u32, centre_hz: u64, stop: &AtomicBool) -> Result<Self> {
        let wanted = (u64::from(rate_hz) * LENGTH_MS / 1000).min(MAX_SAMPLES) as usize;
        let count = radio.receive.antennas();
        let mut capture = Self::new(rate_hz, centre_hz, (0..count).map(|_| Vec::with_capacity(wanted)).collect());
        let mut buffers = vec![vec![Cf32::ZERO; READ_SAMPLES]; count];
        let mut restarts = 0;

        while capture.len() < wanted && !stop.load(Relaxed) {
            let room = READ_SAMPLES.min(wanted - capture.len());
            let mut slices: Vec<_> = buffers.iter_mut().map(|buffer| &mut buffer[..room]).collect();
            let (start, len, gap) = match radio.receive.receive_antennas(&mut slices)? {
                Received::Samples { start, len, gap } => (start, len, gap),
                Received::Nothing => continue,
                Received::End => break,
            };
            radio.transmit.idle_until(start + len as i64)?;

            let mut at = (capture.len() as u64).saturating_add(gap).min(wanted as u64) as usize;
            if capture.is_empty() {
                at = 0;
            } else if gap > 0 && capture.len() < wanted / 2 && restarts < MAX_RESTARTS {
                restarts += 1;
                at = 0;
            }
            for (samples, buffer) in capture.antennas.iter_mut().zip(&buffers) {
                samples.resize(at, Cf32::ZERO);
                samples.extend_from_slice(&buffer[..len.min(wanted - at)]);
            }
        }
        Ok(capture)
    }

    /// The samples that every antenna has.
    pub fn len(&self) -> usize {
        self.antennas.iter().map(Vec::len).min().unwrap_or(0)
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How long it lasts.
    pub fn duration(&self) -> Duration {
        Duration::from_secs(self.len() as u64) / self.rate_hz.max(1)
    }

    /// Takes each antenna's mean out of every 10 ms: a notch that is 100 Hz wide.
    pub(super) fn remove_dc(&mut self) {
        let stretch = (self.rate_hz as usize / 100).max(1);
        for samples in self.antennas.iter_mut().flat_map(|samples| samples.chunks_mut(stretch)) {
            // In two stages, since a long sum in single precision stops growing.
            let sum: Cf32 = samples.chunks(1024).map(|part| part.iter().sum::<Cf32>()).sum();
            let mean = sum / samples.len() as f32;
            for sample in samples {
                *sample -= mean;
            }
        }
    }
}
