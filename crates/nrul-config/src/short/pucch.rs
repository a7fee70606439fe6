//! The default PUCCH resources of the primary cell, with its scheduling request and CSI report.

use serde_json::{Value, json};

use super::cell::CellPlan;
use super::sequence::without_nulls;
use crate::node::{Node, Result};

/// The resources in each set: one for every value of the PUCCH resource indicator.
const SET_SIZE: u16 = 8;
/// `maxPayloadSize` of the sets that are neither first nor last.
const PAYLOADS: [u16; 3] = [2, 16, 48];
const SR_RESOURCE: u16 = 32;
const CSI_RESOURCE: u16 = 33;

pub(super) fn add(serving: &mut Value, cell: &CellPlan, node: &Node, k1: &Node) -> Result<()> {
    node.only(&["formats", "hopping", "sr_period", "csi_period", "repetitions"])?;
    let formats = formats(&node.get("formats"))?;
    let hopping = node.get("hopping").flag()?.unwrap_or(true);
    let resource = |id: u16, format: i64| resource(id, format, hopping, cell.carrier.prbs);

    let mut sets = Vec::new();
    let mut resources = Vec::new();
    for (set, &format) in formats.iter().enumerate() {
        let ids = set as u16 * SET_SIZE..(set as u16 + 1) * SET_SIZE;
        resources.extend(ids.clone().map(|id| resource(id, format)));
        let payload = PAYLOADS.get(set).filter(|_| set > 0 && set + 1 < formats.len());
        sets.push(without_nulls(
            json!({ "pucch-ResourceSetId": set, "resourceList": Vec::from_iter(ids), "maxPayloadSize": payload }),
        ));
    }
    resources.extend([resource(SR_RESOURCE, formats[0]), resource(CSI_RESOURCE, formats[1])]);

    let given = k1.items(8)?.iter().map(|k1| k1.whole(-1..=15i64)).collect::<Result<Option<Vec<_>>>>()?;
    let k1 = given
        .filter(|k1| !k1.is_empty())
        .unwrap_or_else(|| cell.pattern.k1().iter().take(8).map(|&k1| k1 as i64).collect());
    let inapplicable = k1.contains(&-1);
    let request = period(cell, &node.get("sr_period"), &[1, 2, 4, 5, 8, 10, 16, 20, 40, 80, 160, 320, 640])?.map(|period| {
        json!([{
            "schedulingRequestResourceId": 1,
            "schedulingRequestID": 0,
            "periodicityAndOffset": { format!("sl{period}"): cell.pattern.uplink_slots().next().filter(|_| period > 1) },
            "resource": SR_RESOURCE,
        }])
    });
    let slots =
        node.get("repetitions").among(&[1, 2, 4, 8])?.filter(|&slots| slots > 1).map(|slots| format!("n{slots}"));
    node.get("repetitions")
        .ensure(slots.is_none() || formats.iter().any(|format| [1, 3, 4].contains(format)), || {
            "only formats 1, 3 and 4 are repeated: put one into `formats`".into()
        })?;
    let coded = json!({ "setup": { "maxCodeRate": "zeroDot35", "simultaneousHARQ-ACK-CSI": "true" } });
    let mut coded_long = coded.clone();
    if let Some(slots) = &slots {
        coded_long["setup"]["nrofSlots"] = slots.as_str().into();
    }
    serving["uplinkConfig"]["initialUplinkBWP"]["pucch-Config"]["setup"] = without_nulls(json!({
        "resourceSetToAddModList": sets,
        "resourceToAddModList": resources,
        "format1": slots.map(|slots| json!({ "setup": { "nrofSlots": slots } })),
        "format2": coded,
        "format3": coded_long,
        "format4": coded_long,
        "schedulingRequestResourceToAddModList": request,
        "dl-DataToUL-ACK": (!inapplicable).then_some(&k1),
        "dl-DataToUL-ACK-r16": inapplicable.then(|| json!({ "setup": k1 })),
    }));
    if let Some(period) = period(cell, &node.get("csi_period"), &[4, 5, 8, 10, 16, 20, 40, 80, 160, 320])? {
        serving["csi-MeasConfig"]["setup"] = csi(cell, period);
    }
    Ok(())
}

/// The format of each resource set.
fn formats(key: &Node) -> Result<Vec<i64>> {
    if key.value().is_none() {
        return Ok(vec![1, 2, 3]);
    }
    let given = key.items(4)?;
    key.ensure(given.len() >= 2, || {
        "give 0 or 1 for up to two bits, then 2, 3 or 4 for each larger set, as in [1, 2]".into()
    })?;
    let format = |(set, format): (usize, &Node)| {
        Ok(format.among(if set == 0 { &[0, 1] } else { &[2, 3, 4] })?.unwrap_or_default())
    };
    given.iter().enumerate().map(format).collect()
}

