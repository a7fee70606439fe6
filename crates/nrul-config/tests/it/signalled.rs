//! What a delta itself said, beside the configuration that results.

use nrul_config::{Signalled, UeConfig};
use nrul_core::CellIndex;
use serde_json::{Value, json};

fn two_cells() -> UeConfig {
    UeConfig::builtin("n78-two-cells").unwrap()
}

fn apply(config: &UeConfig, mut dedicated: Value) -> UeConfig {
    dedicated["tag-Id"] = 0.into();
    let group = json!({ "cellGroupId": 0, "spCellConfig": { "spCellConfigDedicated": dedicated } });
    config.apply(&json!({ "cellGroupConfig": group }).to_string()).unwrap()
}

#[test]
fn a_first_active_bwp_that_is_given_again_differs_from_one_that_is_kept() {
    let whole = two_cells();
    assert_eq!(whole.signalled(CellIndex::ZERO), Signalled::ALL);

    let given = apply(&whole, json!({ "uplinkConfig": { "firstActiveUplinkBWP-Id": 0 } }));
    let said = given.signalled(CellIndex::ZERO);
    assert!(said.first_active_uplink_bwp && !said.first_active_downlink_bwp);
    assert_eq!(given.signalled(given.cells[1].index), Signalled::default());

    let kept = apply(&given, json!({}));
    assert_eq!(kept.signalled(CellIndex::ZERO), Signalled::default());
    assert_eq!(kept, given);
}

#[test]
fn p0_restarts_the_closed_loops_that_use_it() {
    let with_power = |config: &UeConfig, power: Value| {
        let pusch = json!({ "resourceAllocation": "resourceAllocationType1", "pusch-PowerControl": power });
        apply(config, json!({ "uplinkConfig": { "initialUplinkBWP": { "pusch-Config": { "setup": pusch } } } }))
    };
    let loops = |config: &UeConfig| config.signalled(CellIndex::ZERO).power[0].pusch;
    let set = |id: u8| json!({ "p0-PUSCH-AlphaSetId": id, "p0": 2 });
    let mapping = |id: u8| {
        json!({
            "sri-PUSCH-PowerControlId": id, "sri-PUSCH-PathlossReferenceRS-Id": 0,
            "sri-P0-PUSCH-AlphaSetId": id, "sri-PUSCH-ClosedLoopIndex": format!("i{id}"),
        })
    };

    let one_loop = with_power(&two_cells(), json!({ "p0-AlphaSets": [set(0), set(1)] }));
    assert_eq!(loops(&one_loop), [true, false]);
    assert!(!one_loop.signalled(CellIndex::ZERO).power[0].pucch);

    let mut power = json!({ "twoPUSCH-PC-AdjustmentStates": "twoStates" });
    power["sri-PUSCH-MappingToAddModList"] = json!([mapping(0), mapping(1)]);
    let two_loops = with_power(&one_loop, power);
    assert_eq!(loops(&two_loops), [false, false]);

    let power = json!({ "twoPUSCH-PC-AdjustmentStates": "twoStates", "p0-AlphaSets": [set(1)] });
    assert_eq!(loops(&with_power(&two_loops, power)), [false, true]);
}

#[test]
fn the_timers_of_a_cell_are_read() {
    let config = apply(&two_cells(), json!({ "bwp-InactivityTimer": "ms80" }));
    assert_eq!(config.pcell().downlink.bwp_inactivity_timer_ms, Some(80));

    let dedicated = json!({ "tag-Id": 0, "sCellDeactivationTimer": "ms320" });
    let scell = json!({ "sCellIndex": 1, "sCellState-r16": "activated", "sCellConfigDedicated": dedicated });
    let delta = json!({ "cellGroupConfig": { "cellGroupId": 0, "sCellToAddModList": [scell] } });
    let config = config.apply(&delta.to_string()).unwrap();
    let scell = &config.cells[1];
    assert!(scell.scell_activated && config.signalled(scell.index).scell_state);
    assert_eq!(scell.scell_deactivation_timer_ms, Some(320));
}
