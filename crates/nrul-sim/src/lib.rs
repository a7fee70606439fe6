//! A loopback gNB, channel models and studies for nrul.

pub mod bench;
pub mod channel;
pub mod conformance;
pub mod downlink;
pub mod loopback;
mod pdsch;
pub mod study;
pub mod uplink;
pub mod waveform;
