//! A scenario's entries, resolved against one configuration: all that is the same in every trial.

mod entries;
mod items;
mod limits;
mod time;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_dci::DciCodec;
use nrul_gnb::feedback::{FeedbackModel, FeedbackRules};
use nrul_uci::{Channel, Decision};

pub(super) use self::items::{Assignment, DciSlot, Grant, GrantDai, Pusch, ScriptSlot};
use self::time::{Time, TimeAxis};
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
    /// Whether a PUSCH has another numerology than the PUCCH.
    pub has_mixed_uplink: bool,
    /// The gNB's model before any DCI.
    pub model: FeedbackModel,
}

impl Script {
    pub fn new(config: &UeConfig, document: &Document) -> Result<Self, Refusal> {
        limits::check_config(config)?;
        let rules = FeedbackRules::from_switches(config.rules.iter().map(|(name, value)| (&**name, &**value)));
        let codec = DciCodec::new(config, rules.dci_options());
        let axis = TimeAxis::new(config);
        let assignments = entries::assignments(&codec, axis, &document.assignment)?;
        let grants = entries::grants(&codec, axis, &document.grant)?;
        let puschs = entries::puschs(axis, &grants)?;
        let slots = slots(axis, &assignments, &grants, &puschs)?;
        limits::check_counted_slots(&assignments, &grants)?;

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
            has_mixed_uplink: grants.iter().any(|grant| grant.scs != axis.pucch_scs),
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

    /// The place of the PUSCH that a decision sends, if it is one that overlaps `slot`.
    pub fn pusch_of(&self, slot: &ScriptSlot, decision: &Decision) -> Option<usize> {
        let Channel::Pusch(_) = decision.channel else { return None };
        slot.puschs.iter().find(|&place| {
            let granted = &self.puschs[place].granted;
            granted.cell == decision.cell && granted.slot == decision.slot && granted.symbols == decision.symbols
        })
    }
}

fn slots(
    axis: TimeAxis,
    assignments: &[Assignment],
    grants: &[Grant],
    puschs: &[Pusch],
) -> Result<Vec<ScriptSlot>, Refusal> {
    let mut times: Vec<_> = assignments.iter().map(|it| it.time).chain(grants.iter().map(|it| it.time)).collect();
    times.sort_unstable();
    times.dedup_by_key(|time| time.shortest_slot());

    let first = times.first().map(|&time| axis.in_pucch_slot(time).0).unwrap_or_default();
    let feedback = assignments.iter().map(|assignment| assignment.pdsch.feedback_slot);
    let last =
        feedback.chain(puschs.iter().flat_map(|pusch| &pusch.parts).map(|part| part.slot)).max().unwrap_or(first);
    if last - first >= MOST_SLOTS {
        return Err(Refusal::new(format!("it runs from slot {first} to {last}: keep it within {MOST_SLOTS} slots")));
    }

    let dcis_at = |time: &Time| DciSlot {
        assignments: IndexSet::matching(assignments, |it| it.time.shortest_slot() == time.shortest_slot()),
        grants: IndexSet::matching(grants, |it| it.time.shortest_slot() == time.shortest_slot()),
    };
    let describe = |slot| {
        let due = IndexSet::matching(assignments, |assignment| assignment.pdsch.feedback_slot == slot);
        let in_slot = IndexSet::matching(puschs, |pusch| pusch.part_in(slot).is_some());
        let pucch_cell = IndexSet::only_if(CellIndex::ZERO.index(), !due.is_empty());
        let alike =
            in_slot.iter().map(|place| &puschs[place]).filter(|pusch| grants[pusch.grant].scs == axis.pucch_scs);
        ScriptSlot {
            slot,
            dcis: times.iter().filter(|&&time| axis.in_pucch_slot(time).0 == slot).map(dcis_at).collect(),
            due,
            puschs: in_slot,
            unfinished: in_slot & IndexSet::matching(puschs, |pusch| pusch.part_in(slot + 1).is_some()),
            lbt_cells: pucch_cell | alike.map(|pusch| pusch.granted.cell.index()).collect(),
        }
    };
    Ok((first.0..=last.0).map(Slot).map(describe).collect())
}
