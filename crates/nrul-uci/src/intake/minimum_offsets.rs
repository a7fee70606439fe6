//! The minimum scheduling offsets in force (TS 38.214 5.1.2.1, 5.3.1 and 6.1.2.1).

use nrul_config::{Cell, DownlinkBwp};
use nrul_core::{CellIndex, Numerology, Slot};
use nrul_dci::{Dci, DlAssignment, DlKind, Field, RntiKind, UlGrant};

use crate::event::DetectedDci;
use crate::serving::{Bwps, LinkDirection};
use crate::time::{Pdcch, Tick};

/// A value of the indicator, and the time from which it applies.
#[derive(Clone, Copy, Debug)]
struct Indicator {
    value: usize,
    from: Tick,
}

/// The indicator that a cell had, and the one that its last change brings. DCIs come in time order.
#[derive(Clone, Copy, Debug)]
struct Indicators {
    earlier: Indicator,
    latest: Indicator,
}

/// A DCI that schedules a PDSCH or a PUSCH.
pub(super) struct Scheduling<'a> {
    pub cell: &'a Cell,
    pub detected: &'a DetectedDci,
    pub dci: &'a Dci,
    pub pdcch: Pdcch,
}

#[derive(Debug)]
pub(crate) struct MinimumOffsets([Indicators; CellIndex::COUNT]);

impl MinimumOffsets {
    /// With the first configured values, as before any indication.
    pub fn new() -> Self {
        let first = Indicator { value: 0, from: Tick::LONG_AGO };
        Self([Indicators { earlier: first, latest: first }; _])
    }

    /// Follows an assignment's indicator. False if its K0 is below the minimum.
    #[cold]
    pub(super) fn take_assignment(&mut self, bwps: &Bwps, by: &Scheduling<'_>, assignment: &DlAssignment) -> bool {
        if !matches!(assignment.kind, DlKind::Pdsch | DlKind::SpsActivation(_)) {
            self.follow(bwps, by, None);
            return true;
        }
        let k0 = assignment.slot - by.pdcch.slot().convert(by.pdcch.scs, assignment.scs);
        let is_exempt = !by.detected.rnti.is_dedicated() || uses_default_table(bwps, by);
        let is_allowed = is_exempt || k0 >= self.minimum_k0(bwps, by).into();

        let switches = assignment.bwp != bwps.downlink(by.cell.index, by.pdcch.start).get();
        self.follow(bwps, by, switches.then(|| Tick::slot(assignment.slot, assignment.scs)));
        is_allowed
    }

    /// Follows a grant's indicator. False if its K2 is below the minimum.
    #[cold]
    pub(super) fn take_grant(&mut self, bwps: &Bwps, by: &Scheduling<'_>, grant: &UlGrant) -> bool {
        let active = bwps.uplink(by.cell.index, by.pdcch.start).get();
        let configured = by.cell.uplink.as_ref().and_then(|uplink| uplink.bwp(active)?.pusch.as_ref()?.minimum_k2);
        let minimum = configured.map_or(0, |values| values[self.value(bwps, by, LinkDirection::Uplink)]);
        let k2 = grant.slot - by.pdcch.slot().convert(by.pdcch.scs, grant.scs);

        self.follow(bwps, by, (grant.bwp != active).then(|| Tick::slot(grant.slot, grant.scs)));
        grant.rnti == RntiKind::Tc || k2 >= minimum.into()
    }

    fn minimum_k0(&self, bwps: &Bwps, by: &Scheduling<'_>) -> u8 {
        let configured = downlink_bwp(bwps, by).and_then(|bwp| bwp.pdsch.as_ref()?.minimum_k0);
        configured.map_or(0, |values| values[self.value(bwps, by, LinkDirection::Downlink)])
    }

    /// The indicator at the time of a DCI. A BWP that has become active since begins with the first value.
    fn value(&self, bwps: &Bwps, by: &Scheduling<'_>, direction: LinkDirection) -> usize {
        let indicator = self.in_force(by);
        let switch = bwps.last_change(by.cell.index, direction, by.pdcch.start);
        if switch.is_some_and(|switch| switch.at > indicator.from) { 0 } else { indicator.value }
    }

    fn in_force(&self, by: &Scheduling<'_>) -> Indicator {
        let Indicators { earlier, latest } = self.0[by.cell.index.index()];
        if latest.from <= by.pdcch.start { latest } else { earlier }
    }

    /// The indicator applies with the BWP `switch` that its DCI orders, or else X slots later.
    fn follow(&mut self, bwps: &Bwps, by: &Scheduling<'_>, switch: Option<Tick>) {
        let Some(value) = by.dci.get(Field::MinimumOffset).map(|value| value as usize) else { return };
        let from = switch.unwrap_or_else(|| Tick::slot(self.application_slot(bwps, by), by.pdcch.scs));
        let earlier = self.in_force(by);

        let own = &mut self.0[by.cell.index.index()];
        let is_under_way = switch.is_none() && own.latest.value == value && own.latest.from > by.pdcch.start;
        if !is_under_way {
            *own = Indicators { earlier, latest: Indicator { value, from } };
        }
    }

    /// n + X, with Z of Table 5.3.1-1.
    fn application_slot(&self, bwps: &Bwps, by: &Scheduling<'_>) -> Slot {
        let pdcch = by.pdcch;
        let is_late_in_slot = pdcch.symbol() + pdcch.duration > 3;
        let z = if pdcch.scs <= Numerology::Khz30 { 1 } else { 2 } + u64::from(is_late_in_slot);
        let old_k0 = (u64::from(self.minimum_k0(bwps, by)) << pdcch.scs.mu()).div_ceil(1 << by.cell.dl_bwp().scs.mu());
        pdcch.slot() + old_k0.max(z)
    }
}

fn downlink_bwp<'a>(bwps: &Bwps, by: &Scheduling<'a>) -> Option<&'a DownlinkBwp> {
    by.cell.downlink.bwp(bwps.downlink(by.cell.index, by.pdcch.start).get())
}

/// Whether the DCI is of a common search space in CORESET 0, and has the default time domain table.
fn uses_default_table(bwps: &Bwps, by: &Scheduling<'_>) -> bool {
    downlink_bwp(bwps, by).is_some_and(|bwp| {
        let space = bwp.pdcch.search_space(by.detected.search_space);
        by.detected.cell == by.cell.index
            && space.is_none_or(|space| space.common && space.coreset == 0)
            && bwp.pdsch_common.time_allocations.is_empty()
    })
}
