//! `[multicast]`: one G-RNTI on the primary cell, scheduled by DCI 4_1, with ACK or NACK on the unicast PUCCH.

use serde_json::{Value, json};

use super::cell::search_space;
use super::sequence::without_nulls;
use crate::node::{Node, Result};

const DEFAULT_G_RNTI: u16 = 0x5000;
const SEARCH_SPACE: u8 = 3;
const CORESET: u8 = 1;

/// Adds to a `CellGroupConfig` what the keys of `multicast` ask for, if it is there.
pub(super) fn add(group: &mut Value, multicast: &Node) -> Result<()> {
    if multicast.value().is_none() {
        return Ok(());
    }
    multicast.only(&["codebook", "rnti"])?;
    let is_type1 = multicast.get("codebook").name(&["type1", "type2"])? == Some("type1");
    let rnti = multicast.get("rnti").whole(1..=0xfff2)?.unwrap_or(DEFAULT_G_RNTI);

    let codebooks = json!({ "setup": [if is_type1 { "semiStatic" } else { "dynamic" }] });
    group["physicalCellGroupConfig"]["multicastConfig-r17"] =
        json!({ "setup": { "pdsch-HARQ-ACK-CodebookListMulticast-r17": codebooks } });
    group["mac-CellGroupConfig"] = json!({
        "skipUplinkTxDynamic": false,
        "g-RNTI-ConfigToAddModList-r17": [{
            "mbs-RNTI-SpecificConfigId-r17": 0,
            "groupCommon-RNTI-r17": { "g-RNTI": rnti },
            "harq-FeedbackEnablerMulticast-r17": "enabled",
            "harq-FeedbackOptionMulticast-r17": "ack-nack",
        }],
    });

    let pdcch = json!({
        "searchSpacesToAddModList": [without_nulls(search_space(SEARCH_SPACE, CORESET, [0, 0, 2, 0, 0], Value::Null))],
        "searchSpacesToAddModListExt-v1700": [{ "searchSpaceType-r17": { "common-r17": { "dci-Format4-1-r17": {} } } }],
    });
    group["spCellConfig"]["spCellConfigDedicated"]["initialDownlinkBWP"]["cfr-ConfigMulticast-r17"] =
        json!({ "setup": { "pdcch-ConfigMulticast-r17": pdcch } });
    Ok(())
}
