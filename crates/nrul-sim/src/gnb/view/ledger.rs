//! The gNB's own count of the HARQ-ACK that it is owed, and the DAI fields that follow from it.

use std::collections::VecDeque;

use nrul_config::{Codebook, UeConfig};
use nrul_core::{Slot, SymbolRange};
use nrul_dci::{DaiValue, Dci, Field};

use super::assignment::{Assignment, Meaning};
use super::dynamic;
use super::one_shot::Processes;
use super::semi_static::Candidates;

/// A PDSCH group that has gone unanswered for this many assignments is given up.
const LONGEST_GROUP: usize = 6;

/// The assignments of a PDSCH group since its NFI last changed. Without enhanced Type-2 there is one, new each time.
#[derive(Default)]
struct Group {
    sent: Vec<Assignment>,
    nfi: bool,
    /// The latest uplink slot that was asked for it.
    asked: Slot,
    answered: bool,
    /// For the scoring: every DCI with the NFI before this one was lost.
    blurred: bool,
}

/// The feedback that one uplink slot owes.
#[derive(Default)]
pub(crate) struct Debt {
    pub slot: Slot,
    /// The PUCCH resource indicator of every DCI that points at the slot.
    pub pri: u8,
    /// The first CCE of the last of them, and the size of its CORESET.
    pub cce: (u16, u16),
    pub(super) groups: [Vec<Assignment>; 2],
    pub(super) scheduled_group: usize,
    pub(super) both_groups: bool,
    pub(super) one_shot: bool,
    /// How many of the scheduled group's assignments were asked for before, in an earlier slot.
    pub(super) repeated: usize,
    /// For the scoring: the UE cannot tell where a reported group begins.
    pub(super) blurred: bool,
}

pub(crate) struct Ledger {
    semi_static: bool,
    candidates: Candidates,
    groups: [Group; 2],
    /// In slot order. A DCI never points before the slot that the previous one pointed at.
    debts: VecDeque<Debt>,
    spare: Vec<Debt>,
    processes: Processes,
    next_group: usize,
}

impl Ledger {
    /// `k1` and `rows` are what the UE assumes could be scheduled on each cell.
    pub fn new(config: &UeConfig, mut k1: Vec<u8>, rows: Vec<Vec<SymbolRange>>) -> Self {
        k1.sort_unstable_by(|a, b| b.cmp(a));
        k1.dedup();
        Self {
            semi_static: config.harq_ack.codebook == Codebook::SemiStatic,
            candidates: Candidates { k1, rows },
            groups: Default::default(),
            debts: VecDeque::new(),
            spare: Vec::new(),
            processes: Processes::new(),
            next_group: 0,
        }
    }

    pub fn debt(&self, slot: Slot) -> Option<&Debt> {
        self.debts.iter().find(|debt| debt.slot == slot)
    }

    /// The latest slot that a DCI has pointed at, while it is still to come.
    pub fn horizon(&self) -> Option<Slot> {
        self.debts.back().map(|debt| debt.slot)
    }

    /// Starts the feedback of a new uplink slot, and draws what it will ask for.
    pub fn open(&mut self, config: &UeConfig, slot: Slot, pri: u8, one_shot: bool, rng: &mut fastrand::Rng) {
        let enhanced = config.harq_ack.codebook == Codebook::EnhancedDynamic;
        let g = self.next_group;
        self.next_group ^= usize::from(enhanced);
        let worth_asking = |group: &Group| !group.answered && (1..=LONGEST_GROUP).contains(&group.sent.len());
        if !(enhanced && worth_asking(&self.groups[g])) {
            let sent = &self.groups[g].sent;
            self.groups[g].blurred = enhanced && !sent.is_empty() && sent.iter().all(|of| of.lost);
            self.groups[g].sent.clear();
            self.groups[g].nfi ^= true;
        }
        let mut debt = self.spare.pop().unwrap_or_default();
        // One DAI for the other group cannot count two sub-codebooks.
        let by_group = config.cells.iter().any(|cell| cell.downlink.max_cbgs.is_some());
        let countable = !(by_group && config.harq_ack.nfi_total_dai_included);
        debt.both_groups = enhanced && countable && worth_asking(&self.groups[1 - g]) && rng.bool();
        (debt.slot, debt.pri, debt.scheduled_group, debt.one_shot) = (slot, pri, g, one_shot);
        debt.repeated = self.groups[g].sent.len();
        debt.blurred = self.groups[g].blurred || debt.both_groups && self.groups[1 - g].blurred;
        debt.groups[g].clear();
        debt.groups[1 - g].clear();
        if debt.both_groups {
            debt.groups[1 - g].extend_from_slice(&self.groups[1 - g].sent);
            self.groups[1 - g].asked = slot;
        }
        (self.groups[g].asked, self.groups[g].answered) = (slot, false);
        self.debts.push_back(debt);
    }

