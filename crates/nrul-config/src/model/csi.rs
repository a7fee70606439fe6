//! When and where CSI is reported. The host computes the reports.

use nrul_core::CellIndex;

use super::Periodicity;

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
}

impl CsiConfig {
    /// The report with this identity.
    #[inline]
    pub fn report(&self, id: u8) -> Option<&CsiReport> {
        self.reports.iter().find(|report| report.id == id)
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
    /// The size of a wideband rank 1 report (TS 38.212 6.3.1.1.2), for a host that has none.
    pub typical_bits: u16,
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
