//! What the UE sends: the output of the [`Planner`](crate::Planner).

use nrul_config::{PucchFormatConfig, PucchResource};
use nrul_core::{BitArray, BitCount, CellIndex, Numerology, Slot, SymbolRange, UciBits};
use nrul_dci::{Pusch, UlGrant};

use crate::capacities::Capacities;
use crate::codebook::MAX_UCI_BITS;
use crate::csi::{Part2Levels, ReportBits};
use crate::diagnostic::Diagnostic;
use crate::time::Tick;
use crate::why::Why;

/// One transmission, with all that is needed to encode it. It owns no heap memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// Its slot, in the numerology `scs`.
    pub slot: Slot,
    /// The spacing of the cell's active uplink BWP.
    pub scs: Numerology,
    /// The cell.
    pub cell: CellIndex,
    /// The active uplink BWP.
    pub bwp: u8,
    /// Its symbols.
    pub symbols: SymbolRange,
    /// The channel and its resources.
    pub channel: Channel,
    /// The HARQ-ACK codebook.
    pub harq_ack: UciBits,
    /// Part 1 of the CSI reports, by priority.
    pub csi1: UciBits,
    /// Part 2 of the CSI reports: the wideband CSI of each, then the subbands of each.
    pub csi2: UciBits,
    part2_levels: Part2Levels,
    /// How it came about.
    pub why: Why,
}

/// PUCCH or PUSCH.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
pub enum Channel {
    /// A PUCCH.
    Pucch(PucchDecision),
    /// A PUSCH.
    Pusch(PuschDecision),
}

/// What only a PUCCH has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchDecision {
    /// The resource as this slot uses it: `prbs` is the count used, `starting_prb` follows inter-slot hopping, and
    /// `interlace1` is there only if it is needed. For a common resource `id` is r_PUCCH.
    pub resource: PucchResource,
    /// The settings of its format.
    pub format: PucchFormatConfig,
    /// Whether it is a resource of `pucch-ResourceCommon`.
    pub common: bool,
    /// The SR bits. Formats 0 and 1 have one set bit for a positive SR, and else none.
    pub sr: BitArray<1>,
    /// n_HARQ-ACK, for power control (TS 38.213 7.2.1).
    pub n_harq_ack: u16,
}

/// What only a PUSCH has.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuschDecision {
    /// The dynamic or configured grant.
    pub grant: UlGrant,
    /// Which of the grant's PUSCHs or repetitions this is.
    pub pusch: Pusch,
    /// The transport block size, also where a reserved MCS keeps the earlier one; none if that grant was missed.
    pub tbs: Option<BitCount>,
}

impl Decision {
    /// The sizes that `csi2` may be cut to if its PUSCH is short of room, shortest first (TS 38.214 Table 5.2.3-1).
    pub fn csi2_levels(&self) -> &[BitCount] {
        self.part2_levels.ends()
    }

    /// Adds a report with its whole part 2. False if that would be more than can be coded.
    #[inline]
    pub(crate) fn add_report(&mut self, report: &ReportBits) -> bool {
        self.add_report_levels(report, report.levels)
    }

    /// The same with only the first levels of its part 2: those whose sizes are not 0 in `levels`.
    #[inline]
    pub(crate) fn add_report_levels(&mut self, report: &ReportBits, levels: [usize; 3]) -> bool {
        let part2: usize = levels.iter().sum();
        if self.csi1.len() + report.part1.len() > MAX_UCI_BITS || self.csi2.len() + part2 > MAX_UCI_BITS {
            return false;
        }
        self.csi1.append(&report.part1);
        if part2 > 0 {
            self.part2_levels.add(&mut self.csi2, &report.part2, levels);
        }
        true
    }

    fn blank() -> Self {
        Self {
            slot: Slot(0),
            scs: Numerology::default(),
            cell: CellIndex::ZERO,
            bwp: 0,
            symbols: SymbolRange::default(),
            channel: Channel::Pucch(PucchDecision::default()),
            harq_ack: UciBits::EMPTY,
            csi1: UciBits::EMPTY,
            csi2: UciBits::EMPTY,
            part2_levels: Part2Levels::default(),
            why: Why::default(),
        }
    }

