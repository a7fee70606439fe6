//! An uplink BWP's PUCCH resources, worked out once.

use nrul_config::{CsiQuantity, CsiReport, CsiReportKind, Periodicity, SchedulingRequest, UeConfig, UplinkBwp};
use nrul_core::{BwpId, CellIndex, Slot};

use super::common;
use super::reports::ReportSet;
use super::resource::Resource;
use crate::csi::{CsiPriority, ReportId};
use crate::setup::{K1Set, Unsupported, k1_set};

/// A periodic or semi-persistent report.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PeriodicReport {
    pub id: ReportId,
    /// The cell and the downlink BWP that it measures.
    pub(super) measured: (CellIndex, BwpId),
    pub(super) periodicity: Periodicity,
    pub(super) needs_activation: bool,
    pub(super) resource: Resource,
}

/// Resources for UCI of up to `max_bits`.
#[derive(Debug)]
pub(super) struct ResourceSet {
    pub(super) id: u8,
    pub(super) max_bits: usize,
    pub(super) resources: Vec<Resource>,
}

/// PUCCH on one uplink BWP, with every reference to a resource looked up.
#[derive(Debug)]
pub(crate) struct PucchSetup {
    pub bwp: u8,
    /// For DCI 1_1, 1_2 and 4_1.
    pub k1: [K1Set; 3],
    pub(super) sets: Vec<ResourceSet>,
    /// The row of Table 9.2.1-1 and its sixteen resources, where there are no sets.
    pub(super) common: Option<(u8, Vec<Resource>)>,
    /// `sps-PUCCH-AN-List`, as sets of one.
    pub(super) sps_sets: Vec<ResourceSet>,
    /// `n1PUCCH-AN` by cell, BWP and SPS configuration.
    pub(super) sps_single: Vec<((CellIndex, u8, u8), Resource)>,
    /// By ascending identity.
    pub(super) requests: Vec<(SchedulingRequest, Resource)>,
    /// By priority.
    pub reports: Vec<PeriodicReport>,
    /// `multi-CSI-PUCCH-ResourceList`, smallest first.
    pub(super) multi_csi: Vec<Resource>,
    /// `simultaneousHARQ-ACK-CSI`, which is to be alike for all formats.
    pub(super) simultaneous: bool,
}

impl PucchSetup {
    pub fn new(ue: &UeConfig, bwp: &UplinkBwp) -> Result<Self, Unsupported> {
        let config = bwp.pucch.clone().unwrap_or_default();
        let resource = |id: u8| {
            config.resource(id).map(|&it| Resource::new(it, config.formats[usize::from(it.format.number())], bwp))
        };
        let set = |id, max_bits: u16, ids: &[u8]| ResourceSet {
            id,
            max_bits: max_bits.into(),
            resources: ids.iter().filter_map(|&id| resource(id)).collect(),
        };

        let all = ue.cells.iter().flat_map(|cell| cell.csi.reports.iter().map(|report| (cell.index, report)));
        let mut reports: Vec<_> = all.filter(|(_, report)| report.quantity != CsiQuantity::None).collect();
        reports.sort_by_key(|(_, report)| CsiPriority::of(report));
        let periodic = |&(cell, report): &(CellIndex, &CsiReport)| {
            let (periodicity, resources) = report.kind.on_pucch()?;
            let resource = resource(resources.iter().find(|it| it.bwp == bwp.id)?.resource)?;
            Some(PeriodicReport {
                id: ReportId { cell, id: report.id },
                measured: (report.carrier, report.bwp),
                periodicity,
                needs_activation: matches!(report.kind, CsiReportKind::SemiPersistentOnPucch { .. }),
                resource,
            })
        };
        let reports: Vec<_> = reports.iter().filter_map(periodic).collect();
        if reports.len() > ReportSet::CAPACITY {
            return Err(Unsupported::TooManyReports(reports.len()));
        }
        let mut multi_csi: Vec<_> = config.multi_csi_resources.iter().filter_map(|&id| resource(id)).collect();
        multi_csi.sort_by_key(Resource::capacity);

        let downlinks = ue.cells.iter().flat_map(|cell| cell.downlink.bwps.iter().map(move |bwp| (cell.index, bwp)));
        let sps = downlinks
            .flat_map(|(cell, bwp)| bwp.sps.iter().map(move |sps| ((cell, bwp.id, sps.index), sps.pucch_resource)));
        let row =
            bwp.pucch_common.and_then(|common| common.resource_common).filter(|_| config.resource_sets.is_empty());
        Ok(Self {
            bwp: bwp.id,
            k1: [k1_set(&config.k1), k1_set(&config.k1_dci_1_2), k1_set(&config.k1_dci_4_1)],
            sets: config.resource_sets.iter().map(|it| set(it.id, it.max_payload, &it.resources)).collect(),
            common: row.map(|row| (row, common::resources(row, bwp))),
            sps_sets: (0..)
                .zip(&config.sps_resources)
                .map(|(id, it)| set(id, it.max_payload, &[it.resource]))
                .collect(),
            sps_single: sps.filter_map(|(key, id)| Some((key, resource(id?)?))).collect(),
            requests: config
                .scheduling_requests
                .iter()
                .filter_map(|&it| Some((it, resource(it.resource)?)))
                .take(8)
                .collect(),
            reports,
            multi_csi,
            simultaneous: config.formats.iter().any(|format| format.simultaneous_harq_ack_csi),
        })
    }

    /// The place of the SR resource `id` among all, if it has an occasion in `slot`.
    pub fn request_place(&self, id: u8, slot: Slot) -> Option<usize> {
        self.requests.iter().position(|(request, _)| request.id == id && request.periodicity.contains(slot))
    }
}
