//! From checked RRC trees to the model, with the defaults of TS 38.331 and the checks that span fields.

mod bwp;
mod bwp_source;
mod cell;
mod csi;
mod csi_content;
mod csi_rs;
mod pdcch;
mod pdsch;
mod pucch;
mod pusch;
mod rate_match;
mod secondary;
pub(crate) mod signalled;
mod slot_formats;
mod srs;
pub(crate) mod ssb;
pub(crate) mod tdd;
mod unsupported;

use nrul_core::{CellIndex, Pci, Rnti};
use serde_json::Value;

pub(crate) use self::bwp::Carriers;
pub(crate) use self::cell::first_band;
use crate::node::{Node, Result};
use crate::{Cell, Codebook, GroupRnti, HarqAckConfig, MulticastConfig, Scheduling, TpcRntis, UeConfig};

/// Reads `physCellId`, `sib1` or `servingCellConfigCommon`, and `cellGroupConfig`.
pub(crate) fn read(tree: &Value) -> Result<UeConfig> {
    let pscell_index = secondary::pscell_index(&Node::root(tree).get("cellGroupConfig"))?;
    let renumbered = pscell_index.map(|pscell| secondary::with_pscell_first(tree, pscell));
    let root = Node::root(renumbered.as_ref().unwrap_or(tree));
    unsupported::refuse(&root)?;

    let group = root.get("cellGroupConfig");
    let physical = group.get("physicalCellGroupConfig");
    let mac = group.get("mac-CellGroupConfig");
    Ok(UeConfig {
        cs_rnti: physical.opt("cs-RNTI").map(Rnti),
        mcs_c_rnti: physical.opt("mcs-C-RNTI").map(Rnti),
        sp_csi_rnti: physical.opt("sp-CSI-RNTI").map(Rnti),
        tpc_rntis: TpcRntis {
            pusch: physical.opt("tpc-PUSCH-RNTI").map(Rnti),
            pucch: physical.opt("tpc-PUCCH-RNTI").map(Rnti),
            srs: physical.opt("tpc-SRS-RNTI").map(Rnti),
        },
        cells: cells(&root, &group)?,
        pscell_index,
        harq_ack: harq_ack(&physical),
        multicast: multicast(&physical.get("multicastConfig-r17"), &mac),
        p_nr_fr1_dbm: physical.opt("p-NR-FR1"),
        skip_uplink_tx_dynamic: mac.has("skipUplinkTxDynamic") || mac.has("enhancedSkipUplinkTxDynamic-r16"),
        ..UeConfig::default()
    })
}

fn cells(root: &Node, group: &Node) -> Result<Vec<Cell>> {
    let common = root.get("sib1.servingCellConfigCommon").or(root.get("servingCellConfigCommon"));
    let common = common.required("the primary cell needs it, alone or inside `sib1`")?;
    let pci = root.get("physCellId");
    if let (Some(inner), Some(outer)) = (common.opt::<u16>("physCellId"), pci.number::<u16>()) {
        pci.ensure(inner == outer, || format!("{outer} differs from servingCellConfigCommon's {inner}: remove one"))?;
    }
    root.get("ssb").ensure(!root.has("ssb") || root.has("sib1"), || "it goes with `sib1`: remove it".into())?;
    common.get("uplinkConfigCommon").required("the primary cell carries PUCCH")?;
    let mut sources = vec![(CellIndex::ZERO, common, group.get("spCellConfig.spCellConfigDedicated"))];
    for scell in group.by_id("sCellToAddModList", "sCellIndex")? {
        let common = scell.get("sCellConfigCommon").required("a new cell needs it")?;
        common.get("physCellId").required("a new cell needs it")?;
        sources.push((
            CellIndex::new(scell.int("sCellIndex")).unwrap_or_default(),
            common,
            scell.get("sCellConfigDedicated"),
        ));
    }
    let read = |(index, common, dedicated): &(CellIndex, Node, Node)| {
        let pci = common.get("physCellId").or(pci.clone()).required("every scrambling sequence depends on it")?;
        let pci = pci.number().and_then(Pci::new).unwrap_or_default();
        let detected = if *index == CellIndex::ZERO { ssb::read(&root.get("ssb"), pci)? } else { None };
        cell::read(*index, pci, detected, common, dedicated)
    };
    let mut cells = sources.iter().map(read).collect::<Result<Vec<_>>>()?;
    for cell in &mut cells[1..] {
        let scell = group.find("sCellToAddModList", "sCellIndex", Some(cell.index.get().into()));
        cell.scell_activated = scell.is_some_and(|scell| scell.has("sCellState-r16"));
    }

    let own = cells.iter().filter(|cell| matches!(cell.scheduling, Scheduling::Own { .. }));
    let schedulers: Vec<u8> = own.map(|cell| cell.index.get()).collect();
    let measured: Vec<_> =
        sources.iter().map(|(index, _, dedicated)| (*index, dedicated.get("csi-MeasConfig"))).collect();
    for (at, (index, _, dedicated)) in sources.iter().enumerate() {
        if let Some(other) = dedicated.get("crossCarrierSchedulingConfig.schedulingCellInfo.other").present() {
            other.get("schedulingCellId").reference("self-scheduled cell", schedulers.iter().copied())?;
        }
        sps_resources(dedicated, &cells[0])?;
        let has_pucch = cells[at].uplink.iter().flat_map(|uplink| &uplink.bwps).any(|bwp| bwp.pucch.is_some());
        dedicated.get("uplinkConfig").ensure(at == 0 || !has_pucch, || {
            "nrul does not support a second PUCCH cell: remove its pucch-Config".into()
        })?;
        cells[at].csi = csi::read(*index, &measured[at].1, &measured, &cells[0])?;
    }
    Ok(cells)
}

