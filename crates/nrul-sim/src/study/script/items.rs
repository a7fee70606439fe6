//! The assignments, grants and slots of a script.

use nrul_core::{Slot, SymbolRange};
use nrul_dci::{Dci, DciOrigin};
use nrul_gnb::feedback::{AssignedPdsch, GrantedPusch};

use crate::study::index_set::IndexSet;
use crate::study::probability::Probability;

/// A DCI that schedules a PDSCH of one transport block.
#[derive(Clone, Debug)]
pub(in crate::study) struct Assignment {
    pub origin: DciOrigin,
    /// Without the fields that the gNB sets in each trial.
    pub dci: Dci,
    /// Without its NDI. Its identity is its place in the script.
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
    /// Without its DAIs.
    pub dci: Dci,
    pub chance: Probability,
    pub transmissions: Vec<(Slot, SymbolRange)>,
    /// Whether each transmission has its own transport block.
    pub multi_pusch: bool,
    /// Where its entry starts in the file.
    pub at: usize,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::study) struct Pusch {
    /// Without its DAIs. Its identity is its place in the script.
    pub granted: GrantedPusch,
    /// The place of its grant.
    pub grant: usize,
}

/// One slot of a trial.
#[derive(Clone, Debug)]
pub(in crate::study) struct ScriptSlot {
    pub slot: Slot,
    /// The DCIs that are sent in it.
    pub assignments: IndexSet,
    pub grants: IndexSet,
    /// The assignments that point at it.
    pub due: IndexSet,
    pub puschs: IndexSet,
    /// The cells on which the UE may send.
    pub uplink_cells: IndexSet,
}
