//! The assignments, grants and slots of a script.

use nrul_core::{Numerology, Slot, SymbolRange};
use nrul_dci::{Dci, DciOrigin};
use nrul_gnb::feedback::{AssignedPdsch, GrantedPusch, UplinkDais};

use super::time::Time;
use crate::study::index_set::IndexSet;
use crate::study::probability::Probability;

/// A DCI that schedules a PDSCH of one transport block.
#[derive(Clone, Debug)]
pub(in crate::study) struct Assignment {
    pub origin: DciOrigin,
    /// The start of its monitoring occasion.
    pub time: Time,
    /// Without the fields that the gNB sets in each trial.
    pub dci: Dci,
    /// Without its NDI, and dated in PUCCH slots. Its identity is its place in the script.
    pub pdsch: AssignedPdsch,
    pub chance: Probability,
    /// Whether its entry gives its HARQ process.
    pub names_process: bool,
    pub one_shot: bool,
    pub scored: bool,
    /// Where its entry starts in the file.
    pub at: usize,
}

#[derive(Clone, Debug)]
pub(in crate::study) struct Grant {
    pub origin: DciOrigin,
    pub time: Time,
    /// Without its DAIs.
    pub dci: Dci,
    pub dai: GrantDai,
    pub chance: Probability,
    pub scs: Numerology,
    pub transmissions: Vec<(Slot, SymbolRange)>,
    /// Whether each transmission has its own transport block.
    pub multi_pusch: bool,
    /// Where its entry starts in the file.
    pub at: usize,
}

/// What the DAIs of a grant say.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) enum GrantDai {
    /// What `gnb.uplink_dai` makes of its PUSCHs.
    ByPolicy,
    /// The count of the assignments that point at this PUCCH slot.
    Counting(Slot),
    Fixed(UplinkDais),
}

#[derive(Clone, Debug)]
pub(in crate::study) struct Pusch {
    /// In its cell's numerology, and without its DAIs. Its identity is its place in the script.
    pub granted: GrantedPusch,
    /// The same as each PUCCH slot that it overlaps sees it.
    pub parts: Vec<GrantedPusch>,
    /// The place of its grant.
    pub grant: usize,
}

impl Pusch {
    pub fn part_in(&self, slot: Slot) -> Option<&GrantedPusch> {
        self.parts.iter().find(|part| part.slot == slot)
    }
}

/// The DCIs that are sent within one of the UE's shortest slots.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) struct DciSlot {
    pub assignments: IndexSet,
    pub grants: IndexSet,
}

/// One PUCCH slot of a trial.
#[derive(Clone, Debug)]
pub(in crate::study) struct ScriptSlot {
    pub slot: Slot,
    /// The DCIs that are sent in it, in time order.
    pub dcis: Vec<DciSlot>,
    /// The assignments that point at it.
    pub due: IndexSet,
    /// The PUSCHs that overlap it, and those of them that go on after it.
    pub puschs: IndexSet,
    pub unfinished: IndexSet,
    /// The cells on which LBT may block a transmission: those that send in it, and have its numerology.
    pub lbt_cells: IndexSet,
}
