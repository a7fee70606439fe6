//! Which uplink slots get a grant, and what it says.

use nrul::encode::BlockFormat;
use nrul_config::{Cell, UeConfig};
use nrul_core::{CellIndex, PrbRange, Slot};
use nrul_dci::{Dci, DciOrigin, Field, resource_indication};

use super::grant::{ScheduledPusch, plan, resolve};
use super::harq::UplinkHarq;
use super::rows::{TimeAllocation, TimeDomainTables};
use crate::feedback::{PuschId, ue_may_send};
use crate::log::{SentDci, UplinkBlock};
use crate::scheduler::context::{SlotContext, cbgti};
use crate::scheduler::pdus::PuschToReceive;

/// Fields whose every meaningful codepoint is drawn.
const FREE_FIELDS: [Field; 7] = [
    Field::Hopping,
    Field::Sri,
    Field::Precoding,
    Field::AntennaPorts,
    Field::PtrsDmrs,
    Field::BetaOffset,
    Field::DmrsInit,
];
/// The MCS is drawn from these. Higher ones need more than the default SNR.
const MCS_RANGE: std::ops::RangeInclusive<u32> = 2..=24;
/// The draws for one grant, and how many of them vary the free fields.
const DRAWS: usize = 200;
const VARIED_DRAWS: usize = 150;

struct CellState {
    index: CellIndex,
    harq: UplinkHarq,
    /// The last slot with a PUSCH.
    granted_until: Slot,
}

pub(in crate::scheduler) struct UplinkScheduler {
    /// In the order of the configuration.
    cells: Vec<CellState>,
    /// Each with whether its grant was dropped.
    awaited: Vec<(ScheduledPusch, bool)>,
    tables: TimeDomainTables,
    next_id: PuschId,
}

impl UplinkScheduler {
    pub fn new(config: &UeConfig) -> Self {
        let state = |cell: &Cell| CellState { index: cell.index, harq: UplinkHarq::new(cell), granted_until: Slot(0) };
        Self {
            cells: config.cells.iter().map(state).collect(),
            awaited: Vec::new(),
            tables: TimeDomainTables::default(),
            next_id: PuschId(0),
        }
    }

    /// The last slot with a PUSCH on any cell. No later assignment may point at or before it (TS 38.213 9).
    pub fn last_granted_slot(&self) -> Slot {
        self.cells.iter().map(|cell| cell.granted_until).max().unwrap_or_default()
    }

    pub fn has_dropped_grant(&self, slot: Slot) -> bool {
        self.awaited.iter().any(|(scheduled, dropped)| *dropped && scheduled.granted.slot == slot)
    }

    /// Hands a PUSCH over to the receiver.
    pub fn take(&mut self, id: PuschId) -> PuschToReceive {
        let place = self.awaited.iter().position(|(scheduled, _)| scheduled.granted.id == id);
        let (scheduled, _) =
            self.awaited.swap_remove(place.expect("the model knows only the PUSCHs that it was given"));
        scheduled.to_receive
    }

    pub fn take_result(&mut self, block: &UplinkBlock) {
        if let Some(cell) = self.cells.iter_mut().find(|cell| cell.index == block.cell) {
            cell.harq.finish(block.harq, &block.result);
        }
    }

    pub fn schedule(&mut self, context: &mut SlotContext, out: &mut Vec<SentDci>) {
        let setup = context.setup;
        for (place, cell) in setup.codec.config().cells.iter().enumerate() {
            let Some(occasion) = context.pdcch.occasion(cell.index) else { continue };
            let Some(blank) = occasion.blank_grant(cell) else { continue };
            let rows = self.tables.in_time(setup, cell, &occasion.origin, &blank);

            for to_one_slot in rows.chunk_by(|a, b| a.k2 == b.k2) {
                let k2 = to_one_slot[0].k2;
                let target = context.slot + k2;
                let sendable: Vec<_> =
                    to_one_slot.iter().copied().filter(|row| ue_may_send(cell, target, row.symbols)).collect();
                if sendable.is_empty() || target <= self.cells[place].granted_until {
                    continue;
                }
                // As late as it can be, so that the most assignments come before it.
                let reaches_it_later = |shorter: &TimeAllocation| {
                    let later = context.slot + (k2 - shorter.k2);
                    ue_may_send(cell, target, shorter.symbols)
                        && setup.search_spaces.is_monitored(&setup.pcell, cell, later)
                };
                let can_wait = rows.iter().filter(|row| row.k2 < k2).any(reaches_it_later);
                if can_wait || !context.happens(setup.load.uplink) {
                    continue;
                }

                let Some(candidate) = context.pdcch.choose(cell.index, context.rng) else { break };
                let origin = occasion.origin;
                let planned = self.retransmission(context, place, &origin, &blank, &sendable);
                let Some(puschs) = planned.or_else(|| self.new_data(context, place, &origin, &blank, &sendable)) else {
                    continue;
                };

                let dropped = context.happens(setup.load.drop_dci);
                context.pdcch.take(cell.index, candidate);
                out.push(SentDci { origin, candidate, dci: puschs[0].to_receive.grant.dci, pdsch: None, dropped });
                self.commit(context, place, puschs, dropped);
            }
        }
    }

