//! OFDM modulation (TS 38.211 5.3.1) with the phase term of 5.4: a grid to one slot's samples.

mod destination;
mod interpolator;
mod mixer;
mod modulator;
mod narrow;
mod offset;
mod output;
#[cfg(target_arch = "x86_64")]
mod planar;
mod preamble_period;
#[cfg(test)]
mod preamble_tests;
mod preambles;
mod rows;
#[cfg(test)]
mod tests;
mod transform;
mod twiddles;
pub(crate) mod vector;
mod whole;
mod window;

pub use modulator::{Modulated, Modulator, Sample, Tuning};

use crate::Carrier;

/// The back-off at which the 16-bit samples of a full CP-OFDM carrier clip about once in 10^12 values.
pub const DEFAULT_BACK_OFF_DB: f32 = 14.0;

/// The [`Tuning::gain`] that puts the RMS of a carrier full of unit-power elements `back_off_db` below full scale.
///
/// Full scale is a magnitude of 1 in floating point, and of 32767 in 16 bits.
pub fn back_off_gain(carrier: &Carrier, back_off_db: f32) -> f32 {
    10f32.powf(-back_off_db / 20.0) * (carrier.fft_size() as f32 / carrier.subcarriers() as f32).sqrt()
}

/// The longest [`Modulator::set_window`] that stays clear of the EVM window of TS 38.101-1 annex F.
///
/// Without a window, a narrow allocation at the carrier's edge misses the ACLR of TS 38.101-1 6.5.2.4.
pub fn default_window(carrier: &Carrier) -> usize {
    carrier.layout().short_prefix() / 4
}
