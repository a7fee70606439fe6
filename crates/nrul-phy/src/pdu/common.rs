//! Fields that several PDUs share.

use nrul_core::{SYMBOLS_PER_SLOT, SymbolRange};

use crate::PduError;

/// How the group u and number v of a low-PAPR sequence change with time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum SequenceHopping {
    /// Both are fixed.
    #[default]
    Neither,
    /// The group hops (`pucch-GroupHopping` is `enable`).
    Group,
    /// The number hops (`pucch-GroupHopping` is `disable`).
    Sequence,
}

/// One low-PAPR base sequence (TS 38.211 5.2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BaseSequence {
    /// u, 0 to 29.
    pub group: u8,
    /// v. A sequence shorter than 72 has no second one, and ignores it.
    pub number: bool,
}

/// The amplitude of a PDU's `gain_db`.
#[inline]
pub(crate) fn amplitude(gain_db: f32) -> Result<f32, PduError> {
    PduError::check(gain_db.abs() <= 100.0, "gain_db", "is out of range; use -100 to 100")?;
    Ok(if gain_db == 0.0 { 1.0 } else { 10f64.powf(f64::from(gain_db) / 20.0) as f32 })
}

/// Passes if `symbols` is a part of the slot.
#[inline]
pub(crate) fn check_symbols(symbols: SymbolRange) -> Result<(), PduError> {
    let slot = SYMBOLS_PER_SLOT as u8;
    PduError::check_range("symbol", symbols.start, 0..=slot - 1)?;
    PduError::check_range("symbols", symbols.len, 1..=slot - symbols.start)
}
