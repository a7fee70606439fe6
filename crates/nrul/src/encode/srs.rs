//! When an SRS is sent, and where it hops (TS 38.211 6.4.1.4.3 and 6.4.1.4.4, TS 38.214 6.2.1).

use std::num::NonZeroU32;

use arrayvec::ArrayVec;
use nrul_config::{SrsResource, SrsResourceSet, Uplink, UplinkBwp};
use nrul_core::{PrbRange, Slot, SymbolRange};
use nrul_phy::pdu::{SrsFrequencyHopping, SrsPdu};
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

    /// The sets that it asks for, each with its slot.
    pub fn sets(self, bwp: &UplinkBwp) -> impl Iterator<Item = (Slot, &SrsResourceSet)> {
        let sets = if self.compact { &bwp.srs.sets_0_2 } else { &bwp.srs.sets };
        let triggered = sets.iter().filter(move |set| set.triggers >> self.request & 1 == 1);
        triggered.map(move |set| (self.slot + set.slot_offset.into(), set))
    }
}

/// The aperiodic sets that `requests` ask for in `slot`, and the periodic and semi-persistent sets. Each comes once.
pub(super) fn due_sets<'a>(
    bwp: &'a UplinkBwp,
    requests: &[SrsTrigger],
    slot: Slot,
) -> (ArrayVec<&'a SrsResourceSet, 32>, impl Iterator<Item = &'a SrsResourceSet> + Clone + use<'a>) {
    let mut aperiodic = ArrayVec::<&SrsResourceSet, _>::new();
    for (_, set) in requests.iter().flat_map(|trigger| trigger.sets(bwp)).filter(|(due, _)| *due == slot) {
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
    pdu.symbols = resource.symbols;
    pdu.freq_position = resource.frequency_position;

    let hopping = SrsFrequencyHopping {
        b_hop: resource.b_hop,
        repetition: resource.repetition,
        period_slots: resource.periodicity.and_then(|it| NonZeroU32::new(it.period)),
    };
    pdu.hops(hopping, bwp.scs, slot).flat_map(move |hop| {
        let symbols = hop.symbols;
        let len = if symbols.mask() & blocked == 0 { symbols.len } else { 1 };
        let starts =
            (symbols.start..symbols.end()).step_by(len.into()).filter(move |symbol| blocked >> symbol & 1 == 0);
        starts.map(move |start| {
            let mut pdu = hop;
            pdu.symbols = SymbolRange::new(start, len);
            pdu
        })
    })
}
