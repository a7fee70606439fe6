//! The buffers of a receive call, one for each antenna.

use nrul_core::Cf32;

use crate::error::Result;
use crate::keys::Keys;

/// The most receive antennas.
pub const MAX_ANTENNAS: usize = 2;

/// The samples that every buffer has room for.
pub(crate) fn room(buffers: &[&mut [Cf32]]) -> usize {
    buffers.iter().map(|buffer| buffer.len()).min().unwrap_or(0)
}

/// Zeroes the first `len` samples of the buffers beyond the first `antennas`.
pub(crate) fn zero_spare(buffers: &mut [&mut [Cf32]], antennas: usize, len: usize) {
    for buffer in buffers.iter_mut().skip(antennas) {
        buffer[..len].fill(Cf32::ZERO);
    }
}

/// Takes the key `antennas`.
pub(crate) fn take_count(keys: &mut Keys) -> Result<usize> {
    let count = |text: &str| text.parse().ok().filter(|count| (1..=MAX_ANTENNAS).contains(count));
    Ok(keys.take("antennas", "1 or 2", count)?.unwrap_or(1))
}
