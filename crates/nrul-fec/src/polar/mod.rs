//! The polar code of UCI, DCI and BCH (TS 38.212 5.3.1) and its rate matching (5.4.1).
//!
//! [`PolarCode`] describes one code, for encoders and decoders alike. [`PolarEncoder`] encodes it at speed.

mod code;
mod decoder;
mod encoder;
mod gather;
mod rate_matching;
mod selection;
mod tables;
#[cfg(test)]
mod tests;

pub use code::{BitRole, PolarCode, PolarError};
pub use decoder::{Decoded, DecodedBits, ListDecoder};
pub use encoder::PolarEncoder;
pub use selection::Selection;
