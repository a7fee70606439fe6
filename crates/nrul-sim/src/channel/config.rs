//! What a channel does, and its limits.

use super::profile::Profile;

/// The most transmit ports, and the most receive antennas.
pub const MAX_ANTENNAS: usize = 4;

/// What a [`Channel`](super::Channel) does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelConfig {
    /// The paths. Each pair of port and antenna fades independently ("low" correlation), with a mean power gain of 1.
    ///
    /// Without fading the pairs have the gains of a DFT matrix, so the ports stay apart if there are enough antennas.
    pub profile: Profile,
    /// Samples in a second.
    pub rate_hz: u32,
    /// Transmit ports, 1 to 4.
    pub ports: usize,
    /// Receive antennas, 1 to 4.
    pub antennas: usize,
    /// The maximum Doppler frequency of a fading profile.
    pub doppler_hz: f64,
    /// How far the received carrier lies above the nominal one.
    pub carrier_offset_hz: f64,
    /// The delay of the first path in samples, with any fraction. [`Channel::latency`](super::Channel::latency) adds to it.
    pub delay_samples: f64,
    /// The noise power in a sample of each antenna.
    pub noise_power: f32,
}

impl ChannelConfig {
    /// One port to one antenna at the profile's usual Doppler frequency, without offset, delay or noise.
    pub fn new(profile: Profile, rate_hz: u32) -> Self {
        Self {
            profile,
            rate_hz,
            ports: 1,
            antennas: 1,
            doppler_hz: profile.usual_doppler_hz(),
            carrier_offset_hz: 0.0,
            delay_samples: 0.0,
            noise_power: 0.0,
        }
    }

    /// Sets the noise for an SNR per resource element and antenna (TS 38.104 8.1.1).
    ///
    /// `element_power` is that of a resource element after a unitary DFT of the samples, summed over the ports.
    pub fn set_snr(&mut self, snr_db: f64, element_power: f32) {
        self.noise_power = element_power * 10f64.powf(-snr_db / 10.0) as f32;
    }

    pub(super) fn check(&self) -> Result<(), ChannelError> {
        let (rate, most) = (f64::from(self.rate_hz), MAX_ANTENNAS as f64);
        let limits = [
            ("rate_hz", rate, 1.0, u32::MAX.into()),
            ("ports", self.ports as f64, 1.0, most),
            ("antennas", self.antennas as f64, 1.0, most),
            ("doppler_hz", self.doppler_hz, 0.0, rate / 1000.0),
            ("carrier_offset_hz", self.carrier_offset_hz, -rate / 2.0, rate / 2.0),
            ("delay_samples", self.delay_samples, 0.0, 1e6),
            ("noise_power", self.noise_power.into(), 0.0, 1e15),
        ];
        match limits.into_iter().find(|&(_, value, min, max)| !(min..=max).contains(&value)) {
            Some((name, value, min, max)) => Err(ChannelError { name, value, min, max }),
            None => Ok(()),
        }
    }
}

/// A field of a [`ChannelConfig`] is out of range.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the channel's {name} is {value}: use {min} to {max}")]
pub struct ChannelError {
    name: &'static str,
    value: f64,
    min: f64,
    max: f64,
}
