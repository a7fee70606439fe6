//! Which symbols of a PDSCH hold DM-RS (TS 38.211 7.4.1.1.2).

use nrul_config::MappingType;
use nrul_core::dmrs::DmrsPositions;
use nrul_core::{PrbSet, Slot, SymbolMask, SymbolRange};
use nrul_dci::monitoring::find_coreset;
use nrul_phy::pdsch::PdschAllocation;
use nrul_phy::pdu::PdschPdu;

use super::error::PdschError;
use super::lte_crs;
use super::placement::Placement;

/// The DM-RS symbols in `slot`, for a PDU that has its blocks.
pub(super) fn symbols(placement: &Placement, pdu: &PdschPdu, slot: Slot) -> Result<SymbolMask, PdschError> {
    let pdsch = placement.pdsch;
    let positions = DmrsPositions {
        mapping: pdsch.assignment.mapping,
        type_a_position: placement.cell.dmrs_type_a_position.unwrap_or(2),
        additional: pdsch.dmrs.config.additional_position,
        double_symbol: pdsch.dmrs.double_symbol,
    };
    let symbols = match positions.mapping {
        MappingType::A => type_a(positions, pdu.symbols),
        MappingType::B => type_b(positions, pdu.symbols, coreset_collisions(placement, pdu, slot))
            .map(|symbols| clear_of_crs(placement, pdu, symbols)),
    };
    symbols.ok_or(PdschError::DmrsPositions)
}

/// Type A has the positions of a PUSCH, and may also end with its third symbol.
fn type_a(positions: DmrsPositions, allocation: SymbolRange) -> Option<SymbolMask> {
    if allocation == SymbolRange::new(0, 3) && positions.type_a_position == 2 && !positions.double_symbol {
        return Some(SymbolMask::from_bits(1 << 2));
    }
    positions.symbols(allocation, false).map(SymbolMask::from_bits)
}

/// Type B, moved past the symbols `taken` by CORESETs, without the additional positions that then fall too late.
fn type_b(positions: DmrsPositions, allocation: SymbolRange, taken: SymbolMask) -> Option<SymbolMask> {
    let width = 1 + u8::from(positions.double_symbol);
    let at = |offset: u8| SymbolMask::from(SymbolRange::new(allocation.start + offset, width));
    let shift = (0..=allocation.len.checked_sub(width)?).find(|&shift| !at(shift).overlaps(taken))?;

    let last_allowed = match allocation.len {
        5 => 4,
        7 => 5,
        12.. => (allocation.len - 2).min(11u8.saturating_sub(allocation.start)),
        len => len.saturating_sub(2),
    };
    let additional = additional_type_b(positions, allocation.len)?.iter().map(|offset| offset + shift);
    let kept = additional.filter(|offset| offset + width - 1 <= last_allowed);
    Some(kept.fold(at(shift), |symbols, offset| symbols | at(offset)))
}

/// Tables 7.4.1.1.2-3 and -4 without l_0.
fn additional_type_b(positions: DmrsPositions, duration: u8) -> Option<&'static [u8]> {
    Some(match (positions.double_symbol, duration, positions.additional) {
        (_, ..2 | 14.., _) | (true, ..5, _) | (true, _, 2..) => return None,
        (_, _, 0) | (false, ..5, _) | (true, ..8, _) => &[],
        (true, 8 | 9, _) => &[5],
        (true, 10 | 11, _) => &[7],
        (true, _, _) => &[8],
        (false, 5..8, _) => &[4],
        (false, 8, 1) => &[6],
        (false, 8, _) => &[3, 6],
        (false, 9 | 10, 1) => &[7],
        (false, 9 | 10, _) => &[4, 7],
        (false, 11, 1) => &[8],
        (false, 11, 2) => &[4, 8],
        (false, _, 1) => &[9],
        (false, _, 2) => &[5, 9],
        (false, _, _) => &[3, 6, 9],
    })
}

/// The symbols in which a monitored CORESET shares a block with the PDSCH.
fn coreset_collisions(placement: &Placement, pdu: &PdschPdu, slot: Slot) -> SymbolMask {
    let used = physical_prbs(placement, pdu);
    let zero = find_coreset(placement.cell, placement.bwp, 0);

    let mut taken = SymbolMask::EMPTY;
    for coreset in zero.iter().chain(&placement.bwp.pdcch.coresets) {
        let (prbs, symbols) = placement.coreset_resources(coreset, slot);
        if prbs.iter().any(|prb| used.contains(prb)) {
            taken |= symbols;
        }
    }
    taken
}

/// The PRBs that the virtual blocks map to, or all that they may map to if those do not fit the carrier.
fn physical_prbs(placement: &Placement, pdu: &PdschPdu) -> PrbSet {
    let Some(interleaving) = pdu.interleaving else { return pdu.vrbs };
    let mut blocks_only = PdschPdu::default();
    blocks_only.vrbs = pdu.vrbs;
    blocks_only.interleaving = pdu.interleaving;
    blocks_only.reference_point = pdu.reference_point;
    PdschAllocation::new(placement.carrier, &blocks_only).map_or(interleaving.span.into(), |allocation| allocation.prbs)
}

/// In ten symbols, a single-symbol DM-RS that meets an LTE CRS moves on by one.
fn clear_of_crs(placement: &Placement, pdu: &PdschPdu, symbols: SymbolMask) -> SymbolMask {
    let collides = lte_crs::carriers(placement).iter().any(|carrier| lte_crs::symbols(carrier).overlaps(symbols));
    let moves = collides && pdu.symbols.len == 10 && !pdu.dmrs.double_symbol;
    SymbolMask::from_bits(symbols.bits() << u8::from(moves)) & pdu.symbols.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn type_b_symbols(additional: u8, double_symbol: bool, (start, len): (u8, u8), taken: u16) -> Option<Vec<usize>> {
        let positions = DmrsPositions { mapping: MappingType::B, type_a_position: 2, additional, double_symbol };
        type_b(positions, SymbolRange::new(start, len), SymbolMask::from_bits(taken)).map(|mask| mask.iter().collect())
    }

    #[test]
    fn type_b_follows_the_tables() {
        assert_eq!(type_b_symbols(2, false, (12, 2), 0), Some(vec![12]));
        assert_eq!(type_b_symbols(2, false, (5, 7), 0), Some(vec![5, 9]));
        assert_eq!(type_b_symbols(2, false, (3, 9), 0), Some(vec![3, 7, 10]));
        assert_eq!(type_b_symbols(3, false, (1, 11), 0), Some(vec![1, 4, 7, 10]));
        assert_eq!(type_b_symbols(2, false, (1, 13), 0), Some(vec![1, 6, 10]));
        assert_eq!(type_b_symbols(1, true, (2, 12), 0), Some(vec![2, 3, 10, 11]));
        assert_eq!(type_b_symbols(0, true, (2, 4), 0), None);
    }

    #[test]
    fn a_coreset_pushes_type_b_on_and_late_positions_off() {
        assert_eq!(type_b_symbols(1, false, (0, 7), 0b1), Some(vec![1, 5]));
        assert_eq!(type_b_symbols(1, false, (0, 7), 0b11), Some(vec![2]));
        assert_eq!(type_b_symbols(1, false, (0, 5), 0b1), Some(vec![1]));
        assert_eq!(type_b_symbols(2, false, (0, 10), 0b11), Some(vec![2, 6]));
        assert_eq!(type_b_symbols(2, false, (0, 13), 0b111), Some(vec![3, 8]));
        assert_eq!(type_b_symbols(0, false, (0, 2), 0b11), None);
    }
}
