//! A scenario's entries, resolved against one configuration: all that is the same in every trial.

mod entries;
mod layout;

use nrul_config::{Cell, Codebook, Scheduling, UeConfig};
use nrul_core::{CellIndex, HarqId, Slot, SymbolRange};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin};

use self::layout::Layout;
use super::Probability;
use super::scenario::Refusal;
use super::scenario::format::Document;
use super::set::Set;

/// The longest trial.
const MOST_SLOTS: i64 = 1024;

/// A DCI that schedules a PDSCH of one transport block.
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub origin: DciOrigin,
    /// Without the fields that the gNB sets in each trial.
    pub dci: Dci,
    pub chance: Probability,
    pub symbols: SymbolRange,
    pub harq: HarqId,
    /// Its code block groups, if the feedback is by group.
    pub groups: Option<u8>,
    /// The slot that its K1 points at.
    pub due: Slot,
    pub one_shot: bool,
    pub scored: bool,
    /// Where its entry starts in the file.
    pub at: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Grant {
    pub origin: DciOrigin,
    /// Without its DAIs.
    pub dci: Dci,
    pub chance: Probability,
    pub has_dai: bool,
    pub transmissions: Vec<(Slot, SymbolRange)>,
    /// Whether each transmission has its own transport block.
    pub multi_pusch: bool,
    pub at: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pusch {
    pub slot: Slot,
    pub cell: CellIndex,
    pub symbols: SymbolRange,
    pub grant: usize,
}

/// What an assignment shares with the others.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kin {
    /// Those that the same DAI counts, whatever their slot.
    pub sub_codebook: Set,
    /// Those of its monitoring occasion that point at the same slot.
    pub occasion: Set,
    /// Those of its cell and HARQ process.
    pub process: Set,
}

/// One slot of a trial.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub slot: Slot,
    /// The DCIs that are sent in it.
    pub assignments: Set,
    pub grants: Set,
    /// The assignments that point at it.
    pub due: Set,
    pub puschs: Set,
    /// The cells on which the UE may send.
    pub uplink_cells: Set,
}

#[derive(Clone, Debug)]
pub(super) struct Script {
    /// By monitoring occasion and then by cell, which is the order of the counter DAI.
    pub assignments: Vec<Assignment>,
    pub kin: Vec<Kin>,
    pub grants: Vec<Grant>,
    /// The PUSCHs of each grant.
    pub granted: Vec<Set>,
    /// By slot, cell and first symbol, which is the order of preference for UCI (TS 38.213 9).
    pub puschs: Vec<Pusch>,
    /// Every slot from the first DCI to the last transmission.
    pub steps: Vec<Step>,
    /// The unicast assignments with feedback by transport block, and by code block group.
    pub sub_codebooks: [Set; 2],
    pub multicast: Set,
    /// The assignments by DCI 1_0.
    pub fallback: Set,
    /// Those that ask for Type-3 in every trial.
    pub one_shot: Set,
    pub scored: Set,
    pub layout: Layout,
}

impl Script {
    pub fn new(config: &UeConfig, document: &Document) -> Result<Self, Refusal> {
        check(config)?;
        let mut options = DciOptions::default();
        options.other_group_dai_per_sub_codebook = has_rule(config, "other-group-dai", "per-sub-codebook");
        let codec = DciCodec::new(config, options);
        let assignments = entries::assignments(&codec, &document.assignment)?;
        let grants = entries::grants(&codec, &document.grant)?;
        let puschs = entries::puschs(&grants)?;
        let steps = steps(&assignments, &grants, &puschs)?;

        let with = |format| Set::matching(&assignments, |of| of.dci.format() == format);
        let by_group = Set::matching(&assignments, |of| of.groups.is_some());
        let multicast = with(DciFormat::F4_1);
        let by_block = (with(DciFormat::F1_0) | with(DciFormat::F1_1)) - by_group;
        let kin = |(place, of): (usize, &Assignment)| Kin {
            sub_codebook: [by_group, multicast].into_iter().find(|set| set.contains(place)).unwrap_or(by_block),
            occasion: Set::matching(&assignments, |other| {
                (other.origin.slot, other.origin.symbol, other.due) == (of.origin.slot, of.origin.symbol, of.due)
            }),
            process: Set::matching(&assignments, |other| (other.origin.cell, other.harq) == (of.origin.cell, of.harq)),
        };
        Ok(Self {
            kin: assignments.iter().enumerate().map(kin).collect(),
            granted: (0..grants.len()).map(|grant| Set::matching(&puschs, |pusch| pusch.grant == grant)).collect(),
            sub_codebooks: [by_block, by_group],
            multicast,
            fallback: with(DciFormat::F1_0),
            one_shot: Set::matching(&assignments, |of| of.one_shot),
            scored: Set::matching(&assignments, |of| of.scored),
            layout: Layout::new(&codec, &assignments, &steps)?,
            assignments,
            grants,
            puschs,
            steps,
        })
    }

