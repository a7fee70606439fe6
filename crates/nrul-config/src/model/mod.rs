//! The configuration as plain data, with the defaults of the specification filled in and references resolved.

mod bwp;
mod cell;
mod csi;
mod csi_content;
mod csi_rs;
mod detected_ssb;
mod group_tpc;
mod nominal;
mod pdcch;
mod pdsch;
mod periodicity;
mod pucch;
mod pusch;
mod rach;
mod rate_match;
mod resource_allocation;
mod signalled;
mod slot_formats;
mod source;
mod srs;
mod tdd;
mod ue;

pub use nrul_core::{dmrs::MappingType, mcs::McsTable};
pub(crate) use source::Source;
pub use {
    bwp::*, cell::*, csi::*, detected_ssb::*, pdcch::*, pdsch::*, periodicity::*, pucch::*, pusch::*, rach::*,
    resource_allocation::*, signalled::*, srs::*, tdd::*, ue::*,
};
pub use {csi_content::*, csi_rs::*, group_tpc::*, rate_match::*, slot_formats::*};