    /// Numbers the DCIs of one monitoring occasion, in cell order, for the slot that was opened last.
    pub fn number<'a>(&mut self, occasion: impl Iterator<Item = (Assignment, &'a mut Dci)>, last_cce: (u16, u16)) {
        let Some(debt) = self.debts.back_mut() else { return };
        let g = debt.scheduled_group;
        let mut numbered = arrayvec::ArrayVec::<_, { nrul_core::CellIndex::COUNT }>::new();
        for (of, dci) in occasion {
            self.groups[g].sent.push(of);
            self.processes.assign(of);
            let sent = &self.groups[g].sent;
            // Type-1 has no sub-codebooks.
            let all = DaiValue::of_count(sent.len() as u32).codepoint().bits();
            dci.set(Field::CounterDai, if self.semi_static { all } else { dynamic::dai(sent, of.groups.is_some()) });
            numbered.push((of, dci));
        }
        for (of, dci) in numbered {
            dci.set(Field::TotalDai, dynamic::dai(&self.groups[g].sent, of.groups.is_some()));
            dci.set(Field::Pri, debt.pri.into());
            dci.set(Field::OneShot, debt.one_shot.into());
            dci.set(Field::PdschGroup, g as u32);
            dci.set(Field::Nfi, self.groups[g].nfi.into());
            dci.set(Field::RequestedGroups, debt.both_groups.into());
            dci.set(Field::OtherGroupNfi, self.groups[1 - g].nfi.into());
            dci.set(Field::OtherGroupTotalDai, dynamic::dai(&self.groups[1 - g].sent, false));
        }
        debt.groups[g].clone_from(&self.groups[g].sent);
        debt.cce = last_cce;
    }

    /// Sets the DAI fields of a grant whose PUSCH will carry the feedback of `carries`, or none.
    pub fn number_grant(&self, config: &UeConfig, carries: Option<Slot>, dci: &mut Dci) {
        let debt = carries.and_then(|slot| self.debt(slot));
        if self.semi_static {
            return dci.set(Field::Dai1, debt.is_some().into());
        }
        for (field, by_group) in [(Field::Dai1, false), (Field::Dai2, true)] {
            let dai = |g: usize| dynamic::dai(debt.map_or(&[], |debt| &debt.groups[g]), by_group);
            // 9.1.3.3: a single field counts group 0 when both groups are reported.
            let counted = debt.filter(|debt| !debt.both_groups).map_or(0, |debt| debt.scheduled_group);
            dci.set(field, if config.harq_ack.ul_total_dai_included { dai(0) << 2 | dai(1) } else { dai(counted) });
        }
        dci.set(Field::Dai3, dynamic::dai(&[], false));
    }

    /// The codebook of a slot. `decoded` tells whether the UE has had the time to decode a PDSCH.
    pub fn codebook(
        &self,
        config: &UeConfig,
        slot: Slot,
        carrier: Carrier,
        decoded: impl Fn(&Assignment) -> bool,
        out: &mut Vec<Meaning>,
    ) {
        out.clear();
        let Some(debt) = self.debt(slot) else { return };
        let bundle = match carrier {
            Carrier::Pucch => config.harq_ack.spatial_bundling_pucch,
            Carrier::Pusch { .. } => config.harq_ack.spatial_bundling_pusch,
        };
        if debt.one_shot {
            self.processes.codebook(config, bundle, decoded, out);
        } else if self.semi_static {
            let single_bit_allowed = carrier != Carrier::Pusch { has_dai: true };
            self.candidates.codebook(config, slot, &debt.groups[0], bundle, single_bit_allowed, out);
        } else {
            debt.groups.iter().for_each(|sent| dynamic::codebook(config, sent, bundle, out));
        }
    }

    /// The slot has come, and the UE should have sent `codebook`.
    pub fn close(&mut self, slot: Slot, codebook: &[Meaning]) {
        for bit in codebook {
            if let Meaning::Ack { of, .. } | Meaning::Bundle(of) = *bit {
                self.processes.reported(of);
            }
        }
        self.spare.extend(self.debts.pop_front_if(|debt| debt.slot <= slot));
    }

    /// The feedback of a slot was decoded.
    pub fn answered(&mut self, slot: Slot) {
        self.groups.iter_mut().for_each(|group| group.answered |= group.asked == slot);
    }
}

/// What carries a codebook.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Carrier {
    Pucch,
    Pusch { has_dai: bool },
}
