//! When and where CSI is reported, and on which resources it is measured.

use nrul_core::{BwpId, CellIndex};

use super::{CsiContent, CsiResourceSetting, CsiResourceType, NzpCsiRs, Periodicity};

/// `CSI-MeasConfig`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CsiConfig {
    /// The reports by ascending identity.
    pub reports: Vec<CsiReport>,
    /// `reportTriggerSize`; 0 without it.
    pub trigger_bits: u8,
    /// `reportTriggerSizeDCI-0-2`; 0 without it.
    pub trigger_bits_0_2: u8,
    /// `aperiodicTriggerStateList`: the report identities of each state.
    pub trigger_states: Vec<Vec<u8>>,
    /// `csi-ResourceConfigToAddModList`.
    pub resource_settings: Vec<CsiResourceSetting>,
    /// `semiPersistentOnPUSCH-TriggerStateList`: the report identity of each state.
    pub semi_persistent_states: Vec<u8>,
}

impl CsiConfig {
    /// The report with this identity.
    #[inline]
    pub fn report(&self, id: u8) -> Option<&CsiReport> {
        self.reports.iter().find(|report| report.id == id)
    }

    /// The resource setting with this identity.
    pub fn resource_setting(&self, id: u8) -> Option<&CsiResourceSetting> {
        self.resource_settings.iter().find(|setting| setting.id == id)
    }

    /// The periodic NZP CSI-RS of a BWP, those for tracking too. One that is in several sets comes several times.
    pub fn periodic_csi_rs(&self, bwp: BwpId) -> impl Iterator<Item = &NzpCsiRs> {
        (self.resource_settings.iter())
            .filter(move |setting| setting.bwp == bwp && setting.resource_type == CsiResourceType::Periodic)
            .flat_map(|setting| &setting.nzp_sets)
            .flat_map(|set| &set.resources)
    }
}

/// `CSI-ReportConfig`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CsiReport {
    /// `reportConfigId`.
    pub id: u8,
    /// The cell that is measured.
    pub carrier: CellIndex,
    /// `reportConfigType`.
    pub kind: CsiReportKind,
    /// `reportQuantity`.
    pub quantity: CsiQuantity,
    /// Whether CQI or PMI is reported for each subband.
    pub subband: bool,
    /// The antenna ports of the CSI-RS for channel measurement; 1 for an SSB.
    pub ports: u8,
    /// The resources in its first set for channel measurement.
    pub resources: u8,
    /// The size of its part 1, or of all of it if it has one part.
    pub typical_bits: u16,
    /// The cell whose `CSI-MeasConfig` has it, and within which `id` is unique.
    pub cell: CellIndex,
    /// The downlink BWP of `carrier` that is measured: the `bwp-Id` of `channel_setting`.
    pub bwp: BwpId,
    /// Its fields.
    pub content: CsiContent,
    /// `resourcesForChannelMeasurement`: a resource setting of `carrier`.
    pub channel_setting: u8,
    /// `csi-IM-ResourcesForInterference`.
    pub im_setting: Option<u8>,
    /// `nzp-CSI-RS-ResourcesForInterference`.
    pub nzp_interference_setting: Option<u8>,
    /// Whether `non-PMI-PortIndication` is given.
    pub has_port_indication: bool,
}

/// `reportConfigType`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CsiReportKind {
    /// Periodic, on PUCCH.
    Periodic {
        /// `reportSlotConfig`.
        periodicity: Periodicity,
        /// `pucch-CSI-ResourceList`.
        resources: Vec<CsiPucchResource>,
    },
    /// Aperiodic, on PUSCH.
    Aperiodic {
        /// `reportSlotOffsetList`, or its form for DCI 0_1.
        slot_offsets: Vec<u8>,
        /// The same for DCI 0_2.
        slot_offsets_0_2: Vec<u8>,
    },
    /// On PUCCH, while a MAC control element has it activated.
    SemiPersistentOnPucch {
        /// `reportSlotConfig`.
        periodicity: Periodicity,
        /// `pucch-CSI-ResourceList`.
        resources: Vec<CsiPucchResource>,
    },
    /// On a PUSCH of its own, while a DCI has it activated.
    SemiPersistentOnPusch {
        /// `reportSlotConfig`.
        period_slots: u16,
        /// `reportSlotOffsetList`, or its form for DCI 0_1.
        slot_offsets: Vec<u8>,
        /// The same for DCI 0_2.
        slot_offsets_0_2: Vec<u8>,
        /// `p0alpha`.
        p0_alpha_set: u8,
    },
}

impl CsiReportKind {
    /// The slots and resources of a report on PUCCH.
    #[inline]
    pub fn on_pucch(&self) -> Option<(Periodicity, &[CsiPucchResource])> {
        match self {
            Self::Periodic { periodicity, resources } | Self::SemiPersistentOnPucch { periodicity, resources } => {
                Some((*periodicity, resources))
            }
            Self::Aperiodic { .. } | Self::SemiPersistentOnPusch { .. } => None,
        }
    }
}

/// `PUCCH-CSI-Resource`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CsiPucchResource {
    /// `uplinkBandwidthPartId`.
    pub bwp: u8,
    /// `pucch-Resource`.
    pub resource: u8,
}

/// `reportQuantity`, as far as priority and timing depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CsiQuantity {
    /// Nothing is reported.
    None,
    /// L1-RSRP or L1-SINR.
    Beam,
    /// Any of CRI, RI, LI, PMI and CQI.
    #[default]
    Channel,
}
