//! What a MAC hands its PHY: one transmission each, with nothing left to decide.

mod common;
mod csi_rs;
mod pdcch;
mod pdsch;
mod prach;
mod pucch;
mod pusch;
mod reserved;
mod srs;

pub use common::{BaseSequence, SequenceHopping};
pub(crate) use common::{amplitude, check_symbols};
pub use csi_rs::{CsiRsPdu, CsiRsRow};
pub use pdcch::{CceInterleaving, Coreset, PdcchPdu, SearchSpaceKind};
pub use pdsch::{PdschDmrs, PdschPdu, PdschPtrs, PrgSize, ReferencePoint, VrbInterleaving};
pub use prach::{PrachFormat, PrachPdu, RestrictedSet};
pub use pucch::{PucchFormat, PucchInterlace, PucchPdu};
pub use pusch::{CodeBlockGroups, Ptrs, PuschDmrs, PuschPdu, PuschUci, UciScaling, UlSch};
pub use reserved::{ReservedPattern, ReservedPatterns, SubcarrierMask};
pub use srs::{SrsFrequencyHopping, SrsPdu};
