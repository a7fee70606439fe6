//! A scheduler for one UE. It draws assignments and grants at random, from those that are legal and can be decoded.

mod context;
mod csi_rs;
mod downlink;
mod limits;
mod load;
mod occupancy;
mod pdcch;
mod pdsch;
mod pdus;
mod sib1;
mod slot;
#[cfg(test)]
mod tests;
mod timeline;
mod uplink;

pub use load::Load;
pub(crate) use pdus::{ExpectedPdu, PuschToReceive};
pub(crate) use slot::{ExpectedSlot, ScheduledSlot, Scheduler};
