//! Which of the configured CSI-RS are sent in a slot.

use nrul_config::NzpCsiRs;
use nrul_core::{BwpId, Slot, SymbolRange};
use nrul_phy::pdu::{ReservedPattern, SubcarrierMask};

use super::occupancy::Occupancy;
use super::pdcch::is_downlink;
use crate::cell::PrimaryCell;

/// The periodic ones of the active BWP that are due, on downlink symbols, and clear of what `occupancy` has.
pub(super) fn schedule(pcell: &PrimaryCell, slot: Slot, occupancy: &mut Occupancy) -> Vec<NzpCsiRs> {
    let cell = pcell.config.pcell();
    let bwp = cell.dl_bwp();
    let elements_of = |resource: &NzpCsiRs| {
        let elements = &resource.mapping.elements;
        ReservedPattern {
            prbs: elements.prbs_in(bwp.crbs, pcell.carrier.offset_to_carrier()),
            symbols: elements.symbols,
            subcarriers: SubcarrierMask::from_bits(elements.subcarriers),
        }
    };

    let mut sent: Vec<NzpCsiRs> = Vec::new();
    for resource in cell.csi.periodic_csi_rs(BwpId::new(bwp.id).unwrap_or_default()) {
        let is_due = resource.periodicity.is_some_and(|periodicity| periodicity.contains(slot));
        if !is_due || resource.mapping.row.is_none() || sent.contains(resource) {
            continue;
        }
        let ReservedPattern { prbs, symbols, .. } = elements_of(resource);
        let is_on_downlink = symbols.iter().all(|symbol| is_downlink(cell, slot, SymbolRange::new(symbol as u8, 1)));
        if is_on_downlink && occupancy.is_free(&prbs, symbols) {
            sent.push(*resource);
        }
    }

    for resource in &sent {
        occupancy.take(elements_of(resource));
    }
    sent
}
