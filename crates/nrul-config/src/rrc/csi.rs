//! `CSI-MeasConfig`.

use nrul_core::{BwpId, CellIndex};

use super::csi_content::{self, MeasuredSet};
use super::csi_rs;
use crate::model::CsiResourceSetting;
use crate::model::{Cell, CsiConfig, CsiContent, CsiPucchResource, CsiQuantity, CsiReport, CsiReportKind};
use crate::node::{Node, Result};

/// Reads one cell's reports. `cells` has every cell's `CSI-MeasConfig`, since a report may measure another cell.
pub(super) fn read(index: CellIndex, node: &Node, cells: &[(CellIndex, Node)], pcell: &Cell) -> Result<CsiConfig> {
    let nodes = node.by_id("csi-ReportConfigToAddModList", "reportConfigId")?;
    let states = node.list("aperiodicTriggerStateList");
    let triggers: Vec<Node> = states.iter().flat_map(|state| state.list("associatedReportConfigInfoList")).collect();
    let reports = nodes.iter().map(|node| report(index, node, &triggers, cells, pcell)).collect::<Result<Vec<_>>>()?;

    let reference =
        |info: &Node| info.get("reportConfigId").reference("CSI report", reports.iter().map(|report| report.id));
    let state = |state: &Node| state.list("associatedReportConfigInfoList").iter().map(reference).collect();
    Ok(CsiConfig {
        trigger_bits: node.int("reportTriggerSize"),
        trigger_bits_0_2: node.int("reportTriggerSizeDCI-0-2-r16"),
        trigger_states: states.iter().map(state).collect::<Result<_>>()?,
        semi_persistent_states: semi_persistent_states(node, &reports)?,
        reports,
        resource_settings: csi_rs::settings(node),
    })
}

fn semi_persistent_states(node: &Node, reports: &[CsiReport]) -> Result<Vec<u8>> {
    let on_pusch = reports.iter().filter(|report| matches!(report.kind, CsiReportKind::SemiPersistentOnPusch { .. }));
    let known = on_pusch.map(|report| report.id);
    let report = |state: &Node| {
        state.get("associatedReportConfigInfo").reference("semi-persistent CSI report on PUSCH numbered", known.clone())
    };
    node.list("semiPersistentOnPUSCH-TriggerStateList").iter().map(report).collect()
}

fn report(
    index: CellIndex,
    node: &Node,
    triggers: &[Node],
    cells: &[(CellIndex, Node)],
    pcell: &Cell,
) -> Result<CsiReport> {
    let id = node.int("reportConfigId");
    let known = cells.iter().map(|(index, _)| index.get());
    let carrier = node.get("carrier").present().map_or(Ok(index.get()), |id| id.reference("serving cell", known))?;
    let measured = cells.iter().find(|(index, _)| index.get() == carrier);
    let settings = measured.map(|(_, config)| csi_rs::settings(config)).unwrap_or_default();

    let channel_setting = node.int("resourcesForChannelMeasurement");
    let setting = settings.iter().find(|setting| setting.id == channel_setting);
    let trigger = triggers.iter().find(|info| info.opt("reportConfigId") == Some(id));
    let set = setting.and_then(|setting| measured_set(setting, csi_content::quantity(node), trigger));
    let set = set.unwrap_or(MeasuredSet { resources: 1, ports: 1, one_beam: false });

    let content = csi_content::read(node, set);
    let formats = ["cqi", "pmi"].map(|part| node.word(&format!("reportFreqConfiguration.{part}-FormatIndicator")));
    Ok(CsiReport {
        id,
        carrier: CellIndex::new(carrier).unwrap_or_default(),
        kind: kind(node, pcell)?,
        quantity: match content {
            CsiContent::None => CsiQuantity::None,
            CsiContent::Beams(_) => CsiQuantity::Beam,
            CsiContent::Channel(_) => CsiQuantity::Channel,
        },
        subband: formats.iter().any(|format| format.starts_with("subband")),
        ports: set.ports,
        resources: set.resources,
        typical_bits: content.sizes(content.lowest_rank()).part1.0 as u16,
        cell: index,
        bwp: setting.map_or(BwpId::ZERO, |setting| setting.bwp),
        content,
        channel_setting,
        im_setting: node.opt("csi-IM-ResourcesForInterference"),
        nzp_interference_setting: node.opt("nzp-CSI-RS-ResourcesForInterference"),
        has_port_indication: node.has("non-PMI-PortIndication"),
    })
}

fn kind(node: &Node, pcell: &Cell) -> Result<CsiReportKind> {
    let (name, config) = node.choice("reportConfigType");
    let offsets = |format: &str| {
        let own = node.ints(&format!("{name}-v1610.reportSlotOffsetListDCI-{format}-r16"));
        if own.is_empty() { config.ints("reportSlotOffsetList") } else { own }
    };
    let periodicity = config.periodicity("reportSlotConfig").unwrap_or_default();

    Ok(match name {
        "aperiodic" => CsiReportKind::Aperiodic { slot_offsets: offsets("0-1"), slot_offsets_0_2: offsets("0-2") },
        "semiPersistentOnPUSCH" => CsiReportKind::SemiPersistentOnPusch {
            period_slots: node
                .opt("semiPersistentOnPUSCH-v1530.reportSlotConfig-v1530")
                .unwrap_or(config.int("reportSlotConfig")),
            slot_offsets: offsets("0-1"),
            slot_offsets_0_2: offsets("0-2"),
            p0_alpha_set: config.int("p0alpha"),
        },
        "semiPersistentOnPUCCH" => {
            CsiReportKind::SemiPersistentOnPucch { periodicity, resources: pucch_resources(&config, pcell)? }
        }
        _ => CsiReportKind::Periodic { periodicity, resources: pucch_resources(&config, pcell)? },
    })
}

fn pucch_resources(config: &Node, pcell: &Cell) -> Result<Vec<CsiPucchResource>> {
    let resource = |entry: &Node| {
        let bwp = entry.int("uplinkBandwidthPartId");
        let pucch = pcell.uplink.as_ref().and_then(|uplink| uplink.bwp(bwp)?.pucch.as_ref());
        let long =
            pucch.into_iter().flat_map(|pucch| &pucch.resources).filter(|resource| resource.format.number() >= 2);
        let resource =
            entry.get("pucch-Resource").reference("PUCCH resource of format 2, 3 or 4 numbered", long.map(|r| r.id))?;
        Ok(CsiPucchResource { bwp, resource })
    };
    config.list("pucch-CSI-ResourceList").iter().map(resource).collect()
}

/// The set that the report's first trigger state chooses from its setting, or else the first set.
fn measured_set(setting: &CsiResourceSetting, quantity: &str, trigger: Option<&Node>) -> Option<MeasuredSet> {
    let place = |key| trigger.and_then(|info| info.opt::<usize>(key)).map_or(0, |number| number - 1);
    let csi_rs = setting.nzp_sets.get(place("resourcesForChannel.nzp-CSI-RS.resourceSet")).and_then(|set| {
        let ports = set.resources.first()?.mapping.ports;
        Some(MeasuredSet { resources: set.resources.len() as u8, ports, one_beam: set.repetition })
    });
    let ssb = setting.ssb_sets.get(place("resourcesForChannel.csi-SSB-ResourceSet"));
    let ssb = ssb.map(|blocks| MeasuredSet { resources: blocks.len() as u8, ports: 1, one_beam: false });
    if quantity.starts_with("ssb") { ssb.or(csi_rs) } else { csi_rs.or(ssb) }
}
