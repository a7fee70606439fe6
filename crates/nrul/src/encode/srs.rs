//! When an SRS is sent, and where it hops (TS 38.211 6.4.1.4.3 and 6.4.1.4.4, TS 38.214 6.2.1).

use arrayvec::ArrayVec;
use nrul_config::{SrsResource, SrsResourceSet, Uplink, UplinkBwp};
use nrul_core::{PrbRange, Slot, SymbolRange};
use nrul_phy::pdu::SrsPdu;
use nrul_phy::srs::bandwidths;

use super::carrier_terms::sequence_hopping;

/// An aperiodic SRS request that is waiting for its slots.
#[derive(Clone, Copy, Debug)]
pub(super) struct SrsTrigger {
    /// The slot that `slotOffset` counts from.
    pub slot: Slot,
    /// The codepoint of the request.
    pub request: u8,
    /// Whether it came in format 0_2 or 1_2, which have sets of their own.
    pub compact: bool,
}

impl SrsTrigger {
    /// The largest `slotOffset`.
    pub const MAX_OFFSET: u64 = 32;

    /// The sets that it asks for in `slot`.
    fn sets(self, bwp: &UplinkBwp, slot: Slot) -> impl Iterator<Item = &SrsResourceSet> {
        let sets = if self.compact { &bwp.srs.sets_0_2 } else { &bwp.srs.sets };
        sets.iter()
            .filter(move |set| set.triggers >> self.request & 1 == 1 && self.slot + set.slot_offset.into() == slot)
    }
}

/// The aperiodic sets that `requests` ask for in `slot`, and the periodic sets. Each comes once.
pub(super) fn due_sets<'a>(
    bwp: &'a UplinkBwp,
    requests: &[SrsTrigger],
    slot: Slot,
) -> (ArrayVec<&'a SrsResourceSet, 32>, impl Iterator<Item = &'a SrsResourceSet> + use<'a>) {
    let mut aperiodic = ArrayVec::<&SrsResourceSet, _>::new();
    for set in requests.iter().flat_map(|trigger| trigger.sets(bwp, slot)) {
        if !aperiodic.is_full() && !aperiodic.iter().any(|&other| std::ptr::eq(other, set)) {
            aperiodic.push(set);
        }
    }

    let is_in_both = |set: &SrsResourceSet| bwp.srs.sets.iter().any(|it| it.resources.starts_with(&set.resources));
    let compact = bwp.srs.sets_0_2.iter().filter(move |set| !is_in_both(set));
    (aperiodic, bwp.srs.sets.iter().chain(compact).filter(|set| set.triggers == 0))
}

/// The carrier's blocks that an SRS without hopping sounds.
pub(super) fn sounded_prbs(pdu: &SrsPdu) -> PrbRange {
    let len = bandwidths(pdu.c_srs).map_or(4, |widths| widths[usize::from(pdu.b_srs.min(3))]);
    PrbRange::new(pdu.prb + 4 * u16::from(pdu.freq_position), len)
}

