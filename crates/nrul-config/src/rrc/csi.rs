//! `CSI-MeasConfig`.

use nrul_core::CellIndex;

use crate::node::{Node, Result};
use crate::{Cell, CsiConfig, CsiPucchResource, CsiQuantity, CsiReport, CsiReportKind};

/// Reads one cell's reports. `cells` has every cell's `CSI-MeasConfig`, since a report may measure another cell.
pub(super) fn read(index: CellIndex, node: &Node, cells: &[(CellIndex, Node)], pcell: &Cell) -> Result<CsiConfig> {
    let nodes = node.by_id("csi-ReportConfigToAddModList", "reportConfigId")?;
    let reports = nodes.iter().map(|report| self::report(index, report, cells, pcell)).collect::<Result<Vec<_>>>()?;
    let reference =
        |info: &Node| info.get("reportConfigId").reference("CSI report", reports.iter().map(|report| report.id));
    let state = |state: &Node| state.list("associatedReportConfigInfoList").iter().map(reference).collect();
    Ok(CsiConfig {
        trigger_bits: node.int("reportTriggerSize"),
        trigger_bits_0_2: node.int("reportTriggerSizeDCI-0-2-r16"),
        trigger_states: node.list("aperiodicTriggerStateList").iter().map(state).collect::<Result<_>>()?,
        reports,
    })
}

fn report(index: CellIndex, node: &Node, cells: &[(CellIndex, Node)], pcell: &Cell) -> Result<CsiReport> {
    let known = cells.iter().map(|(index, _)| index.get());
    let carrier = node.get("carrier").present().map_or(Ok(index.get()), |id| id.reference("serving cell", known))?;
    let measured = cells.iter().find(|(index, _)| index.get() == carrier);
    let (resources, ports) = measured.and_then(|(_, config)| channel_resources(config, node)).unwrap_or((1, 1));
    let name = node.choice("reportQuantity").0;
    let quantity = match name {
        _ if name.ends_with("RSRP") || node.has("reportQuantity-r16") || node.has("reportQuantity-r17") => {
            CsiQuantity::Beam
        }
        "none" => CsiQuantity::None,
        _ => CsiQuantity::Channel,
    };
    let formats = ["cqi", "pmi"].map(|part| node.word(&format!("reportFreqConfiguration.{part}-FormatIndicator")));
    Ok(CsiReport {
        id: node.int("reportConfigId"),
        carrier: CellIndex::new(carrier).unwrap_or_default(),
        kind: kind(node, pcell)?,
        quantity,
        subband: formats.iter().any(|format| format.starts_with("subband")),
        ports,
        resources,
        typical_bits: match quantity {
            CsiQuantity::None => 0,
            CsiQuantity::Beam => {
                let beams = node.opt::<u16>("groupBasedBeamReporting.disabled.nrofReportedRS").unwrap_or(1);
                beams * (width(resources.into()) + 4) + 3
            }
            CsiQuantity::Channel => width(resources.into()) + wideband_bits(node, name, ports),
        },
    })
}

fn kind(node: &Node, pcell: &Cell) -> Result<CsiReportKind> {
    let (name, config) = node.choice("reportConfigType");
    if name == "aperiodic" {
        let offsets = |format: &str| {
            let own = node.ints(&format!("aperiodic-v1610.reportSlotOffsetListDCI-{format}-r16"));
            if own.is_empty() { config.ints("reportSlotOffsetList") } else { own }
        };
        return Ok(CsiReportKind::Aperiodic { slot_offsets: offsets("0-1"), slot_offsets_0_2: offsets("0-2") });
    }
    let resource = |entry: &Node| {
        let bwp = entry.int("uplinkBandwidthPartId");
        let pucch = pcell.uplink.as_ref().and_then(|uplink| uplink.bwp(bwp)?.pucch.as_ref());
        let long =
            pucch.into_iter().flat_map(|pucch| &pucch.resources).filter(|resource| resource.format.number() >= 2);
        let resource =
            entry.get("pucch-Resource").reference("PUCCH resource of format 2, 3 or 4 numbered", long.map(|r| r.id))?;
        Ok(CsiPucchResource { bwp, resource })
    };
    Ok(CsiReportKind::Periodic {
        periodicity: config.periodicity("reportSlotConfig").unwrap_or_default(),
        resources: config.list("pucch-CSI-ResourceList").iter().map(resource).collect::<Result<_>>()?,
    })
}

/// How many resources the report's first set for channel measurement has, and their antenna ports.
fn channel_resources(config: &Node, report: &Node) -> Option<(u8, u8)> {
    let first = |node: &Node, list| node.ints::<i64>(list).first().copied();
    let setting = config.find(
        "csi-ResourceConfigToAddModList",
        "csi-ResourceConfigId",
        report.opt("resourcesForChannelMeasurement"),
    )?;
    let sets = setting.get("csi-RS-ResourceSetList.nzp-CSI-RS-SSB");
    if let Some(set) = config.find(
        "nzp-CSI-RS-ResourceSetToAddModList",
        "nzp-CSI-ResourceSetId",
        first(&sets, "nzp-CSI-RS-ResourceSetList"),
    ) {
        let resource = config.find(
            "nzp-CSI-RS-ResourceToAddModList",
            "nzp-CSI-RS-ResourceId",
            first(&set, "nzp-CSI-RS-Resources"),
        )?;
        return Some((set.list("nzp-CSI-RS-Resources").len() as u8, resource.int("resourceMapping.nrofPorts")));
    }
    let set = config.find(
        "csi-SSB-ResourceSetToAddModList",
        "csi-SSB-ResourceSetId",
        first(&sets, "csi-SSB-ResourceSetList"),
    )?;
    Some((set.list("csi-SSB-ResourceList").len() as u8, 1))
}

/// The bits that tell `count` values apart.
fn width(count: u32) -> u16 {
    count.next_power_of_two().ilog2() as u16
}

/// RI, PMI and CQI for rank 1 with the Type I single-panel codebook (TS 38.212 Tables 6.3.1.1.2-1 and -3).
/// Above four ports the PMI is taken as that of one row of antennas.
fn wideband_bits(node: &Node, quantity: &str, ports: u8) -> u16 {
    let type1 = node.get("codebookConfig.codebookType.type1");
    let allowed = type1.get("subType.typeI-SinglePanel.typeI-SinglePanel-ri-Restriction").bits().count_ones();
    let ri = width(if allowed == 0 { ports.into() } else { allowed.min(ports.into()) });
    let pmi = match ports {
        _ if !quantity.contains("PMI") && !quantity.contains("i1") => 0,
        ..=1 => 0,
        2 => 2,
        _ => width(2 * u32::from(ports)) + 2 + u16::from(type1.int::<u8>("codebookMode") == 2),
    };
    ri + pmi + if quantity.contains("CQI") { 4 } else { 0 }
}
