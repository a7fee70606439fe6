//! What sets one of many UEs apart.

use nrul_config::UeConfig;
use nrul_core::Tc;
use nrul_uci::Rules;

use crate::error::Error;

const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// What lies between a UE and the gNB beyond the radio's own link. All UEs hear the same downlink samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Impairments {
    /// In metres, up to [`Self::LONGEST_DISTANCE_M`]. Its uplink is late by the round trip until the gNB advances it.
    pub distance_m: f64,
    /// Its uplink is so much weaker, which power control makes up for if that is on.
    pub path_loss_db: f32,
    /// The share of its own DCIs that it misses.
    pub lost_dcis: f64,
    /// The share of its own PDSCHs that it cannot decode.
    pub lost_pdschs: f64,
}

impl Impairments {
    /// The reach of the longest preamble format.
    pub const LONGEST_DISTANCE_M: f64 = 100_000.0;
    /// Beyond this nothing is left in 16-bit samples.
    pub const MOST_PATH_LOSS_DB: f32 = 100.0;

    pub(super) fn round_trip(&self) -> Tc {
        Tc((2.0 * self.distance_m / SPEED_OF_LIGHT * Tc::PER_SECOND as f64).round() as i64)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let ranges = [
            ("distance_m", self.distance_m, Self::LONGEST_DISTANCE_M),
            ("path_loss_db", self.path_loss_db.into(), Self::MOST_PATH_LOSS_DB.into()),
            ("lost_dcis", self.lost_dcis, 1.0),
            ("lost_pdschs", self.lost_pdschs, 1.0),
        ];
        match ranges.into_iter().find(|(_, value, most)| !(0.0..=*most).contains(value)) {
            Some((name, value, most)) => Err(Error::Refused(format!("`{name}` is {value}: use 0 to {most}"))),
            None => Ok(()),
        }
    }
}

/// One UE of a [`MultiUe`](super::MultiUe). The default is silent until its host gives it a configuration.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UeSetup {
    /// Its configuration from the start.
    pub config: Option<UeConfig>,
    /// Its rule switches, if not those of the settings.
    pub rules: Option<Rules>,
    /// Its link.
    pub impairments: Impairments,
    /// Gives its losses.
    pub seed: u64,
}
