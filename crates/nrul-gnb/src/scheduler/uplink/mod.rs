//! Uplink grants, drawn from everything that the configuration lets a DCI say.

mod grant;
mod harq;
mod rows;
mod scheduler;

pub(super) use scheduler::UplinkScheduler;
