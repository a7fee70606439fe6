//! What each slot holds: the [`Broadcast`], and each UE's assignments and grants from its [`UeScheduler`].
//!
//! Every DCI is one that is legal, and that a clean channel is enough to decode.

mod backlog;
mod broadcast;
mod common_space;
mod context;
mod csi_rs;
mod downlink;
mod frequency;
mod limits;
mod load;
mod occupancy;
mod pdcch;
mod pdsch;
mod pdus;
mod reservations;
mod share;
mod signals;
mod slot;
#[cfg(test)]
mod tests;
pub(crate) mod timeline;
pub(crate) mod turns;
mod ue;
mod uplink;

pub(crate) use backlog::Backlog;
pub(crate) use broadcast::Broadcast;
pub(crate) use common_space::{CommonAssignment, CommonOccasion, CommonSpace};
pub(crate) use context::RV_ORDER;
pub use load::{Load, Policy};
pub(crate) use pdus::{ExpectedPdu, PucchToReceive, PuschToReceive};
pub(crate) use reservations::UplinkReservations;
pub(crate) use share::Shares;
pub(crate) use slot::{ExpectedSlot, ScheduledSlot, ScheduledUe, SlotResources};
pub(crate) use turns::Wish;
pub(crate) use ue::UeScheduler;
