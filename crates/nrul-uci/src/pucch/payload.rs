//! What a PUCCH finally holds: its SR bits, the reports that fit, and its PRBs (TS 38.213 9.2.5.1 and 9.2.5.2).

use nrul_config::PucchFormat;
use nrul_core::BitArray;

use super::overlap::{Overlap, Owner, Pucch};
use super::reports::ReportSet;
use super::resource::with_crc;
use crate::codebook::MAX_UCI_BITS;
use crate::decision::{Channel, Decision, PucchDecision};
use crate::why::{CsiLoss, Reason, Why};

/// What a PUCCH keeps of its reports, from the highest priority on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Kept {
    /// The reports that send their part 1.
    reports: usize,
    /// The priority levels of part 2 (TS 38.214 Table 5.2.3-1).
    levels: usize,
}

impl Kept {
    /// The `sizes` of the levels of the report at `place` in priority order, with 0 for those that are omitted.
    fn levels_of(self, place: usize, sizes: [usize; 3]) -> [usize; 3] {
        let priorities = [0, 2 * place + 1, 2 * place + 2];
        std::array::from_fn(|level| if priorities[level] < self.levels { sizes[level] } else { 0 })
    }
}

/// The sums of the first 1, 2, ... sizes.
fn running_totals(sizes: impl Iterator<Item = usize>) -> impl Iterator<Item = usize> {
    sizes.scan(0, |sum, size| {
        *sum += size;
        Some(*sum)
    })
}

