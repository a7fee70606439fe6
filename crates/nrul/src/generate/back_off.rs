//! The level of generated samples.

use std::str::FromStr;

use nrul_phy::Carrier;
use nrul_phy::ofdm::{DEFAULT_BACK_OFF_DB, Tuning, back_off_gain};

/// How far below full scale a full carrier lies: 0 to 100 dB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BackOff(f32);

/// A value that is no back-off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("use a number from 0 to 100")]
#[non_exhaustive]
pub struct NotABackOff;

impl BackOff {
    /// That many dB.
    pub fn new(db: f32) -> Result<Self, NotABackOff> {
        if (0.0..=100.0).contains(&db) { Ok(Self(db)) } else { Err(NotABackOff) }
    }

    /// The scaling that was asked for. If none was, floats are unscaled and 16-bit samples have the usual back-off.
    pub fn tuning(asked: Option<Self>, sixteen_bits: bool, carrier: &Carrier) -> Tuning {
        let back_off = asked.or(sixteen_bits.then_some(Self(DEFAULT_BACK_OFF_DB)));
        Tuning::new(back_off.map_or(1.0, |Self(db)| back_off_gain(carrier, db)), 0.0, 0.0)
    }
}

impl FromStr for BackOff {
    type Err = NotABackOff;

    fn from_str(text: &str) -> Result<Self, NotABackOff> {
        Self::new(text.parse().map_err(|_| NotABackOff)?)
    }
}
