//! What the user, SIB1 and RRCSetup tell the MAC.

mod common;
mod dedicated;
mod options;
mod presence;
mod values;

pub(crate) use common::{CommonParameters, SsbsPerOccasion};
pub(crate) use dedicated::{BsrParameters, DedicatedParameters, PhrParameters, SrParameters};
pub use options::MacOptions;
pub use presence::Presence;
