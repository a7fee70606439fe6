//! The processing times that the scheduler leaves the UE (TS 38.214 5.3 and 6.4, TS 38.213 9.2.5).

use nrul_core::{Numerology, SYMBOLS_PER_SLOT, Slot, SymbolRange};

/// The longest N1 of Table 5.3-1, by numerology.
const N1: [i64; 4] = [14, 13, 20, 24];
/// N2 of Table 6.4-1.
const N2: [i64; 4] = [10, 12, 23, 36];
/// The most that d1,1 adds for a short PDSCH.
const LONGEST_D11: i64 = 6;
/// d2,1, for a PUSCH that begins with data.
const D21: i64 = 1;
/// What 9.2.5 adds where channels overlap.
const MULTIPLEXING: i64 = 1;
/// The symbol by which the longest CORESET has ended.
const PDCCH_END: u8 = 3;

/// Whether the HARQ-ACK of a PDSCH can go anywhere in slot `feedback`.
pub(crate) fn allows_feedback(scs: Numerology, slot: Slot, pdsch: SymbolRange, feedback: Slot) -> bool {
    let d11 = if pdsch.len >= 7 && pdsch.end() >= 8 { 0 } else { LONGEST_D11 };
    symbols_between(slot, pdsch.end(), feedback) >= N1[scs.mu() as usize] + d11 + MULTIPLEXING
}

/// Whether a DCI at the start of `slot` can grant a PUSCH anywhere in slot `pusch`.
pub(crate) fn allows_pusch(scs: Numerology, slot: Slot, pusch: Slot) -> bool {
    symbols_between(slot, PDCCH_END, pusch) >= N2[scs.mu() as usize] + D21 + MULTIPLEXING
}

/// From the start of `symbol` in slot `from` to the start of slot `to`.
fn symbols_between(from: Slot, symbol: u8, to: Slot) -> i64 {
    SYMBOLS_PER_SLOT as i64 * (to - from) - i64::from(symbol)
}
