//! What the control channels and their Gold-sequence DM-RS share.

use nrul_core::{Cf32, SYMBOLS_PER_SLOT};

/// The QPSK symbol of the two lowest bits (TS 38.211 5.1.3), with parts of size `level`.
#[inline(always)]
pub(crate) fn qpsk(bits: u64, level: f32) -> Cf32 {
    let part = |bit: u64| f32::from_bits(level.to_bits() ^ (bit as u32) << 31);
    Cf32::new(part(bits), part(bits >> 1))
}

/// c_init of the DM-RS of PUCCH format 2 and of the PDCCH (TS 38.211 6.4.1.3.2.1, 7.4.1.3.1).
#[inline]
pub(crate) fn dmrs_c_init(slot_in_frame: usize, symbol: usize, n_id: u16) -> u32 {
    let (symbols, twice) = ((SYMBOLS_PER_SLOT * slot_in_frame + symbol + 1) as u64, 2 * u64::from(n_id));
    (((symbols << 17) * (twice + 1) + twice) % (1 << 31)) as u32
}
