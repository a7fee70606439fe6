//! One slot: what is left of it while it is filled, what it holds, and what is expected in its uplink.

use nrul_core::{CellIndex, Slot};
use nrul_phy::pdu::{CsiRsPdu, PdcchPdu, PucchPdu, SrsPdu};

use super::occupancy::Occupancy;
use super::pdus::ExpectedPdu;
use super::reservations::UplinkReservations;
use crate::feedback::ExpectedTransmission;
use crate::log::{SentDci, SentPdsch};
use crate::step::Signalling;
use crate::transmitter::ScheduledDci;

/// What the broadcast, random access and the UEs share, each taking from what those before it left.
pub(crate) struct SlotResources<'a> {
    pub slot: Slot,
    pub downlink: Occupancy,
    pub uplink: &'a mut UplinkReservations,
}

impl<'a> SlotResources<'a> {
    pub fn new(slot: Slot, uplink: &'a mut UplinkReservations) -> Self {
        uplink.forget_before(slot);
        Self { slot, downlink: Occupancy::default(), uplink }
    }
}

/// The downlink of one slot, besides its SS/PBCH blocks.
#[derive(Default)]
pub(crate) struct ScheduledSlot {
    pub csi_rs: Vec<CsiRsPdu>,
    /// Those of SIB1 and of random access.
    pub common_pdcchs: Vec<PdcchPdu>,
    pub sib1s: Vec<SentPdsch>,
    /// Random access responses and Msg4s.
    pub access_pdschs: Vec<SentPdsch>,
    /// Those of connected UEs, and of those the ones that are on the air.
    pub dcis: Vec<SentDci>,
    pub dedicated_pdcchs: Vec<ScheduledDci>,
    /// On the PCell. A UE takes its whole CORESET, so there is one at most.
    pub pdsch: Option<SentPdsch>,
    pub signalling: Vec<Signalling>,
}

/// One UE's uplink in one slot, as the gNB expects it.
#[derive(Default)]
pub(crate) struct ExpectedSlot {
    /// By first symbol and then by cell.
    pub transmissions: Vec<(ExpectedTransmission, ExpectedPdu)>,
    /// The PCell's SR occasions that none of those overlaps, and its periodic SRS.
    pub lone_requests: Vec<PucchPdu>,
    pub soundings: Vec<SrsPdu>,
    /// Whether the DCIs that were not dropped let the UE arrive at the same.
    pub is_recoverable: bool,
}

impl ExpectedSlot {
    pub fn has_any_on(&self, cell: CellIndex) -> bool {
        let has_signals = !self.lone_requests.is_empty() || !self.soundings.is_empty();
        (has_signals && cell == CellIndex::ZERO) || self.transmissions.iter().any(|(it, _)| it.cell == cell)
    }
}
