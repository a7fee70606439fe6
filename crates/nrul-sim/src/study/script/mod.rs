//! A scenario's entries, resolved against one configuration: all that is the same in every trial.

mod entries;
mod items;
mod limits;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_dci::DciCodec;
use nrul_gnb::feedback::{FeedbackModel, FeedbackRules};

pub(super) use self::items::{Assignment, Grant, Pusch, ScriptSlot};
use super::document::Document;
use super::error::Refusal;
use super::index_set::IndexSet;

/// The longest trial.
const MOST_SLOTS: i64 = 1024;

#[derive(Clone, Debug)]
pub(super) struct Script {
    /// By monitoring occasion and then by cell, which is the order of the counter DAI.
    pub assignments: Vec<Assignment>,
    /// For each assignment, those of its cell and HARQ process.
    pub same_process: Vec<IndexSet>,
    pub grants: Vec<Grant>,
    /// The PUSCHs of each grant.
    pub puschs_of_grant: Vec<IndexSet>,
    /// By slot, cell and first symbol.
    pub puschs: Vec<Pusch>,
    /// Every slot from the first DCI to the last transmission.
    pub slots: Vec<ScriptSlot>,
    pub multicast: IndexSet,
    /// The assignments by DCI 1_0.
    pub fallback: IndexSet,
    /// Those that ask for Type-3 in every trial.
    pub one_shot: IndexSet,
    pub scored: IndexSet,
    /// The gNB's model before any DCI.
    pub model: FeedbackModel,
}

impl Script {
    pub fn new(config: &UeConfig, document: &Document) -> Result<Self, Refusal> {
        limits::check_config(config)?;
        let rules = FeedbackRules::from_switches(config.rules.iter().map(|(name, value)| (&**name, &**value)));
        let codec = DciCodec::new(config, rules.dci_options());
        let assignments = entries::assignments(&codec, &document.assignment)?;
        let grants = entries::grants(&codec, &document.grant)?;
        let puschs = entries::puschs(&grants)?;
        let slots = slots(&assignments, &grants, &puschs)?;

        let model = FeedbackModel::new(&codec, rules).without_csi();
        for assignment in &assignments {
            limits::check_codebook(config, &model, assignment)?;
        }

        let process = |assignment: &Assignment| (assignment.pdsch.cell, assignment.pdsch.harq);
        let same_process = |assignment| IndexSet::matching(&assignments, |other| process(other) == process(assignment));
        let puschs_of_grant = |grant| IndexSet::matching(&puschs, |pusch| pusch.grant == grant);
        Ok(Self {
            same_process: assignments.iter().map(same_process).collect(),
            puschs_of_grant: (0..grants.len()).map(puschs_of_grant).collect(),
            multicast: IndexSet::matching(&assignments, |assignment| assignment.pdsch.is_multicast()),
            fallback: IndexSet::matching(&assignments, |assignment| assignment.pdsch.is_fallback()),
            one_shot: IndexSet::matching(&assignments, |assignment| assignment.one_shot),
            scored: IndexSet::matching(&assignments, |assignment| assignment.scored),
            model,
            assignments,
            grants,
            puschs,
            slots,
        })
    }

    /// One of the trial's slots.
    pub fn slot(&self, slot: Slot) -> &ScriptSlot {
        &self.slots[(slot - self.slots[0].slot) as usize]
    }
}

fn slots(assignments: &[Assignment], grants: &[Grant], puschs: &[Pusch]) -> Result<Vec<ScriptSlot>, Refusal> {
    let origins = assignments.iter().map(|assignment| assignment.origin).chain(grants.iter().map(|grant| grant.origin));
    let first = origins.map(|origin| origin.slot).min().unwrap_or_default();
    let feedback = assignments.iter().map(|assignment| assignment.pdsch.feedback_slot);
    let last = feedback.chain(puschs.iter().map(|pusch| pusch.granted.slot)).max().unwrap_or(first);
    if last - first >= MOST_SLOTS {
        return Err(Refusal::new(format!("it runs from slot {first} to {last}: keep it within {MOST_SLOTS} slots")));
    }

    let describe = |slot| {
        let due = IndexSet::matching(assignments, |assignment| assignment.pdsch.feedback_slot == slot);
        let in_slot = IndexSet::matching(puschs, |pusch| pusch.granted.slot == slot);
        let pucch_cell = IndexSet::only_if(CellIndex::ZERO.index(), !due.is_empty());
        let pusch_cells = in_slot.iter().map(|place| puschs[place].granted.cell.index()).collect();
        ScriptSlot {
            slot,
            assignments: IndexSet::matching(assignments, |assignment| assignment.origin.slot == slot),
            grants: IndexSet::matching(grants, |grant| grant.origin.slot == slot),
            due,
            puschs: in_slot,
            uplink_cells: pucch_cell | pusch_cells,
        }
    };
    Ok((first.0..=last.0).map(Slot).map(describe).collect())
}
