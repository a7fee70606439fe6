//! Why a transmission has no PDU.

use nrul_dci::DciError;
use nrul_phy::PduError;

/// Why a transmission is not sent.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The configuration lacks something that it needs.
    #[error("the configuration has no {0}")]
    NotConfigured(&'static str),
    /// A grant asks again for a transport block that the UE does not have, since it missed the first grant.
    #[error("the grant is for a retransmission, and its HARQ process holds no such transport block")]
    NothingToRetransmit,
    /// The host had no data, and the grant may be skipped (TS 38.321 5.4.3.1.3).
    #[error("the host has no data for this grant")]
    NoData,
    /// Another transmission takes its place.
    #[error("it gives way to {0}")]
    Displaced(&'static str),
    /// An SRS leaves symbols to another use.
    #[error("it overlaps {0}")]
    Overlaps(&'static str),
    /// A request of the host cannot be met.
    #[error("{0}")]
    Request(&'static str),
    /// A RAR grant means nothing.
    #[error(transparent)]
    Grant(#[from] DciError),
    /// The PDU is impossible.
    #[error(transparent)]
    Pdu(#[from] PduError),
    /// The UE has lost its uplink timing.
    #[error("timeAlignmentTimer has expired, so only a preamble may be sent (38.321 5.2)")]
    NotTimeAligned,
    /// The UE gives no feedback on a Msg4 that it could not read.
    #[error("contention is not resolved, so no HARQ-ACK is sent (38.321 5.3.2.2)")]
    NoCRnti,
    /// A DCI of the host is dated before the UE's first slot.
    #[error("the DCI is dated before the UE's first slot, and is not used")]
    BeforeFirstSlot,
    /// The host [skipped](crate::Ue::skip_to) its slot.
    #[error("the host skipped this slot")]
    Skipped,
}

impl EncodeError {
    /// A name for its case, which programs may rely on.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::NotConfigured(_) => "not-configured",
            Self::NothingToRetransmit => "nothing-to-retransmit",
            Self::NoData => "no-data",
            Self::Displaced(_) => "displaced",
            Self::Overlaps(_) => "overlaps",
            Self::Request(_) => "request-refused",
            Self::Grant(_) => "invalid-grant",
            Self::Pdu(_) => "invalid-pdu",
            Self::NotTimeAligned => "not-time-aligned",
            Self::NoCRnti => "no-c-rnti",
            Self::BeforeFirstSlot => "before-first-slot",
            Self::Skipped => "skipped",
        }
    }
}
