//! HARQ-ACK, SR and CSI of one slot, merged where their resources overlap (TS 38.213 9.2.5).

use std::cmp::Reverse;
use std::ops::Range;

use arrayvec::ArrayVec;
use nrul_config::{CsiSizes, PucchConfig, PucchFormat, PucchResource, UeConfig};
use nrul_core::{BitCount, SYMBOLS_PER_SLOT, Slot};

use super::capacity::{fewest_prbs, fits, is_long, with_crc};
use super::common::common_pucch;
use super::reports::{PeriodicReport, ReportSet, periodic_reports};
use crate::feedback::csi::ExpectedCsi;

/// `maxNrofSR-Resources`.
const MOST_SR_RESOURCES: usize = 8;

/// HARQ-ACK, two resources with CSI, and seven occasions of each SR.
type Pucchs = ArrayVec<ExpectedPucch, { 3 + 7 * MOST_SR_RESOURCES }>;

/// What selects the resource for HARQ-ACK.
#[derive(Clone, Copy, Debug)]
pub(in crate::feedback) struct HarqAckIndication {
    pub size: BitCount,
    pub pri: u8,
    /// Those of the last DCI.
    pub first_cce: u16,
    pub coreset_cces: u16,
}

/// One PUCCH, with all the UCI that wants to go on it.
#[derive(Clone, Copy, Debug)]
pub(in crate::feedback) struct ExpectedPucch {
    pub resource: PucchResource,
    pub harq_ack: BitCount,
    /// Bit i is set if it speaks for an occasion of the SR resource in place i.
    requests: u8,
    reports: ReportSet,
    part2: Part2,
}

/// How much of CSI part 2 a PUCCH carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part2 {
    Whole,
    Wideband,
    Omitted,
}

impl ExpectedPucch {
    const fn empty(resource: PucchResource) -> Self {
        Self { resource, harq_ack: BitCount(0), requests: 0, reports: ReportSet::EMPTY, part2: Part2::Whole }
    }

    pub const fn has_harq_ack(&self) -> bool {
        self.harq_ack.0 > 0
    }

    /// 9.2.5.1: formats 2 to 4 say which of K resources is positive, or that none is.
    pub fn sr_bits(&self) -> BitCount {
        if self.resource.format.number() < 2 { BitCount(0) } else { self.sr_field() }
    }

    fn sr_field(&self) -> BitCount {
        BitCount((self.requests.count_ones() + 1).next_power_of_two().ilog2())
    }
}

/// The PUCCH configuration of the PCell's active BWP.
#[derive(Clone, Debug)]
pub(in crate::feedback) struct PucchModel {
    config: PucchConfig,
    /// `pucch-ResourceCommon`, which serves where there is no resource set.
    common_row: Option<u8>,
    bwp_size: u16,
    reports: Vec<PeriodicReport>,
    simultaneous_harq_ack_csi: bool,
}

impl PucchModel {
    pub fn new(ue: &UeConfig) -> Self {
        let bwp = ue.pcell().ul_bwp();
        let config = bwp.and_then(|bwp| bwp.pucch.clone()).unwrap_or_default();
        Self {
            common_row: bwp.and_then(|bwp| bwp.pucch_common?.resource_common),
            bwp_size: bwp.map_or(0, |bwp| bwp.crbs.len),
            reports: periodic_reports(ue, &config),
            simultaneous_harq_ack_csi: config.formats[2..].iter().any(|format| format.simultaneous_harq_ack_csi),
            config,
        }
    }

    pub fn forget_csi(&mut self) {
        self.reports.clear();
    }

    pub fn forget_requests(&mut self) {
        self.config.scheduling_requests.clear();
    }

    /// The PUCCHs of a slot that carry HARQ-ACK or CSI. SR alone is left out.
    pub fn pucchs(&self, slot: Slot, harq_ack: Option<HarqAckIndication>) -> ArrayVec<ExpectedPucch, 3> {
        let mut pucchs = Pucchs::new();
        if let Some(indication) = harq_ack.filter(|indication| indication.size.0 > 0)
            && let Some(resource) = self.indicated(&indication, indication.size)
        {
            pucchs.push(ExpectedPucch { harq_ack: indication.size, ..ExpectedPucch::empty(resource) });
        }
        self.add_reports(slot, &mut pucchs);
        self.add_requests(slot, &mut pucchs);

        while let Some(overlapping) = first_overlap(&mut pucchs) {
            let merged = self.merge(&pucchs[overlapping.clone()], harq_ack.as_ref());
            pucchs.drain(overlapping);
            pucchs.extend(merged);
        }
        pucchs.iter().filter(|pucch| pucch.has_harq_ack() || !pucch.reports.is_empty()).copied().collect()
    }