/// The PDUs of an SRS resource in `slot`: one for each hop, or for each symbol that is left of a hop.
/// `blocked` has bit l set for each symbol l that is dropped.
pub fn srs_pdus(
    uplink: &Uplink,
    bwp: &UplinkBwp,
    resource: &SrsResource,
    slot: Slot,
    blocked: u16,
) -> impl Iterator<Item = SrsPdu> + use<> {
    let resource = *resource;
    let mut pdu = SrsPdu::default();
    pdu.antenna_ports = resource.ports;
    pdu.cyclic_shift = resource.cyclic_shift;
    pdu.comb = resource.comb;
    pdu.comb_offset = resource.comb_offset;
    pdu.sequence_id = resource.sequence_id;
    pdu.hopping = sequence_hopping(resource.hopping);
    pdu.c_srs = resource.c_srs;
    pdu.b_srs = resource.b_srs;
    // n_shift counts from common block 0 unless that would put it below the BWP.
    let reference = if bwp.crbs.start <= resource.frequency_shift { 0 } else { bwp.crbs.start };
    pdu.prb = (reference + resource.frequency_shift).saturating_sub(uplink.carrier.offset_to_carrier);

    let repetition = resource.repetition.clamp(1, resource.symbols.len.max(1));
    let hops = resource.symbols.len / repetition;
    // The counter runs on the SFN, and so starts again when that wraps.
    let since_sfn_zero = slot.0 % (1024 * u64::from(bwp.scs.slots_per_frame()));
    let earlier = resource.periodicity.map_or(0, |it| since_sfn_zero / u64::from(it.period) * u64::from(hops));
    (0..hops).flat_map(move |hop| {
        let symbols = SymbolRange::new(resource.symbols.start + hop * repetition, repetition);
        let len = if symbols.mask() & blocked == 0 { repetition } else { 1 };
        let starts =
            (symbols.start..symbols.end()).step_by(len.into()).filter(move |symbol| blocked >> symbol & 1 == 0);
        starts.map(move |start| {
            let mut pdu = pdu;
            pdu.symbols = SymbolRange::new(start, len);
            pdu.freq_position = position(&resource, earlier + u64::from(hop));
            pdu
        })
    })
}

/// The n_RRC that puts an SRS without hopping where transmission `count` (n_SRS) of `resource` lies.
fn position(resource: &SrsResource, count: u64) -> u8 {
    let widths = bandwidths(resource.c_srs).unwrap_or([4; 4]).map(u64::from);
    // The product of N_b over the levels that hop, before this one.
    let (mut before, mut prb) = (1, 0);
    for level in 1..=usize::from(resource.b_srs.min(3)) {
        let branches = widths[level - 1] / widths[level];
        let mut branch = 4 * u64::from(resource.frequency_position) / widths[level];
        if level > resource.b_hop.into() {
            let turn = count % (before * branches);
            branch += if branches % 2 == 0 {
                branches / 2 * (turn / before) + turn / (2 * before)
            } else {
                branches / 2 * (count / before)
            };
            before *= branches;
        }
        prb += branch % branches * widths[level];
    }
    (prb / 4) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resource(c_srs: u8, b_srs: u8, b_hop: u8) -> SrsResource {
        let mut resource = SrsResource::default();
        resource.c_srs = c_srs;
        resource.b_srs = b_srs;
        resource.b_hop = b_hop;
        resource
    }

    #[test]
    fn hops_alternate_between_the_halves() {
        // C_SRS 9 is 32, 16, 8 and 4 blocks; C_SRS 3 is 16 and 4.
        let prbs = |resource, counts| (0..counts).map(|count| 4 * position(&resource, count)).collect::<Vec<_>>();
        assert_eq!(prbs(resource(9, 3, 0), 9), [0, 16, 8, 24, 4, 20, 12, 28, 0]);
        assert_eq!(prbs(resource(3, 1, 0), 4), [0, 8, 4, 12]);
        assert_eq!(prbs(resource(9, 3, 3), 2), [0, 0]);
    }

    #[test]
    fn a_cycle_sounds_each_part_of_the_hopping_bandwidth_once() {
        for (c_srs, b_srs, b_hop) in (0..64).flat_map(|c| (1..4).flat_map(move |b| (0..b).map(move |hop| (c, b, hop))))
        {
            let widths = bandwidths(c_srs).unwrap();
            let width = widths[usize::from(b_srs)];
            let whole = widths[usize::from(b_hop)];
            let cycle = (0..u64::from(whole / width)).map(|count| position(&resource(c_srs, b_srs, b_hop), count));
            let mut prbs: Vec<_> = cycle.map(|position| 4 * u16::from(position)).collect();
            prbs.sort_unstable();
            assert_eq!(prbs, (0..whole).step_by(width.into()).collect::<Vec<_>>());
        }
    }
}
