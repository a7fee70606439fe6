//! The DAI fields of assignments and grants, and the others that follow from a request (TS 38.213 9.1.2 to 9.1.4).

use nrul_config::{Codebook, HarqAckConfig};
use nrul_dci::{DaiValue, Dci, Field};

use super::assignment::{AssignedPdsch, SubCodebook};
use super::due::DueFeedback;
use super::rules::FeedbackRules;

/// What the DAI fields of a grant say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UplinkDais {
    /// The single bit of Type-1.
    pub(super) any_unicast: bool,
    /// By sub-codebook, then by PDSCH group. A field of two bits is the first of its pair.
    pub(super) unicast: [[DaiValue; 2]; 2],
    pub(super) multicast: DaiValue,
}

impl UplinkDais {
    /// No HARQ-ACK is due.
    pub const NONE: Self = Self { any_unicast: false, unicast: [[DaiValue::FOUR; 2]; 2], multicast: DaiValue::FOUR };

    /// With the single bit of Type-1 set to this, whatever is due.
    #[must_use]
    pub const fn with_type1(mut self, is_due: bool) -> Self {
        self.any_unicast = is_due;
        self
    }

    /// With one of the three fields set to this value, for either PDSCH group and whatever is due.
    #[must_use]
    pub const fn with_value(mut self, field: Field, value: DaiValue) -> Self {
        match field {
            Field::Dai1 => self.unicast[0] = [value; 2],
            Field::Dai2 => self.unicast[1] = [value; 2],
            Field::Dai3 => self.multicast = value,
            _ => {}
        }
        self
    }

    pub(super) fn counting(due: &DueFeedback, config: &HarqAckConfig, rules: &FeedbackRules) -> Self {
        let reported = due.reported_groups(rules);
        let pdschs = |group: usize| if reported[group] { &due.groups[group].pdschs[..] } else { &[] };
        // 9.1.3.3: a field of two bits counts the only group, or else group 0.
        let first = usize::from(!config.ul_total_dai_included && !reported[0]);
        Self {
            any_unicast: !due.own_pdschs().is_empty(),
            unicast: SubCodebook::ALL.map(|sub| [total_dai(pdschs(first), sub), total_dai(pdschs(1), sub)]),
            multicast: dai(due.multicast.len()),
        }
    }

    pub(super) fn write(&self, config: &HarqAckConfig, dci: &mut Dci) {
        for (field, [first, second]) in [Field::Dai1, Field::Dai2].into_iter().zip(self.unicast) {
            let both = codepoint(first) << 2 | codepoint(second);
            set(dci, field, if config.ul_total_dai_included { both } else { codepoint(first) });
        }
        if config.codebook == Codebook::SemiStatic {
            set(dci, Field::Dai1, self.any_unicast.into());
        }
        set(dci, Field::Dai3, codepoint(self.multicast));
    }
}

/// Sets the fields of an assignment's DCI. `due` must hold every assignment of its monitoring occasion.
pub(super) fn number_assignment(due: &DueFeedback, pdsch: &AssignedPdsch, dci: &mut Dci) {
    let is_later = |other: &&AssignedPdsch| other.id != pdsch.id;
    if pdsch.is_multicast() {
        let counter = due.multicast.iter().rev().skip_while(is_later).count();
        set(dci, Field::CounterDai, codepoint(dai(counter)));
        return;
    }

    let scheduled = &due.groups[due.scheduled_group()];
    let counted = pdsch.sub_codebook().members(&scheduled.pdschs);
    let occasion = |pdsch: &AssignedPdsch| (pdsch.slot, pdsch.pdcch_symbol);
    let counter = counted.clone().rev().skip_while(is_later).count();
    let total = counted.filter(|other| occasion(other) <= occasion(pdsch)).count();
    set(dci, Field::CounterDai, codepoint(dai(counter)));
    set(dci, Field::TotalDai, codepoint(dai(total)));
    set(dci, Field::Pri, due.request.pri.into());
    set(dci, Field::OneShot, due.request.one_shot.into());

    let Some(request) = due.request.groups else { return };
    let other = &due.groups[1 - request.scheduled];
    set(dci, Field::PdschGroup, request.scheduled as u32);
    set(dci, Field::Nfi, scheduled.nfi.into());
    set(dci, Field::RequestedGroups, request.both.into());
    set(dci, Field::OtherGroupNfi, other.nfi.into());
    set(dci, Field::OtherGroupTotalDai, codepoint(total_dai(&other.pdschs, SubCodebook::TransportBlocks)));
    set(dci, Field::OtherGroupTotalDai2, codepoint(total_dai(&other.pdschs, SubCodebook::CodeBlockGroups)));
}

#[inline]
pub(super) fn total_dai(pdschs: &[AssignedPdsch], sub: SubCodebook) -> DaiValue {
    dai(sub.members(pdschs).count())
}

#[inline]
fn dai(count: usize) -> DaiValue {
    DaiValue::of_count(count as u32)
}

#[inline]
fn codepoint(value: DaiValue) -> u32 {
    value.codepoint().bits()
}

/// A field that the DCI does not have stays out of it.
#[inline]
fn set(dci: &mut Dci, field: Field, codepoint: u32) {
    if dci.has(field) {
        dci.set(field, codepoint);
    }
}
