//! N_TA, and when each command changes it (TS 38.213 4.2).

use arrayvec::ArrayVec;
use nrul_config::{Cell, UeConfig};
use nrul_core::{CellIndex, Numerology, Slot, Tc};

use super::dated::Dated;
use crate::event::{Event, TimingAdvance};
use crate::time::{Tick, last_overlapping};

/// `maxNrofTAGs`.
const TAGS: usize = 4;
/// The timing advance group of the primary cell.
pub(super) const PRIMARY_TAG: u8 = 0;

/// Every timing advance group of a UE.
#[derive(Clone, Debug)]
pub(super) struct AdvanceGroups {
    /// By `tag-Id`.
    groups: [TimeAlignment; TAGS],
    is_aligned: Dated<bool>,
}

impl AdvanceGroups {
    pub fn new() -> Self {
        Self { groups: Default::default(), is_aligned: Dated::new(true) }
    }

    #[inline]
    pub fn n_ta(&self, tag: u8, now: Tick) -> Tc {
        self.groups[usize::from(tag) % TAGS].n_ta(now)
    }

    /// Whether the primary group's timer runs (TS 38.321 5.2).
    #[inline]
    pub const fn is_aligned(&self) -> &Dated<bool> {
        &self.is_aligned
    }

    /// Takes an event of time `at` that changes a timing advance. False if no uplink is in its group.
    pub fn handle(
        &mut self,
        config: &UeConfig,
        event: &Event,
        at: Tick,
        is_activated: impl Fn(CellIndex) -> bool,
    ) -> bool {
        let (tag, command, received) = match *event {
            Event::TimingAdvance { command, .. } => (PRIMARY_TAG, command, None),
            Event::TagTimingAdvance { tag, command, .. } => (tag, command, None),
            Event::TimingAdvanceCommand { slot, command } => (PRIMARY_TAG, command, Some(slot)),
            Event::TagTimingAdvanceCommand { slot, tag, command } => (tag, command, Some(slot)),
            _ => return true,
        };
        let Some(scs) = step_scs(config, tag, command, is_activated) else { return false };
        if received.is_some() && tag == PRIMARY_TAG {
            self.is_aligned.set(at, true);
        }

        let group = &mut self.groups[usize::from(tag) % TAGS];
        match received {
            Some(slot) => group.receive(config, tag, slot, command, scs),
            None => group.apply_from(at, command, scs),
        }
        true
    }

    /// Notes a random access response in the downlink slot `received`, and the start of the slot of its Msg3.
    pub fn grant_msg3(&mut self, received: Slot, msg3: Tick) {
        self.groups[usize::from(PRIMARY_TAG)].grant_msg3(received, msg3);
        self.is_aligned.set(msg3, true);
    }

    /// The primary group's timer expires.
    pub fn expire(&mut self, at: Tick) {
        self.is_aligned.set(at, false);
    }

    /// Drops the commands that were received and would apply after `at`.
    pub fn cancel_after(&mut self, at: Tick) {
        for group in &mut self.groups {
            group.adjustments.retain(|dated| dated.from <= at);
        }
    }

    /// Makes the last state hold for all times.
    pub fn forget_times(&mut self) {
        for group in &mut self.groups {
            *group = TimeAlignment { earlier: group.n_ta(Tick::NEVER), ..TimeAlignment::default() };
        }
        self.is_aligned.forget_times();
    }
}

/// A relative command counts in steps of the largest spacing of the group's active uplink BWPs, and an absolute one in
/// those of its first cell.
fn step_scs(
    config: &UeConfig,
    tag: u8,
    command: TimingAdvance,
    is_activated: impl Fn(CellIndex) -> bool,
) -> Option<Numerology> {
    let group = config.cells.iter().filter(|cell| cell.tag_id == tag);
    let first = group.clone().find_map(Cell::ul_bwp)?.scs;
    if !matches!(command, TimingAdvance::Relative(_)) {
        return Some(first);
    }
    let active = group.filter(|cell| is_activated(cell.index)).filter_map(Cell::ul_bwp);
    Some(active.map(|bwp| bwp.scs).max().unwrap_or(first))
}

#[derive(Clone, Copy, Debug)]
enum Adjustment {
    To(Tc),
    By(Tc),
}

impl Adjustment {
    fn apply(self, n_ta: Tc) -> Tc {
        let adjusted = match self {
            Self::To(value) => value,
            Self::By(step) => n_ta + step,
        };
        adjusted.clamp(Tc(0), TimingAdvance::MAX_N_TA)
    }
}

#[derive(Clone, Copy, Debug)]
struct DatedAdjustment {
    adjustment: Adjustment,
    from: Tick,
    /// The downlink slot that brought an absolute command, which may be that of a random access response.
    received: Option<Slot>,
}

/// The timing advance of one timing advance group.
#[derive(Clone, Debug, Default)]
struct TimeAlignment {
    /// N_TA before the adjustments that are kept.
    earlier: Tc,
    /// In time order.
    adjustments: ArrayVec<DatedAdjustment, 16>,
    /// The downlink slot of the last random access response, and the start of the slot of its Msg3.
    response: Option<(Slot, Tick)>,
}

impl TimeAlignment {
    #[inline]
    fn n_ta(&self, now: Tick) -> Tc {
        let applied = self.adjustments.iter().take_while(|dated| dated.from <= now);
        applied.fold(self.earlier, |n_ta, dated| dated.adjustment.apply(n_ta))
    }

