//! A loopback gNB, channel models and studies for nrul.

pub mod channel;
pub mod bench;
