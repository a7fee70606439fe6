//! How a stage says that it takes no more input.

use crate::error::Error;

/// Why a stage takes no more input.
pub(crate) enum Halt {
    /// It was asked to stop, or a neighbour has ended.
    Done,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<nrul_radio::Error> for Halt {
    fn from(error: nrul_radio::Error) -> Self {
        Self::Failed(error.into())
    }
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;
