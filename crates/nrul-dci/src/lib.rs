//! DCI sizes and fields, and what a grant means.
//!
//! A [`DciCodec`] turns a payload into a [`Dci`] of raw codepoints and back, and resolves that into a
//! [`DlAssignment`] with its [`Pdsch`], or a [`UlGrant`] with its [`Pusch`]s, or a [`GroupCommand`].

mod activation;
mod active_cells;
mod assignment;
mod assignment_rules;
mod codec;
mod context;
mod dai;
mod dci;
mod decode;
mod defaults;
mod error;
mod field;
mod format;
mod frequency;
mod group;
mod layout;
pub mod monitoring;
mod options;
mod origin;
mod pdsch;
mod pusch_settings;
mod rnti;
mod scheduled_cell;
mod search_space;
mod tables;
mod uplink;

pub use assignment::{DlAssignment, DlKind};
pub use codec::DciCodec;
pub use dai::{DaiCodepoint, DaiValue};
pub use dci::Dci;
pub use error::DciError;
pub use field::Field;
pub use format::DciFormat;
pub use frequency::resource_indication;
pub use group::{GroupCommand, SlotFormatIndices};
pub use layout::DciLayout;
pub use options::DciOptions;
pub use origin::DciOrigin;
pub use pdsch::{Pdsch, PdschDmrsPorts, SchedulingPdcch};
pub use pusch_settings::{GrantSource, PuschSettings};
pub use rnti::RntiKind;
pub use uplink::{GrantDmrs, Precoding, Pusch, RarGrant, UlCommand, UlGrant, ssb_symbols};
