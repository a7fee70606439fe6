//! Configured CSI-RS in the terms of the physical layer.

use nrul_config::{Cell, CsiElements, CsiRsDensity, DownlinkBwp, NzpCsiRs, Periodicity, TddConfig};
use nrul_core::{BwpId, Numerology, PrbRange, PrbSet, Slot, SymbolMask};
use nrul_phy::Carrier;
use nrul_phy::pdu::{CsiRsPdu, CsiRsRow};

/// The periodic CSI-RS of up to four ports that a gNB sends on a BWP in `slot`, with an SSS of 0 dB.
pub fn csi_rs_pdus<'a>(
    cell: &'a Cell,
    bwp: &'a DownlinkBwp,
    carrier: &'a Carrier,
    slot: Slot,
) -> impl Iterator<Item = CsiRsPdu> + 'a {
    let resources = || cell.csi.periodic_csi_rs(BwpId::new(bwp.id).unwrap_or_default());
    let is_first_mention = move |place: usize, id: u8| resources().take(place).all(|earlier| earlier.id != id);
    let is_sent = move |resource: &NzpCsiRs| {
        let symbols = resource.mapping.elements.symbols;
        resource.periodicity.is_some_and(|periodicity| occurs(periodicity, symbols, cell.tdd.as_ref(), bwp.scs, slot))
    };
    (resources().enumerate())
        .filter(move |&(place, resource)| is_sent(resource) && is_first_mention(place, resource.id))
        .filter_map(move |(_, resource)| pdu(resource, bwp.crbs, carrier))
}

/// Whether a periodic resource is there in `slot`: it is not where it meets an uplink symbol (TS 38.213 11.1).
pub(super) fn occurs(
    periodicity: Periodicity,
    symbols: SymbolMask,
    tdd: Option<&TddConfig>,
    scs: Numerology,
    slot: Slot,
) -> bool {
    periodicity.contains(slot) && tdd.is_none_or(|tdd| tdd.slot(scs, slot).uplink & symbols.bits() == 0)
}

/// The carrier's PRBs that hold a resource on a BWP.
pub(super) fn prbs(elements: &CsiElements, bwp: PrbRange, carrier: &Carrier) -> PrbSet {
    let carrier_end = carrier.offset_to_carrier() + carrier.prbs();
    let within_carrier = PrbRange::new(bwp.start, bwp.len.min(carrier_end.saturating_sub(bwp.start)));
    elements.prbs_in(within_carrier, carrier.offset_to_carrier())
}

/// `None` for a row of more than four ports.
pub(super) fn pdu(resource: &NzpCsiRs, bwp: PrbRange, carrier: &Carrier) -> Option<CsiRsPdu> {
    let elements = &resource.mapping.elements;
    let row = CsiRsRow::from_number(resource.mapping.row?)?;
    let first_subcarrier = elements.subcarriers.trailing_zeros() as u8;
    let first_symbol = elements.symbols.iter().next()? as u8;

    let mut pdu =
        CsiRsPdu::new(row, first_subcarrier, first_symbol, prbs(elements, bwp, carrier), resource.scrambling_id);
    pdu.half_density = matches!(elements.density, CsiRsDensity::EvenPrbs | CsiRsDensity::OddPrbs);
    pdu.gain_db = resource.ss_offset_db.into();
    Some(pdu)
}