    /// Its reports. A PUSCH that takes the UCI of a PUCCH has no `maxCodeRate`, and carries them whole.
    pub fn csi(&self, pucch: &ExpectedPucch) -> ExpectedCsi {
        ExpectedCsi {
            reports: pucch.reports.iter().map(|place| self.reports[place].content).collect(),
            part1: self.sum(pucch, |sizes| sizes.part1),
            part2: self.part2(pucch),
        }
    }

    /// The PUCCH as it is sent: with the CSI that fits, on the PRBs that it needs (9.2.5.2).
    pub fn as_sent(&self, mut pucch: ExpectedPucch) -> ExpectedPucch {
        if pucch.resource.format == PucchFormat::F2 {
            pucch.part2 = Part2::Omitted;
        }
        if self.holds(&pucch.resource, &pucch) {
            // Only a PUCCH with HARQ-ACK gives up PRBs, and only if all of its UCI fits.
            if pucch.has_harq_ack() {
                pucch.resource.prbs = fewest_prbs(&self.config, &pucch.resource, self.coded_payload(&pucch));
            }
            return pucch;
        }

        // Part 2 goes first, its wideband CSI last. How much of it is left does not move part 1.
        if pucch.part2 == Part2::Whole {
            pucch.part2 = Part2::Wideband;
        }
        if !self.holds(&pucch.resource, &pucch) {
            pucch.part2 = Part2::Omitted;
        }
        let always_kept = if pucch.has_harq_ack() { 0 } else { 1 };
        while pucch.reports.iter().count() > always_kept && !self.holds(&pucch.resource, &pucch) {
            pucch.reports = pucch.reports.without_lowest_priority();
        }
        pucch
    }

    fn sum(&self, pucch: &ExpectedPucch, size: impl Fn(&CsiSizes) -> BitCount) -> BitCount {
        BitCount(pucch.reports.iter().map(|place| size(&self.reports[place].sizes).0).sum())
    }

    /// HARQ-ACK, SR and CSI part 1, which are coded together.
    fn part1(&self, pucch: &ExpectedPucch) -> BitCount {
        pucch.harq_ack + pucch.sr_field() + self.sum(pucch, |sizes| sizes.part1)
    }

    fn part2(&self, pucch: &ExpectedPucch) -> BitCount {
        match pucch.part2 {
            Part2::Whole => self.sum(pucch, CsiSizes::part2),
            Part2::Wideband => self.sum(pucch, |sizes| sizes.wideband),
            Part2::Omitted => BitCount(0),
        }
    }

    fn coded_payload(&self, pucch: &ExpectedPucch) -> BitCount {
        with_crc(self.part1(pucch)) + with_crc(self.part2(pucch))
    }

    fn holds(&self, resource: &PucchResource, pucch: &ExpectedPucch) -> bool {
        fits(&self.config, resource, resource.prbs, self.coded_payload(pucch))
    }

    /// At most two resources for the reports that are due, after that of any HARQ-ACK.
    fn add_reports(&self, slot: Slot, pucchs: &mut Pucchs) {
        let due = (0..self.reports.len()).filter(|&place| self.reports[place].periodicity.contains(slot));
        let Some(first) = due.clone().next() else { return };
        let resource = |place: usize| &self.reports[place].resource;
        let alone = |place| ExpectedPucch { reports: ReportSet::only(place), ..ExpectedPucch::empty(*resource(place)) };
        let overlap = |a: usize, b: usize| a != b && resource(a).symbols.overlaps(resource(b).symbols);

        let mut with_csi = ArrayVec::<_, 2>::new();
        if !self.config.multi_csi_resources.is_empty() && due.clone().any(|a| due.clone().any(|b| overlap(a, b))) {
            let reports = due.map(ReportSet::only).fold(ReportSet::EMPTY, ReportSet::union);
            with_csi.push(self.on_csi_resource(ExpectedPucch { reports, ..alone(first) }));
        } else {
            let second = due.skip(1).find(|&other| !excludes(resource(first), resource(other)));
            with_csi.push(alone(first));
            with_csi.extend(second.map(alone));
        }

        let exclusive_harq_ack = pucchs.first().filter(|_| !self.simultaneous_harq_ack_csi).copied();
        let gives_way =
            |csi: &ExpectedPucch| exclusive_harq_ack.is_some_and(|ack| excludes(&ack.resource, &csi.resource));
        pucchs.extend(with_csi.into_iter().filter(|csi| !gives_way(csi)));
    }

    /// The SR occasions of a slot, each with the place of its SR.
    pub fn request_occasions(&self, slot: Slot) -> impl Iterator<Item = (usize, PucchResource)> {
        let requests = self.config.scheduling_requests.iter().take(MOST_SR_RESOURCES).enumerate();
        let due = requests.filter(move |(_, request)| request.periodicity.contains(slot));
        let with_resource =
            due.filter_map(|(place, request)| Some((place, request, *self.config.resource(request.resource)?)));
        with_resource.flat_map(|(place, request, mut resource)| {
            let period = request.period_symbols.unwrap_or(SYMBOLS_PER_SLOT as u8).max(2);
            let starts = resource.symbols.start % period..=SYMBOLS_PER_SLOT as u8 - resource.symbols.len;
            starts.step_by(period.into()).map(move |start| {
                resource.symbols.start = start;
                (place, resource)
            })
        })
    }

