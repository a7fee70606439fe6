//! `PDSCH-ConfigCommon`, `PDSCH-Config` and `SPS-Config`.

use nrul_core::Numerology;

use super::{csi_rs, rate_match};
use crate::node::{Node, Result};
use crate::{DownlinkDmrs, MappingType, McsTable, PdschCommon, PdschConfig, PdschFormatConfig, PdschTimeAllocation};
use crate::{DownlinkPtrs, PrbBundling, ResourceAllocation, SpsConfig, ZpCsiRs};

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
        scrambling_ids: [node.opt("scramblingID0"), node.opt("scramblingID1")],
        ptrs: node.get("phaseTrackingRS").present().map(|ptrs| self::ptrs(&ptrs)),
        low_papr: node.has("dmrs-Downlink-r16"),
    })
}

fn ptrs(node: &Node) -> DownlinkPtrs {
    DownlinkPtrs {
        prb_thresholds: node.ints("frequencyDensity").try_into().ok(),
        mcs_thresholds: node.ints("timeDensity").try_into().ok(),
        epre_ratio: node.int("epre-Ratio"),
        re_offset: u8::from_str_radix(node.word("resourceElementOffset").trim_start_matches("offset"), 2).unwrap_or(0),
    }
}

/// The bundling for each value of the DCI's indicator: the second set for 0, and the first for 1.
fn bundling(kind: &Node) -> [PrbBundling; 2] {
    let size = |key: &str| match kind.get(key).or(kind.get(&format!("{key}-r16"))).value()?.as_str()? {
        "n4" => Some(PrbBundling::Four),
        "wideband" => Some(PrbBundling::Wideband),
        "n2-wideband" => Some(PrbBundling::TwoOrWideband),
        _ => Some(PrbBundling::FourOrWideband),
    };
    ["bundleSizeSet2", "bundleSizeSet1"].map(|set| size("bundleSize").or_else(|| size(set)).unwrap_or_default())
}

/// The resources of the sets 1 to 3 of a list (TS 38.214 5.1.4.2).
fn aperiodic_zp_csi_rs(node: &Node, list: &str) -> [Vec<ZpCsiRs>; 3] {
    [1, 2, 3].map(|id| {
        let set = node.find(list, "zp-CSI-RS-ResourceSetId", Some(id));
        set.map(|set| csi_rs::zero_power_set(node, &set)).unwrap_or_default()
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
        qam1024: node.has("mcs-Table-r17"),
        aperiodic_zp_csi_rs: aperiodic_zp_csi_rs(&node, "aperiodic-ZP-CSI-RS-ResourceSetsToAddModList"),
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
        qam1024: node.has("mcs-TableDCI-1-2-r17"),
        aperiodic_zp_csi_rs: aperiodic_zp_csi_rs(&node, "aperiodicZP-CSI-RS-ResourceSetsToAddModListDCI-1-2-r16"),
        ..either_format(&node, "DCI-1-2-r16")
    };
    Ok(Some(PdschConfig {
        dci_1_1,
        dci_1_2,
        aggregation_factor: node.opt("pdsch-AggregationFactor").unwrap_or(1),
        rbg_config2: node.word("rbg-Size") == "config2",
        max_codewords: node.opt("maxNrofCodeWordsScheduledByDCI").unwrap_or(1),
        scrambling_id: node.opt("dataScramblingIdentityPDSCH"),
        rate_match_patterns: rate_match::patterns(&node),
        periodic_zp_csi_rs: csi_rs::zero_power_set(&node, &node.get("p-ZP-CSI-RS-ResourceSet")),
        has_semi_persistent_zp_csi_rs: !node.list("sp-ZP-CSI-RS-ResourceSetsToAddModList").is_empty(),
        minimum_k0: minimum_offsets(&node.ints("minimumSchedulingOffsetK0-r16")),
    }))
}

/// TS 38.212 Table 7.3.1.1.2-33: a second value that is not configured is 0.
pub(super) fn minimum_offsets(configured: &[u8]) -> Option<[u8; 2]> {
    Some([*configured.first()?, configured.get(1).copied().unwrap_or(0)])
}

/// The fields whose names differ between the formats only by a suffix.
fn either_format(node: &Node, suffix: &str) -> PdschFormatConfig {
    let key = |stem: &str| format!("{stem}{suffix}");
    let groups = ["rateMatchPatternGroup1", "rateMatchPatternGroup2"].map(|group| node.get(&key(group)));
    PdschFormatConfig {
        resource_allocation: resource_allocation(node.word(&key("resourceAllocation"))),
        type1_granularity: node.opt(&key("resourceAllocationType1Granularity")).unwrap_or(1),
        mcs_table: mcs_table(node.word(&key("mcs-Table"))),
        vrb_interleaver: node.has(&key("vrb-ToPRB-Interleaver")),
        dynamic_bundling: node.choice(&key("prb-BundlingType")).0.starts_with("dynamic"),
        rate_match_groups: groups.iter().filter(|group| group.value().is_some()).count() as u8,
        vrb_bundle_size: node.opt(&key("vrb-ToPRB-Interleaver")).unwrap_or(2),
        bundling: bundling(&node.choice(&key("prb-BundlingType")).1),
        rate_match_members: groups.map(|group| rate_match::group(&group)),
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
            low_se_table: node.has("mcs-Table"),
        })
    };
    bwp.get("sps-Config").ensure(single.is_none() || listed.len() == 0, || "give this or the list, not both".into())?;
    single.into_iter().chain(listed).map(read).collect()
}
