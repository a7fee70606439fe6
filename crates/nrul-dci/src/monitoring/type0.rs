//! CORESET 0 and search space 0 in frequency range 1 (TS 38.213 clause 13).

use nrul_config::{Cell, Coreset, Interleaving};
use nrul_core::{Numerology, Slot};

use super::error::MonitoringError;

/// PRBs, symbols, and the offset in PRBs below the SS/PBCH block.
type Row = (u8, u8, u8);

#[rustfmt::skip]
const TABLE_13_1: &[Row] = &[
    (24, 2, 0), (24, 2, 2), (24, 2, 4), (24, 3, 0), (24, 3, 2), (24, 3, 4), (48, 1, 12), (48, 1, 16),
    (48, 2, 12), (48, 2, 16), (48, 3, 12), (48, 3, 16), (96, 1, 38), (96, 2, 38), (96, 3, 38),
];
#[rustfmt::skip]
const TABLE_13_2: &[Row] = &[
    (24, 2, 5), (24, 2, 6), (24, 2, 7), (24, 2, 8), (24, 3, 5), (24, 3, 6), (24, 3, 7), (24, 3, 8),
    (48, 1, 18), (48, 1, 20), (48, 2, 18), (48, 2, 20), (48, 3, 18), (48, 3, 20),
];
#[rustfmt::skip]
const TABLE_13_3: &[Row] = &[
    (48, 1, 2), (48, 1, 6), (48, 2, 2), (48, 2, 6), (48, 3, 2), (48, 3, 6), (96, 1, 28), (96, 2, 28),
    (96, 3, 28),
];
#[rustfmt::skip]
const TABLE_13_4: &[Row] = &[
    (24, 2, 0), (24, 2, 1), (24, 2, 2), (24, 2, 3), (24, 2, 4), (24, 3, 0), (24, 3, 1), (24, 3, 2),
    (24, 3, 3), (24, 3, 4), (48, 1, 12), (48, 1, 14), (48, 1, 16), (48, 2, 12), (48, 2, 14), (48, 2, 16),
];
#[rustfmt::skip]
const TABLE_13_5: &[Row] = &[
    (48, 1, 4), (48, 2, 4), (48, 3, 4), (96, 1, 0), (96, 1, 56), (96, 2, 0), (96, 2, 56), (96, 3, 0),
    (96, 3, 56),
];
#[rustfmt::skip]
const TABLE_13_6: &[Row] = &[
    (24, 2, 0), (24, 2, 4), (24, 3, 0), (24, 3, 4), (48, 1, 0), (48, 1, 28), (48, 2, 0), (48, 2, 28),
    (48, 3, 0), (48, 3, 28),
];

/// The bands whose narrowest channel is 40 MHz, or that TS 38.101-1 table 5.2-1 treats so in its note 17.
const WIDE_BANDS: [u16; 2] = [79, 104];

/// The index, and its row if it is not reserved. An SS/PBCH block whose spacing is not given has the BWP's.
fn row(cell: &Cell) -> Option<(u8, Option<Row>)> {
    let initial = cell.downlink.bwps.first()?;
    let index = initial.pdcch.coreset_zero?;
    let wide = cell.band.is_some_and(|band| WIDE_BANDS.contains(&band));
    let table = match (cell.ssb.scs.unwrap_or(initial.scs), initial.scs, wide) {
        _ if cell.fr2 || cell.shared_spectrum => return None,
        (Numerology::Khz15, Numerology::Khz15, _) => TABLE_13_1,
        (Numerology::Khz15, Numerology::Khz30, _) => TABLE_13_2,
        (Numerology::Khz30, Numerology::Khz15, false) => TABLE_13_3,
        (Numerology::Khz30, Numerology::Khz30, false) => TABLE_13_4,
        (Numerology::Khz30, Numerology::Khz15, true) => TABLE_13_5,
        (Numerology::Khz30, Numerology::Khz30, true) => TABLE_13_6,
        _ => return None,
    };
    Some((index, table.get(usize::from(index)).copied()))
}

