//! Which uplink slots get a grant, and what it says.

use std::cmp::Reverse;

use nrul::encode::BlockFormat;
use nrul_config::{Cell, UeConfig};
use nrul_core::{CellIndex, PrbRange, PrbSet, Slot};
use nrul_dci::{Dci, DciOrigin, Field};

use super::adaptation::LinkAdaptation;
use super::draw::{DRAWS, draw_grant};
use super::grant::{ScheduledPusch, plan, resolve};
use super::harq::UplinkHarq;
use super::largest::{GrantPlace, LargestGrants};
use super::rows::{TimeAllocation, TimeDomainTables};
use crate::feedback::{PuschId, ue_may_send};
use crate::log::{BlockResult, Reception, SentDci};
use crate::scheduler::context::{SlotContext, cbgti};
use crate::scheduler::load::Policy;
use crate::scheduler::pdus::PuschToReceive;

/// What common PUCCH resources usually take at one edge of the BWP.
const EDGE_PRBS: u16 = 2;
/// The narrowest grant, where the BWP is that wide.
const FEWEST_PRBS: u16 = 6;
/// What a MAC PDU needs beside the bytes that were reported: subheaders and control elements.
const MAC_OVERHEAD: usize = 16;
/// The MCSs that are tried, downwards, where UCI leaves the data too little room.
const MCS_TRIES: usize = 4;
/// Below this uplink SINR, which stands in for the downlink's, a PDCCH takes 8 CCEs and not 4.
const WEAK_LINK_DB: f32 = 3.0;
/// From this one on it takes 2, where UEs share the CORESET.
const STRONG_LINK_DB: f32 = 12.0;

/// The uplink slot that a grant is for, and the rows that reach it.
#[derive(Clone, Copy)]
struct Target<'a> {
    /// The place of the cell in the configuration.
    place: usize,
    origin: &'a DciOrigin,
    blank: &'a Dci,
    slot: Slot,
    rows: &'a [TimeAllocation],
}

struct CellState {
    index: CellIndex,
    harq: UplinkHarq,
    link: LinkAdaptation,
    /// The last slot with a PUSCH.
    granted_until: Slot,
}

pub(in crate::scheduler) struct UplinkScheduler {
    /// In the order of the configuration.
    cells: Vec<CellState>,
    /// Each with whether its grant was dropped.
    awaited: Vec<(ScheduledPusch, bool)>,
    tables: TimeDomainTables,
    largest: LargestGrants,
    next_id: PuschId,
}

impl UplinkScheduler {
    pub fn new(config: &UeConfig) -> Self {
        let state = |cell: &Cell| CellState {
            index: cell.index,
            harq: UplinkHarq::new(cell),
            link: LinkAdaptation::default(),
            granted_until: Slot(0),
        };
        Self {
            cells: config.cells.iter().map(state).collect(),
            awaited: Vec::new(),
            tables: TimeDomainTables::default(),
            largest: LargestGrants::default(),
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

    pub fn take_result(&mut self, reception: &Reception) {
        let Some(cell) = self.cells.iter_mut().find(|cell| cell.index == reception.expected.cell) else { return };
        if let Some(sinr_db) = reception.sinr_db {
            cell.link.take_sinr(sinr_db);
        }
        if let Some(block) = &reception.block {
            if block.result != BlockResult::Dtx && cell.harq.awaits_first_transmission(block.harq) {
                cell.link.take_crc(matches!(block.result, BlockResult::Decoded(_)));
            }
            cell.harq.finish(block.harq, &block.result);
        }
    }

    pub fn abandon_retransmissions(&mut self) {
        for cell in &mut self.cells {
            cell.harq.abandon_retransmissions();
        }
    }

    /// The aggregation level that suits the link.
    pub fn aggregation_level(&self, is_shared: bool) -> u8 {
        match self.cells[0].link.sinr_db() {
            ..WEAK_LINK_DB => 8,
            STRONG_LINK_DB.. if is_shared => 2,
            _ => 4,
        }
    }

    pub fn has_retransmission(&self) -> bool {
        self.cells.iter().any(|cell| cell.harq.pending_retransmissions().next().is_some())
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
                if can_wait || (setup.load.policy == Policy::Random && !context.happens(setup.load.uplink)) {
                    continue;
                }

                let Some(candidate) = context.pdcch.choose(cell.index, context.rng) else { break };
                let origin = occasion.origin;
                let target = Target { place, origin: &origin, blank: &blank, slot: target, rows: &sendable };
                let planned = self.retransmission(context, target).or_else(|| self.new_data(context, target));
                let Some(puschs) = planned else { continue };

                let dropped = context.happens(setup.load.drop_dci);
                context.pdcch.take(cell.index, candidate);
                out.push(SentDci { origin, candidate, dci: puschs[0].to_receive.grant.dci, pdsch: None, dropped });
                self.commit(context, place, puschs, dropped);
            }
        }
    }

