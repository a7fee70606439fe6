//! The DCI seam: a host with its own downlink receiver gives DCIs and outcomes, and gets timed bursts.

pub(crate) mod dci;
pub(crate) mod handle;
pub(crate) mod host;
pub(crate) mod inputs;