/// A period in slots that keeps to one slot of the TDD pattern; none for 0.
fn period(cell: &CellPlan, key: &Node, periods: &[i64]) -> Result<Option<i64>> {
    let suited = periods.iter().copied().filter(|period| period % cell.pattern.period() as i64 == 0);
    let allowed: Vec<i64> = [0].into_iter().chain(suited).collect();
    let default = allowed.iter().copied().find(|&period| period >= 20);
    Ok(key.among(&allowed)?.or(default).filter(|&period| period > 0))
}

/// Resources of one format differ in cyclic shift, cover code or block, and hop between the edges of the BWP.
fn resource(id: u16, format: i64, hopping: bool, bwp_prbs: u16) -> Value {
    let n = if id < SR_RESOURCE { id % SET_SIZE } else { SET_SIZE };
    let (prbs, start, fields) = match format {
        0 => (1, n / 3, json!({ "initialCyclicShift": n % 3, "nrofSymbols": 2, "startingSymbolIndex": 12 })),
        1 => (
            1,
            n / 4,
            json!({ "initialCyclicShift": n % 4 * 3, "nrofSymbols": 14, "startingSymbolIndex": 0, "timeDomainOCC": 0 }),
        ),
        2 => (6, 3 + n, json!({ "nrofPRBs": 6, "nrofSymbols": 2, "startingSymbolIndex": 12 })),
        3 => (4, 3 + n, json!({ "nrofPRBs": 4, "nrofSymbols": 14, "startingSymbolIndex": 0 })),
        _ => (
            1,
            3 + n / 2,
            json!({ "nrofSymbols": 14, "occ-Length": "n2", "occ-Index": format!("n{}", n % 2), "startingSymbolIndex": 0 }),
        ),
    };
    let start = start.min(bwp_prbs - prbs);
    without_nulls(json!({
        "pucch-ResourceId": id,
        "startingPRB": start,
        "intraSlotFrequencyHopping": hopping.then_some("enabled"),
        "secondHopPRB": hopping.then_some(bwp_prbs - prbs - start),
        "format": { format!("format{format}"): fields },
    }))
}

/// A wideband report of RI, PMI and CQI on two ports, in the last uplink slot of the pattern.
fn csi(cell: &CellPlan, period: i64) -> Value {
    let slots = format!("slots{period}");
    let panel = json!({
        "nrOfAntennaPorts": { "two": { "twoTX-CodebookSubsetRestriction": "fc" } },
        "typeI-SinglePanel-ri-Restriction": "03",
    });
    json!({
        "nzp-CSI-RS-ResourceToAddModList": [{
            "nzp-CSI-RS-ResourceId": 0,
            "resourceMapping": {
                "frequencyDomainAllocation": { "other": "04" },
                "nrofPorts": "p2",
                "firstOFDMSymbolInTimeDomain": 13,
                "cdm-Type": "fd-CDM2",
                "density": { "one": null },
                "freqBand": { "startingRB": 0, "nrofRBs": cell.carrier.prbs.next_multiple_of(4).max(24) },
            },
            "powerControlOffset": 0,
            "scramblingID": cell.pci,
            "periodicityAndOffset": { &slots: 0 },
        }],
        "nzp-CSI-RS-ResourceSetToAddModList": [{ "nzp-CSI-ResourceSetId": 0, "nzp-CSI-RS-Resources": [0] }],
        "csi-ResourceConfigToAddModList": [{
            "csi-ResourceConfigId": 0,
            "csi-RS-ResourceSetList": { "nzp-CSI-RS-SSB": { "nzp-CSI-RS-ResourceSetList": [0] } },
            "bwp-Id": 0,
            "resourceType": "periodic",
        }],
        "csi-ReportConfigToAddModList": [{
            "reportConfigId": 0,
            "resourcesForChannelMeasurement": 0,
            "reportConfigType": { "periodic": {
                "reportSlotConfig": { &slots: cell.pattern.uplink_slots().next_back() },
                "pucch-CSI-ResourceList": [{ "uplinkBandwidthPartId": 0, "pucch-Resource": CSI_RESOURCE }],
            }},
            "reportQuantity": { "cri-RI-PMI-CQI": null },
            "reportFreqConfiguration": { "cqi-FormatIndicator": "widebandCQI", "pmi-FormatIndicator": "widebandPMI" },
            "timeRestrictionForChannelMeasurements": "notConfigured",
            "timeRestrictionForInterferenceMeasurements": "notConfigured",
            "codebookConfig": { "codebookType": { "type1": { "subType": { "typeI-SinglePanel": panel }, "codebookMode": 1 } } },
            "groupBasedBeamReporting": { "disabled": {} },
            "cqi-Table": "table1",
            "subbandSize": "value1",
        }],
    })
}
