//! Where a search looks, and what it finds.

use nrul_core::{Pci, SampleTime};

use crate::downlink::ssb::measure::{Measurement, Place};
use crate::downlink::ssb::{Mib, SsbPattern};

/// A place to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SsbCandidate {
    /// The spacing and the case.
    pub pattern: SsbPattern,
    /// SS_REF.
    pub frequency_hz: u64,
    /// Whether it is searched all the time. The others take turns.
    pub likely: bool,
}

/// A block whose PBCH was decoded.
#[derive(Clone, Copy, Debug)]
pub struct Acquisition {
    /// The spacing and the case.
    pub pattern: SsbPattern,
    /// SS_REF.
    pub frequency_hz: u64,
    /// The block's index.
    pub index: u8,
    /// Its PBCH.
    pub mib: Mib,
    pub(super) pci: Pci,
    pub(super) place: Place,
    pub(super) measurement: Measurement,
}

impl SsbCandidate {
    /// The oscillator error that a search covers: that of an uncalibrated SDR.
    const MAX_OFFSET_PPM: f64 = 25.0;

    /// How far from its place the block is sought. It is never less than one subcarrier.
    pub(super) fn max_offset_hz(&self) -> f64 {
        (Self::MAX_OFFSET_PPM * 1e-6 * self.frequency_hz as f64).max(self.pattern.scs().hz().into())
    }
}

impl Acquisition {
    /// The cell.
    pub const fn pci(&self) -> Pci {
        self.pci
    }

    /// When the block arrived: the end of its first cyclic prefix.
    pub const fn time(&self) -> SampleTime {
        self.place.body
    }

    /// How far above SS_REF the block is seen.
    pub fn offset_hz(&self) -> f64 {
        self.place.offset_hz + self.measurement.offset_hz
    }

    /// The power of its resource elements, in dB over a tone of amplitude 1.
    pub fn rsrp_db(&self) -> f32 {
        10.0 * self.measurement.signal.log10()
    }

    /// That over the noise and interference.
    pub fn snr_db(&self) -> f32 {
        10.0 * (self.measurement.signal / self.measurement.noise).log10()
    }
}
