//! `PDCCH-ConfigCommon` and `PDCCH-Config`.

use std::collections::BTreeMap;

use nrul_core::{CellIndex, Pci, PrbRange};

use super::bwp_source::BwpSource;
use crate::node::{Node, Result};
use crate::{Cell, Coreset, DciFormats, GroupTpc, Interleaving, PdcchConfig, SearchSpace, TpcBlock};

pub(super) fn read(
    cell: &Cell,
    crbs: PrbRange,
    source: &BwpSource,
    initial: Option<&PdcchConfig>,
) -> Result<PdcchConfig> {
    let common = source.common.get("pdcch-ConfigCommon");
    let dedicated =
        ["pdcch-Config", "cfr-ConfigMulticast-r17.pdcch-ConfigMulticast-r17"].map(|key| source.dedicated.get(key));

    // A dedicated CORESET or search space replaces a common one of the same identity.
    let mut coreset_nodes: Vec<Node> = common.get("commonControlResourceSet").present().into_iter().collect();
    let mut lists =
        vec![(&common, ["commonSearchSpaceList", "commonSearchSpaceListExt-r16", "commonSearchSpaceListExt2-r17"])];
    for config in &dedicated {
        coreset_nodes.extend(config.list("controlResourceSetToAddModList"));
        coreset_nodes.extend(config.list("controlResourceSetToAddModListSizeExt-v1610"));
        lists.push((
            config,
            ["searchSpacesToAddModList", "searchSpacesToAddModListExt-r16", "searchSpacesToAddModListExt-v1700"],
        ));
    }
    let coresets = coreset_nodes.iter().map(|node| coreset(node, cell.pci, crbs).map(|coreset| (coreset.id, coreset)));
    let mut coresets = coresets.collect::<Result<BTreeMap<_, _>>>()?;

    let mut search_spaces = BTreeMap::new();
    let mut monitors_preemption = false;
    for (config, [list, r16, r17]) in lists {
        config.by_id(list, "searchSpaceId")?;
        for ((node, r16), (_, r17)) in config.list_with(list, r16).into_iter().zip(config.list_with(list, r17)) {
            let id = r16.get("controlResourceSetId-r16").or(node.get("controlResourceSetId"));
            let space = search_space(&node, id.number().unwrap_or(0), &r17)?;
            if let Some(shared) = initial.and_then(|pdcch| pdcch.coreset(space.coreset)) {
                coresets.entry(shared.id).or_insert(*shared);
            }
            if space.formats != DciFormats::default() {
                id.reference("CORESET", [0].into_iter().chain(coresets.keys().copied()))?;
                let duration = coresets.get(&space.coreset).map_or(1, |coreset| coreset.duration);
                node.get("monitoringSymbolsWithinSlot").ensure(space.symbols >> (15 - duration) == 0, || {
                    format!("a CORESET of {duration} symbols would run past the slot: start it earlier")
                })?;
            }
            monitors_preemption |= node.has("searchSpaceType.common.dci-Format2-1");
            search_spaces.insert(space.id, space);
        }
    }
    Ok(PdcchConfig {
        coreset_zero: common.opt("controlResourceSetZero").or(initial.and_then(|pdcch| pdcch.coreset_zero)),
        search_space_zero: common.opt("searchSpaceZero").or(initial.and_then(|pdcch| pdcch.search_space_zero)),
        coresets: coresets.into_values().collect(),
        search_spaces: search_spaces.into_values().collect(),
        ra_search_space: common.opt("ra-SearchSpace"),
        sib1_search_space: common.opt("searchSpaceSIB1"),
        other_si_search_space: common.opt("searchSpaceOtherSystemInformation"),
        group_tpc: group_tpc(cell.index, &dedicated[0]),
        preemption_bits: dedicated[0].opt("downlinkPreemption.dci-PayloadSize").filter(|_| monitors_preemption),
    })
}

fn group_tpc(own: CellIndex, config: &Node) -> GroupTpc {
    let block = |first_bit: Option<u8>, cell| first_bit.map(|bit| TpcBlock { cell, position: bit - 1 });
    let target = config.opt("tpc-PUSCH.targetCell").and_then(CellIndex::new).unwrap_or(own);
    GroupTpc {
        pusch: block(config.opt("tpc-PUSCH.tpc-Index"), target),
        pucch: block(config.opt("tpc-PUCCH.tpc-IndexPCell"), CellIndex::ZERO),
        srs: block(config.opt("tpc-SRS.startingBitOfFormat2-3"), own),
        srs_request: config.opt("tpc-SRS.fieldTypeFormat2-3") == Some(1),
    }
}

