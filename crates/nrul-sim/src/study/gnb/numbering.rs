//! The fields that the gNB sets in each trial: DAIs, NDI, and what it asks for again (TS 38.213 9.1.3 and 9.1.4).

use nrul_config::Codebook;
use nrul_dci::{DaiValue, Dci, Field};

use super::{Gnb, Group, Request, UplinkDais};
use crate::study::scenario::format::UplinkDai;
use crate::study::set::Set;

pub(super) fn dai(counted: Set) -> DaiValue {
    DaiValue::of_count(counted.len())
}

fn codepoint(value: DaiValue) -> u32 {
    value.codepoint().bits()
}

/// A field that the DCI does not have stays out of it, and so out of a replay.
#[inline]
fn set(dci: &mut Dci, field: Field, codepoint: u32) {
    if dci.has(field) {
        dci.set(field, codepoint);
    }
}

impl Gnb<'_> {
    /// Sends an assignment. They must come in the script's order.
    pub fn assign(&mut self, place: usize, dci: &mut Dci) {
        let script = self.script;
        let (step, kin) = (script.step(script.assignments[place].due), &script.kin[place]);
        let is_first = (self.due(step) - script.multicast).is_empty();
        self.sent |= Set::only(place);
        set(dci, Field::Ndi, self.ndi(place).into());
        if script.multicast.contains(place) {
            return set(dci, Field::CounterDai, codepoint(dai(self.due(step) & script.multicast)));
        }
        if is_first {
            self.requests[step] = self.request(step);
        }
        let request = &self.requests[step];
        let counted = request.groups[request.scheduled] & kin.sub_codebook;
        set(dci, Field::CounterDai, codepoint(dai(counted & self.sent)));
        if script.fallback.contains(place) {
            return;
        }
        set(dci, Field::TotalDai, codepoint(dai(counted & (self.sent | kin.occasion))));
        set(dci, Field::OneShot, request.one_shot.into());
        if self.policy.harq.codebook == Codebook::EnhancedDynamic {
            let other = &self.groups[1 - request.scheduled];
            set(dci, Field::PdschGroup, request.scheduled as u32);
            set(dci, Field::Nfi, self.groups[request.scheduled].nfi.into());
            set(dci, Field::RequestedGroups, request.both.into());
            set(dci, Field::OtherGroupNfi, other.nfi.into());
            set(dci, Field::OtherGroupTotalDai, codepoint(dai(other.members & script.sub_codebooks[0])));
            set(dci, Field::OtherGroupTotalDai2, codepoint(dai(other.members & script.sub_codebooks[1])));
        }
    }

    /// What a slot will be asked for, settled when its first unicast DCI goes out.
    ///
    /// Slots take the PDSCH groups in turn. A group keeps its NFI until all of it has been heard. Once a slot has passed
    /// unheard, the next asks for its group as well, or for Type-3.
    fn request(&mut self, step: usize) -> Request {
        let script = self.script;
        let own = (script.steps[step].due & self.assigned) - script.multicast;
        let mut request = Request { groups: [own, Set::EMPTY], ..Request::default() };
        if (own - script.fallback).is_empty() {
            return request;
        }
        let overdue = self.past - self.heard;
        request.one_shot = self.policy.harq.one_shot && !(overdue | own & script.one_shot).is_empty();
        if self.policy.harq.codebook == Codebook::EnhancedDynamic {
            // DCI 1_0 can only schedule group 0.
            let scheduled = if (own & script.fallback).is_empty() { self.next_group } else { 0 };
            let group = &mut self.groups[scheduled];
            if (group.members - self.heard).is_empty() {
                *group = Group { members: Set::EMPTY, nfi: !group.nfi };
            }
            group.members |= own;
            self.next_group = 1 - scheduled;
            request.groups = self.groups.map(|group| group.members);
            request.both = !(request.groups[1 - scheduled] & overdue).is_empty();
            request.scheduled = scheduled;
        }
        request
    }

    /// The PDSCH groups that a slot's codebook holds.
    pub(super) fn reported_groups(&self, step: usize) -> [bool; 2] {
        let request = &self.requests[step];
        let ends_in_fallback =
            || (self.due(step) - self.script.multicast).last().is_some_and(|last| self.script.fallback.contains(last));
        let both = request.both && !(self.policy.fallback_resets_request && ends_in_fallback());
        [0, 1].map(|group| both || group == request.scheduled)
    }

    /// Sends a grant, after the assignments of its slot. One DAI serves all its PUSCHs: the first with feedback has it.
    pub fn grant(&mut self, place: usize, dci: &mut Dci) {
        let counted = self.script.granted[place].iter().find_map(|pusch| self.counted_step(pusch));
        let dais = counted.map_or(UplinkDais::NONE, |step| self.uplink_dais(step));
        self.dais[place] = dais;
        for (field, [first, second]) in [Field::Dai1, Field::Dai2].into_iter().zip(dais.unicast) {
            let both = codepoint(first) << 2 | codepoint(second);
            set(dci, field, if self.policy.harq.ul_total_dai_included { both } else { codepoint(first) });
        }
        if self.policy.is_type1() {
            set(dci, Field::Dai1, dais.any_unicast.into());
        }
        set(dci, Field::Dai3, codepoint(dais.multicast));
    }

    /// The step of a PUSCH, if its grant is to count that slot's feedback.
    fn counted_step(&self, pusch: usize) -> Option<usize> {
        let step = self.script.step(self.script.puschs[pusch].slot);
        let pucch = self.pucch(step)?.symbols;
        let counts = match self.policy.uplink_dai {
            UplinkDai::Target => self.target(step, pucch, self.puschs) == Some(pusch),
            UplinkDai::Overlapping => self.script.puschs[pusch].symbols.overlaps(pucch),
            UplinkDai::Every => true,
        };
        counts.then_some(step)
    }

    fn uplink_dais(&self, step: usize) -> UplinkDais {
        let (script, due, reported) = (self.script, self.due(step), self.reported_groups(step));
        let group =
            |group: usize| if reported[group] { self.requests[step].groups[group] & self.sent } else { Set::EMPTY };
        // 9.1.3.3: a field of two bits counts the only group, or else group 0.
        let first = usize::from(!self.policy.harq.ul_total_dai_included && !reported[0]);
        UplinkDais {
            any_unicast: !(due - script.multicast).is_empty(),
            unicast: script.sub_codebooks.map(|sub| [dai(group(first) & sub), dai(group(1) & sub)]),
            multicast: dai(due & script.multicast),
        }
    }
}
