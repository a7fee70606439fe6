//! The soundings that the gNB listens for (TS 38.214 6.2.1).

use nrul::encode::srs_pdus;
use nrul_config::Cell;
use nrul_core::{Slot, SymbolMask};
use nrul_phy::pdu::SrsPdu;

use crate::feedback::{ExpectedTransmission, ue_may_send};

/// The periodic SRS of `slot`, but for the symbols that give way to the cell's other transmissions.
pub(super) fn periodic_srs(cell: &Cell, slot: Slot, others: &[ExpectedTransmission]) -> Vec<SrsPdu> {
    let Some((uplink, bwp)) = cell.uplink.as_ref().zip(cell.ul_bwp()) else { return Vec::new() };
    let on_cell = others.iter().filter(|other| other.cell == cell.index);
    let taken = on_cell.fold(SymbolMask::EMPTY, |all, other| all | other.symbols.into());

    let ids = bwp.srs.sets.iter().filter(|set| set.triggers == 0).flat_map(|set| &set.resources);
    let resources = ids.filter_map(|&id| bwp.srs.resource(id));
    let due = resources.filter(|resource| resource.periodicity.is_some_and(|period| period.contains(slot)));
    let pdus = due.flat_map(|resource| srs_pdus(uplink, bwp, resource, slot, taken.bits()));
    pdus.filter(|pdu| ue_may_send(cell, slot, pdu.symbols)).collect()
}