    /// The resource of the first SR that a PUCCH speaks for.
    pub fn request_resource(&self, pucch: &ExpectedPucch) -> Option<PucchResource> {
        let first = Some(pucch.requests).filter(|&requests| requests != 0)?.trailing_zeros();
        self.config.resource(self.config.scheduling_requests[first as usize].resource).copied()
    }

    /// The SR occasions that overlap HARQ-ACK or CSI.
    fn add_requests(&self, slot: Slot, pucchs: &mut Pucchs) {
        let others = pucchs.len();
        for (place, resource) in self.request_occasions(slot) {
            if pucchs[..others].iter().any(|other| other.resource.symbols.overlaps(resource.symbols)) {
                pucchs.push(ExpectedPucch { requests: 1 << place, ..ExpectedPucch::empty(resource) });
            }
        }
    }

    /// One PUCCH for the UCI of several. None if no resource set holds it.
    fn merge(&self, members: &[ExpectedPucch], harq_ack: Option<&HarqAckIndication>) -> Option<ExpectedPucch> {
        let mut merged = *members.iter().max_by_key(|member| member.harq_ack)?;
        for member in members {
            merged.requests |= member.requests;
            merged.reports = merged.reports.union(member.reports);
        }
        if !merged.has_harq_ack() {
            return Some(self.on_csi_resource(merged));
        }

        if !self.simultaneous_harq_ack_csi {
            merged.reports = ReportSet::EMPTY;
        }
        // Up to two bits of HARQ-ACK stay on format 0 or 1, whatever SR there is.
        if merged.harq_ack.0 > 2 || !merged.reports.is_empty() {
            merged.resource = self.indicated(harq_ack?, self.part1(&merged) + self.part2(&merged))?;
        }
        Some(merged)
    }

    /// Without HARQ-ACK: the first multi-CSI resource that holds several reports, or else the first report alone.
    fn on_csi_resource(&self, mut pucch: ExpectedPucch) -> ExpectedPucch {
        let Some(first) = pucch.reports.iter().next() else { return pucch };
        let mut shared = self.config.multi_csi_resources.iter().filter_map(|&id| self.config.resource(id));
        match shared.clone().next_back() {
            Some(largest) if pucch.reports != ReportSet::only(first) => {
                pucch.resource = *shared.find(|resource| self.holds(resource, &pucch)).unwrap_or(largest);
            }
            _ => {
                pucch.reports = ReportSet::only(first);
                pucch.resource = self.reports[first].resource;
            }
        }
        pucch
    }

    /// The resource that the PRI picks from the set for this many bits (9.2.1, 9.2.3).
    fn indicated(&self, indication: &HarqAckIndication, uci: BitCount) -> Option<PucchResource> {
        if self.config.resource_sets.is_empty() {
            let from_cce = (2 * indication.first_cce / indication.coreset_cces.max(1)) as u8;
            let row = self.common_row.filter(|_| uci.0 <= 2)?;
            return common_pucch(row, from_cce + 2 * indication.pri, self.bwp_size);
        }

        let set = self.config.resource_sets.iter().find(|set| uci.0 <= set.max_payload.into())?;
        let size = set.resources.len();
        let pri = usize::from(indication.pri);
        // With more than eight resources, each PRI stands for a run of them, and the CCE picks within it.
        let index = if size > 8 {
            let run_start = pri * (size / 8) + pri.min(size % 8);
            let run_len = size / 8 + usize::from(pri < size % 8);
            run_start + usize::from(indication.first_cce) * run_len / usize::from(indication.coreset_cces.max(1))
        } else {
            pri
        };
        self.config.resource(*set.resources.get(index)?).copied()
    }
}

/// Whether two resources cannot both be sent in a slot: they overlap, or both are long.
fn excludes(a: &PucchResource, b: &PucchResource) -> bool {
    a.symbols.overlaps(b.symbols) || is_long(a) && is_long(b)
}

/// Orders the resources as 9.2.5 does, and gives the first that overlaps a later one, with all that overlap it.
fn first_overlap(pucchs: &mut Pucchs) -> Option<Range<usize>> {
    pucchs.sort_by_key(|pucch| (pucch.resource.symbols.start, Reverse(pucch.resource.symbols.len)));
    (0..pucchs.len()).find_map(|first| {
        let symbols = pucchs[first].resource.symbols;
        let count = pucchs[first..].iter().take_while(|other| other.resource.symbols.overlaps(symbols)).count();
        (count > 1).then_some(first..first + count)
    })
}
