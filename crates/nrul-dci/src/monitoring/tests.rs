use nrul_config::{Scheduling, UeConfig};
use nrul_core::{CellIndex, Rnti, Slot, SymbolRange};

use super::*;

fn uss(monitoring: &Monitoring) -> impl Iterator<Item = &SearchSpaceSet> {
    monitoring.sets().iter().filter(|set| !set.common)
}

fn cces(set: &SearchSpaceSet, slot: u64, al: u8) -> Vec<u16> {
    set.candidates(Slot(slot)).filter(|candidate| candidate.al == al).map(|candidate| candidate.cce).collect()
}

/// 16 CCEs in CORESET 1, and the RNTI 68.
fn config(name: &str, candidates: [u8; 5]) -> UeConfig {
    let mut config = UeConfig::builtin(name).unwrap();
    let pdcch = &mut config.cells[0].downlink.bwps[0].pdcch;
    config.rnti = Rnti(68);
    pdcch.coresets[0].groups = 0xff;
    pdcch.coresets[0].duration = 2;
    for space in pdcch.search_spaces.iter_mut().filter(|space| !space.common) {
        space.candidates = candidates;
    }
    config
}

#[test]
fn candidates_follow_the_hash_and_repeat_with_each_frame() {
    let monitoring = Monitoring::new(&config("n78-20mhz", [3, 2, 0, 0, 1])).unwrap();
    let set = uss(&monitoring).next().unwrap();
    // Y is 39829 x 68 mod 65537 = 21355 in slot 0, and 39829 x 21355 mod 65537 = 9109 in slot 1.
    assert_eq!((cces(set, 0, 1), cces(set, 0, 2), cces(set, 0, 16)), (vec![11, 0, 5], vec![6, 14], vec![0]));
    assert_eq!((cces(set, 1, 1), cces(set, 21, 1)), (vec![5, 10, 15], vec![5, 10, 15]));
    assert_eq!(cces(&monitoring.sets()[0], 7, 4)[0], 0, "a common search space is not hashed");
}

#[test]
fn a_scheduled_cell_shifts_by_its_indicator_and_spreads_by_the_larger_count() {
    let mut config = config("n78-two-cells", [2, 0, 0, 0, 0]);
    config.cells[1].scheduling = Scheduling::Other { cell: CellIndex::ZERO, cif: 3 };
    let linked = &mut config.cells[1].downlink.bwps[0].pdcch.search_spaces;
    for space in linked.iter_mut() {
        space.candidates = [4, 0, 0, 0, 0];
    }
    let monitoring = Monitoring::new(&config).unwrap();
    let found: Vec<_> = uss(&monitoring).map(|set| (set.cell.get(), cces(set, 0, 1))).collect();
    assert_eq!(found, [(0, vec![11, 15]), (1, vec![14, 2, 6, 10])]);
}

#[test]
fn no_occasion_overlaps_an_uplink_symbol_or_the_end_of_the_slot() {
    let mut config = config("n78-20mhz", [1; 5]);
    let cell = &mut config.cells[0];
    for space in cell.downlink.bwps[0].pdcch.search_spaces.iter_mut() {
        space.symbols = 1 | 1 << 9 | 1 << 13;
    }
    cell.tdd.as_mut().unwrap().slots[6].uplink = SymbolRange::new(10, 4).mask();
    let monitoring = Monitoring::new(&config).unwrap();
    let set = uss(&monitoring).next().unwrap();
    assert_eq!([5, 6, 7].map(|slot| set.symbols(Slot(slot), 0)), [1 | 1 << 9, 1, 0]);
}

#[test]
fn coreset_zero_lies_its_offset_below_the_block() {
    let mut cell = UeConfig::builtin("n78-20mhz").unwrap().cells.remove(0);
    // The block begins in CRB 14, six subcarriers in.
    cell.ssb.frequency_hz = Some(cell.downlink.carrier.point_a_hz.unwrap() + (14 * 12 + 6 + 120) * 30_000);
    let mut placed = |band, index| {
        cell.band = Some(band);
        cell.downlink.bwps[0].pdcch.coreset_zero = Some(index);
        coreset_zero(&cell).map(|zero| zero.map(|zero| (zero.first_crb, zero.cces())))
    };
    assert_eq!(placed(78, 1), Ok(Some((13, 8))));
    assert_eq!(placed(78, 13), Ok(Some((2, 16))));
    assert_eq!(placed(78, 15), Err(MonitoringError::CoresetZeroBelowPointA(15)));
    assert_eq!(placed(79, 1), Ok(Some((10, 8))));
    assert_eq!(placed(79, 13), Err(MonitoringError::ReservedCoresetZero(13)));
}
