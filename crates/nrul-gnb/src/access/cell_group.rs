//! A whole configuration, split into what SIB1 tells and the `CellGroupConfig` of `RRCSetup`.

use nrul_config::UeConfig;
use serde_json::{Value, json};

use crate::error::GnbError;

/// Where a description has `RACH-ConfigCommon`, by the message that gave the cell.
const RACH: [&str; 2] = [
    "/servingCellConfigCommon/uplinkConfigCommon/initialUplinkBWP/rach-ConfigCommon/setup",
    "/sib1/servingCellConfigCommon/uplinkConfigCommon/initialUplinkBWP/rach-ConfigCommon/setup",
];

/// `config` with one SS/PBCH block to each PRACH occasion, unless it has an association. A UE cannot choose a preamble
/// without one.
pub(crate) fn with_ssb_association(config: &UeConfig) -> Result<UeConfig, GnbError> {
    let mut description = description(config)?;
    for pointer in RACH {
        let Some(Value::Object(rach)) = description.pointer_mut(pointer) else { continue };
        let preambles = rach.get("totalNumberOfRA-Preambles").and_then(Value::as_u64).unwrap_or(64);
        let association = json!({ "one": format!("n{}", preambles / 4 * 4) });
        rach.entry("ssb-perRACH-OccasionAndCB-PreamblesPerSSB").or_insert(association);
    }
    UeConfig::parse(&description.to_string()).map_err(GnbError::rrc)
}

fn description(config: &UeConfig) -> Result<Value, GnbError> {
    serde_json::from_str(&config.to_json()).map_err(GnbError::rrc)
}

/// The configuration of a UE that has read SIB1.
pub(super) fn common(config: &UeConfig) -> Result<UeConfig, GnbError> {
    let mut description = description(config)?;
    if let Some(keys) = description.as_object_mut() {
        keys.remove("cellGroupConfig");
    }
    UeConfig::parse(&description.to_string()).map_err(GnbError::rrc)
}

/// The cell group that makes that `config`. SRB1 and the MAC's timers are added where `config` does not have them.
pub(super) fn dedicated(config: &UeConfig) -> Result<Value, GnbError> {
    let mut group = description(config)?["cellGroupConfig"].take();
    let logical_channel = json!({
        "priority": 1, "prioritisedBitRate": "infinity", "bucketSizeDuration": "ms5", "logicalChannelGroup": 0,
        "schedulingRequestID": request_ids(config).first(),
        "logicalChannelSR-Mask": false, "logicalChannelSR-DelayTimerApplied": false,
    });
    group["rlc-BearerToAddModList"] = json!([{
        "logicalChannelIdentity": 1,
        "servedRadioBearer": { "srb-Identity": 1 },
        "mac-LogicalChannelConfig": { "ul-SpecificParameters": logical_channel },
    }]);

    let request = |id: &u8| json!({ "schedulingRequestId": id, "sr-TransMax": "n8" });
    let requests: Vec<_> = request_ids(config).iter().map(request).collect();
    let tag = json!({ "tag-Id": config.pcell().tag_id, "timeAlignmentTimer": "ms500" });
    let defaults = [
        (
            "schedulingRequestConfig",
            json!({ "schedulingRequestToAddModList": (!requests.is_empty()).then_some(requests) }),
        ),
        ("bsr-Config", json!({ "periodicBSR-Timer": "sf10", "retxBSR-Timer": "sf80" })),
        ("tag-Config", json!({ "tag-ToAddModList": [tag] })),
        ("skipUplinkTxDynamic", json!(false)),
    ];
    for (key, default) in defaults {
        let field = &mut group["mac-CellGroupConfig"][key];
        if field.is_null() {
            *field = default;
        }
    }
    Ok(group)
}

/// The `schedulingRequestID`s that have a resource.
fn request_ids(config: &UeConfig) -> Vec<u8> {
    let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    let mut ids: Vec<_> = pucch.iter().flat_map(|pucch| &pucch.scheduling_requests).map(|it| it.request_id).collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}
