//! What a scheduler needs to know of a PDSCH before it is encoded.

use nrul_core::PrbSet;
use nrul_fec::ldpc::RateMatching;

use super::layout::PdschLayout;
use crate::pdu::PdschPdu;
use crate::{Carrier, PduError};

/// The resources of a PDSCH that can be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdschAllocation {
    /// The carrier's PRBs, after any interleaving.
    pub prbs: PrbSet,
    /// The coded bits that it has room for, G.
    pub coded_bits: usize,
    /// How the code blocks share them.
    pub rate_matching: RateMatching,
}

impl PdschAllocation {
    /// Checks `pdu` as the encoder and the receiver do.
    pub fn new(carrier: &Carrier, pdu: &PdschPdu) -> Result<Self, PduError> {
        let layout = PdschLayout::new(carrier, pdu)?;
        let elements = layout.elements();
        Ok(Self {
            prbs: layout.prbs,
            coded_bits: elements * layout.layers() * pdu.modulation.qm(),
            rate_matching: layout.rate_matching(elements)?,
        })
    }
}
