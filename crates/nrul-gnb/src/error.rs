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
    /// The cell does not fit its stream.
    #[error(transparent)]
    Cell(#[from] ReceiveError),
    /// A DCI does not fit its format.
    #[error(transparent)]
    Dci(#[from] DciError),
    /// Something that was scheduled cannot be sent.
    #[error(transparent)]
    Downlink(#[from] PduError),
    /// Something that was scheduled cannot be received.
    #[error(transparent)]
    Uplink(#[from] EncodeError),
}
