//! Why the gNB cannot serve a configuration, or go on.

use nrul::encode::EncodeError;
use nrul::receive::ReceiveError;
use nrul_dci::DciError;
use nrul_phy::PduError;

/// Why the gNB cannot serve a configuration, or go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GnbError {
    /// The configuration has something that the scheduler does not serve.
    #[error("the loopback gNB does not schedule {0}: take it out, or use `nrul run --events`")]
    Unsupported(&'static str),
    /// The configuration lacks something that the scheduler needs.
    #[error("the loopback gNB needs {0}: add one")]
    Lacks(&'static str),
    /// The configuration has something with which a UE cannot come by random access.
    #[error("the loopback gNB takes no random access with {0}: take it out, or leave out --connect")]
    NoRandomAccess(&'static str),
    /// The configuration has something that many UEs cannot share.
    #[error("the loopback gNB does not schedule many UEs with {0}: take it out, or use one UE")]
    NotForManyUes(&'static str),
    /// There are too many UEs for the uplink.
    #[error("the loopback gNB has no room for the PUCCH of so many UEs: use fewer, or a wider uplink with whole slots")]
    NoRoomForPucch,
    /// The configuration cannot be told in SIB1 and `RRCSetup`.
    #[error("the loopback gNB cannot signal this configuration: {0}")]
    Rrc(String),
    /// The cell does not fit its stream.
    #[error(transparent)]
    Cell(#[from] ReceiveError),
    /// A DCI does not fit its format.
    #[error(transparent)]
    Dci(#[from] DciError),
    /// Something that was scheduled is no valid PDU.
    #[error(transparent)]
    Pdu(#[from] PduError),
    /// Something that was scheduled cannot be received.
    #[error(transparent)]
    Uplink(#[from] EncodeError),
}

impl GnbError {
    pub(crate) fn rrc(error: impl std::fmt::Display) -> Self {
        Self::Rrc(error.to_string())
    }
}
