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

    /// The size of part 2 that the ranks in a received part 1 announce, if each is an allowed one.
    pub fn announced_part2(&self, part1: &UciBits) -> Option<BitCount> {
        let mut bits = part1.iter();
        let mut part2 = BitCount(0);
        for report in &self.reports {
            let own: UciBits = bits.by_ref().take(report.sizes(report.lowest_rank()).part1.get()).collect();
            part2 += report.announced_sizes(&own)?.part2();
        }
        Some(part2)
    }

    /// Adds the reports of another PUCCH that the same PUSCH replaces.
    pub(super) fn append(&mut self, other: Self) {
        self.reports.extend(other.reports);
        self.part1 += other.part1;
        self.part2 += other.part2;
    }
}
