//! Which of the configured CSI-RS are sent in a slot.

use nrul::csi::csi_rs_pdus;
use nrul_core::Slot;
use nrul_phy::pdu::{CsiRsPdu, CsiRsRow, ReservedPattern, SubcarrierMask};

use super::occupancy::Occupancy;
use crate::cell::PrimaryCell;

/// The periodic ones of the active BWP that are due and clear of what `occupancy` has. They take their room from it.
pub(super) fn schedule(pcell: &PrimaryCell, slot: Slot, occupancy: &mut Occupancy) -> Vec<CsiRsPdu> {
    let cell = pcell.config.pcell();
    let due = csi_rs_pdus(cell, cell.dl_bwp(), &pcell.carrier, slot);
    let sent: Vec<_> = due.filter(|pdu| occupancy.is_free(&pdu.prbs, pdu.symbols())).collect();
    for pdu in &sent {
        occupancy.take(ReservedPattern { prbs: pdu.prbs, symbols: pdu.symbols(), subcarriers: subcarriers(pdu) });
    }
    sent
}

/// TS 38.211 Table 7.4.1.5.3-1.
fn subcarriers(pdu: &CsiRsPdu) -> SubcarrierMask {
    let from_first = match pdu.row {
        CsiRsRow::Row1 => 0b1_0001_0001,
        CsiRsRow::Row2 => 0b1,
        CsiRsRow::Row4 => 0b1111,
        _ => 0b11,
    };
    SubcarrierMask::from_bits(from_first << pdu.first_subcarrier)
}