/// How SS/PBCH blocks and CORESET 0 share the band: always 1 in frequency range 1 (Tables 13-7 and 13-8).
pub(crate) fn multiplexing_pattern(cell: &Cell) -> u8 {
    let initial = &cell.downlink.bwps[0];
    match (cell.fr2, initial.scs, initial.pdcch.coreset_zero) {
        (true, Numerology::Khz60, Some(8..)) => 2,
        (true, Numerology::Khz120, Some(4..)) => 3,
        _ => 1,
    }
}

/// The PRBs of CORESET 0, if the cell gives `controlResourceSetZero` and is a licensed cell of frequency range 1.
pub fn coreset_zero_size(cell: &Cell) -> Option<u16> {
    Some(row(cell)?.1?.0.into())
}

/// CORESET 0, at the initial BWP's spacing. `None` unless the cell gives its index, point A and the block's frequency.
pub fn coreset_zero(cell: &Cell) -> Result<Option<Coreset>, MonitoringError> {
    let (Some((index, row)), Some(ssb_hz), Some(point_a_hz)) =
        (row(cell), cell.ssb.frequency_hz, cell.downlink.carrier.point_a_hz)
    else {
        return Ok(None);
    };
    let (prbs, symbols, offset) = row.ok_or(MonitoringError::ReservedCoresetZero(index))?;
    let scs = cell.downlink.bwps[0].scs;
    let lowest_hz = ssb_hz.checked_sub(point_a_hz + 120 * u64::from(cell.ssb.scs.unwrap_or(scs).hz()));
    let first_crb =
        lowest_hz.and_then(|hz| u16::try_from(hz / u64::from(12 * scs.hz())).ok()?.checked_sub(offset.into()));

    let mut interleaving = Interleaving::default();
    interleaving.bundle_size = 6;
    interleaving.rows = 2;
    interleaving.shift = cell.pci.get();

    let mut coreset = Coreset::default();
    coreset.first_crb = first_crb.ok_or(MonitoringError::CoresetZeroBelowPointA(index))?;
    coreset.groups = (1 << (prbs / 6)) - 1;
    coreset.duration = symbols;
    coreset.interleaving = Some(interleaving);
    Ok(Some(coreset))
}

/// The first symbol of search space 0 in `slot` for the beam of one SS/PBCH block, by table 13-11.
pub(crate) fn first_symbol(index: u8, coreset_symbols: u8, scs: Numerology, slot: Slot, ssb_index: u8) -> Option<u8> {
    const O: [u32; 16] = [0, 0, 2, 2, 5, 5, 7, 7, 0, 5, 0, 0, 2, 2, 5, 5];
    let (slots_after, symbol) = match index {
        0 | 2 | 4 | 6 => (ssb_index, 0),
        1 | 3 | 5 | 7 => (ssb_index / 2, ssb_index % 2 * coreset_symbols),
        8 | 9 => (2 * ssb_index, 0),
        _ => (ssb_index, 1 + index % 2),
    };
    let n0 = u64::from((O.get(usize::from(index))? << scs.mu()) + u32::from(slots_after));
    let two_frames = u64::from(2 * scs.slots_per_frame());
    ((slot.0 + 2 * two_frames - n0) % two_frames < 2).then_some(symbol)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn search_space_zero_has_two_slots_in_twenty_milliseconds() {
        let occasions = |index, scs: Numerology, ssb_index| {
            let slots = 0..u64::from(2 * scs.slots_per_frame());
            slots
                .filter_map(|slot| Some((slot, first_symbol(index, 2, scs, Slot(slot), ssb_index)?)))
                .collect::<Vec<_>>()
        };
        assert_eq!(occasions(0, Numerology::Khz30, 0), [(0, 0), (1, 0)]);
        assert_eq!(occasions(3, Numerology::Khz30, 5), [(6, 2), (7, 2)]);
        // n_0 = 5 + 14 falls in the odd frame, and its second slot in the next even one.
        assert_eq!(occasions(9, Numerology::Khz15, 7), [(0, 0), (19, 0)]);
        assert_eq!(occasions(13, Numerology::Khz15, 1), [(3, 2), (4, 2)]);
    }
}
