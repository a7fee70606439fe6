//! What in a configuration the PDSCH receiver cannot decode.

use nrul_config::{Cell, CsiResourceType, DownlinkBwp, PdschConfig, RateMatchResources, UeConfig};
use nrul_core::BwpId;

/// A part of a configuration that keeps its PDSCHs from being decoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: a PDSCH cannot be decoded with {feature}: configure the cell without it, or use stand-in ACKs")]
#[non_exhaustive]
pub struct Undecodable {
    /// The RRC field.
    pub field: String,
    /// What it turns on.
    pub feature: &'static str,
}

/// Passes if the receiver can decode the primary cell's PDSCHs, but for single DCIs that ask for more than two layers.
pub fn check(config: &UeConfig) -> Result<(), Undecodable> {
    let cell = config.pcell();
    refuse(config.multicast.is_some(), "g-RNTI-ConfigToAddModList", "multicast")?;
    refuse(cell.downlink.lte_crs.iter().any(|carrier| carrier.prbs == 0), "carrierBandwidthDL", "a spare value")?;

    let mut settings = cell.csi.resource_settings.iter();
    let semi_persistent =
        settings.any(|it| it.resource_type == CsiResourceType::SemiPersistent && !it.nzp_sets.is_empty());
    refuse(semi_persistent, "csi-ResourceConfigToAddModList", "semi-persistent CSI-RS")?;

    for bwp in &cell.downlink.bwps {
        check_csi_rs(cell, bwp)?;
        if let Some(pdsch) = &bwp.pdsch {
            check_pdsch(pdsch)?;
            check_rate_matching(bwp, pdsch)?;
        }
    }
    Ok(())
}

fn refuse(present: bool, field: &str, feature: &'static str) -> Result<(), Undecodable> {
    if present { Err(Undecodable { field: field.into(), feature }) } else { Ok(()) }
}

fn check_pdsch(pdsch: &PdschConfig) -> Result<(), Undecodable> {
    refuse(pdsch.has_semi_persistent_zp_csi_rs, "sp-ZP-CSI-RS-ResourceSetsToAddModList", "semi-persistent ZP CSI-RS")?;
    refuse(pdsch.dci_1_1.qam1024, "mcs-Table-r17", "1024QAM")?;
    refuse(pdsch.dci_1_2.qam1024, "mcs-TableDCI-1-2-r17", "1024QAM")?;

    let formats = [&pdsch.dci_1_1, &pdsch.dci_1_2];
    for dmrs in formats.into_iter().flat_map(|format| [format.dmrs_a, format.dmrs_b]).flatten() {
        refuse(dmrs.low_papr, "dmrs-Downlink-r16", "the low-PAPR DM-RS")?;
        refuse(dmrs.ptrs.is_some_and(|ptrs| ptrs.epre_ratio > 1), "epre-Ratio", "a reserved value")?;
    }
    Ok(())
}

fn check_rate_matching(bwp: &DownlinkBwp, pdsch: &PdschConfig) -> Result<(), Undecodable> {
    for pattern in &pdsch.rate_match_patterns {
        let unknown =
            matches!(pattern.resources, RateMatchResources::Coreset(id) if id != 0 && bwp.pdcch.coreset(id).is_none());
        refuse(unknown, &format!("RateMatchPattern {}", pattern.id), "a CORESET that the BWP lacks")?;
    }
    Ok(())
}

fn check_csi_rs(cell: &Cell, bwp: &DownlinkBwp) -> Result<(), Undecodable> {
    const NO_ROW: &str = "a resourceMapping that fits no row of TS 38.211 Table 7.4.1.5.3-1";
    const NO_PERIOD: &str = "a periodic resource that has no periodicityAndOffset";

    for resource in cell.csi.periodic_csi_rs(BwpId::new(bwp.id).unwrap_or_default()) {
        let field = format!("NZP-CSI-RS-Resource {}", resource.id);
        refuse(resource.mapping.row.is_none(), &field, NO_ROW)?;
        refuse(resource.periodicity.is_none(), &field, NO_PERIOD)?;
    }

    let Some(pdsch) = &bwp.pdsch else { return Ok(()) };
    let aperiodic = pdsch.dci_1_1.aperiodic_zp_csi_rs.iter().chain(&pdsch.dci_1_2.aperiodic_zp_csi_rs).flatten();
    for resource in pdsch.periodic_zp_csi_rs.iter().chain(aperiodic) {
        refuse(resource.mapping.row.is_none(), &format!("ZP-CSI-RS-Resource {}", resource.id), NO_ROW)?;
    }
    for resource in &pdsch.periodic_zp_csi_rs {
        refuse(resource.periodicity.is_none(), &format!("ZP-CSI-RS-Resource {}", resource.id), NO_PERIOD)?;
    }
    Ok(())
}
