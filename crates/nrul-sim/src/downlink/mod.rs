//! The downlink of a simulated gNB, to samples.

#[cfg(test)]
mod tests;

pub use nrul_gnb::{DownlinkTransmitter as Downlink, ScheduledDci};
