//! Uplink grants: the largest that the link bears, or drawn from everything that the configuration lets a DCI say.

mod adaptation;
mod draw;
mod grant;
mod harq;
mod largest;
mod peak;
mod rows;
mod scheduler;

pub(super) use peak::peak_bits_per_second;
pub(super) use scheduler::UplinkScheduler;