impl Overlap<'_> {
    /// Completes the decision for a PUCCH whose HARQ-ACK bits it already has. False if what is left of the UCI
    /// is under the three bits that formats 2 to 4 need.
    #[inline]
    pub fn fill(&self, pucch: &Pucch<'_>, n_harq_ack: usize, decision: &mut Decision) -> bool {
        let resource = pucch.resource;
        let why = &mut decision.why;
        match (pucch.owner, self.harq) {
            (Owner::HarqAck(uci_bits), Some(harq)) => harq.explain(uci_bits.into(), why),
            (Owner::Request(place), _) => {
                why.add(Reason::SrResource { id: self.setup.requests[usize::from(place)].0.id })
            }
            (Owner::Report(place), _) => {
                why.add(Reason::CsiResource { report: self.setup.reports[usize::from(place)].id.id })
            }
            _ => why.add(Reason::MultiCsiResource),
        }
        self.explain_losses(pucch, why);
        let sr = sr_bits(pucch, why);
        let others = decision.harq_ack.len() + sr.len();
        let bits =
            if pucch.reports.is_empty() { Some(with_crc(others)) } else { self.fill_reports(pucch, others, decision) };
        // 9.2.3 and 9.2.5 cut a resource down only for UCI that has HARQ-ACK.
        let mut used = resource.trimmed(bits.filter(|_| pucch.harq_ack));
        used.symbols = pucch.symbols;
        if used.interlace.is_none() && used.prbs < resource.config.prbs {
            decision.why.add(Reason::FewerPrbs { configured: resource.config.prbs });
        }
        let n_harq_ack = n_harq_ack as u16;
        decision.channel = Channel::Pucch(PucchDecision {
            resource: used,
            format: resource.format,
            common: resource.common,
            sr,
            n_harq_ack,
        });
        resource.is_small() || others + decision.csi1.len() > 2
    }

    /// Adds reports to a PUSCH, unless they are lost to the CSI that it has of its `own` (TS 38.213 clause 9).
    #[inline]
    pub fn fill_pusch(&self, reports: ReportSet, own: Option<CsiLoss>, decision: &mut Decision) {
        for id in reports.iter().map(|place| self.setup.reports[place].id) {
            let report = id.id;
            let reason = match own {
                Some(cause) => Reason::CsiDropped { report, cause },
                None if decision.add_report(self.csi.get(id)) => Reason::PeriodicCsi { report },
                None => Reason::CsiDropped { report, cause: CsiLoss::CodeRate },
            };
            decision.why.add(reason);
        }
    }

    /// Names the reports that gave way to this UCI.
    #[inline]
    pub fn explain_losses(&self, pucch: &Pucch<'_>, why: &mut Why) {
        for (reports, cause) in [(pucch.outranked, CsiLoss::Priority), (pucch.displaced, CsiLoss::NotSimultaneous)] {
            for place in reports.iter() {
                why.add(Reason::CsiDropped { report: self.setup.reports[place].id.id, cause });
            }
        }
    }

    /// Adds the reports that fit beside `others` bits. Gives the size at rank 1 with CRC, if nothing had to be dropped.
    fn fill_reports(&self, pucch: &Pucch<'_>, others: usize, decision: &mut Decision) -> Option<usize> {
        let kept = self.kept(pucch, others);
        let mut whole = true;
        let mut rank1_part2 = 0;
        for (place, id) in pucch.reports.iter().map(|place| self.setup.reports[place].id).enumerate() {
            let report = id.id;
            let bits = self.csi.get(id);
            let levels = kept.levels_of(place, bits.levels);
            if place >= kept.reports || !decision.add_report_levels(bits, levels) {
                decision.why.add(Reason::CsiDropped { report, cause: CsiLoss::CodeRate });
                whole = false;
                continue;
            }

            decision.why.add(Reason::PeriodicCsi { report });
            rank1_part2 += kept.levels_of(place, bits.rank1_levels).iter().sum::<usize>();
            if levels != bits.levels {
                decision.why.add(Reason::CsiDropped { report, cause: CsiLoss::Part2 });
                whole &= pucch.resource.config.format == PucchFormat::F2;
            }
        }
        whole.then(|| with_crc(others + decision.csi1.len()) + with_crc(rank1_part2))
    }

    fn kept(&self, pucch: &Pucch<'_>, others: usize) -> Kept {
        let resource = pucch.resource;
        let reports = pucch.reports.iter().map(|place| self.csi.get(self.setup.reports[place].id));
        let all = pucch.reports.len();
        let [part1, part2] = self.report_sizes(pucch.reports);
        let has_part2 = resource.config.format != PucchFormat::F2;
        let codable = |bits: usize| others + bits <= MAX_UCI_BITS;
        if codable(part1) && resource.holds(with_crc(others + part1) + with_crc(part2)) {
            return Kept { reports: all, levels: if has_part2 { usize::MAX } else { 0 } };
        }

        let part1_totals = || running_totals(reports.clone().map(|report| report.part1.len()));
        let fitting =
            part1_totals().take_while(|&bits| codable(bits) && resource.holds(with_crc(others + bits))).count();
        if fitting == all && has_part2 {
            let wideband = reports.clone().map(|report| report.rank1_levels[0]).sum();
            let subbands = reports.flat_map(|report| [report.rank1_levels[1], report.rank1_levels[2]]);
            let totals = running_totals([wideband].into_iter().chain(subbands));
            let levels = totals.take_while(|&bits| resource.holds_part2(with_crc(others + part1), with_crc(bits)));
            return Kept { reports: all, levels: levels.count() };
        }

        // Without HARQ-ACK, or on its own resource, the first report is sent at whatever rate that gives.
        let is_forced = !pucch.harq_ack || matches!(pucch.owner, Owner::Report(_));
        let at_least = part1_totals().take(1).filter(|&bits| is_forced && codable(bits)).count();
        Kept { reports: fitting.max(at_least), levels: 0 }
    }
}

/// Formats 2 to 4 give the rank of the positive SR among the K that overlap; formats 0 and 1 only that there is one.
#[inline]
fn sr_bits(pucch: &Pucch<'_>, why: &mut Why) -> BitArray<1> {
    let mut bits = BitArray::EMPTY;
    match (pucch.resource.config.format, pucch.positive, pucch.owner) {
        (_, Some(_), Owner::Request(_)) => bits.push(true),
        (PucchFormat::F0 { .. }, Some(_), _) => {
            why.add(Reason::SrByCyclicShift);
            bits.push(true);
        }
        (PucchFormat::F1 { .. }, Some(_), _) => why.add(Reason::SrDroppedByFormat1),
        (_, positive, _) if pucch.requests != 0 && !pucch.resource.is_small() => {
            why.add(Reason::SrBits { occasions: pucch.requests.count_ones() as u8 });
            let rank = positive.map_or(0, |(place, _)| (pucch.requests << (7 - place)).count_ones());
            bits.push_field(rank.into(), pucch.sr_bits());
        }
        _ => {}
    }
    bits
}
