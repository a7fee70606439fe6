use std::collections::BTreeSet;
use std::sync::Arc;

use nrul::core::Slot;
use serde_json::{Value, json};

use super::rig::cell;
use crate::parameters::CommonParameters;
use crate::random_access::OccasionMap;

/// SSBs 0, 2 and 3, and two occasions side by side in slot 1 of each frame.
fn map(association: Value) -> OccasionMap {
    let (mut config, _) = cell(|rach| {
        rach["ssb-perRACH-OccasionAndCB-PreamblesPerSSB"] = association;
        rach["rach-ConfigGeneric"]["msg1-FDM"] = json!("two");
    });
    config.cells[0].ssb.positions = 0b1101;
    let parameters = CommonParameters::read(&config).unwrap();
    OccasionMap::new(Arc::new(config), &parameters).unwrap()
}

/// Each slot and frequency index that is drawn, with the first and the last preamble.
fn drawn(map: &OccasionMap, ssb: u8, mask: u8, from: u64) -> Vec<(u64, u16, u8, u8)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let draws = (0..40).filter_map(|_| map.next(ssb, mask, Slot(from), &mut rng));
    let frequency_index = |ra_rnti: u16| ra_rnti / (14 * 80);
    let keys = draws.map(|it| {
        (it.occasion.slot().0, frequency_index(it.occasion.ra_rnti().0), it.preambles.start, it.preambles.end - 1)
    });
    keys.collect::<BTreeSet<_>>().into_iter().collect()
}

#[test]
fn blocks_take_occasions_by_frequency_and_then_time_and_leave_the_rest_of_their_period() {
    let map = map(json!({ "one": "n8" }));
    assert_eq!([0, 2, 3].map(|ssb| drawn(&map, ssb, 0, 0)), [[(1, 0, 0, 7)], [(1, 1, 0, 7)], [(11, 0, 0, 7)]]);
    assert_eq!(drawn(&map, 0, 0, 2), [(21, 0, 0, 7)]);
    assert_eq!(drawn(&map, 3, 0, 10_232), [(10_251, 0, 0, 7)]);
    assert_eq!(drawn(&map, 1, 0, 0), []);
}

#[test]
fn blocks_that_share_an_occasion_share_its_preambles() {
    let map = map(json!({ "two": "n12" }));
    assert_eq!([0, 2, 3].map(|ssb| drawn(&map, ssb, 0, 0)), [[(1, 0, 0, 11)], [(1, 0, 32, 43)], [(1, 1, 0, 11)]]);
}

#[test]
fn any_of_the_consecutive_occasions_of_a_block_is_drawn_unless_the_mask_forbids_it() {
    let map = map(json!({ "oneFourth": "n4" }));
    assert_eq!(drawn(&map, 2, 0, 0), [(21, 0, 0, 3), (21, 1, 0, 3), (31, 0, 0, 3), (31, 1, 0, 3)]);
    assert_eq!(drawn(&map, 2, 3, 0), [(31, 0, 0, 3)]);
    assert_eq!(drawn(&map, 2, 9, 32), [(101, 1, 0, 3), (111, 1, 0, 3)]);
}
