//! What the encode stage hands on.

use nrul_config::{Uplink, UplinkBwp};
use nrul_core::{PrbRange, SymbolRange};
use nrul_phy::pdu::{PrachPdu, PucchPdu, PuschPdu, SrsPdu};

use super::carrier_terms::first_prb;
use super::error::EncodeError;
use super::prach::{PrachOccasion, Preamble};
use super::srs::sounded_prbs;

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

/// A transmission that no decision of clause 9 describes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Signal {
    /// An SRS resource, or some of its symbols.
    #[non_exhaustive]
    Srs {
        /// `srs-ResourceId`.
        resource: u8,
        /// Whether a DCI asked for it.
        aperiodic: bool,
        /// The active uplink BWP.
        bwp: u8,
        /// Its symbols.
        symbols: SymbolRange,
        /// Its blocks, counted from the start of the BWP.
        prbs: PrbRange,
    },
    /// A preamble.
    #[non_exhaustive]
    Preamble {
        /// Where.
        occasion: PrachOccasion,
        /// Which of the cell's 64.
        index: u8,
        /// PREAMBLE_POWER_RAMPING_COUNTER.
        attempt: u8,
    },
}

impl Signal {
    pub(super) fn of_srs(uplink: &Uplink, bwp: &UplinkBwp, resource: u8, aperiodic: bool, pdu: &SrsPdu) -> Self {
        let in_carrier = sounded_prbs(pdu);
        let prbs = PrbRange::new(in_carrier.start.saturating_sub(first_prb(uplink, bwp)), in_carrier.len);
        Self::Srs { resource, aperiodic, bwp: bwp.id, symbols: pdu.symbols, prbs }
    }

    pub(crate) const fn of_preamble(&Preamble { occasion, index, attempt }: &Preamble) -> Self {
        Self::Preamble { occasion, index, attempt }
    }
}

/// One transmission of a slot, or the reason why it is not sent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transmission<'a> {
    /// The place of its decision among those given. An SRS and a preamble have none.
    pub decision: Option<usize>,
    /// What it is, if it has no decision.
    pub signal: Option<Signal>,
    /// The PDU, whose `gain_db` gives it its power.
    pub pdu: Result<Pdu<'a>, EncodeError>,
    /// Its power, with power control on.
    pub power_dbm: Option<f32>,
    /// Whether it is a PUSCH whose grant asks for an earlier transport block again.
    pub retransmission: bool,
}

impl<'a> Transmission<'a> {
    pub(super) const fn of_decision(place: usize, pdu: Result<Pdu<'a>, EncodeError>, power_dbm: Option<f32>) -> Self {
        Self { decision: Some(place), signal: None, pdu, power_dbm, retransmission: false }
    }

    pub(super) const fn of_signal(signal: Signal, pdu: Result<Pdu<'a>, EncodeError>, power_dbm: Option<f32>) -> Self {
        Self { decision: None, signal: Some(signal), pdu, power_dbm, retransmission: false }
    }
}
