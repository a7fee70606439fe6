//! The codebook that the gNB expects: a list of what it scheduled (TS 38.213 9.1.2 to 9.1.4, and clause 18).

use nrul_core::CellIndex;
use nrul_dci::DaiValue;

use super::numbering::dai;
use super::{Gnb, UplinkDais};

/// What a codebook is made for.
#[derive(Clone, Copy)]
pub(super) struct Host<'a> {
    pub is_pusch: bool,
    /// Those of the PUSCH's grant, if it has any.
    pub dais: Option<&'a UplinkDais>,
}

impl Host<'_> {
    pub const PUCCH: Self = Self { is_pusch: false, dais: None };
}

/// The entries that `count` assignments fill if a DAI, which may have counted something else, ends them.
fn ended_by(count: u32, dai: DaiValue) -> u32 {
    if count == 0 { dai.get().into() } else { count + u32::from(dai.get()).wrapping_sub(count) % 4 }
}

/// In a grant, 4 also says that there is nothing.
fn ended_by_grant(count: u32, dai: DaiValue) -> u32 {
    if count == 0 && dai == DaiValue::FOUR { 0 } else { ended_by(count, dai) }
}

impl Gnb<'_> {
    /// The size of a step's codebook. `put` gets each assignment in it, with its bit and that of its NDI.
    #[inline]
    pub(super) fn codebook(&self, step: usize, host: Host, mut put: impl FnMut(usize, u16, Option<u16>)) -> u16 {
        let (script, on) = (self.script, usize::from(host.is_pusch));
        if self.requests[step].one_shot {
            let is_newest = |&place: &usize| (self.sent & script.kin[place].process).last() == Some(place);
            for place in self.sent.iter().filter(is_newest) {
                put(place, script.layout.one_shot[place][on].ack, script.layout.one_shot[place][on].ndi);
            }
            return script.layout.one_shot[0][on].bits;
        }
        let mut put = |place, bit| put(place, bit, None);
        let unicast =
            if self.policy.is_type1() { self.type1(step, host, &mut put) } else { self.type2(step, host, &mut put) };
        let multicast = self.due(step) & script.multicast;
        multicast.iter().zip(unicast..).for_each(|(place, bit)| put(place, bit));
        unicast + host.dais.map_or(multicast.len(), |dais| ended_by_grant(multicast.len(), dais.multicast)) as u16
    }

    fn type1(&self, step: usize, host: Host, put: &mut impl FnMut(usize, u16)) -> u16 {
        let (script, on) = (self.script, usize::from(host.is_pusch));
        let own = self.due(step) - script.multicast;
        let asked = host.dais.map(|dais| dais.any_unicast);
        let Some(last) = own.last() else { return 0 };
        let on_pcell = script.assignments[last].origin.cell == CellIndex::ZERO;
        if own.len() == 1 && script.fallback.contains(last) && on_pcell && asked != Some(true) {
            put(last, 0);
            return 1;
        } else if asked == Some(false) {
            return 0;
        }
        own.iter().for_each(|place| put(place, script.layout.own[place][on].ack));
        script.layout.own[last][on].bits
    }

    #[inline]
    fn type2(&self, step: usize, host: Host, put: &mut impl FnMut(usize, u16)) -> u16 {
        let (script, policy, request) = (self.script, self.policy, &self.requests[step]);
        let (reported, widths) = (self.reported_groups(step), script.layout.widths[usize::from(host.is_pusch)]);
        let mut bits = 0;
        for group in (0..2).filter(|&group| reported[group]) {
            let members = script.sub_codebooks.map(|sub| request.groups[group] & sub & self.sent);
            for (sub, width) in widths.into_iter().enumerate().filter(|&(_, width)| width > 0) {
                let count = members[sub].len();
                let in_grant = host.dais.and_then(|dais| match policy.harq.ul_total_dai_included {
                    true => Some(dais.unicast[sub][group]),
                    false => (group == 0 || !reported[0]).then_some(dais.unicast[sub][0]),
                });
                let entries = match in_grant {
                    Some(value) => ended_by_grant(count, value),
                    None if group != request.scheduled && policy.harq.nfi_total_dai_included => {
                        ended_by(count, dai(members[if policy.other_dai_per_sub_codebook { sub } else { 0 }]))
                    }
                    None => count,
                };
                members[sub].iter().zip(0..).for_each(|(place, entry)| put(place, bits + entry * width));
                bits += entries as u16 * width;
            }
        }
        bits
    }
}
