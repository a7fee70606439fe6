//! The downlink.

mod ssb;

pub use ssb::Mib;
