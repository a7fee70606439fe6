//! Why a request was refused.

use std::fmt::Display;

use nrul_config::json::JsonError;
use nrul_phy::PduError;

pub(super) type Result<T> = std::result::Result<T, RequestError>;

/// What is wrong with a request. It begins with the path of the key.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RequestError(String);

impl RequestError {
    pub(super) fn new(key: &str, reason: impl Display) -> Self {
        Self(format!("{key}: {reason}"))
    }

    /// The same error, seen from the object that holds `key`.
    pub(super) fn within(self, key: &str) -> Self {
        Self(format!("{key}.{}", self.0))
    }
}

impl From<PduError> for RequestError {
    fn from(error: PduError) -> Self {
        Self(error.to_string())
    }
}

impl From<JsonError> for RequestError {
    fn from(error: JsonError) -> Self {
        Self(if error.path.is_empty() { format!("line {}: {error}", error.line) } else { error.to_string() })
    }
}
