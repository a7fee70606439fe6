//! The steps of random access and of a connection, as the gNB takes or sees them.

use std::fmt;

use nrul::l2::mac::Direction;
use nrul_core::{Rnti, Slot, Tc};

/// One step, with its time and its UE.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signalling {
    /// The slot in which it was on the air, or was due.
    pub slot: Slot,
    /// The TC-RNTI or C-RNTI; for a preamble, the RA-RNTI.
    pub rnti: Rnti,
    /// What happened.
    pub step: Step,
    /// It did not arrive: a [`Fault`](crate::Fault) took it, or the gNB listened in vain.
    pub is_lost: bool,
}

impl Signalling {
    pub(crate) const fn new(slot: Slot, rnti: Rnti, step: Step) -> Self {
        Self { slot, rnti, step, is_lost: false }
    }

    pub(crate) const fn lost_if(mut self, is_lost: bool) -> Self {
        self.is_lost = is_lost;
        self
    }
}

/// A message, or a decision of the gNB.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// A preamble was detected.
    Preamble {
        /// Which of the cell's 64.
        index: u8,
        /// How late it came.
        delay: Tc,
    },
    /// The response window of a preamble closed before the cell had room for the response and its Msg3.
    NoResponse,
    /// A random access response.
    Response {
        /// T_A.
        timing_advance: u16,
    },
    /// A DCI that asks for Msg3 again.
    Msg3Grant,
    /// A Msg3 that was not decoded, or has nothing that the gNB knows.
    Msg3,
    /// Msg3 with `RRCSetupRequest`.
    SetupRequest,
    /// Msg3 with the C-RNTI of a connected UE.
    CRnti,
    /// Msg4 with `RRCSetup`.
    Setup,
    /// Msg4 with `RRCSetup` for another UE.
    SetupOfAnother,
    /// Msg4 with `RRCReject`.
    Reject,
    /// The ACK of Msg4, on a common PUCCH resource.
    Msg4Ack,
    /// A positive SR.
    SchedulingRequest,
    /// `RRCSetupComplete`, with its NAS message.
    SetupComplete(Vec<u8>),
    /// A PDU of SRB1: a STATUS PDU, or one of `RRCRelease`.
    RlcPdu,
    /// A timing advance command. At 31 it only restarts the UE's timer.
    TimingAdvance(u8),
    /// A PDCCH order.
    Order,
    /// `RRCRelease` was queued.
    Release,
    /// The gNB forgot the UE, for this reason.
    Forgotten(&'static str),
}

impl Step {
    /// Who sent it; none for a decision of the gNB.
    pub const fn direction(&self) -> Option<Direction> {
        match self {
            Self::NoResponse | Self::Forgotten(_) => None,
            Self::Preamble { .. }
            | Self::Msg3
            | Self::SetupRequest
            | Self::CRnti
            | Self::Msg4Ack
            | Self::SchedulingRequest
            | Self::SetupComplete(_) => Some(Direction::Uplink),
            _ => Some(Direction::Downlink),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Preamble { index, delay } => write!(f, "preamble {index}, {:.1} us late", delay.samples(1_000_000)),
            Self::NoResponse => f.write_str("no room for a response within its window"),
            Self::Response { timing_advance } => write!(f, "random access response, T_A {timing_advance}"),
            Self::Msg3Grant => f.write_str("DCI 0_0 for Msg3 again"),
            Self::Msg3 => f.write_str("Msg3"),
            Self::SetupRequest => f.write_str("Msg3 with RRCSetupRequest"),
            Self::CRnti => f.write_str("Msg3 with the C-RNTI"),
            Self::Setup => f.write_str("Msg4 with RRCSetup"),
            Self::SetupOfAnother => f.write_str("Msg4 for another UE"),
            Self::Reject => f.write_str("Msg4 with RRCReject"),
            Self::Msg4Ack => f.write_str("ACK of Msg4"),
            Self::SchedulingRequest => f.write_str("scheduling request"),
            Self::SetupComplete(nas) => write!(f, "RRCSetupComplete, {} bytes of NAS", nas.len()),
            Self::RlcPdu => f.write_str("RLC PDU on SRB1"),
            Self::TimingAdvance(command) => write!(f, "timing advance command {command}"),
            Self::Order => f.write_str("PDCCH order"),
            Self::Release => f.write_str("RRCRelease"),
            Self::Forgotten(why) => write!(f, "UE forgotten: {why}"),
        }
    }
}
