//! Whether the DAIs that arrive are enough for a UE to make up for the DCIs that do not.
//!
//! This is for scoring. Where it says yes, a UE that disagrees with the gNB is at fault.

use nrul_config::{Codebook, HarqAckConfig};

use super::assignment::{AssignedPdsch, SubCodebook};
use super::due::DueFeedback;
use super::rules::FeedbackRules;

/// A DAI of two bits cannot count through this many losses in a row.
const DAI_MODULUS: usize = 4;

/// What the grant of the PUSCH that carries the codebook tells the UE.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UplinkDaiRole {
    /// There is no grant with a DAI.
    Absent,
    /// Its DAI ends a codebook that the UE knows to be due.
    EndsCodebook,
    /// Its DAI is followed even by a UE that has no PUCCH in the slot.
    StandsAlone,
}

pub(super) fn is_recoverable(
    due: &DueFeedback,
    config: &HarqAckConfig,
    rules: &FeedbackRules,
    uplink_dai: UplinkDaiRole,
) -> bool {
    let own = due.own_pdschs();
    let mut arrived = own.iter().filter(|pdsch| !pdsch.dropped);
    let arrived_count = arrived.clone().count();
    let has_uplink_dai = uplink_dai != UplinkDaiRole::Absent;
    if due.request.one_shot {
        return arrived.any(|pdsch| !pdsch.is_fallback());
    }
    if arrived_count == 0 && (config.codebook == Codebook::EnhancedDynamic || uplink_dai != UplinkDaiRole::StandsAlone)
    {
        return false;
    }

    if config.codebook == Codebook::SemiStatic {
        // A lone DCI 1_0 whose counter is 1 looks like the single-bit case.
        let mut counted_as_first = SubCodebook::TransportBlocks.members(own).step_by(DAI_MODULUS);
        let looks_single = arrived_count == 1 && counted_as_first.any(|pdsch| pdsch.is_fallback() && !pdsch.dropped);
        return has_uplink_dai || own.len() == 1 || !looks_single;
    }

    let reported = due.reported_groups(rules);
    (0..2).filter(|&index| reported[index]).all(|index| {
        let group = &due.groups[index];
        let nfi_arrived = due.request.groups.is_none() || group.pdschs.iter().any(|pdsch| !pdsch.dropped);
        let ended_by_grant = has_uplink_dai && (config.ul_total_dai_included || index == 0 || !reported[0]);
        let ended_by_other_group = index != due.scheduled_group() && config.nfi_total_dai_included;
        let countable = |sub| is_countable(&group.pdschs, sub, ended_by_grant || ended_by_other_group);
        nfi_arrived && !group.nfi_change_unseen && SubCodebook::ALL.into_iter().all(countable)
    })
}

/// Two bits count through three losses in a row; losses at the end need a total DAI or an uplink DAI.
fn is_countable(pdschs: &[AssignedPdsch], sub: SubCodebook, is_end_given: bool) -> bool {
    let mut dropped_in_a_row = 0;
    for pdsch in sub.members(pdschs) {
        dropped_in_a_row = if pdsch.dropped { dropped_in_a_row + 1 } else { 0 };
        if dropped_in_a_row == DAI_MODULUS {
            return false;
        }
    }
    if dropped_in_a_row == 0 || is_end_given {
        return true;
    }

    let occasion = |pdsch: &AssignedPdsch| (pdsch.slot, pdsch.pdcch_symbol);
    let last_occasion = sub.members(pdschs).next_back().map(occasion);
    let mut in_last_occasion = sub.members(pdschs).filter(|pdsch| Some(occasion(pdsch)) == last_occasion);
    in_last_occasion.any(|pdsch| !pdsch.dropped && !pdsch.is_fallback())
}