    pub(crate) fn start(&self) -> Tick {
        Tick::at(self.slot, self.scs, self.symbols.start)
    }
}

/// The transmissions that start in one PCell uplink slot. Make one and use it for every slot.
#[derive(Clone, Debug)]
pub struct SlotPlan {
    pub(crate) decisions: Decisions,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl SlotPlan {
    /// The transmissions, by start time and then cell.
    #[inline]
    pub fn decisions(&self) -> &[Decision] {
        self.decisions.as_slice()
    }

    /// What was unexpected since the slot decided before.
    #[inline]
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// One that is as small as a [compact](crate::Planner::compact) planner allows.
    pub fn compact() -> Self {
        Self::with_capacities(&Capacities::ONE_CELL)
    }

    fn with_capacities(capacities: &Capacities) -> Self {
        Self {
            decisions: Decisions::new(capacities.decisions),
            diagnostics: Vec::with_capacity(capacities.diagnostics),
        }
    }
}

impl Default for SlotPlan {
    fn default() -> Self {
        Self::with_capacities(&Capacities::ANY_CELLS)
    }
}

/// A list whose entries are filled in place and used again, since a decision is too large to move cheaply.
#[derive(Clone, Debug)]
pub(crate) struct Decisions {
    pool: Vec<Decision>,
    len: usize,
}

impl Decisions {
    pub fn new(capacity: usize) -> Self {
        Self { pool: Vec::with_capacity(capacity), len: 0 }
    }

    #[inline]
    pub fn as_slice(&self) -> &[Decision] {
        &self.pool[..self.len]
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [Decision] {
        &mut self.pool[..self.len]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds an entry with no UCI and no reasons, unless the list is full. Its other fields are stale.
    #[inline]
    pub fn add(&mut self) -> Option<(usize, &mut Decision)> {
        if self.len == self.pool.len() && !self.grow() {
            return None;
        }
        let decision = &mut self.pool[self.len];
        for bits in [&mut decision.harq_ack, &mut decision.csi1, &mut decision.csi2] {
            if !bits.is_empty() {
                *bits = UciBits::EMPTY;
            }
        }
        decision.part2_levels.clear();
        decision.why.clear();
        self.len += 1;
        Some((self.len - 1, decision))
    }

    /// False if the pool is full.
    #[cold]
    fn grow(&mut self) -> bool {
        let has_room = self.pool.len() < self.pool.capacity();
        if has_room {
            self.pool.push(Decision::blank());
        }
        has_room
    }

    /// Removes an entry. The last takes its place.
    pub fn remove(&mut self, index: usize) {
        self.len -= 1;
        self.pool.swap(index, self.len);
    }

    /// Keeps the entries for which `keeps` holds, in any order.
    #[inline]
    pub fn retain(&mut self, keeps: impl Fn(&Decision) -> bool) {
        for index in (0..self.len).rev() {
            if !keeps(&self.pool[index]) {
                self.remove(index);
            }
        }
    }

    /// Moves the entries for which `moves` holds to another list. Those that do not fit are lost.
    #[inline]
    pub fn move_to(&mut self, other: &mut Self, moves: impl Fn(&Decision) -> bool) {
        for index in (0..self.len).rev() {
            if moves(&self.pool[index]) {
                if let Some((_, place)) = other.add() {
                    std::mem::swap(place, &mut self.pool[index]);
                }
                self.remove(index);
            }
        }
    }

    /// Orders by start time, then cell, with the fewest swaps.
    #[inline]
    pub fn sort(&mut self) {
        let decisions = self.as_mut_slice();
        for index in 1..decisions.len() {
            let key = |&other: &usize| (decisions[other].start(), decisions[other].cell);
            let first = (index - 1..decisions.len()).min_by_key(key).unwrap_or(index - 1);
            if first >= index {
                decisions.swap(index - 1, first);
            }
        }
    }
}
