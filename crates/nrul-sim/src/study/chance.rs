//! What is left to chance in a trial.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::script::Script;
use super::set::Set;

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

/// The draws of one trial. Their number and order depend on the script alone, so variants and points meet the same
/// luck, and their differences are sharper than their intervals.
#[derive(Clone, Debug, Default)]
pub(super) struct Luck {
    /// The assignments that the gNB sends, those that the UE would miss, and those that it would not decode.
    pub assigned: Set,
    pub missed_assignments: Set,
    pub undecoded: Set,
    /// The grants that the gNB sends, and those that the UE would miss.
    pub granted: Set,
    pub missed_grants: Set,
    /// For each step of the script, the cells whose channel is busy.
    pub busy: Vec<Set>,
}

impl Luck {
    /// Everything is sent, and nothing is lost.
    pub fn perfect(script: &Script) -> Self {
        Self { assigned: Set::ALL, granted: Set::ALL, busy: vec![Set::EMPTY; script.steps.len()], ..Self::default() }
    }

    pub fn draw(&mut self, script: &Script, point: &Point, seed: u64, trial: u64) {
        // Neighbouring seeds must not give overlapping streams, so each passes through the generator first.
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        let scramble = |value: u64| fastrand::Rng::with_seed(value.wrapping_mul(GOLDEN)).u64(..);
        let mut rng = fastrand::Rng::with_seed(scramble(scramble(seed).wrapping_add(trial)));
        let mut happens = |place, chance: Probability| {
            Set::only_if(place, ((rng.u64(..) >> 11) as i64 as f64) < chance.0 * (1u64 << 53) as f64)
        };
        *self = Self { busy: std::mem::take(&mut self.busy), ..Self::default() };
        for (place, assignment) in script.assignments.iter().enumerate() {
            self.assigned |= happens(place, assignment.chance);
            self.missed_assignments |= happens(place, point.drop_dl_dci);
            self.undecoded |= happens(place, point.pdsch_error);
        }
        for (place, grant) in script.grants.iter().enumerate() {
            self.granted |= happens(place, grant.chance);
            self.missed_grants |= happens(place, point.drop_ul_dci);
        }
        self.busy.clear();
        self.busy.extend(script.steps.iter().map(|step| {
            step.uplink_cells.iter().fold(Set::EMPTY, |busy, cell| busy | happens(cell, point.lbt_failure))
        }));
    }
}