    /// The grant of a failed block again, on any row that gives the same size.
    fn retransmission(
        &self,
        context: &SlotContext,
        place: usize,
        origin: &DciOrigin,
        blank: &Dci,
        rows: &[TimeAllocation],
    ) -> Option<Vec<ScheduledPusch>> {
        let harq = &self.cells[place].harq;
        let cbgti_width = context.setup.codec.layout(origin, blank).ok()?.width(Field::Cbgti);
        for pending in harq.pending_retransmissions().filter(|pending| pending.dci.format() == blank.format()) {
            let mut dci = pending.dci;
            dci.set(Field::Harq, pending.harq as u32);
            dci.set(Field::Ndi, pending.ndi.into());
            dci.set(Field::Rv, pending.rv);
            dci.set(Field::Cbgti, cbgti(pending.groups, cbgti_width));
            for row in rows.iter().filter(|row| row.blocks == 1) {
                dci.set(Field::Tdra, row.row);
                let planned = plan(context.setup, context.model, harq, origin, &dci, self.next_id);
                if planned.as_ref().is_some_and(|puschs| puschs[0].to_receive.pusch.tbs == Some(pending.format.tbs())) {
                    return planned;
                }
            }
        }
        None
    }

    fn new_data(
        &self,
        context: &mut SlotContext,
        place: usize,
        origin: &DciOrigin,
        blank: &Dci,
        rows: &[TimeAllocation],
    ) -> Option<Vec<ScheduledPusch>> {
        let setup = context.setup;
        let harq = &self.cells[place].harq;
        let bwp_size = setup.codec.config().cells[place].ul_bwp()?.crbs.len;
        let fewest_prbs = (bwp_size / 8).max(6).min(bwp_size);
        for draw in 0..DRAWS {
            let row = context.rng.choice(rows)?;
            let (process, ndi) = harq.for_new_data(row.blocks.into())?;
            let mcs = setup.load.uplink_mcs.map_or_else(|| context.rng.u32(MCS_RANGE), u32::from);
            let mut dci = blank.with(Field::Tdra, row.row);
            let layout = setup.codec.layout(origin, &dci).ok()?;
            dci.set(Field::Harq, process as u32);
            dci.set(Field::Ndi, ndi);
            dci.set(Field::Mcs, mcs);
            dci.set(Field::Cbgti, cbgti(u8::MAX, layout.width(Field::Cbgti)));
            dci.set(Field::Fdra, draw_frequency_assignment(context.rng, bwp_size, layout.width(Field::Fdra)));
            if draw < VARIED_DRAWS {
                context.draw_fields(&mut dci, layout, &FREE_FIELDS);
            }

            if resolve(&setup.codec, origin, &dci).is_some_and(|grant| grant.prbs.len() >= fewest_prbs)
                && let Some(puschs) = plan(setup, context.model, harq, origin, &dci, self.next_id)
            {
                return Some(puschs);
            }
        }
        None
    }

    fn commit(&mut self, context: &mut SlotContext, place: usize, puschs: Vec<ScheduledPusch>, dropped: bool) {
        let cell = &mut self.cells[place];
        let grant = puschs[0].to_receive.grant;
        // Repetitions that are left out count too: the UE takes no other grant for their slots.
        cell.granted_until = context.setup.codec.puschs(&grant).last().map_or(grant.slot, |pusch| pusch.slot);
        self.next_id.0 += puschs.len();
        for scheduled in puschs {
            let pusch = &scheduled.to_receive.pusch;
            if let Some(format) = BlockFormat::of(&grant, pusch) {
                cell.harq.start(pusch.harq, pusch.ndi, grant.dci, format);
            }
            context.model.grant(scheduled.granted);
            self.awaited.push((scheduled, dropped));
        }
    }
}

/// Mostly half of the BWP or more, as allocation type 1 reads it; otherwise any codepoint.
fn draw_frequency_assignment(rng: &mut fastrand::Rng, bwp_size: u16, width: u8) -> u32 {
    let len = rng.u16(bwp_size.div_ceil(2)..=bwp_size);
    let wide = resource_indication(PrbRange::new(rng.u16(..=bwp_size - len), len), bwp_size);
    let codepoints = 1 << width;
    if wide < codepoints && rng.u8(..4) > 0 { wide } else { rng.u32(..codepoints) }
}
