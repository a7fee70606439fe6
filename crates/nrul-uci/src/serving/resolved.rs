//! A DCI with its meaning.

use nrul_core::{Numerology, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::{DlAssignment, GroupCommand, UlCommand};

use crate::event::DetectedDci;
use crate::time::{Pdcch, Tick, last_overlapping};

/// What a DCI asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum DciMeaning {
    /// That of a downlink format.
    Downlink(DlAssignment),
    /// That of an uplink format.
    Uplink(UlCommand),
    /// That of a group-common format.
    Group(GroupCommand),
}

/// Where a DCI's PDCCH lay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reception {
    pub pdcch: Pdcch,
    /// N_CCE of its CORESET.
    pub cces: u16,
}

/// A DCI that has been resolved against the [`ServingCells`](crate::ServingCells) of its time. No later stage does so
/// again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ResolvedDci {
    /// The DCI, with its fields unpacked.
    pub detected: DetectedDci,
    /// What it asks for.
    pub meaning: DciMeaning,
    pub(crate) reception: Reception,
}

impl ResolvedDci {
    /// The slot and the symbol, at spacing `scs`, that are the first after its PDCCH.
    #[inline]
    pub fn first_symbol_after(&self, scs: Numerology) -> (Slot, u8) {
        let symbol = (self.reception.pdcch.end() - Tick::ONE).to_symbol(scs) + 1;
        (Slot(symbol / SYMBOLS_PER_SLOT as u64), (symbol % SYMBOLS_PER_SLOT as u64) as u8)
    }
}

/// The PUCCH slot, of spacing `pucch_scs`, in which an assignment's HARQ-ACK is due (TS 38.213 9.2.3).
#[inline(always)]
pub(crate) fn feedback_slot(assignment: &DlAssignment, pucch_scs: Numerology) -> Option<Slot> {
    let last_slot = assignment.slot + u64::from(assignment.repetitions - 1);
    Some(last_overlapping(last_slot, assignment.scs, pucch_scs) + u64::from(assignment.k1?))
}
