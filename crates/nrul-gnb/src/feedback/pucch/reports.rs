//! The periodic CSI reports, in order of priority (TS 38.214 5.2.5).

use nrul_config::{
    CsiContent, CsiQuantity, CsiReportKind, CsiSizes, Periodicity, PucchConfig, PucchResource, UeConfig,
};

#[derive(Clone, Debug)]
pub(super) struct PeriodicReport {
    pub periodicity: Periodicity,
    pub resource: PucchResource,
    pub content: CsiContent,
    /// At its lowest rank, which is how a PUCCH is chosen for it (TS 38.213 9.2.5).
    pub sizes: CsiSizes,
}

/// Those that have a resource on the PCell's active uplink BWP, highest priority first.
pub(super) fn periodic_reports(config: &UeConfig, pucch: &PucchConfig) -> Vec<PeriodicReport> {
    let active_bwp = config.pcell().ul_bwp().map(|bwp| bwp.id);
    let mut reports: Vec<_> = config.cells.iter().flat_map(|cell| &cell.csi.reports).collect();
    reports.sort_by_key(|report| (report.quantity != CsiQuantity::Beam, report.carrier, report.id));

    let mut periodic = Vec::new();
    for report in reports.into_iter().filter(|report| report.typical_bits > 0) {
        if let CsiReportKind::Periodic { periodicity, resources } = &report.kind
            && let Some(on_bwp) = resources.iter().find(|resource| Some(resource.bwp) == active_bwp)
            && let Some(&resource) = pucch.resource(on_bwp.resource)
        {
            let sizes = report.content.sizes(report.content.lowest_rank());
            periodic.push(PeriodicReport { periodicity: *periodicity, resource, content: report.content, sizes });
        }
    }
    periodic.truncate(ReportSet::CAPACITY);
    periodic
}

/// Some of the periodic reports, by their places in order of priority.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ReportSet(u64);

impl ReportSet {
    pub const CAPACITY: usize = u64::BITS as usize;
    pub const EMPTY: Self = Self(0);

    pub const fn only(place: usize) -> Self {
        Self(1 << place)
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The places, highest priority first.
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let end = (u64::BITS - self.0.leading_zeros()) as usize;
        (0..end).filter(move |place| self.0 >> place & 1 == 1)
    }

    pub fn without_lowest_priority(self) -> Self {
        self.0.checked_ilog2().map_or(self, |place| Self(self.0 ^ 1 << place))
    }
}
