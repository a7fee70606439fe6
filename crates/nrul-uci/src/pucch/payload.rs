//! What a PUCCH finally holds: its SR bits, the reports that fit, and its PRBs (TS 38.213 9.2.5.1 and 9.2.5.2).

use nrul_config::PucchFormat;
use nrul_core::BitArray;

use super::overlap::Owner;
use super::resource::with_crc;
use super::{Overlap, Pucch, ReportSet};
use crate::codebook::MAX_UCI_BITS;
use crate::{Channel, CsiLoss, Decision, PucchDecision, Reason, Why};

/// How many reports, from the highest priority on, send their part 1 and their part 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Kept {
    part1: usize,
    part2: usize,
}

impl Overlap<'_> {
    /// Completes the decision for a PUCCH whose HARQ-ACK bits it already has. False if what is left of the UCI
    /// is under the three bits that formats 2 to 4 need.
    #[inline]
    pub fn fill(&self, pucch: &Pucch<'_>, n_harq_ack: usize, decision: &mut Decision) -> bool {
        let (resource, why) = (pucch.resource, &mut decision.why);
        match (pucch.owner, self.harq) {
            (Owner::HarqAck(uci_bits), Some(harq)) => harq.explain(uci_bits.into(), why),
            (Owner::Request(place), _) => {
                why.add(Reason::SrResource { id: self.setup.requests[usize::from(place)].0.id })
            }
            (Owner::Report(place), _) => {
                why.add(Reason::CsiResource { report: self.setup.reports[usize::from(place)].id })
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

    /// Adds reports to a PUSCH, unless it has aperiodic CSI (TS 38.213 clause 9).
    #[inline]
    pub fn fill_pusch(&self, reports: ReportSet, has_aperiodic: bool, decision: &mut Decision) {
        for report in reports.iter().map(|place| self.setup.reports[place].id) {
            let reason = match has_aperiodic {
                true => Reason::CsiDropped { report, cause: CsiLoss::Aperiodic },
                false if self.csi.append(report, true, decision) => Reason::PeriodicCsi { report },
                false => Reason::CsiDropped { report, cause: CsiLoss::CodeRate },
            };
            decision.why.add(reason);
        }
    }

    /// Names the reports that gave way to this UCI.
    #[inline]
    pub fn explain_losses(&self, pucch: &Pucch<'_>, why: &mut Why) {
        for (reports, cause) in [(pucch.outranked, CsiLoss::Priority), (pucch.displaced, CsiLoss::NotSimultaneous)] {
            reports
                .iter()
                .for_each(|place| why.add(Reason::CsiDropped { report: self.setup.reports[place].id, cause }));
        }
    }

    /// Adds the reports that fit beside `others` bits. Gives the size with CRC, if nothing had to be dropped.
    fn fill_reports(&self, pucch: &Pucch<'_>, others: usize, decision: &mut Decision) -> Option<usize> {
        let kept = self.kept(pucch, others);
        let mut whole = true;
        for (rank, place) in pucch.reports.iter().enumerate() {
            let report = self.setup.reports[place].id;
            if rank >= kept.part1 || !self.csi.append(report, rank < kept.part2, decision) {
                decision.why.add(Reason::CsiDropped { report, cause: CsiLoss::CodeRate });
                whole = false;
                continue;
            }
            decision.why.add(Reason::PeriodicCsi { report });
            if rank >= kept.part2 && self.csi.sizes(report)[1] > 0 {
                decision.why.add(Reason::CsiDropped { report, cause: CsiLoss::Part2 });
                whole &= pucch.resource.config.format == PucchFormat::F2;
            }
        }
        whole.then(|| with_crc(others + decision.csi1.len()) + with_crc(decision.csi2.len()))
    }

    fn kept(&self, pucch: &Pucch<'_>, others: usize) -> Kept {
        let (resource, all) = (pucch.resource, pucch.reports.len());
        // The sizes of one part for the first 1, 2, ... reports.
        let sums = |part: usize| {
            let sizes = pucch.reports.iter().map(move |place| self.csi.sizes(self.setup.reports[place].id)[part]);
            sizes.scan(0, |sum, size| {
                *sum += size;
                Some(*sum)
            })
        };
        let [part1, part2] = self.report_sizes(pucch.reports);
        let has_part2 = resource.config.format != PucchFormat::F2;
        let codable = |bits: usize| others + bits <= MAX_UCI_BITS;
        // A report on its own resource is sent at whatever rate that gives.
        let on_its_own = matches!(pucch.owner, Owner::Report(_));
        if codable(part1) && (on_its_own || resource.holds(with_crc(others + part1) + with_crc(part2))) {
            return Kept { part1: all, part2: if has_part2 { all } else { 0 } };
        }
        let first_parts = sums(0).take_while(|&bits| codable(bits) && resource.holds(with_crc(others + bits))).count();
        let second_parts =
            sums(1).take_while(|&bits| resource.holds_part2(with_crc(others + part1), with_crc(bits))).count();
        let part1 = if pucch.harq_ack {
            first_parts
        } else {
            first_parts.max(sums(0).take(1).filter(|&bits| codable(bits)).count())
        };
        Kept { part1, part2: if has_part2 && first_parts == all { second_parts } else { 0 } }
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
