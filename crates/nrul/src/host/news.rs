//! What a UE tells its host of each slot.

use nrul_core::{BwpId, CellIndex, Numerology, Slot};
use nrul_uci::Decision;

use crate::encode::Transmission;

/// A PCell downlink slot that begins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlotStart {
    /// The slot.
    pub slot: Slot,
    /// Its spacing.
    pub scs: Numerology,
    /// The first PCell uplink slot that is not decided yet.
    pub undecided: Slot,
    /// The SS/PBCH block whose beam the UE follows.
    pub ssb_index: u8,
    /// The path loss of power control, if that is on.
    pub path_loss_db: Option<f32>,
    /// The PCell's active uplink BWP in slot `undecided`.
    pub uplink_bwp: BwpId,
}

impl SlotStart {
    /// A slot under block 0 without power control, for a test of a host.
    pub const fn new(slot: Slot, scs: Numerology, undecided: Slot) -> Self {
        Self { slot, scs, undecided, ssb_index: 0, path_loss_db: None, uplink_bwp: BwpId::ZERO }
    }
}

/// What became of one PUCCH, PUSCH, SRS or preamble.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transmitted<'a> {
    /// The cell.
    pub cell: CellIndex,
    /// Its uplink slot.
    pub slot: Slot,
    /// The PDU and its power, or why it was not sent.
    pub transmission: &'a Transmission<'a>,
    /// Of a PUCCH or a PUSCH: its UCI, its SR or its grant, and the reasons.
    pub decision: Option<&'a Decision>,
}
