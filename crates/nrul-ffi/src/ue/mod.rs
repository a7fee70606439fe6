//! A whole UE. At the DCI seam its host has the downlink receiver, and at the samples seam nrul has it.

pub(crate) mod control_elements;
pub(crate) mod dci;
pub(crate) mod downlink;
pub(crate) mod handle;
pub(crate) mod host;
pub(crate) mod inputs;
mod mailbox;
pub(crate) mod notice;
pub(crate) mod random_access;
pub(crate) mod running;
pub(crate) mod settings;
pub(crate) mod uplink;
