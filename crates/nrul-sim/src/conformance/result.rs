//! What a point measured, as plain data for tables, JSON and reports.

use std::ops::RangeInclusive;

use nrul_core::Cf32;
use serde::Serialize;

/// Which side of its limit a measurement must lie on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    /// At or above it.
    AtLeast,
    /// At or below it.
    AtMost,
}

impl Bound {
    /// Whether all of `interval` meets `limit`.
    pub(super) fn holds(self, interval: RangeInclusive<f64>, limit: f64) -> bool {
        match self {
            Self::AtLeast => *interval.start() >= limit,
            Self::AtMost => *interval.end() <= limit,
        }
    }
}

/// One point at one SNR.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PointResult {
    /// The point's name.
    pub name: String,
    /// Where its limit is specified.
    pub table: &'static str,
    /// What is sent, and through which channel.
    pub conditions: String,
    /// What is measured.
    pub quantity: &'static str,
    /// The unit of the limit and the measurement: `%`, `dB`, `MHz`, or none for a share of 1.
    pub unit: &'static str,
    /// The SNR that it ran at, with any shift.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snr_db: Option<f64>,
    /// Which side of the limit passes.
    pub bound: Bound,
    /// The specification's limit.
    pub limit: f64,
    /// The measurement.
    pub measured: f64,
    /// The lower end of its 95 % interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// Slots for a receiver point; stretches of 10 ms for a transmitter point.
    pub trials: u64,
    /// Whether the whole interval meets the limit.
    pub pass: bool,
    /// Pictures of the first trials.
    #[serde(skip)]
    pub plots: Plots,
}

/// What a report can draw of a point.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Plots {
    /// Some equalised symbols, at a mean power of 1 without noise; none where there is no constellation.
    pub constellation: Vec<Cf32>,
    /// The transmitted spectrum, for a transmitter point.
    pub spectrum: Option<Spectrum>,
}

impl Plots {
    /// The most symbols kept.
    pub(super) const SYMBOLS: usize = 3000;

    /// Adds to the constellation until it is full.
    pub(super) fn keep_symbols(&mut self, symbols: impl Iterator<Item = Cf32>) {
        self.constellation.extend(symbols.take(Self::SYMBOLS - self.constellation.len()));
    }
}

/// Power against frequency, at even steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// The first frequency, from the carrier's centre.
    pub first_hz: f64,
    /// The step between frequencies.
    pub step_hz: f64,
    /// The power at each, relative to the mean over the allocated PRBs.
    pub power_db: Vec<f32>,
}

/// A kind of measurement.
#[derive(Clone, Debug)]
pub(super) struct Quantity {
    pub name: &'static str,
    pub unit: &'static str,
    pub bound: Bound,
    /// The values that it can have.
    pub range: RangeInclusive<f64>,
}
