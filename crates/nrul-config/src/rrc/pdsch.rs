//! `PDSCH-ConfigCommon`, `PDSCH-Config` and `SPS-Config`.

use nrul_core::Numerology;

use crate::node::{Node, Result};
use crate::{DownlinkDmrs, MappingType, McsTable, PdschCommon, PdschConfig, PdschFormatConfig, PdschTimeAllocation};
use crate::{ResourceAllocation, SpsConfig};

pub(super) fn mapping(name: &str) -> MappingType {
    if name == "typeA" { MappingType::A } else { MappingType::B }
}

pub(super) fn resource_allocation(name: &str) -> ResourceAllocation {
    match name {
        "resourceAllocationType0" => ResourceAllocation::Type0,
        "dynamicSwitch" => ResourceAllocation::DynamicSwitch,
        _ => ResourceAllocation::Type1,
    }
}

pub(super) fn mcs_table(name: &str) -> McsTable {
    match name {
        "qam256" => McsTable::Qam256,
        "qam64LowSE" => McsTable::Qam64LowSe,
        _ => McsTable::Qam64,
    }
}

fn time_allocations(list: &Node) -> Result<Vec<PdschTimeAllocation>> {
    let row = |row: &Node| {
        let suffix = if row.has("mappingType") { "" } else { "-r16" };
        let [k0, kind, sliv] = ["k0", "mappingType", "startSymbolAndLength"].map(|key| format!("{key}{suffix}"));
        Ok(PdschTimeAllocation::new(row.int(&k0), mapping(row.word(&kind)), row.sliv(&sliv)?))
    };
    list.entries().iter().map(row).collect()
}

pub(super) fn common(node: &Node) -> Result<PdschCommon> {
    Ok(PdschCommon { time_allocations: time_allocations(&node.get("pdsch-TimeDomainAllocationList"))? })
}

fn dmrs(node: Node) -> Option<DownlinkDmrs> {
    node.present().map(|node| DownlinkDmrs {
        type2: node.has("dmrs-Type"),
        additional_position: node.opt("dmrs-AdditionalPosition").unwrap_or(2),
        max_length: node.opt("maxLength").unwrap_or(1),
    })
}

pub(super) fn dedicated(node: Node) -> Result<Option<PdschConfig>> {
    let Some(node) = node.present() else { return Ok(None) };
    let list = node.get("pdsch-TimeDomainAllocationList-r16").or(node.get("pdsch-TimeDomainAllocationList"));
    let dci_1_1 = PdschFormatConfig {
        time_allocations: time_allocations(&list)?,
        dmrs_a: dmrs(node.get("dmrs-DownlinkForPDSCH-MappingTypeA")),
        dmrs_b: dmrs(node.get("dmrs-DownlinkForPDSCH-MappingTypeB")),
        aperiodic_zp_csi_rs_sets: node.list("aperiodic-ZP-CSI-RS-ResourceSetsToAddModList").len() as u8,
        harq_bits: node.opt("harq-ProcessNumberSizeDCI-1-1-r17").unwrap_or(4),
        rv_bits: 2,
        antenna_ports_present: true,
        dmrs_sequence_init_present: true,
        ..either_format(&node, "")
    };
    let dci_1_2 = PdschFormatConfig {
        time_allocations: time_allocations(&node.get("pdsch-TimeDomainAllocationListDCI-1-2-r16").or(list))?,
        dmrs_a: dmrs(node.get("dmrs-DownlinkForPDSCH-MappingTypeA-DCI-1-2-r16")),
        dmrs_b: dmrs(node.get("dmrs-DownlinkForPDSCH-MappingTypeB-DCI-1-2-r16")),
        aperiodic_zp_csi_rs_sets: node.list("aperiodicZP-CSI-RS-ResourceSetsToAddModListDCI-1-2-r16").len() as u8,
        harq_bits: node
            .opt("harq-ProcessNumberSizeDCI-1-2-v1700")
            .unwrap_or(node.int("harq-ProcessNumberSizeDCI-1-2-r16")),
        rv_bits: node.int("numberOfBitsForRV-DCI-1-2-r16"),
        antenna_ports_present: node.has("antennaPortsFieldPresenceDCI-1-2-r16"),
        dmrs_sequence_init_present: node.has("dmrs-SequenceInitializationDCI-1-2-r16"),
        ..either_format(&node, "DCI-1-2-r16")
    };
    Ok(Some(PdschConfig {
        dci_1_1,
        dci_1_2,
        aggregation_factor: node.opt("pdsch-AggregationFactor").unwrap_or(1),
        rbg_config2: node.word("rbg-Size") == "config2",
        max_codewords: node.opt("maxNrofCodeWordsScheduledByDCI").unwrap_or(1),
    }))
}

/// The fields whose names differ between the formats only by a suffix.
fn either_format(node: &Node, suffix: &str) -> PdschFormatConfig {
    let key = |stem: &str| format!("{stem}{suffix}");
    PdschFormatConfig {
        resource_allocation: resource_allocation(node.word(&key("resourceAllocation"))),
        type1_granularity: node.opt(&key("resourceAllocationType1Granularity")).unwrap_or(1),
        mcs_table: mcs_table(node.word(&key("mcs-Table"))),
        vrb_interleaver: node.has(&key("vrb-ToPRB-Interleaver")),
        dynamic_bundling: node.choice(&key("prb-BundlingType")).0.starts_with("dynamic"),
        rate_match_groups: ["rateMatchPatternGroup1", "rateMatchPatternGroup2"]
            .map(|g| u8::from(node.has(&key(g))))
            .iter()
            .sum(),
        ..PdschFormatConfig::default()
    }
}

pub(super) fn sps(bwp: &Node, scs: Numerology) -> Result<Vec<SpsConfig>> {
    let single = bwp.get("sps-Config").present().map(|node| (node, false));
    let listed = bwp.by_id("sps-ConfigToAddModList-r16", "sps-ConfigIndex-r16")?.into_iter().map(|node| (node, true));
    let read = |(node, listed): (Node, bool)| {
        let in_ms = node.opt::<u32>("periodicity").map(|ms| ms << scs.mu());
        let spare = || node.get("periodicity").fault("a spare value is no period: use ms10 to ms640");
        Ok(SpsConfig {
            index: node.int("sps-ConfigIndex-r16"),
            period_slots: node.opt("periodicityExt-r16").or(in_ms).ok_or_else(spare)?,
            harq_processes: node.opt("nrofHARQ-Processes-v1710").unwrap_or(node.int("nrofHARQ-Processes")),
            harq_offset: node.opt("harq-ProcID-Offset-v1700").unwrap_or(node.int("harq-ProcID-Offset-r16")),
            pucch_resource: node.opt("n1PUCCH-AN"),
            aggregation_factor: node.opt("pdsch-AggregationFactor-r16"),
            listed,
        })
    };
    bwp.get("sps-Config").ensure(single.is_none() || listed.len() == 0, || "give this or the list, not both".into())?;
    single.into_iter().chain(listed).map(read).collect()
}
