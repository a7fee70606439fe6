//! A PDSCH with its cell, its BWP and the carrier whose PRBs the PDU counts.

use nrul_config::{Cell, Coreset, DownlinkBwp, UeConfig};
use nrul_core::{PrbRange, PrbSet, Slot, SymbolMask};
use nrul_dci::Pdsch;
use nrul_dci::monitoring::coreset_symbols;
use nrul_phy::Carrier;

use super::context::PdschContext;
use super::error::PdschError;

#[derive(Clone, Copy)]
pub(super) struct Placement<'a> {
    pub config: &'a UeConfig,
    pub cell: &'a Cell,
    pub bwp: &'a DownlinkBwp,
    pub carrier: &'a Carrier,
    pub pdsch: &'a Pdsch,
    pub context: &'a PdschContext,
}

impl<'a> Placement<'a> {
    pub fn new(
        config: &'a UeConfig,
        carrier: &'a Carrier,
        pdsch: &'a Pdsch,
        context: &'a PdschContext,
    ) -> Result<Self, PdschError> {
        let cell = config.cell(pdsch.assignment.cell).ok_or(PdschError::Missing("the PDSCH's cell is gone"))?;
        let bwp = cell.downlink.bwp(pdsch.assignment.bwp).ok_or(PdschError::Missing("the PDSCH's BWP is gone"))?;
        if bwp.scs != carrier.scs() {
            return Err(PdschError::Missing("the carrier has another subcarrier spacing than the PDSCH's BWP"));
        }
        Ok(Self { config, cell, bwp, carrier, pdsch, context })
    }

    /// The carrier's PRB for a common resource block; negative below the carrier.
    pub fn prb(&self, crb: u16) -> i32 {
        i32::from(crb) - i32::from(self.carrier.offset_to_carrier())
    }

    /// The carrier's PRBs among some common resource blocks.
    pub fn prbs(&self, crbs: PrbRange) -> PrbSet {
        PrbSet::from(PrbRange::new(0, crbs.len)).shifted(self.prb(crbs.start))
    }

    /// A CORESET's PRBs, and the symbols of `slot` in which it is monitored.
    pub fn coreset_resources(&self, coreset: &Coreset, slot: Slot) -> (PrbSet, SymbolMask) {
        let mut blocks = PrbSet::EMPTY;
        for group in (0..u64::BITS as u16).filter(|group| coreset.groups >> group & 1 == 1) {
            blocks.insert(PrbRange::new(6 * group, 6));
        }
        let symbols = coreset_symbols(self.cell, self.bwp, coreset, slot, self.context.beam.index);
        (blocks.shifted(self.prb(coreset.first_crb)), symbols)
    }
}
