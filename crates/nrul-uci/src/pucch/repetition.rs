//! PUCCH over several slots (TS 38.213 9.2.6).

use arrayvec::ArrayVec;
use nrul_core::{Slot, SymbolRange};

use super::overlap::{Pucch, Pucchs};
use crate::capacities::Capacities;
use crate::decision::{Channel, Decision};
use crate::directions::may_send;
use crate::serving::ServingCells;
use crate::why::Reason;

/// The priority of a PUCCH that is not multiplexed, lowest first: HARQ-ACK, SR, then CSI by its own priority.
type Priority = (bool, bool, usize);

fn priority(pucch: &Pucch<'_>) -> Priority {
    (!pucch.harq_ack, !pucch.has_positive_sr(), pucch.reports.iter().next().unwrap_or(0))
}

#[derive(Debug)]
struct Repeated {
    /// As it is in the slot indicated.
    decision: Decision,
    priority: Priority,
    /// Whether a DCI asked for it.
    is_scheduled: bool,
    sent: u8,
    count: u8,
}

/// The PUCCHs that have repetitions to come.
#[derive(Debug)]
pub(crate) struct Repetitions(Vec<Repeated>);

impl Repetitions {
    const MOST: usize = Capacities::ANY_CELLS.repetitions;
    /// One that finds too few uplink slots within this many is given up.
    const TIMEOUT_SLOTS: i64 = 1280;

    pub fn new(capacity: usize) -> Self {
        Self(Vec::with_capacity(capacity))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Ends the repetitions of the PUCCHs for which `goes_on` does not hold.
    pub fn retain(&mut self, goes_on: impl Fn(&Decision) -> bool) {
        self.0.retain(|repeated| goes_on(&repeated.decision));
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    /// Begins the repetitions of `pucch`. False if there are too many.
    pub fn add(&mut self, pucch: &Pucch<'_>, is_scheduled: bool, decision: &Decision) -> bool {
        let fits = self.0.len() < self.0.capacity();
        if fits {
            self.0.push(Repeated {
                decision: decision.clone(),
                priority: priority(pucch),
                is_scheduled,
                sent: 0,
                count: pucch.resource.format.slots,
            });
        }
        fits
    }

    /// Lets the repetitions of `slot` contend with each other and with `single`, the slot's other PUCCHs, which are
    /// never multiplexed with them. `send` gets each that wins, and makes a decision of it by the function given.
    pub fn contend(
        &mut self,
        serving: &ServingCells,
        slot: Slot,
        single: &mut Pucchs<'_>,
        mut send: impl FnMut(SymbolRange, &dyn Fn(&mut Decision)),
    ) {
        let cell = serving.config().pcell();
        // The weightiest first; of equals, the one that began earlier.
        self.0.sort_unstable_by_key(|repeated| (repeated.priority, repeated.decision.slot));
        let mut taken = ArrayVec::<SymbolRange, { Self::MOST }>::new();
        for repeated in &mut self.0 {
            let Decision { symbols, scs, slot: first, .. } = repeated.decision;
            if !may_send(cell, scs, slot, symbols) {
                continue;
            }
            // A repetition that a DCI cancels still counts.
            repeated.sent += 1;
            let is_cancelled = !repeated.is_scheduled && serving.cancels_configured(cell.index, slot, scs, symbols);
            if is_cancelled || serving.indicated_downlink(cell.index, slot, scs).overlaps(symbols.into()) {
                continue;
            }

            let outranks = |pucch: &Pucch<'_>| {
                pucch.symbols.overlaps(symbols) && pucch.has_content() && priority(pucch) < repeated.priority
            };
            if taken.iter().any(|other| other.overlaps(symbols)) || single.iter().any(outranks) {
                continue;
            }
            taken.push(symbols);
            single.retain(|pucch| !pucch.symbols.overlaps(symbols));
            send(symbols, &|decision| {
                decision.clone_from(&repeated.decision);
                decision.slot = slot;
                decision.why.add(Reason::PucchRepetition { number: repeated.sent, of: repeated.count });
                if let Channel::Pucch(pucch) = &mut decision.channel
                    && pucch.format.inter_slot_hopping
                {
                    let resource = &mut pucch.resource;
                    let other = resource.second_hop_prb.take().filter(|_| (slot - first) % 2 == 1);
                    resource.starting_prb = other.unwrap_or(resource.starting_prb);
                    resource.intra_slot_hopping = false;
                }
            });
        }
        self.0.retain(|repeated| repeated.sent < repeated.count && slot - repeated.decision.slot < Self::TIMEOUT_SLOTS);
    }
}
