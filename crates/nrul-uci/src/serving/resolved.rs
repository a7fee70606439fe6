//! A DCI with its meaning.

use nrul_core::Slot;
use nrul_dci::{DlAssignment, UlCommand};

use crate::event::DetectedDci;
use crate::time::{Pdcch, last_overlapping};

/// What a DCI asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum DciMeaning {
    /// That of a downlink format.
    Downlink(DlAssignment),
    /// That of an uplink format.
    Uplink(UlCommand),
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

/// The PUCCH slot, of spacing `pucch_scs`, in which an assignment's HARQ-ACK is due (TS 38.213 9.2.3).
#[inline]
pub(crate) fn feedback_slot(assignment: &DlAssignment, pucch_scs: nrul_core::Numerology) -> Option<Slot> {
    let last_slot = assignment.slot + u64::from(assignment.repetitions - 1);
    Some(last_overlapping(last_slot, assignment.scs, pucch_scs) + u64::from(assignment.k1?))
}
