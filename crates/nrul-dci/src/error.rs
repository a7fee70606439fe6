//! Why a DCI means nothing.

use nrul_core::BitCount;

use crate::field::Field;

/// Why a DCI cannot be read or acted on. The UE treats such a DCI as missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DciError {
    /// A codepoint that has no meaning in this configuration.
    #[error("{field} {codepoint} {reason}")]
    Field {
        /// The field at fault.
        field: Field,
        /// Its codepoint.
        codepoint: u32,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// A payload of another length than its format's.
    #[error("the payload has {found} bits, and this format has {expected} here")]
    Size {
        /// The format's size.
        expected: BitCount,
        /// The payload's.
        found: BitCount,
    },
    /// A fault that lies in no one field.
    #[error("{0}")]
    Unexpected(&'static str),
}

impl DciError {
    /// The field at fault, if there is one.
    pub const fn field(&self) -> Option<Field> {
        match self {
            Self::Field { field, .. } => Some(*field),
            _ => None,
        }
    }
}
