//! What the gNB tells of each slot.

use std::sync::Arc;

use nrul_core::{BitCount, CellIndex, HarqId, Rnti, Slot, Tc, UciBits};
use nrul_dci::monitoring::Candidate;
use nrul_dci::{Dci, DciOrigin};
use nrul_phy::pdu::PdschPdu;
use nrul_phy::uplink::SrsReport;

use crate::feedback::{AssignedPdsch, ExpectedTransmission};
use crate::step::Signalling;

/// One slot: what the gNB sent in it, and what it received.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SlotLog {
    /// The slot.
    pub slot: Slot,
    /// The PDSCHs with SIB1.
    pub sib1s: Vec<SentPdsch>,
    /// Those with random access responses and Msg4s.
    pub access_pdschs: Vec<SentPdsch>,
    /// The Msg3s that were decoded.
    pub msg3s: Vec<Vec<u8>>,
    /// The steps of random access and of connections.
    pub signalling: Vec<Signalling>,
    /// Each connected UE, by rising RNTI.
    pub ues: Vec<UeLog>,
}

impl SlotLog {
    /// What became of each transmission that was expected, of all UEs.
    pub fn receptions(&self) -> impl Iterator<Item = &Reception> {
        self.ues.iter().flat_map(|ue| &ue.receptions)
    }
}

/// One UE's part of a slot.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UeLog {
    /// Its C-RNTI.
    pub rnti: Rnti,
    /// Its DCIs: the assignments, and then the grants.
    pub dcis: Vec<SentDci>,
    /// Its PDSCH on the PCell.
    pub pdsch: Option<Box<SentPdsch>>,
    /// Whether its SR was positive.
    pub has_requested: bool,
    /// What each periodic SRS showed.
    pub soundings: Vec<SrsReport>,
    /// What became of each transmission that was expected.
    pub receptions: Vec<Reception>,
    /// Whether the DCIs that were not dropped let the UE arrive at the HARQ-ACK that was expected.
    pub is_recoverable: bool,
    /// Whether it is to answer every DCI: it has taken its configuration, and has not been sent away.
    pub is_in_service: bool,
}

/// A DCI and the PDCCH that carries it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SentDci {
    /// Its monitoring occasion. Only the PCell's are on the air.
    pub origin: DciOrigin,
    /// Its CCEs.
    pub candidate: Candidate,
    /// The fields that the air has, and no others.
    pub dci: Dci,
    /// The PDSCH of an assignment.
    pub pdsch: Option<AssignedPdsch>,
    /// It is kept off the air on purpose. The gNB goes on as if it had been sent.
    pub dropped: bool,
}

/// A PDSCH on the air.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SentPdsch {
    /// Where it lies, and how it is coded.
    pub pdu: PdschPdu,
    /// Its transport block.
    pub block: Arc<[u8]>,
    /// Whether the block has been sent before.
    pub is_retransmission: bool,
}

/// What the gNB made of one transmission that it expected.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reception {
    /// The UE.
    pub rnti: Rnti,
    /// What it listened for.
    pub expected: ExpectedTransmission,
    /// Whether it was there.
    pub is_detected: bool,
    /// Whether a PUCCH told of a positive SR.
    pub scheduling_request: bool,
    /// The SINR of a PUSCH that was there.
    pub sinr_db: Option<f32>,
    /// How late that was.
    pub delay: Option<Tc>,
    /// The codebook, if it could be read.
    pub harq_ack: Option<UciBits>,
    /// CSI part 1, if it could be read.
    pub csi: Option<UciBits>,
    /// With the last transmission that a grant gives a transport block, that block.
    pub block: Option<UplinkBlock>,
}

impl Reception {
    /// Nothing has been found of it yet.
    pub(crate) const fn nothing(rnti: Rnti, expected: ExpectedTransmission) -> Self {
        Self {
            rnti,
            expected,
            is_detected: false,
            scheduling_request: false,
            sinr_db: None,
            delay: None,
            harq_ack: None,
            csi: None,
            block: None,
        }
    }
}

/// An uplink transport block, after the transmissions of one grant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UplinkBlock {
    /// Its cell.
    pub cell: CellIndex,
    /// Its HARQ process.
    pub harq: HarqId,
    /// Its size.
    pub tbs: BitCount,
    /// What became of it.
    pub result: BlockResult,
}

/// What became of an uplink transport block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BlockResult {
    /// Its CRC passed, over these bytes.
    Decoded(Vec<u8>),
    /// Its CRC failed.
    CrcError {
        /// Bit g is set if code block group g is to be sent again.
        failed_groups: u8,
    },
    /// Nothing was sent, so the grant was missed or skipped.
    Dtx,
}