/// The candidates for aggregation levels 1, 2, 4, 8 and 16.
fn candidates(counts: &Node) -> [u8; 5] {
    [1, 2, 4, 8, 16].map(|level| counts.int(&format!("aggregationLevel{level}")))
}

fn coreset(node: &Node, pci: Pci, bwp: PrbRange) -> Result<Coreset> {
    let interleaved = node.get("cce-REG-MappingType.interleaved");
    let coreset = Coreset {
        id: node.opt("controlResourceSetId-v1610").unwrap_or(node.int("controlResourceSetId")),
        groups: node.get("frequencyDomainResources").bits(),
        first_crb: node.opt::<u16>("rb-Offset-r16").map_or(bwp.start.next_multiple_of(6), |offset| bwp.start + offset),
        duration: node.int("duration"),
        interleaving: interleaved.clone().present().map(|mapping| Interleaving {
            bundle_size: mapping.int("reg-BundleSize"),
            rows: mapping.int("interleaverSize"),
            shift: mapping.opt("shiftIndex").unwrap_or(pci.get()),
        }),
        wideband_precoding: node.word("precoderGranularity") == "allContiguousRBs",
        scrambling_id: node.opt("pdcch-DMRS-ScramblingID"),
        tci_present: node.has("tci-PresentInDCI"),
        tci_bits_1_2: node.int("tci-PresentDCI-1-2-r16"),
    };
    node.get("controlResourceSetId")
        .ensure(coreset.id != 0, || "0 belongs to the MIB's CORESET: use 1 to 11".into())?;
    let room = bwp.end().saturating_sub(coreset.first_crb) / 6;
    node.get("frequencyDomainResources").ensure(coreset.groups != 0 && coreset.groups >> room == 0, || {
        format!("the BWP holds {room} groups of six blocks: set one or more of the first {room} bits, and no other")
    })?;
    if let Some(Interleaving { bundle_size, rows, .. }) = coreset.interleaving {
        let regs = 6 * coreset.cces();
        let fits = bundle_size.is_multiple_of(coreset.duration) && regs.is_multiple_of((bundle_size * rows).into());
        interleaved.ensure(fits, || {
            format!(
                "{regs} REGs over {} symbols do not fill {rows} rows of bundles of {bundle_size} (TS 38.211 7.3.2.2)",
                coreset.duration
            )
        })?;
    }
    Ok(coreset)
}

fn search_space(node: &Node, coreset: u8, r17: &Node) -> Result<SearchSpace> {
    let (kind, config) = node.choice("searchSpaceType");
    let formats = config.word(if config.has("dci-FormatsExt-r16") { "dci-FormatsExt-r16" } else { "dci-Formats" });
    let f4_1 = r17.has("searchSpaceType-r17.common-r17.dci-Format4-1-r17");
    let space = SearchSpace {
        id: node.int("searchSpaceId"),
        coreset,
        periodicity: node.periodicity("monitoringSlotPeriodicityAndOffset").unwrap_or_default(),
        duration: node.opt("duration").unwrap_or(1),
        symbols: node.get("monitoringSymbolsWithinSlot").bits() as u16,
        candidates: candidates(&node.get("nrofCandidates")),
        common: kind == "common" || f4_1,
        formats: DciFormats {
            f0_0_and_1_0: config.has("dci-Format0-0-AndFormat1-0") || formats.contains("0-0"),
            f0_1_and_1_1: formats.contains("0-1"),
            f0_2_and_1_2: formats.contains("0-2"),
            f4_1,
            f2_0: config.has("dci-Format2-0"),
            f2_2: config.has("dci-Format2-2"),
            f2_3: config.has("dci-Format2-3"),
        },
        slot_format_candidates: candidates(&config.get("dci-Format2-0.nrofCandidates-SFI")),
    };
    node.get("searchSpaceId").ensure(space.id != 0, || "0 belongs to the MIB's search space: use 1 to 39".into())?;
    if space.formats != DciFormats::default() {
        for key in ["monitoringSlotPeriodicityAndOffset", "monitoringSymbolsWithinSlot", "nrofCandidates"] {
            node.get(key).required("the search space is monitored")?;
        }
    }
    Ok(space)
}
