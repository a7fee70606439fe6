//! Which reports can be measured, and on what.

use nrul_config::{BeamContent, Cell, ChannelContent, CqiTable, CsiCodebook, CsiContent, CsiIm, CsiReport};
use nrul_config::{CsiResourceSetting, CsiResourceType, DownlinkBwp, NzpCsiRs, UeConfig};
use nrul_core::CellIndex;
use nrul_phy::csi_rs::MAX_PORTS;

use super::codebook::{Codebook, MAX_LAYERS};

/// L_max in frequency range 1.
const MAX_SSBS: u8 = 8;

/// A report that cannot be measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("CSI report {report} of cell {cell} cannot be measured with {feature}: change it, or use stand-in CSI")]
#[non_exhaustive]
pub struct Unmeasurable {
    /// The cell whose `CSI-MeasConfig` has it.
    pub cell: CellIndex,
    /// Its `reportConfigId`.
    pub report: u8,
    /// What it asks for.
    pub feature: &'static str,
}

/// Passes if a UE with so many receive antennas can measure every report of a configuration.
pub fn check(config: &UeConfig, antennas: usize) -> Result<(), Unmeasurable> {
    for report in config.cells.iter().flat_map(|cell| &cell.csi.reports) {
        if report.content != CsiContent::None {
            let refusal = |feature| Unmeasurable { cell: report.cell, report: report.id, feature };
            Sources::of(config.pcell(), report, antennas).map_err(refusal)?;
        }
    }
    Ok(())
}

/// The highest rank that is measured with so many antennas.
pub(super) fn max_rank(antennas: usize) -> u8 {
    antennas.min(MAX_LAYERS) as u8
}

/// What a report is measured on.
pub(super) struct Sources<'a> {
    pub bwp: &'a DownlinkBwp,
    /// The SS/PBCH blocks, by SSBRI.
    pub ssbs: &'a [u8],
    /// The CSI-RS, by CRI.
    pub csi_rs: &'a [NzpCsiRs],
    /// The CSI-IM of each of those, or none.
    pub csi_im: &'a [CsiIm],
    /// Whether the CSI-RS are all one beam.
    pub repetition: bool,
}

/// The feature that is refused.
type Checked<T = ()> = Result<T, &'static str>;

fn refuse(present: bool, feature: &'static str) -> Checked {
    if present { Err(feature) } else { Ok(()) }
}

impl<'a> Sources<'a> {
    pub fn of(pcell: &'a Cell, report: &CsiReport, antennas: usize) -> Checked<Self> {
        refuse(report.carrier != pcell.index, "resources on a secondary cell")?;
        let setting = periodic_setting(pcell, report.channel_setting)?;
        let bwp = pcell.downlink.bwp(setting.bwp.get()).ok_or("a bwp-Id that names no BWP")?;
        let mut sources = Self { bwp, ssbs: &[], csi_rs: &[], csi_im: &[], repetition: false };

        match &report.content {
            CsiContent::Beams(content) => sources.take_beams(setting, content)?,
            CsiContent::Channel(content) => {
                refuse(report.nzp_interference_setting.is_some(), "nzp-CSI-RS-ResourcesForInterference")?;
                refuse(report.has_port_indication, "non-PMI-PortIndication")?;
                sources.take_csi_rs(setting)?;
                check_channel(content, antennas)?;
                if let Some(id) = report.im_setting {
                    sources.take_csi_im(periodic_setting(pcell, id)?)?;
                }
            }
            _ => return Err("this reportQuantity"),
        }
        Ok(sources)
    }

    fn take_beams(&mut self, setting: &'a CsiResourceSetting, content: &BeamContent) -> Checked {
        refuse(content.sinr, "L1-SINR")?;
        refuse(content.capability_index, "a capability index")?;
        refuse(content.two_sets, "groupBasedBeamReporting-v1710")?;
        if content.ssb {
            self.ssbs = setting.ssb_sets.first().ok_or("a resource setting that has no SS/PBCH blocks")?;
            refuse(self.ssbs.iter().any(|&index| index >= MAX_SSBS), "an SS/PBCH block index above 7")?;
        } else {
            self.take_csi_rs(setting)?;
        }
        refuse(usize::from(content.beams) > self.ssbs.len() + self.csi_rs.len(), "more beams than it has resources")
    }

    fn take_csi_rs(&mut self, setting: &'a CsiResourceSetting) -> Checked {
        let set = setting.nzp_sets.first().filter(|set| !set.resources.is_empty());
        let set = set.ok_or("a resource setting that has no CSI-RS")?;
        for NzpCsiRs { mapping, periodicity, .. } in &set.resources {
            refuse(usize::from(mapping.ports) > MAX_PORTS, "more than four ports")?;
            refuse(mapping.ports != set.resources[0].mapping.ports, "CSI-RS that differ in their ports")?;
            refuse(mapping.row.is_none(), "a resourceMapping that fits no row of TS 38.211 Table 7.4.1.5.3-1")?;
            refuse(periodicity.is_none(), "a CSI-RS that has no periodicityAndOffset")?;
            refuse(mapping.elements.band_in(self.bwp.crbs).len < 2, "a CSI-RS outside its BWP")?;
        }
        self.csi_rs = &set.resources;
        self.repetition = set.repetition;
        Ok(())
    }

    fn take_csi_im(&mut self, setting: &'a CsiResourceSetting) -> Checked {
        self.csi_im = setting.im_sets.first().map_or(&[], Vec::as_slice);
        refuse(self.csi_im.len() != self.csi_rs.len(), "another number of CSI-IM than of CSI-RS")?;
        for CsiIm { elements, periodicity, .. } in self.csi_im {
            refuse(elements.symbols.is_empty(), "a CSI-IM that has no csi-IM-ResourceElementPattern")?;
            refuse(periodicity.is_none(), "a CSI-IM that has no periodicityAndOffset")?;
            refuse(elements.band_in(self.bwp.crbs).len == 0, "a CSI-IM outside its BWP")?;
        }
        Ok(())
    }
}

fn periodic_setting(cell: &Cell, id: u8) -> Checked<&CsiResourceSetting> {
    let setting = cell.csi.resource_setting(id).ok_or("a resource setting that does not exist")?;
    match setting.resource_type {
        CsiResourceType::Periodic => Ok(setting),
        CsiResourceType::SemiPersistent => Err("semi-persistent resources"),
        CsiResourceType::Aperiodic => Err("aperiodic resources"),
    }
}

fn check_channel(content: &ChannelContent, antennas: usize) -> Checked {
    refuse(content.cqi_table == CqiTable::Table4, "the CQI table for 1024QAM")?;
    refuse(matches!(content.codebook, CsiCodebook::MultiPanel { .. }), "the multi-panel codebook")?;
    refuse(matches!(content.codebook, CsiCodebook::TypeII), "a Type II codebook")?;

    let mut ranks = content.allowed_ranks().filter(|&rank| rank <= max_rank(antennas));
    let has_precoder = ranks.any(|rank| Codebook { content, rank }.first_allowed().is_some());
    refuse(!has_precoder, "restrictions that allow no precoder of a rank that the antennas can receive")
}
