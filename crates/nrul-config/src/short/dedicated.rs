//! The default `ServingCellConfig` of a cell, without PUCCH.

use serde_json::{Value, json};

use super::cell::{CellPlan, coreset, search_space};
use super::pusch_rows;
use super::sequence::without_nulls;
use crate::node::{Node, Result};

pub(super) fn serving_cell(cell: &CellPlan, harq_processes: i64) -> Result<Value> {
    let processes = (harq_processes != 8).then(|| format!("n{harq_processes}"));
    let bwp = json!({ "pusch-Config": { "setup": pusch(cell)? }, "srs-Config": { "setup": srs(cell)? } });
    let uplink_cbgs = code_block_groups(&cell.node.get("pusch.cbg"))?.map(|groups| {
        json!({ "setup": { "codeBlockGroupTransmission": { "setup": { "maxCodeBlockGroupsPerTransportBlock": groups } } } })
    });
    let uplink = without_nulls(json!({ "initialUplinkBWP": bwp, "pusch-ServingCellConfig": uplink_cbgs }));

    let downlink_cbgs = code_block_groups(&cell.node.get("pdsch.cbg"))?.map(|groups| {
        json!({ "setup": { "maxCodeBlockGroupsPerTransportBlock": groups, "codeBlockGroupFlushIndicator": false } })
    });
    let aggregation = cell.node.get("pdsch.repetitions").among(&[1, 2, 4, 8])?.filter(|&factor| factor > 1);
    Ok(without_nulls(json!({
        "initialDownlinkBWP": {
            "pdcch-Config": { "setup": pdcch(cell)? },
            "pdsch-Config": { "setup": without_nulls(json!({
                "dmrs-DownlinkForPDSCH-MappingTypeA": { "setup": {} },
                "resourceAllocation": "resourceAllocationType1",
                "rbg-Size": "config1",
                "prb-BundlingType": { "staticBundling": {} },
                "pdsch-AggregationFactor": aggregation.map(|factor| format!("n{factor}")),
            }))},
        },
        "uplinkConfig": cell.carrier.uplink_point_a.map(|_| uplink),
        "pdsch-ServingCellConfig": { "setup": without_nulls(json!({
            "nrofHARQ-ProcessesForPDSCH": processes,
            "codeBlockGroupTransmission": downlink_cbgs,
        }))},
        "tag-Id": 0,
    })))
}

/// `maxCodeBlockGroupsPerTransportBlock`; none for 0.
fn code_block_groups(key: &Node) -> Result<Option<String>> {
    Ok(key.among(&[0, 2, 4, 6, 8])?.filter(|&groups| groups > 0).map(|groups| format!("n{groups}")))
}

fn pdcch(cell: &CellPlan) -> Result<Value> {
    // At most 32 CCEs, which leaves the common search space room within the limits of TS 38.213 Table 10.1-3.
    let groups = (cell.carrier.prbs / 6).min(16);
    let room = [0, 1, 2, 3, 4].map(|level| i64::from((2 * groups) >> level));
    let mut candidates = std::array::from_fn(|level| room[level].min([0, 2, 4, 2, 1][level]));
    if let Some(key) = cell.node.get("pdcch.candidates").present() {
        let counts = key.items(5)?;
        key.ensure(counts.len() == 5, || "give five counts, for aggregation levels 1, 2, 4, 8 and 16".into())?;
        for ((count, given), room) in candidates.iter_mut().zip(counts).zip(room) {
            let allowed: Vec<i64> = [0, 1, 2, 3, 4, 5, 6, 8].into_iter().filter(|&count| count <= room).collect();
            *count = given.among(&allowed)?.unwrap_or_default();
        }
    }
    let fallback = cell.node.get("pdcch.fallback").flag()? == Some(true);
    let kind =
        json!({ "ue-Specific": { "dci-Formats": if fallback { "formats0-0-And-1-0" } else { "formats0-1-And-1-1" } } });
    Ok(
        json!({ "controlResourceSetToAddModList": [coreset(1, groups)], "searchSpacesToAddModList": [search_space(2, 1, candidates, kind)] }),
    )
}

fn layers(cell: &CellPlan) -> Result<u8> {
    Ok(cell.node.get("pusch.layers").whole(1..=4)?.unwrap_or(1))
}

fn pusch(cell: &CellPlan) -> Result<Value> {
    let node = cell.node.get("pusch");
    let table = node.get("mcs_table").name(&["qam64", "qam256", "qam64LowSE"])?.filter(|&name| name != "qam64");
    let precoding = node.get("transform_precoding").flag()? == Some(true);
    let layers = layers(cell)?;
    node.get("layers").ensure(layers == 1 || !precoding, || "transform precoding has one layer: use 1".into())?;
    let position = node.get("dmrs_additional_position").whole(0..=3u8)?.filter(|&position| position != 2);
    let dmrs = without_nulls(json!({ "dmrs-AdditionalPosition": position.map(|position| format!("pos{position}")) }));
    let mut config = without_nulls(json!({
        "txConfig": "codebook",
        "dmrs-UplinkForPUSCH-MappingTypeA": { "setup": dmrs },
        "pusch-PowerControl": { "p0-AlphaSets": [{ "p0-PUSCH-AlphaSetId": 0, "p0": 0, "alpha": "alpha1" }] },
        "resourceAllocation": "resourceAllocationType1",
        "mcs-Table": table,
        "mcs-TableTransformPrecoder": table,
        "transformPrecoder": if precoding { "enabled" } else { "disabled" },
        "codebookSubset": "nonCoherent",
        "maxRank": layers,
        "uci-OnPUSCH": { "setup": { "betaOffsets": { "semiStatic": {} }, "scaling": "f1" } },
    }));
    pusch_rows::add(&mut config, &node)?;
    Ok(config)
}

/// One aperiodic resource, which gives codebook-based PUSCH its antenna ports.
fn srs(cell: &CellPlan) -> Result<Value> {
    let ports = ["port1", "ports2", "ports4", "ports4"][usize::from(layers(cell)?) - 1];
    Ok(json!({
        "srs-ResourceSetToAddModList": [{
            "srs-ResourceSetId": 0,
            "srs-ResourceIdList": [0],
            "resourceType": { "aperiodic": { "aperiodicSRS-ResourceTrigger": 1, "slotOffset": cell.pattern.k2()[0] } },
            "usage": "codebook",
            "p0": -84,
        }],
        "srs-ResourceToAddModList": [{
            "srs-ResourceId": 0,
            "nrofSRS-Ports": ports,
            "transmissionComb": { "n2": { "combOffset-n2": 0, "cyclicShift-n2": 0 } },
            "resourceMapping": { "startPosition": 0, "nrofSymbols": "n1", "repetitionFactor": "n1" },
            "freqDomainPosition": 0,
            "freqDomainShift": 0,
            "freqHopping": { "c-SRS": 0, "b-SRS": 0, "b-hop": 0 },
            "groupOrSequenceHopping": "neither",
            "resourceType": { "aperiodic": {} },
            "sequenceId": cell.pci,
        }],
    }))
}
