//! Why a UE does not start, or cannot go on.

use nrul_core::Pci;

/// The text names the cause and a remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The configuration or a setting is wrong or unsupported.
    #[error("{0}")]
    Refused(String),
    /// The radio failed.
    #[error(transparent)]
    Radio(#[from] nrul_radio::Error),
    /// The downlink ended, or the time allowed passed, without the cell being found.
    #[error("no cell {pci} in {seconds:.2} s of {source_name}: {advice}")]
    NoCell {
        /// The cell that was looked for.
        pci: Pci,
        /// How much downlink was searched.
        seconds: f64,
        /// The file, endpoint or device.
        source_name: String,
        /// What to try.
        advice: String,
    },
    /// The host or an observer stopped the run.
    #[error("{0}")]
    Stopped(String),
}

impl Error {
    /// Whether the fault lies in the input rather than in the run.
    pub fn is_refusal(&self) -> bool {
        match self {
            Self::Refused(_) => true,
            Self::Radio(error) => error.is_refusal(),
            Self::NoCell { .. } | Self::Stopped(_) => false,
        }
    }

    pub(crate) fn refused(reason: impl ToString) -> Self {
        Self::Refused(reason.to_string())
    }
}