    /// Applies a command `from` a time on. Its steps are those of spacing `scs`.
    fn apply_from(&mut self, from: Tick, command: TimingAdvance, scs: Numerology) {
        self.insert(DatedAdjustment { adjustment: adjustment(command, scs), from, received: None });
    }

    /// Takes a command for the group `tag`, whose PDSCH ended in the PCell's downlink slot `received`.
    fn receive(&mut self, config: &UeConfig, tag: u8, received: Slot, command: TimingAdvance, scs: Numerology) {
        let from = application_time(config, tag, received);
        let received = matches!(command, TimingAdvance::Absolute(_)).then_some(received);
        self.insert(DatedAdjustment { adjustment: adjustment(command, scs), from, received });
        self.bring_forward_for_msg3();
    }

    /// Notes a random access response. Its command need not wait: it applies to Msg3 already.
    fn grant_msg3(&mut self, received: Slot, msg3: Tick) {
        self.response = Some((received, msg3));
        self.bring_forward_for_msg3();
    }

    fn bring_forward_for_msg3(&mut self) {
        let Some((slot, msg3)) = self.response else { return };
        let waits_too_long = |dated: &DatedAdjustment| dated.received == Some(slot) && dated.from > msg3;
        if let Some(place) = self.adjustments.iter().position(waits_too_long) {
            let dated = self.adjustments.remove(place);
            self.insert(DatedAdjustment { from: msg3, ..dated });
        }
    }

    fn insert(&mut self, dated: DatedAdjustment) {
        if self.adjustments.is_full() {
            self.earlier = self.adjustments.remove(0).adjustment.apply(self.earlier);
        }

        let place = self.adjustments.partition_point(|other| other.from <= dated.from);
        self.adjustments.insert(place, dated);
    }
}

/// A step is 16 x 64 / 2^mu T_c.
fn adjustment(command: TimingAdvance, scs: Numerology) -> Adjustment {
    let step = (16 * 64) >> scs.mu();
    match command {
        TimingAdvance::Absolute(t_a) => Adjustment::To(Tc(i64::from(t_a.min(3846)) * step)),
        TimingAdvance::Relative(t_a) => Adjustment::By(Tc((i64::from(t_a.min(63)) - 31) * step)),
        TimingAdvance::Set(n_ta) => Adjustment::To(n_ta),
    }
}

/// The start of uplink slot n + k + 1, for a command in downlink slot `received`.
fn application_time(config: &UeConfig, tag: u8, received: Slot) -> Tick {
    let with_uplink = || config.cells.iter().filter(|cell| cell.uplink.is_some() && cell.tag_id == tag);
    let uplink_bwps = with_uplink().flat_map(|cell| cell.uplink.iter().flat_map(|uplink| &uplink.bwps));
    let downlink_bwps = with_uplink().flat_map(|cell| &cell.downlink.bwps);
    let uplink_scs = uplink_bwps.map(|bwp| bwp.scs).min().unwrap_or_default();
    let lowest_scs = downlink_bwps.map(|bwp| bwp.scs).fold(uplink_scs, Numerology::min);

    let n = last_overlapping(received, config.pcell().dl_bwp().scs, uplink_scs);
    Tick::slot(n + slots_to_apply(lowest_scs, uplink_scs) + 1, uplink_scs)
}

/// k, in slots of `uplink_scs`. `lowest_scs` is the lowest of either direction.
fn slots_to_apply(lowest_scs: Numerology, uplink_scs: Numerology) -> u64 {
    // Capability 1 with additional DM-RS (TS 38.214 Tables 5.3-1 and 6.4-1), where N_1,0 is 14.
    const N1: [i64; 4] = [14, 13, 20, 24];
    const N2: [i64; 4] = [10, 12, 23, 36];
    const SUBFRAME: i64 = 1_966_080;

    let mu = lowest_scs.mu() as usize;
    let processing = ((N1[mu] + N2[mu]) * (2048 + 144) * 64) >> mu;
    let longest_advance = TimingAdvance::MAX_N_TA.0 >> uplink_scs.mu();
    let total = processing + longest_advance + SUBFRAME / 2;
    (total as u64 * u64::from(uplink_scs.slots_per_subframe())).div_ceil(SUBFRAME as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn k_follows_the_spacing() {
        // At 15 kHz: 1.71 ms of processing, 2.00 ms of advance and 0.5 ms make 4.2 slots.
        let slots: Vec<_> = Numerology::ALL.iter().map(|&scs| slots_to_apply(scs, scs)).collect();
        assert_eq!(slots, [5, 5, 8, 11]);
    }

    #[test]
    fn commands_step_by_the_spacing_and_stay_in_range() {
        let mut alignment = TimeAlignment::default();
        let scs = Numerology::Khz30;
        let slot = |number| Tick::slot(Slot(number), scs);
        alignment.apply_from(slot(1), TimingAdvance::Absolute(10), scs);
        alignment.apply_from(slot(2), TimingAdvance::Relative(33), scs);
        alignment.apply_from(slot(3), TimingAdvance::Relative(0), scs);
        assert_eq!([0, 1, 2, 3].map(|at| alignment.n_ta(slot(at)).0), [0, 10 * 512, 12 * 512, 0]);
    }
}
