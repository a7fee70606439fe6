//! Downlink assignments, and what their HARQ-ACK leads to.

mod draw;
mod harq;
mod mac_pdu;
mod request;
mod scheduler;

pub(super) use scheduler::DownlinkScheduler;
