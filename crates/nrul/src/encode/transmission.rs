//! What the encode stage hands on.

use nrul_phy::pdu::{PrachPdu, PucchPdu, PuschPdu, SrsPdu};

use super::EncodeError;

/// A resolved PDU.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pdu<'a> {
    /// A PUSCH and its transport block, which is empty without UL-SCH.
    Pusch(&'a PuschPdu, &'a [u8]),
    /// A PUCCH.
    Pucch(&'a PucchPdu),
    /// An SRS, or one hop of it.
    Srs(&'a SrsPdu),
    /// A preamble.
    Prach(&'a PrachPdu),
}

/// One transmission of a slot, or the reason why it is not sent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transmission<'a> {
    /// The place of its decision among those given. An SRS and a preamble have none.
    pub decision: Option<usize>,
    /// The PDU, whose `gain_db` gives it its power.
    pub pdu: Result<Pdu<'a>, EncodeError>,
    /// Its power, with power control on.
    pub power_dbm: Option<f32>,
    /// Whether it is a PUSCH whose grant asks for an earlier transport block again.
    pub retransmission: bool,
}

impl<'a> Transmission<'a> {
    pub(super) const fn new(decision: Option<usize>, pdu: Pdu<'a>, power_dbm: Option<f32>) -> Self {
        Self { decision, pdu: Ok(pdu), power_dbm, retransmission: false }
    }

    pub(super) const fn unsent(decision: Option<usize>, reason: EncodeError) -> Self {
        Self { decision, pdu: Err(reason), power_dbm: None, retransmission: false }
    }
}
