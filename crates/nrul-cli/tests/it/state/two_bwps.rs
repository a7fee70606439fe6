//! A UE with two BWPs each way, whose DCIs differ in size and in place.

use nrul_config::UeConfig;
use serde_json::{Value, json};

pub const DEDICATED: &str = "/cellGroupConfig/spCellConfig/spCellConfigDedicated";

/// The description of `cell`, with a BWP 1.
///
/// - Downlink BWP 1 has CORESET 2, with common search space 3 and the UE's own 4. Row 1 of either BWP has K0 2.
/// - Uplink BWP 1 has eight time allocations, with K2 from 4, and K1 from 6. BWP 0 has four, and K1 from 4.
/// - Each has a periodic SRS in every fifth slot.
pub fn description(cell: &str) -> Value {
    let mut ue: Value = serde_json::from_str(&UeConfig::parse(cell).unwrap().to_json()).unwrap();
    let pdsch_rows = [0, 2].map(|k0| json!({"k0": k0, "mappingType": "typeA", "startSymbolAndLength": 53}));
    let common = ue["servingCellConfigCommon"].clone();
    let own = ue.pointer_mut(DEDICATED).unwrap();

    own["initialDownlinkBWP"]["pdsch-Config"]["setup"]["pdsch-TimeDomainAllocationList"] = json!({"setup": pdsch_rows});
    let srs = &mut own["uplinkConfig"]["initialUplinkBWP"]["srs-Config"]["setup"];
    srs["srs-ResourceSetToAddModList"][0]["resourceType"] = json!({"periodic": {}});
    srs["srs-ResourceToAddModList"][0]["resourceType"] = json!({"periodic": {"periodicityAndOffset-p": {"sl5": 4}}});

    own["downlinkBWP-ToAddModList"] = json!([second_downlink(&common, own)]);
    own["uplinkConfig"]["uplinkBWP-ToAddModList"] = json!([second_uplink(&common, own)]);
    own["firstActiveDownlinkBWP-Id"] = json!(0);
    own["uplinkConfig"]["firstActiveUplinkBWP-Id"] = json!(0);
    ue
}

/// A reconfiguration with these fields of `ServingCellConfig`.
pub fn delta(mut dedicated: Value) -> Value {
    dedicated["tag-Id"] = json!(0);
    json!({"cellGroupConfig": {"cellGroupId": 0, "spCellConfig": {"spCellConfigDedicated": dedicated}}})
}

fn second_downlink(common: &Value, own: &Value) -> Value {
    let initial = &common["downlinkConfigCommon"]["initialDownlinkBWP"];
    let mut dedicated = own["initialDownlinkBWP"].clone();
    let pdcch = &mut dedicated["pdcch-Config"]["setup"];
    pdcch["controlResourceSetToAddModList"][0]["controlResourceSetId"] = json!(2);
    pdcch["controlResourceSetToAddModList"][0]["pdcch-DMRS-ScramblingID"] = json!(77);

    let mut spaces = [
        initial["pdcch-ConfigCommon"]["setup"]["commonSearchSpaceList"][0].clone(),
        pdcch["searchSpacesToAddModList"][0].clone(),
    ];
    for (space, id) in spaces.iter_mut().zip(3..) {
        space["searchSpaceId"] = json!(id);
        space["controlResourceSetId"] = json!(2);
    }
    pdcch["searchSpacesToAddModList"] = json!(spaces);
    json!({"bwp-Id": 1, "bwp-Common": {"genericParameters": initial["genericParameters"]}, "bwp-Dedicated": dedicated})
}

fn second_uplink(common: &Value, own: &Value) -> Value {
    let mut common = common["uplinkConfigCommon"]["initialUplinkBWP"].clone();
    common.as_object_mut().unwrap().remove("rach-ConfigCommon");
    let rows = (4..12).map(|k2| json!({"k2": k2, "mappingType": "typeA", "startSymbolAndLength": 27}));
    common["pusch-ConfigCommon"]["setup"]["pusch-TimeDomainAllocationList"] = rows.collect();

    let mut dedicated = own["uplinkConfig"]["initialUplinkBWP"].clone();
    dedicated["pucch-Config"]["setup"]["dl-DataToUL-ACK"] = (6..14).collect();
    json!({"bwp-Id": 1, "bwp-Common": common, "bwp-Dedicated": dedicated})
}
