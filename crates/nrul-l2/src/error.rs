//! What is wrong with a PDU.

/// A PDU that cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// It is shorter than its headers say.
    #[error("the PDU ends inside a header or its content")]
    CutShort,
    /// The length of what follows is unknown.
    #[error("LCID {0} is reserved, or of an unknown length")]
    UnknownLcid(u8),
    /// A field has a reserved value.
    #[error("{0} has a reserved value")]
    Reserved(&'static str),
}
