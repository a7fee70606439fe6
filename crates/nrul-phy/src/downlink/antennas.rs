//! What cell search, tracking and the PDCCH share in combining antennas.

use arrayvec::ArrayVec;

/// The most antennas that are combined. Further ones are not read.
pub(super) const MAX_ANTENNAS: usize = 2;

/// One value for each antenna.
pub(super) type PerAntenna<T> = ArrayVec<T, MAX_ANTENNAS>;

/// The threshold for a sum of powers over `antennas`, each relative to its own noise, that noise passes as rarely as
/// one antenna's passes `single`.
pub(super) fn threshold(single: f32, antennas: usize) -> f32 {
    // One power exceeds t with probability exp(-t), and the sum of two with (1 + t) exp(-t).
    if antennas > 1 { single + (1.0 + single + single.ln_1p()).ln() } else { single }
}
