//! The bits of each CSI report, as the host last gave them.

use nrul_config::{CsiContent, CsiSizes, UeConfig};
use nrul_core::{CellIndex, Slot, UciBits};

/// `maxNrofCSI-ReportConfigurations`.
const REPORTS_PER_CELL: usize = 48;

/// A report: each cell's `CSI-MeasConfig` numbers its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReportId {
    pub cell: CellIndex,
    /// `reportConfigId`.
    pub id: u8,
}

impl ReportId {
    #[inline]
    const fn place(self) -> usize {
        self.cell.index() * REPORTS_PER_CELL + self.id as usize
    }
}

/// One report's parts, with the sizes of the wideband, even and odd CSI in the second.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReportBits {
    pub part1: UciBits,
    pub part2: UciBits,
    pub levels: [usize; 3],
    /// The same if it indicated rank 1, by which a PUCCH is sized (TS 38.213 9.2.5).
    pub rank1_levels: [usize; 3],
}

impl ReportBits {
    const NONE: Self = Self { part1: UciBits::EMPTY, part2: UciBits::EMPTY, levels: [0; 3], rank1_levels: [0; 3] };

    /// Bits that do not have the sizes of `content` cannot be taken apart: their part 2 is one level of its own.
    pub fn new(content: &CsiContent, part1: UciBits, part2: UciBits) -> Self {
        let levels = |sizes: CsiSizes| [sizes.wideband, sizes.even_subbands, sizes.odd_subbands].map(|size| size.get());
        match content.announced_sizes(&part1).filter(|sizes| sizes.part2() == part2.count()) {
            Some(sizes) => Self { part1, part2, levels: levels(sizes), rank1_levels: levels(content.sizes(1)) },
            None => Self { part1, part2, levels: [0, part2.len(), 0], rank1_levels: [0, part2.len(), 0] },
        }
    }
}

#[derive(Debug)]
pub(crate) struct CsiValues {
    /// By cell, then by `reportConfigId`.
    values: Vec<ReportBits>,
    /// Those for slots still to come, in the order given.
    coming: Vec<(Slot, ReportId, ReportBits)>,
}

impl CsiValues {
    pub fn new(config: &UeConfig, coming: usize) -> Self {
        let mut values = Self { values: Vec::new(), coming: Vec::with_capacity(coming) };
        values.make_room(config);
        values
    }

    /// Makes room for the reports of another configuration. Those that it has stay.
    pub fn make_room(&mut self, config: &UeConfig) {
        let places = config.cells.iter().flat_map(|cell| {
            cell.csi.reports.iter().map(|report| ReportId { cell: cell.index, id: report.id }.place())
        });
        let len = places.max().map_or(0, |last| last + 1);
        self.values.resize(len.max(self.values.len()), ReportBits::NONE);
    }

    /// Sets a report from `slot` on.
    pub fn set(&mut self, slot: Slot, report: ReportId, bits: &ReportBits) {
        if self.coming.len() == self.coming.capacity() {
            self.advance(self.coming[0].0);
        }
        self.coming.push((slot, report, *bits));
    }

    #[inline]
    pub fn advance(&mut self, now: Slot) {
        if self.coming.is_empty() {
            return;
        }
        for (_, report, bits) in self.coming.extract_if(.., |(slot, ..)| *slot <= now) {
            if let Some(value) = self.values.get_mut(report.place()) {
                *value = bits;
            }
        }
    }

    /// The first slot of the values still to come.
    pub fn next_change(&self) -> Option<Slot> {
        self.coming.iter().map(|(slot, ..)| *slot).min()
    }

    /// A report's bits; none before its first event.
    #[inline]
    pub fn get(&self, report: ReportId) -> &ReportBits {
        self.values.get(report.place()).unwrap_or(&ReportBits::NONE)
    }

    /// Whether a report has had an event.
    #[inline]
    pub fn has(&self, report: ReportId) -> bool {
        !self.get(report).part1.is_empty()
    }
}
