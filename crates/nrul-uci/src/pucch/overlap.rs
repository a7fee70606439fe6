//! A slot's PUCCHs for HARQ-ACK, SR and CSI, merged until none overlap (TS 38.213 9.2.4, 9.2.5 and 9.2.5.1).

use std::cmp::Reverse;

use nrul_config::{Cell, PucchFormat};
use nrul_core::{Numerology, SYMBOLS_PER_SLOT, Slot, SymbolRange};

use super::harq::{HarqRequest, Selector};
use super::reports::ReportSet;
use super::resource::{Resource, with_crc};
use super::setup::PucchSetup;
use crate::csi::CsiValues;
use crate::directions::may_send;
use crate::serving::ServingCells;
use crate::time::Tick;

/// Whose resource a PUCCH uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    /// That which HARQ-ACK gives for this many UCI bits.
    HarqAck(u16),
    /// That of the SR in this place.
    Request(u8),
    /// That of the report in this place.
    Report(u8),
    MultiCsi,
}

/// An element of the set Q.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pucch<'a> {
    pub resource: &'a Resource,
    pub(super) owner: Owner,
    /// Those of the resource, but for an SR that recurs within the slot.
    pub symbols: SymbolRange,
    pub harq_ack: bool,
    /// Bit i is set if an occasion of the SR in place i was merged in.
    pub(super) requests: u8,
    /// The first of those that is positive: its place, and the first symbol of its occasion.
    pub(super) positive: Option<(u8, u8)>,
    pub reports: ReportSet,
    /// The reports that gave way to CSI of higher priority.
    pub(super) outranked: ReportSet,
    /// The reports that gave way to HARQ-ACK.
    pub(super) displaced: ReportSet,
    /// The first symbol of any resource merged into it, if there were several.
    pub merged_from: Option<u8>,
}

impl<'a> Pucch<'a> {
    fn new(resource: &'a Resource, owner: Owner) -> Self {
        let none = ReportSet::default();
        let symbols = resource.config.symbols;
        Self {
            resource,
            owner,
            symbols,
            harq_ack: false,
            requests: 0,
            positive: None,
            reports: none,
            outranked: none,
            displaced: none,
            merged_from: None,
        }
    }

    #[inline]
    pub const fn has_positive_sr(&self) -> bool {
        self.positive.is_some()
    }

    /// False for a negative SR alone.
    #[inline]
    pub const fn has_content(&self) -> bool {
        self.harq_ack || self.has_positive_sr() || !self.reports.is_empty()
    }

    /// The first symbol of any resource that led to it.
    #[inline]
    pub fn first_symbol(&self) -> u8 {
        self.merged_from.unwrap_or(u8::MAX).min(self.symbols.start)
    }

    /// O_SR in formats 2 to 4: ceil(log2(K + 1)).
    #[inline]
    pub(super) const fn sr_bits(&self) -> usize {
        (u32::BITS - self.requests.count_ones().leading_zeros()) as usize
    }

    fn move_to(&mut self, resource: &'a Resource, owner: Owner) {
        self.resource = resource;
        self.owner = owner;
        self.symbols = resource.config.symbols;
    }

    fn absorb(&mut self, other: &Self) {
        self.harq_ack |= other.harq_ack;
        self.requests |= other.requests;
        self.positive = self.positive.into_iter().chain(other.positive).min();
        self.reports |= other.reports;
        self.outranked |= other.outranked;
        self.displaced |= other.displaced;
        self.merged_from = Some(self.first_symbol().min(other.first_symbol()));
    }
}

/// The set Q. Eight SRs of seven occasions each, two reports and HARQ-ACK fit.
pub(crate) type Pucchs<'a> = arrayvec::ArrayVec<Pucch<'a>, 60>;

/// The UCI of one slot.
#[derive(Clone, Copy)]
pub(crate) struct Overlap<'a> {
    pub setup: &'a PucchSetup,
    pub serving: &'a ServingCells,
    pub cell: &'a Cell,
    pub scs: Numerology,
    pub slot: Slot,
    pub csi: &'a CsiValues,
    pub harq: Option<HarqRequest<'a>>,
    /// Bit i is set if the SR in place i is positive.
    pub positive: u8,
}

