//! The CSI-RS of up to four ports (TS 38.211 7.4.1.5): how a gNB sends it, and the channel that a UE sees on it.

mod estimate;
mod mapper;
mod pattern;
#[cfg(test)]
mod tests;

pub use estimate::{CsiRsEstimate, MAX_ANTENNAS, MAX_PORTS, PortGains};
pub use mapper::map;
