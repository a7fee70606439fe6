//! Which of many UEs are offered a slot, and in what order.

use nrul_core::{Rnti, Slot};

/// Of each kind below, a slot is offered to so many. More would find no PDCCH.
const OFFERS: usize = 12;

/// What one UE waits for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wish {
    pub rnti: Rnti,
    /// Signalling, a retransmission, or the grant for its set-up.
    pub is_urgent: bool,
    /// When it last got a grant and an assignment, if it has data for one.
    pub uplink_since: Option<Slot>,
    pub downlink_since: Option<Slot>,
}

/// The urgent first, and then by turns those that have waited longest for a grant and for an assignment.
pub(crate) fn order(wishes: &[Wish]) -> Vec<Rnti> {
    let longest = |since: fn(&Wish) -> Option<Slot>| {
        let mut waiting: Vec<_> = wishes.iter().filter_map(|wish| Some((since(wish)?, wish.rnti))).collect();
        waiting.sort_unstable();
        waiting.into_iter().take(OFFERS).map(|(_, rnti)| rnti).collect::<Vec<_>>()
    };
    let urgent =
        longest(|wish| wish.is_urgent.then_some(wish.uplink_since.max(wish.downlink_since).unwrap_or_default()));
    let uplink = longest(|wish| wish.uplink_since);
    let downlink = longest(|wish| wish.downlink_since);

    let mut order = urgent;
    for rnti in (0..OFFERS).flat_map(|turn| [uplink.get(turn), downlink.get(turn)]).flatten() {
        if !order.contains(rnti) {
            order.push(*rnti);
        }
    }
    order
}
