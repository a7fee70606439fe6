//! DCI sizes and fields, and what a grant means.
//!
//! A [`DciCodec`] turns a payload into a [`Dci`] of raw codepoints and back, and resolves that into a
//! [`DlAssignment`] with its [`Pdsch`], or a [`UlGrant`] with its [`Pusch`]s.

mod assignment;
mod codec;
mod dai;
mod dci;
mod error;
mod field;
mod frequency;
mod layout;
pub mod monitoring;
mod pdsch;
mod serving;
mod site;
mod tables;
mod uplink;
mod validation;

pub use assignment::{DlAssignment, DlKind};
pub use codec::{DciCodec, DciOptions, DciOrigin};
pub use dai::{DaiCodepoint, DaiValue};
pub use dci::{Dci, DciFormat, RntiKind};
pub use error::DciError;
pub use field::Field;
pub use frequency::resource_indication;
pub use layout::DciLayout;
pub use pdsch::{Pdsch, PdschDmrsPorts, SchedulingPdcch};
pub use uplink::{GrantDmrs, GrantSource, Precoding, Pusch, PuschSettings, RarGrant, UlCommand, UlGrant, ssb_symbols};
