//! One slot: what is left of it while it is filled, what it holds, and what is expected in its uplink.

use nrul_core::{CellIndex, Rnti, Slot};
use nrul_phy::pdu::{CsiRsPdu, PdcchPdu, PucchPdu, SrsPdu};

use super::occupancy::Occupancy;
use super::pdus::ExpectedPdu;
use super::reservations::UplinkReservations;
use super::share::Shares;
use crate::feedback::ExpectedTransmission;
use crate::log::{SentDci, SentPdsch};
use crate::step::Signalling;
use crate::transmitter::ScheduledDci;

/// What the broadcast, random access and the UEs share, each taking from what those before it left.
pub(crate) struct SlotResources<'a> {
    pub slot: Slot,
    pub downlink: Occupancy,
    /// The same without the unused CCEs of the UEs' CORESETs, from the first UE on.
    pub(super) control: Option<Occupancy>,
    pub uplink: &'a mut UplinkReservations,
    /// None for a UE that is alone.
    pub shares: Option<Shares>,
}

impl<'a> SlotResources<'a> {
    pub fn new(slot: Slot, uplink: &'a mut UplinkReservations) -> Self {
        uplink.forget_before(slot);
        Self { slot, downlink: Occupancy::default(), control: None, uplink, shares: None }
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
    /// The connected UEs that were offered the slot.
    pub ues: Vec<(Rnti, ScheduledUe)>,
    pub signalling: Vec<Signalling>,
}

/// One UE's downlink in one slot.
#[derive(Default)]
pub(crate) struct ScheduledUe {
    pub dcis: Vec<SentDci>,
    /// Those of them that are on the air.
    pub pdcchs: Vec<ScheduledDci>,
    /// On the PCell.
    pub pdsch: Option<SentPdsch>,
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
