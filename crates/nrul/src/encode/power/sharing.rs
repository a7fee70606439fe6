//! How the cells of one frequency range share the UE's power (TS 38.213 7.5).

use std::ops::Range;

use nrul_core::{CellIndex, Numerology, Slot, SymbolRange, Tc};

use super::level::PowerLevel;
use super::open_loop::decibels;

/// The priority of a transmission, highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    Preamble,
    HarqAckOrSr,
    Csi,
    Data,
    Srs,
}

/// When a transmission is on air, and how it ranks. Among equals the lowest cell, and so the primary one, comes first.
#[derive(Clone, Debug)]
pub(crate) struct RankedSpan {
    rank: (Priority, CellIndex),
    time: Range<Tc>,
}

impl RankedSpan {
    pub fn new(priority: Priority, cell: CellIndex, scs: Numerology, slot: Slot, symbols: SymbolRange) -> Self {
        Self {
            rank: (priority, cell),
            time: slot.symbol_start(scs, symbols.start)..slot.symbol_start(scs, symbols.end()),
        }
    }
}

/// The power that a transmission on another cell wants.
#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub span: RankedSpan,
    pub dbm: f32,
}

/// `level`, lowered to what higher claims leave of `total_dbm` in its worst symbol; `None` if they leave nothing.
pub(super) fn share(level: PowerLevel, own: &RankedSpan, claims: &[Claim], total_dbm: f32) -> Option<PowerLevel> {
    let milliwatts = |dbm: f32| 10f32.powf(dbm / 10.0);
    let higher = || claims.iter().filter(|claim| claim.span.rank < own.rank);
    let taken_at = |time: Tc| higher().filter(|it| it.span.time.contains(&time)).map(|it| milliwatts(it.dbm)).sum();
    let starts = higher().map(|claim| claim.span.time.start.max(own.time.start)).filter(|time| own.time.contains(time));
    let taken = starts.map(taken_at).fold(0.0, f32::max);
    if taken == 0.0 {
        return Some(level);
    }
    let left = Some(milliwatts(total_dbm) - taken).filter(|&left| left > 0.0)?;
    let dbm = level.dbm.min(decibels(left));
    Some(PowerLevel { dbm, gain_db: level.gain_db + dbm - level.dbm })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transmission_gets_what_higher_ones_leave_in_its_worst_symbol() {
        let span = |priority, cell, start, len| {
            RankedSpan::new(
                priority,
                CellIndex::new(cell).unwrap(),
                Numerology::Khz30,
                Slot(9),
                SymbolRange::new(start, len),
            )
        };
        let claims = [(Priority::HarqAckOrSr, 2, 0), (Priority::Data, 0, 7), (Priority::Csi, 3, 12)]
            .map(|(priority, cell, start)| Claim { span: span(priority, cell, start, 14 - start), dbm: 10.0 });
        // Of 25 mW, each claim takes 10.
        let milliwatts = |priority, len| {
            let level =
                share(PowerLevel { dbm: 23.0, gain_db: 0.0 }, &span(priority, 1, 0, len), &claims, decibels(25.0))?;
            Some(10f32.powf(level.dbm / 10.0).round())
        };
        assert_eq!([7, 12, 14].map(|len| milliwatts(Priority::Data, len)), [Some(15.0), Some(5.0), None]);
        assert_eq!(milliwatts(Priority::Csi, 14), Some(15.0));
    }
}
