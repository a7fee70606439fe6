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
}
