//! From a DCI to a PDSCH of the primary cell that has room, and that a clean channel is enough to decode.

use nrul::pdsch::{FirstTransmission, PdschContext, pdsch_pdu};
use nrul_core::PrbSet;
use nrul_dci::{Dci, DciCodec, DciOrigin};
use nrul_phy::Carrier;
use nrul_phy::pdsch::PdschAllocation;
use nrul_phy::pdu::PdschPdu;

use super::occupancy::Occupancy;
use super::pdus::is_decodable_block;

/// A PDSCH with its place in the carrier.
#[derive(Clone, Debug)]
pub(super) struct PlacedPdsch {
    pub pdu: PdschPdu,
    pub prbs: PrbSet,
    pub code_blocks: usize,
    /// What a retransmission of its block keeps.
    pub first: FirstTransmission,
}

pub(super) fn place(
    codec: &DciCodec,
    carrier: &Carrier,
    occupancy: &Occupancy,
    (origin, dci): (&DciOrigin, &Dci),
    context: &PdschContext,
) -> Option<PlacedPdsch> {
    let pdsch = codec.pdsch(origin, dci).ok()??;
    let pdu = pdsch_pdu(codec.config(), carrier, &pdsch, context).ok()?;
    let PdschAllocation { prbs, rate_matching, .. } = PdschAllocation::new(carrier, &pdu).ok()?;
    if !occupancy.has_room_for(&pdu, &prbs) || !is_decodable_block(&rate_matching, 0) {
        return None;
    }

    let first = context.first.unwrap_or(FirstTransmission::new(&pdsch, &pdu));
    Some(PlacedPdsch { pdu, prbs, code_blocks: rate_matching.segmentation().blocks(), first })
}