impl<'a> Overlap<'a> {
    /// Each PUCCH by itself. False if HARQ-ACK has no resource.
    #[inline]
    pub fn gather(&self, pucchs: &mut Pucchs<'a>) -> bool {
        pucchs.clear();
        let harq =
            self.harq.and_then(|harq| Some(Pucch::new(harq.resource(harq.bits)?, Owner::HarqAck(harq.bits as u16))));
        pucchs.extend(harq.map(|harq| Pucch { harq_ack: true, ..harq }));
        self.gather_reports(pucchs);
        if self.positive != 0 || !pucchs.is_empty() {
            self.gather_requests(pucchs);
        }
        harq.is_some() == self.harq.is_some()
    }

    /// `simultaneousHARQ-ACK-CSI`. HARQ-ACK that keeps the resources of an earlier configuration, such as the common
    /// ones, has room for CSI only if that configuration had it too.
    #[inline]
    fn joins_harq_ack_and_csi(&self) -> bool {
        self.setup.simultaneous && self.harq.is_none_or(|harq| harq.setup.simultaneous)
    }

    /// At most two resources for the reports that are due.
    #[inline]
    fn gather_reports(&self, pucchs: &mut Pucchs<'a>) {
        let reports = &self.setup.reports;
        let mut due = ReportSet::default();
        for (place, report) in reports.iter().enumerate() {
            let (cell, bwp) = report.measured;
            let is_due = report.periodicity.contains(self.slot) && self.csi.has(report.id);
            let now = Tick::slot(self.slot, self.scs);
            let is_activated = || !report.needs_activation || self.serving.is_report_activated(report.id, now);
            if is_due && self.serving.is_measured(cell, bwp, now) && is_activated() {
                due |= ReportSet::of(place);
            }
        }
        let is_released = || self.serving.has_released_pucch(self.slot, self.scs);
        let Some(first) = due.iter().next().filter(|_| !is_released()) else { return };
        let alone = |place: usize| Pucch {
            reports: ReportSet::of(place),
            ..Pucch::new(&reports[place].resource, Owner::Report(place as u8))
        };
        let meet = |a: usize, b: usize| reports[a].resource.config.symbols.overlaps(reports[b].resource.config.symbols);
        let mut best = alone(first);
        let mut second = None;
        if !self.setup.multi_csi.is_empty() && due.iter().any(|a| due.iter().any(|b| a < b && meet(a, b))) {
            best.reports = due;
            self.place_reports(&mut best);
        } else {
            let may_follow =
                |&place: &usize| !(meet(first, place) || best.resource.is_long() && reports[place].resource.is_long());
            second = due.iter().find(may_follow).map(alone);
            best.outranked = due.without(best.reports).without(second.map_or(best.reports, |second| second.reports));
        }
        for csi in [Some(best), second].into_iter().flatten() {
            match pucchs.first_mut().filter(|harq| harq.harq_ack && !self.joins_harq_ack_and_csi()) {
                Some(harq)
                    if harq.symbols.overlaps(csi.symbols) || harq.resource.is_long() && csi.resource.is_long() =>
                {
                    harq.displaced |= csi.reports;
                    harq.outranked |= csi.outranked;
                }
                _ => pucchs.push(csi),
            }
        }
    }

    /// The SR occasions that are positive, or that overlap HARQ-ACK or CSI.
    #[inline]
    fn gather_requests(&self, pucchs: &mut Pucchs<'a>) {
        let others = pucchs.iter().fold(0, |mask, pucch| mask | pucch.symbols.mask());
        for (place, (request, resource)) in (0u8..).zip(&self.setup.requests) {
            if !request.periodicity.contains(self.slot) {
                continue;
            }
            let SymbolRange { start, len } = resource.config.symbols;
            let period = request.period_symbols.unwrap_or(SYMBOLS_PER_SLOT as u8).max(2);
            let mut positive = self.positive >> place & 1 == 1;
            for start in (start % period..=SYMBOLS_PER_SLOT as u8 - len).step_by(period.into()) {
                let symbols = SymbolRange::new(start, len);
                // Of several occasions in the slot, the first that can be sent is the positive one.
                let is_last = symbols.end() + period > SYMBOLS_PER_SLOT as u8;
                let is_positive = positive && (is_last || may_send(self.cell, self.scs, self.slot, symbols));
                positive &= !is_positive;
                if is_positive || symbols.mask() & others != 0 {
                    let positive = is_positive.then_some((place, start));
                    pucchs.push(Pucch {
                        symbols,
                        requests: 1 << place,
                        positive,
                        ..Pucch::new(resource, Owner::Request(place))
                    });
                }
            }
        }
    }