/// Each `n1PUCCH-AN` of a cell names a resource of the primary cell.
fn sps_resources(dedicated: &Node, pcell: &Cell) -> Result<()> {
    let pucchs = pcell.uplink.iter().flat_map(|uplink| &uplink.bwps).filter_map(|bwp| bwp.pucch.as_ref());
    let known = pucchs.flat_map(|pucch| &pucch.resources).map(|resource| resource.id);
    let others = dedicated.list("downlinkBWP-ToAddModList").into_iter().map(|bwp| bwp.get("bwp-Dedicated"));
    for bwp in others.chain([dedicated.get("initialDownlinkBWP")]) {
        let configs = bwp.list("sps-ConfigToAddModList-r16").into_iter().chain([bwp.get("sps-Config")]);
        for id in configs.filter_map(|sps| sps.get("n1PUCCH-AN").present()) {
            id.reference("PUCCH resource", known.clone())?;
        }
    }
    Ok(())
}

fn codebook(name: &str) -> Codebook {
    match name {
        "semiStatic" => Codebook::SemiStatic,
        "enhancedDynamic" => Codebook::EnhancedDynamic,
        _ => Codebook::Dynamic,
    }
}

fn harq_ack(physical: &Node) -> HarqAckConfig {
    let enhanced = physical.has("pdsch-HARQ-ACK-Codebook-r16");
    HarqAckConfig {
        codebook: codebook(physical.word(if enhanced {
            "pdsch-HARQ-ACK-Codebook-r16"
        } else {
            "pdsch-HARQ-ACK-Codebook"
        })),
        dedicated: physical.has("pdsch-HARQ-ACK-Codebook"),
        spatial_bundling_pucch: physical.has("harq-ACK-SpatialBundlingPUCCH"),
        spatial_bundling_pusch: physical.has("harq-ACK-SpatialBundlingPUSCH"),
        nfi_total_dai_included: physical.has("nfi-TotalDAI-Included-r16"),
        ul_total_dai_included: physical.has("ul-TotalDAI-Included-r16"),
        one_shot: physical.has("pdsch-HARQ-ACK-OneShotFeedback-r16"),
        one_shot_ndi: physical.has("pdsch-HARQ-ACK-OneShotFeedbackNDI-r16"),
        one_shot_cbg: physical.has("pdsch-HARQ-ACK-OneShotFeedbackCBG-r16"),
        dai_in_0_2: physical.has("downlinkAssignmentIndexDCI-0-2-r16"),
        dai_bits_1_2: physical.int("downlinkAssignmentIndexDCI-1-2-r16"),
    }
}

fn multicast(config: &Node, mac: &Node) -> Option<MulticastConfig> {
    let group_rnti = |entry: &Node| GroupRnti {
        rnti: Rnti(entry.int("groupCommon-RNTI-r17.g-RNTI")),
        feedback: entry.has("harq-FeedbackEnablerMulticast-r17"),
        aggregation_factor: entry.opt("pdsch-AggregationFactor-r17").unwrap_or(1),
    };
    let g_rntis: Vec<_> = mac.list("g-RNTI-ConfigToAddModList-r17").iter().map(group_rnti).collect();
    let codebooks = config.list("pdsch-HARQ-ACK-CodebookListMulticast-r17");
    (!g_rntis.is_empty()).then(|| MulticastConfig {
        g_rntis,
        codebook: codebooks.first().and_then(|name| name.value()?.as_str()).map(codebook),
        type1_generation_mode1: config.word("type1CodebookGenerationMode-r17") == "mode1",
    })
}
