//! The devices that need more than SoapySDR says.

use soapysdr::Device;

/// The highest rate at which a B210 runs two channels each way.
pub(super) const B2XX_TWO_CHANNEL_RATE_HZ: u32 = 30_720_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    /// A USRP B200 or B210.
    B2xx,
    Lime,
    Other,
}

impl Family {
    pub fn of(device: &Device) -> Self {
        match device.hardware_key().unwrap_or_default() {
            key if key.starts_with("B2") => Self::B2xx,
            key if key.starts_with("LimeSDR") => Self::Lime,
            _ => Self::Other,
        }
    }

    /// The RX and TX channels to stream, so as to use so many. A B210 refuses two one way and one the other.
    pub fn channels(self, antennas: usize, ports: usize) -> (usize, usize) {
        match (self, antennas + ports) {
            (Self::B2xx, 3) => (2, 2),
            _ => (antennas, ports),
        }
    }

    /// The zeros ahead of a burst: 20 us, in which a B210 switches its TX path on.
    pub fn lead(self, rate_hz: u32) -> usize {
        if self == Self::B2xx { (rate_hz / 50_000) as usize } else { 0 }
    }
}
