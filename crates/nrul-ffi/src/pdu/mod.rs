//! The carrier and the PDUs as C structs.

mod carrier;
mod fields;
mod prach;
mod pucch;
mod pusch;
mod srs;

pub use carrier::NrulCarrier;
pub use prach::NrulPrach;
pub use pucch::NrulPucch;
pub use pusch::NrulPusch;
pub use srs::NrulSrs;
