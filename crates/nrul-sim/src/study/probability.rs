//! The loss rates of a study.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A number from 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Deserialize, Serialize)]
#[serde(try_from = "f64")]
pub struct Probability(f64);

/// A value that is no number from 0 to 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} is not a probability: use a number from 0 to 1, such as 0.01")]
pub struct NotAProbability(String);

impl Probability {
    /// Never.
    pub const ZERO: Self = Self(0.0);
    /// Always.
    pub const ONE: Self = Self(1.0);

    /// That probability, if it is one.
    pub const fn new(value: f64) -> Option<Self> {
        if 0.0 <= value && value <= 1.0 { Some(Self(value.abs())) } else { None }
    }

    /// The number.
    pub const fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Probability {
    type Error = NotAProbability;

    fn try_from(value: f64) -> Result<Self, NotAProbability> {
        Self::new(value).ok_or_else(|| NotAProbability(format!("{value:?}")))
    }
}

impl FromStr for Probability {
    type Err = NotAProbability;

    /// Reads `0.01`, `1e-2` or `1%`.
    fn from_str(text: &str) -> Result<Self, NotAProbability> {
        let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
        let value = number.trim().parse::<f64>().ok().and_then(|number| Self::new(number / whole));
        value.ok_or_else(|| NotAProbability(format!("{text:?}")))
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The loss rates of one point of a study. Every loss is independent of the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// The rate that the study sweeps. Each direction has it, unless that direction is held at another.
    pub drop_dci: Probability,
    /// That the UE misses a downlink assignment.
    pub drop_dl_dci: Probability,
    /// That the UE misses an uplink grant.
    pub drop_ul_dci: Probability,
    /// That LBT keeps a cell off the air for a slot.
    pub lbt_failure: Probability,
    /// That a PDSCH whose DCI arrived is not decoded.
    pub pdsch_error: Probability,
}