    /// The place of one of the trial's slots in `steps`.
    pub fn step(&self, slot: Slot) -> usize {
        (slot - self.steps[0].slot) as usize
    }
}

pub(super) fn has_rule(config: &UeConfig, name: &str, value: &str) -> bool {
    config.rules.iter().any(|rule| rule.0 == name && rule.1 == value)
}

fn steps(assignments: &[Assignment], grants: &[Grant], puschs: &[Pusch]) -> Result<Vec<Step>, Refusal> {
    let dcis = assignments.iter().map(|of| of.origin.slot).chain(grants.iter().map(|of| of.origin.slot));
    let first = dcis.min().unwrap_or_default();
    let last = assignments.iter().map(|of| of.due).chain(puschs.iter().map(|pusch| pusch.slot)).max().unwrap_or(first);
    if last - first >= MOST_SLOTS {
        return Err(Refusal::new(format!("it runs from slot {first} to {last}: keep it within {MOST_SLOTS} slots")));
    }
    let step = |slot| {
        let (due, here) =
            (Set::matching(assignments, |of| of.due == slot), Set::matching(puschs, |of| of.slot == slot));
        let pucch_cell = Set::only_if(CellIndex::ZERO.index(), !due.is_empty());
        Step {
            slot,
            assignments: Set::matching(assignments, |of| of.origin.slot == slot),
            grants: Set::matching(grants, |of| of.origin.slot == slot),
            due,
            puschs: here,
            uplink_cells: here.iter().fold(pucch_cell, |cells, pusch| cells | Set::only(puschs[pusch].cell.index())),
        }
    };
    Ok((first.0..=last.0).map(Slot).map(step).collect())
}

/// Refuses what the gNB's view does not cover.
fn check(config: &UeConfig) -> Result<(), Refusal> {
    let scs = config.pcell().dl_bwp().scs;
    let any = |test: &dyn Fn(&Cell) -> bool| config.cells.iter().any(test);
    let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    let type1_grant =
        |cell: &Cell| cell.ul_bwp().is_some_and(|bwp| bwp.configured_grants.iter().any(|grant| grant.type1.is_some()));
    let mixed = |cell: &Cell| cell.dl_bwp().scs != scs || cell.ul_bwp().is_some_and(|bwp| bwp.scs != scs);
    let multicast = config.multicast.as_ref();
    let harq = &config.harq_ack;
    let bundles = harq.spatial_bundling_pucch || harq.spatial_bundling_pusch;
    let refusals = [
        (!harq.dedicated || pucch.is_none_or(|pucch| pucch.resource_sets.is_empty()), "common PUCCH resources"),
        (pucch.is_some_and(|pucch| pucch.formats.iter().any(|format| format.slots > 1)), "PUCCH repetition"),
        (any(&mixed), "mixed numerologies"),
        (any(&|cell| matches!(cell.scheduling, Scheduling::Other { .. })), "cross-carrier scheduling"),
        (any(&|cell| cell.dl_bwp().pdsch.as_ref().is_some_and(|it| it.aggregation_factor > 1)), "PDSCH aggregation"),
        (bundles && any(&|cell| cell.downlink.max_cbgs.is_some()), "spatial bundling beside code block groups"),
        (any(&type1_grant), "Type 1 configured grants"),
        (multicast.is_some_and(|it| it.codebook != Some(Codebook::Dynamic)), "multicast without a dynamic codebook"),
        (multicast.is_some_and(|it| !it.g_rntis[0].feedback), "multicast without feedback"),
        (bundles && harq.one_shot_ndi && has_rule(config, "type3-ndi-bundling", "on"), "type3-ndi-bundling=on"),
    ];
    match refusals.iter().find(|(present, _)| *present) {
        Some((_, what)) => Err(Refusal::new(format!("the study's gNB does not cover {what}: use `nrul plan` for it"))),
        None => Ok(()),
    }
}