    /// The grant of a failed block again, on any row that gives the same size.
    fn retransmission(&self, context: &SlotContext, target: Target) -> Option<Vec<ScheduledPusch>> {
        let Target { place, origin, blank, rows, .. } = target;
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
                let planned = self.plan(context, target, &dci);
                if planned.as_ref().is_some_and(|puschs| puschs[0].to_receive.pusch.tbs == Some(pending.format.tbs())) {
                    return planned;
                }
            }
        }
        None
    }

    fn new_data(&mut self, context: &mut SlotContext, target: Target) -> Option<Vec<ScheduledPusch>> {
        if context.backlog.uplink_bytes == 0 {
            return None;
        }
        let bwp_size = context.setup.codec.config().cells[target.place].ul_bwp()?.crbs.len;
        match context.setup.load.policy {
            Policy::Random => self.drawn(context, target, bwp_size),
            Policy::Adaptive => self.adapted(context, target, bwp_size),
        }
    }

    fn drawn(&self, context: &mut SlotContext, target: Target, bwp_size: u16) -> Option<Vec<ScheduledPusch>> {
        let fewest_prbs = (bwp_size / 8).max(FEWEST_PRBS).min(bwp_size);
        for draw in 0..DRAWS {
            let row = context.rng.choice(target.rows)?;
            let dci = self.with_new_blocks(context, target, target.blank.with(Field::Tdra, row.row), row)?;
            let dci = draw_grant(context, target.origin, dci, bwp_size, draw)?;
            if resolve(&context.setup.codec, target.origin, &dci).is_some_and(|grant| grant.prbs.len() >= fewest_prbs)
                && let Some(puschs) = self.plan(context, target, &dci)
            {
                return Some(puschs);
            }
        }
        None
    }

    /// The longest row at the MCS that the link bears, on as many free PRBs as the backlog needs.
    fn adapted(&mut self, context: &SlotContext, target: Target, bwp_size: u16) -> Option<Vec<ScheduledPusch>> {
        let setup = context.setup;
        let CellState { index, link, .. } = self.cells[target.place];
        let place = GrantPlace { codec: &setup.codec, origin: target.origin, cell: index, bwp_size };
        let row = target.rows.iter().min_by_key(|row| (Reverse(row.symbols.len), row.blocks))?;
        let largest = self.largest.on_row(place, target.blank, row.row)?;

        let efficiencies = &largest.efficiencies;
        let choices = match setup.load.uplink_mcs {
            Some(fixed) => efficiencies.get(usize::from(fixed)..=usize::from(fixed))?,
            None => {
                let borne = efficiencies.iter().filter(|(_, bits)| *bits <= link.bits_per_symbol()).count().max(1);
                &efficiencies[borne.saturating_sub(MCS_TRIES)..borne]
            }
        };

        let free = widest_free(context, target, bwp_size)?;
        let top_bytes_per_prb = largest.tbs.bytes() as f32 / f32::from(bwp_size);
        for &(mcs, bits) in choices.iter().rev() {
            let bytes_per_prb = top_bytes_per_prb * bits / efficiencies.last()?.1;
            let needed =
                (context.backlog.uplink_bytes.saturating_add(MAC_OVERHEAD) as f32 / bytes_per_prb).ceil() as u16;
            let prbs = PrbRange::new(free.start, needed.max(FEWEST_PRBS).min(free.len));
            let fdra = self.largest.on_prbs(place, &largest.dci, prbs)?;

            let dci = largest.dci.with(Field::Mcs, mcs).with(Field::Fdra, fdra);
            if let Some(puschs) = self.plan(context, target, &self.with_new_blocks(context, target, dci, row)?) {
                return Some(puschs);
            }
        }
        None
    }

    /// `dci`, which has `row`, with the HARQ fields for new data.
    fn with_new_blocks(
        &self,
        context: &SlotContext,
        target: Target,
        mut dci: Dci,
        row: &TimeAllocation,
    ) -> Option<Dci> {
        let (process, ndi) = self.cells[target.place].harq.for_new_data(row.blocks.into())?;
        let cbgti_width = context.setup.codec.layout(target.origin, &dci).ok()?.width(Field::Cbgti);
        dci.set(Field::Harq, process as u32);
        dci.set(Field::Ndi, ndi);
        dci.set(Field::Cbgti, cbgti(u8::MAX, cbgti_width));
        Some(dci)
    }

    /// The transmissions that a DCI asks for, if they can be sent and decoded and their PRBs are free.
    fn plan(&self, context: &SlotContext, target: Target, dci: &Dci) -> Option<Vec<ScheduledPusch>> {
        let harq = &self.cells[target.place].harq;
        let puschs = plan(context.setup, context.model, harq, target.origin, dci, self.next_id)?;
        let is_free = |it: &ScheduledPusch| context.reservations.is_free(it.granted.slot, &pcell_prbs(context, it));
        puschs.iter().all(is_free).then_some(puschs)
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
                if scheduled.to_receive.first.is_none() && scheduled.to_receive.is_first_of_block {
                    context.backlog.uplink_bytes = context.backlog.uplink_bytes.saturating_sub(format.tbs().bytes());
                }
            }
            let prbs = pcell_prbs(context, &scheduled);
            context.reservations.take(pusch.slot, prbs);
            context.model.grant(scheduled.granted);
            self.awaited.push((scheduled, dropped));
        }
    }
}

