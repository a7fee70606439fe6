//! One UE: its serving-cell state, its PDCCH, clause 9, HARQ and power control, and its dealings with the host.
//!
//! A [`UeContext`] reads the grid of its cell's receiver, and gives PDUs to its cells' transmitters. It has no thread,
//! socket or clock.

mod among_many;
mod commands;
mod company;
mod control;
mod downlink;
mod procedures;
mod reconfiguration;
mod skipping;
mod surroundings;
mod ue_context;
mod uplink;

pub(crate) use among_many::SharedControl;
pub(crate) use company::Company;
pub(crate) use surroundings::Surroundings;
pub(crate) use ue_context::UeContext;