    /// The pseudo-code of 9.2.5. False if a merged group had no resource.
    #[inline]
    pub fn merge(&self, pucchs: &mut Pucchs<'a>) -> bool {
        let mut all_placed = true;
        while pucchs.len() > 1 {
            pucchs.sort_unstable_by_key(|pucch| (pucch.symbols.start, Reverse(pucch.symbols.len)));
            let Some(first) = pucchs.windows(2).position(|pair| pair[0].symbols.overlaps(pair[1].symbols)) else {
                break;
            };
            let mut merged = pucchs[first];
            let count = pucchs[first..].iter().take_while(|pucch| pucch.symbols.overlaps(merged.symbols)).count();
            for other in pucchs.drain(first..first + count).skip(1) {
                merged.absorb(&other);
            }
            if self.place(&mut merged) {
                pucchs.push(merged);
            } else {
                all_placed = false;
            }
        }
        pucchs.retain(|pucch| pucch.has_content());
        all_placed
    }

    /// Moves merged UCI to its single resource. False if no resource set holds it.
    fn place(&self, pucch: &mut Pucch<'a>) -> bool {
        let Some(harq) = self.harq.filter(|_| pucch.harq_ack) else {
            match pucch.reports.is_empty() {
                true => self.move_to_request(pucch),
                false => self.place_reports(pucch),
            }
            return true;
        };
        if !self.joins_harq_ack_and_csi() {
            pucch.displaced |= std::mem::take(&mut pucch.reports);
        }
        let uci_bits = match (pucch.reports.is_empty(), harq.selector) {
            (true, _) if harq.bits <= 2 => harq.bits,
            (true, _) => harq.bits + pucch.sr_bits(),
            (false, Selector::Dci(_)) => {
                (harq.bits + pucch.sr_bits() + self.report_sizes(pucch.reports).iter().sum::<usize>()).max(3)
            }
            (false, Selector::Sps(_)) => {
                self.place_reports(pucch);
                return true;
            }
        };
        let Some(resource) = harq.resource(uci_bits) else { return false };
        pucch.move_to(resource, Owner::HarqAck(uci_bits as u16));
        // Format 1 tells a positive SR by moving to its resource, if that is of format 1 too.
        let is_format1 = |resource: &Resource| matches!(resource.config.format, PucchFormat::F1 { .. });
        if is_format1(pucch.resource)
            && pucch.positive.is_some_and(|(place, _)| is_format1(&self.setup.requests[usize::from(place)].1))
        {
            self.move_to_request(pucch);
        }
        true
    }

    fn move_to_request(&self, pucch: &mut Pucch<'a>) {
        if let Some((place, start)) = pucch.positive {
            pucch.move_to(&self.setup.requests[usize::from(place)].1, Owner::Request(place));
            pucch.symbols.start = start;
        }
    }

    /// Without a DCI: the smallest multi-CSI resource that holds it all, or else that of the first report (9.2.5.2).
    fn place_reports(&self, pucch: &mut Pucch<'a>) {
        let Some(first) = pucch.reports.iter().next() else { return };
        match self.setup.multi_csi.last().filter(|_| pucch.reports.len() > 1) {
            Some(largest) => {
                let [part1, part2] = self.report_sizes(pucch.reports);
                let harq_bits = self.harq.filter(|_| pucch.harq_ack).map_or(0, |harq| harq.bits);
                let bits = with_crc(harq_bits + pucch.sr_bits() + part1) + with_crc(part2);
                pucch
                    .move_to(self.setup.multi_csi.iter().find(|it| it.holds(bits)).unwrap_or(largest), Owner::MultiCsi);
            }
            None => {
                pucch.outranked |= pucch.reports.without(ReportSet::of(first));
                pucch.reports = ReportSet::of(first);
                pucch.move_to(&self.setup.reports[first].resource, Owner::Report(first as u8));
            }
        }
    }

    /// The bits of part 1 and of part 2, if every report indicated rank 1 (9.2.5).
    pub(super) fn report_sizes(&self, reports: ReportSet) -> [usize; 2] {
        let mut sizes = [0; 2];
        for report in reports.iter().map(|place| self.csi.get(self.setup.reports[place].id)) {
            sizes[0] += report.part1.len();
            sizes[1] += report.rank1_levels.iter().sum::<usize>();
        }
        sizes
    }
}
