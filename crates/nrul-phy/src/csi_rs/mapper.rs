//! A CSI-RS onto a gNB's grid.

use nrul_core::Slot;

use super::pattern::{Pattern, cover};
use crate::carrier::Carrier;
use crate::error::PduError;
use crate::grid::Grid;
use crate::pdu::{CsiRsPdu, amplitude};

/// Adds a CSI-RS to the grid of `slot`. Port 3000 + p goes to the grid's port p, modulo the ports that it has.
pub fn map(carrier: &Carrier, slot: Slot, pdu: &CsiRsPdu, grid: &mut Grid) -> Result<(), PduError> {
    let pattern = Pattern::new(carrier, slot, pdu)?;
    PduError::check(
        grid.ports() > 0 && grid.subcarriers() == carrier.subcarriers(),
        "csi_rs",
        "needs the carrier's grid",
    )?;
    let level = amplitude(pdu.gain_db)? / (pattern.group_size as f32).sqrt();

    for &group in pattern.groups {
        for s in 0..pattern.group_size {
            let port = (group.port + s) % grid.ports();
            for prb in pdu.prbs.iter() {
                let first = pattern.subcarrier(group, prb);
                let elements = grid.accumulate(port, pattern.symbol(group), first..first + pattern.group_size);
                for (k, element) in elements.iter_mut().enumerate() {
                    *element += level * cover(s, k) * pattern.value(group, prb, k);
                }
            }
        }
    }
    Ok(())
}
