//! What is left to chance in a trial.

use super::index_set::IndexSet;
use super::probability::{Point, Probability};
use super::script::Script;

/// The draws of one trial. Their number and order depend on the script alone, so variants and points meet the same
/// losses, and their differences are sharper than their intervals.
#[derive(Clone, Debug, Default)]
pub(super) struct Draws {
    /// The assignments that the gNB sends, those that the UE would miss, and those that it would not decode.
    pub assigned: IndexSet,
    pub missed_assignments: IndexSet,
    pub undecoded: IndexSet,
    /// The grants that the gNB sends, and those that the UE would miss.
    pub granted: IndexSet,
    pub missed_grants: IndexSet,
    /// For each slot of the script, the cells whose channel is busy.
    pub busy_cells: Vec<IndexSet>,
}

impl Draws {
    /// Everything is sent, and nothing is lost.
    pub fn perfect(script: &Script) -> Self {
        let busy_cells = vec![IndexSet::EMPTY; script.slots.len()];
        Self { assigned: IndexSet::ALL, granted: IndexSet::ALL, busy_cells, ..Self::default() }
    }

    pub fn draw(&mut self, script: &Script, point: &Point, seed: u64, trial: u64) {
        // Neighbouring seeds must not give overlapping streams, so each passes through the generator first.
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        let scramble = |value: u64| fastrand::Rng::with_seed(value.wrapping_mul(GOLDEN)).u64(..);
        let mut rng = fastrand::Rng::with_seed(scramble(scramble(seed).wrapping_add(trial)));
        let mut happens = |place, chance: Probability| {
            let uniform = (rng.u64(..) >> 11) as i64 as f64;
            IndexSet::only_if(place, uniform < chance.get() * (1u64 << 53) as f64)
        };

        *self = Self { busy_cells: std::mem::take(&mut self.busy_cells), ..Self::default() };
        for (place, assignment) in script.assignments.iter().enumerate() {
            self.assigned |= happens(place, assignment.chance);
            self.missed_assignments |= happens(place, point.drop_dl_dci);
            self.undecoded |= happens(place, point.pdsch_error);
        }
        for (place, grant) in script.grants.iter().enumerate() {
            self.granted |= happens(place, grant.chance);
            self.missed_grants |= happens(place, point.drop_ul_dci);
        }

        self.busy_cells.clear();
        for slot in &script.slots {
            let mut busy = IndexSet::EMPTY;
            for cell in slot.lbt_cells.iter() {
                busy |= happens(cell, point.lbt_failure);
            }
            self.busy_cells.push(busy);
        }
    }
}
