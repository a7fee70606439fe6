//! The cell-specific reference signal of an LTE carrier in the same band (TS 38.214 5.1.4.2, TS 36.211 6.10.1.2).

use std::ops::Range;

use nrul_config::LteCrs;
use nrul_core::{Numerology, PrbRange, SUBCARRIERS_PER_PRB, SymbolMask};
use nrul_phy::PduError;
use nrul_phy::pdu::{ReservedPattern, ReservedPatterns, SubcarrierMask};

use super::placement::Placement;

const BLOCK: i32 = SUBCARRIERS_PER_PRB as i32;

/// The carriers that bear on a PDSCH: none unless it has LTE's spacing.
pub(super) fn carriers<'a>(placement: &Placement<'a>) -> &'a [LteCrs] {
    if placement.bwp.scs == Numerology::Khz15 { &placement.cell.downlink.lte_crs } else { &[] }
}

/// The symbols of a subframe that hold CRS.
pub(super) fn symbols(carrier: &LteCrs) -> SymbolMask {
    combs(carrier).iter().fold(SymbolMask::EMPTY, |all, comb| all | SymbolMask::from_bits(comb.symbols))
}

/// Every `spacing`-th subcarrier from `offset`, before the shift, in some symbols.
struct Comb {
    symbols: u16,
    spacing: i32,
    offset: i32,
}

fn combs(carrier: &LteCrs) -> &'static [Comb] {
    const FIRST: u16 = 1 << 0 | 1 << 7;
    const SECOND: u16 = 1 << 1 | 1 << 8;
    const FIFTH: u16 = 1 << 4 | 1 << 11;
    match carrier.ports {
        1 => &[Comb { symbols: FIRST, spacing: 6, offset: 0 }, Comb { symbols: FIFTH, spacing: 6, offset: 3 }],
        2 => &[Comb { symbols: FIRST | FIFTH, spacing: 3, offset: 0 }],
        _ => &[Comb { symbols: FIRST | SECOND | FIFTH, spacing: 3, offset: 0 }],
    }
}

pub(super) fn add(placement: &Placement, reserved: &mut ReservedPatterns) -> Result<(), PduError> {
    for carrier in carriers(placement) {
        // An MBSFN subframe has CRS only in its first two symbols.
        let mbsfn = carrier.mbsfn.iter().any(|subframes| subframes.contains(placement.pdsch.slot));
        let present = if mbsfn { SymbolMask::from_bits(0b11) } else { SymbolMask::SLOT };

        // LTE leaves out the subcarrier at its centre, so each half has a comb of its own.
        let centre = i32::from(carrier.centre_subcarrier) + BLOCK * placement.prb(0);
        let half = BLOCK / 2 * i32::from(carrier.prbs);
        for comb in combs(carrier) {
            let symbols = SymbolMask::from_bits(comb.symbols) & present & placement.pdsch.assignment.symbols.into();
            for subcarriers in [centre - half..centre, centre + 1..centre + 1 + half] {
                let phase = subcarriers.start + comb.offset + i32::from(carrier.shift);
                add_comb(subcarriers, phase, comb.spacing, symbols, reserved)?;
            }
        }
    }
    Ok(())
}

/// Reserves those of the carrier's `subcarriers` that are a multiple of `spacing` from `phase`.
fn add_comb(
    subcarriers: Range<i32>,
    phase: i32,
    spacing: i32,
    symbols: SymbolMask,
    reserved: &mut ReservedPatterns,
) -> Result<(), PduError> {
    let first = subcarriers.start.max(0) / BLOCK;
    let last = (subcarriers.end - 1).div_euclid(BLOCK);
    // The blocks at the edges may be partly covered; those between are all alike.
    for prbs in [first..first + 1, first + 1..last, last.max(first)..last + 1] {
        let holds = |k: &i32| subcarriers.contains(&(BLOCK * prbs.start + k)) && (k - phase).rem_euclid(spacing) == 0;
        let mask = (0..BLOCK).filter(holds).fold(0, |mask, k| mask | 1 << k);
        let prbs = PrbRange::new(prbs.start as u16, prbs.len() as u16).into();
        reserved.push(ReservedPattern { prbs, symbols, subcarriers: SubcarrierMask::from_bits(mask) })?;
    }
    Ok(())
}
