//! The transport block that a limited circular buffer is sized for (TS 38.212 5.4.2.1).

use nrul_core::mcs::CodeRate;
use nrul_core::tbs::transport_block_size;
use nrul_core::{BitCount, Modulation};

/// TBS_LBRM, for a cell whose widest BWP has `prbs` blocks (Table 5.4.2.1-1).
pub(crate) fn block_size(prbs: u16, modulation: Modulation, layers: u8) -> BitCount {
    let prbs = [32, 66, 107, 135, 162, 217].into_iter().find(|&limit| prbs <= limit).unwrap_or(273);
    largest_block(prbs, modulation, layers.clamp(1, 4))
}

/// The transport block that fills `prbs` blocks at the highest code rate.
pub(crate) fn largest_block(prbs: u16, modulation: Modulation, layers: u8) -> BitCount {
    transport_block_size(156 * u32::from(prbs), const { CodeRate::from_x2048(2 * 948).unwrap() }, modulation, layers)
}
