//! Why there is no waveform.

use nrul_phy::PduError;

/// The text names the cause and a remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WaveformError {
    /// No reference channel has this name.
    #[error("`{0}` is no reference channel: use one such as G-FR1-A3-11 or RMC-CP-QPSK-51; --list has them all")]
    Unknown(String),
    /// The channel, and what it needs.
    #[error("{0} needs {1}, which nrul does not send: choose another channel")]
    Unsupported(String, &'static str),
    /// An option does not go with the channel.
    #[error("{0}")]
    Option(String),
    /// The carrier or the window is impossible.
    #[error(transparent)]
    Pdu(#[from] PduError),
}