/// The longest run of free PRBs that the UE may take, counted from the start of the BWP. Only the PCell's are shared.
fn widest_free(context: &SlotContext, target: Target, bwp_size: u16) -> Option<PrbRange> {
    if target.place > 0 {
        return Some(PrbRange::new(0, bwp_size));
    }
    let bwp = context.setup.pcell.uplink_bwp_prbs();
    let widest = context.reservations.free(target.slot, bwp).runs().max_by_key(|run| run.len)?;
    let Some(shares) = context.shares else { return Some(PrbRange::new(widest.start - bwp.start, widest.len)) };

    // The PRBs beyond the PUCCH, at the edge, are too few for a grant.
    let share = shares.uplink_prbs(bwp.len - context.reservations.always_taken() - EDGE_PRBS);
    (widest.len >= FEWEST_PRBS.min(share)).then(|| PrbRange::new(widest.start - bwp.start, widest.len.min(share)))
}

/// The PRBs of the PCell's carrier that a PUSCH takes in either hop; none on an SCell.
fn pcell_prbs(context: &SlotContext, scheduled: &ScheduledPusch) -> PrbSet {
    let PuschToReceive { grant, pusch, .. } = &scheduled.to_receive;
    if grant.cell != CellIndex::ZERO {
        return PrbSet::EMPTY;
    }
    let origin = i32::from(context.setup.pcell.uplink_bwp_prbs().start) - i32::from(grant.prbs.first().unwrap_or(0));
    let hops = [pusch.first_prb].into_iter().chain(pusch.second_hop_prb);
    hops.flat_map(|first| grant.prbs.shifted(origin + i32::from(first)).iter()).collect()
}
