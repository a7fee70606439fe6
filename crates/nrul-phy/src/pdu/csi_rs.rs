//! A resolved CSI-RS (TS 38.211 7.4.1.5).

use nrul_core::{PrbSet, SymbolMask, SymbolRange};

/// The rows of Table 7.4.1.5.3-1 that have up to four ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CsiRsRow {
    /// One port on three subcarriers of each block.
    Row1,
    /// One port on one subcarrier.
    Row2,
    /// Two ports on two subcarriers.
    Row3,
    /// Four ports on four subcarriers.
    Row4,
    /// Four ports on two subcarriers of two symbols.
    Row5,
}

impl CsiRsRow {
    /// The row with this number, if it is one of these.
    pub fn from_number(number: u8) -> Option<Self> {
        [Self::Row1, Self::Row2, Self::Row3, Self::Row4, Self::Row5].get(usize::from(number).checked_sub(1)?).copied()
    }

    /// Its antenna ports.
    pub const fn ports(self) -> usize {
        match self {
            Self::Row1 | Self::Row2 => 1,
            Self::Row3 => 2,
            Self::Row4 | Self::Row5 => 4,
        }
    }
}

/// One non-zero-power CSI-RS in one slot.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CsiRsPdu {
    /// Its pattern within a block.
    pub row: CsiRsRow,
    /// k_0.
    pub first_subcarrier: u8,
    /// l_0.
    pub first_symbol: u8,
    /// The carrier's PRBs that hold it.
    pub prbs: PrbSet,
    /// Whether its density is 0.5, so that `prbs` are every second block. Only rows 2 and 3 allow that.
    pub half_density: bool,
    /// n_ID, 0 to 1023.
    pub scrambling_id: u16,
    /// The power of an element, over all the ports that share it: -100 to 100 dB.
    pub gain_db: f32,
}

impl CsiRsPdu {
    /// A CSI-RS of the row's usual density, at 0 dB.
    pub const fn new(row: CsiRsRow, first_subcarrier: u8, first_symbol: u8, prbs: PrbSet, scrambling_id: u16) -> Self {
        Self { row, first_subcarrier, first_symbol, prbs, half_density: false, scrambling_id, gain_db: 0.0 }
    }

    /// The symbols that hold it.
    pub fn symbols(&self) -> SymbolMask {
        SymbolRange::new(self.first_symbol, if self.row == CsiRsRow::Row5 { 2 } else { 1 }).into()
    }
}
