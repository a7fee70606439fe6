//! The CSI that the gNB expects on one transmission.

use nrul_config::CsiContent;
use nrul_core::{BitCount, UciBits};

/// The periodic reports on one transmission.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExpectedCsi {
    /// Highest priority first.
    pub(super) reports: Vec<CsiContent>,
    pub(super) part1: BitCount,
    pub(super) part2: BitCount,
}

impl ExpectedCsi {
    /// Whether no CSI is expected.
    pub const fn is_empty(&self) -> bool {
        self.part1.0 == 0
    }

    /// The size of part 1, with the reports that have only one part.
    pub const fn part1(&self) -> BitCount {
        self.part1
    }

    /// The size of part 2 if each report indicates its lowest rank; 0 if there is none, or no room for it.
    pub const fn part2(&self) -> BitCount {
        self.part2
    }

    /// The sizes that part 2 has with one, two and more of its priority levels (TS 38.214 Table 5.2.3-1).
    ///
    /// Each report has the rank that it indicates in `part1`, or without an allowed one its lowest.
    pub fn part2_levels(&self, part1: Option<&UciBits>) -> Vec<BitCount> {
        let mut bits = part1.into_iter().flat_map(UciBits::iter);
        let mut reports = Vec::new();
        for report in &self.reports {
            let at_lowest_rank = report.sizes(report.lowest_rank());
            let own: UciBits = bits.by_ref().take(at_lowest_rank.part1.get()).collect();
            reports.push(report.announced_sizes(&own).unwrap_or(at_lowest_rank));
        }

        let mut total = BitCount(reports.iter().map(|sizes| sizes.wideband.0).sum());
        let mut levels = vec![total];
        for subbands in reports.iter().flat_map(|sizes| [sizes.even_subbands, sizes.odd_subbands]) {
            total += subbands;
            levels.push(total);
        }
        levels
    }

    /// Adds the reports of another PUCCH that the same PUSCH replaces.
    pub(super) fn append(&mut self, other: Self) {
        self.reports.extend(other.reports);
        self.part1 += other.part1;
        self.part2 += other.part2;
    }
}
