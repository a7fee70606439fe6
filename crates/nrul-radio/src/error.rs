//! What can go wrong with a radio.

/// The result of a radio call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a radio did not open or cannot go on. The text names the file, endpoint or device, and a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What was asked for is wrong or unsupported.
    #[error("{0}")]
    Refused(String),
    /// The file, peer or device failed.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Whether the fault lies in the input rather than in the run.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Refused(_))
    }
}
