//! Which bits of a DCI are which field (TS 38.212 7.3.1).

mod alignment;
mod downlink;
mod fields;
mod group;
mod uplink;

pub(crate) use alignment::{CellLayouts, FallbackLayouts};
pub(crate) use downlink::non_fallback as downlink_fields;
pub use fields::DciLayout;
pub(crate) use group::GroupLayouts;
pub(crate) use uplink::non_fallback as uplink_fields;
