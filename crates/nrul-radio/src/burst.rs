//! The samples of one transmission, and their conversions.

use nrul_core::{Cf32, Ci16};

use crate::counters::{Counters, Fault};

/// The most transmit antenna ports.
pub const MAX_PORTS: usize = 4;

/// The 16-bit value that stands for 1.
pub(crate) const FULL_SCALE: f32 = 32768.0;

/// One slice of samples for each antenna port, all of one length. Ports that are left out stay silent.
#[derive(Clone, Copy, Debug)]
pub enum Burst<'a> {
    /// Full scale is 1.
    Float(&'a [&'a [Cf32]]),
    /// Full scale is 32768.
    Fixed(&'a [&'a [Ci16]]),
}

impl Burst<'_> {
    /// Samples on each port.
    pub fn len(&self) -> usize {
        match self {
            Self::Float(ports) => ports.iter().map(|port| port.len()).min(),
            Self::Fixed(ports) => ports.iter().map(|port| port.len()).min(),
        }
        .unwrap_or(0)
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Fills `out` from sample `from` of a port.
    pub(crate) fn copy_to(&self, port: usize, from: usize, out: &mut [Cf32]) {
        match self {
            Self::Float(ports) if port < ports.len() => out.copy_from_slice(&ports[port][from..][..out.len()]),
            Self::Fixed(ports) if port < ports.len() => {
                for (out, &sample) in out.iter_mut().zip(&ports[port][from..]) {
                    *out = to_float(sample);
                }
            }
            _ => out.fill(Cf32::ZERO),
        }
    }
}

#[inline]
pub(crate) fn to_float(sample: Ci16) -> Cf32 {
    Cf32::new(f32::from(sample.re) / FULL_SCALE, f32::from(sample.im) / FULL_SCALE)
}

/// Rounds to nearest, and saturates.
#[inline]
pub(crate) fn to_fixed(sample: Cf32) -> Ci16 {
    let round = |value: f32| (value * FULL_SCALE + 0.5f32.copysign(value)) as i16;
    Ci16::new(round(sample.re), round(sample.im))
}

/// Zeroes and counts samples that are not numbers, or so large that their power would not be one.
pub(crate) fn zero_corrupt(samples: &mut [Cf32], counters: &Counters) {
    const LIMIT: f32 = 1e10;
    let sound = |sample: &Cf32| (sample.re.abs() < LIMIT) & (sample.im.abs() < LIMIT);
    let corrupt = samples.iter().filter(|sample| !sound(sample)).count();
    if corrupt > 0 {
        for sample in samples.iter_mut().filter(|sample| !sound(sample)) {
            *sample = Cf32::ZERO;
        }
        counters.add(Fault::Corrupt, corrupt as u64);
    }
}
