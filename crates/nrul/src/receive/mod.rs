//! The receive stage: downlink samples to slot timing and DCIs.
#![allow(dead_code)]

mod report;

use nrul_config::UeConfig;
use nrul_core::{Cf32, SampleTime};

pub use nrul_phy::downlink::Mib;
pub use report::{CellSync, DetectedDci, Report, SlotReport, SyncLoss};

/// Why a configuration cannot be received on a stream.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct ReceiveError(String);

/// Finds the primary cell, follows it and decodes its PDCCH.
pub struct Receiver(SampleTime);

impl Receiver {
    /// A receiver for a stream at `rate_hz` that is tuned to `centre_hz`, the centre of the downlink carrier.
    pub fn new(_config: &UeConfig, _rate_hz: u32, _centre_hz: u64) -> Result<Self, ReceiveError> {
        Ok(Self(SampleTime(0)))
    }

    /// Takes a block whose first sample is at `at`, and reports all that it completes.
    pub fn process(&mut self, at: SampleTime, samples: &[Cf32], _report: impl FnMut(&Report)) {
        self.0 = at + samples.len() as i64;
    }

    /// Monitors by another configuration of the same cell from the next slot on.
    pub fn reconfigure(&mut self, _config: &UeConfig) -> Result<(), ReceiveError> {
        Ok(())
    }

    /// No report comes before the stream reaches this time.
    pub fn next_due(&self) -> SampleTime {
        self.0
    }
}
