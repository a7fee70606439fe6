//! The Type 1 power headroom of a PUSCH (TS 38.213 7.7.1).

use super::level::PowerSettings;
use super::open_loop::decibels;

/// How much louder a PUSCH could be, to a tenth of a decibel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PowerHeadroom {
    headroom_tenths: i16,
    max_power_tenths: i16,
}

impl PowerHeadroom {
    pub(crate) fn new(wanted_dbm: f32, max_power_dbm: f32) -> Self {
        let tenths = |db: f32| (10.0 * db).round() as i16;
        Self { headroom_tenths: tenths(max_power_dbm - wanted_dbm), max_power_tenths: tenths(max_power_dbm) }
    }

    /// Without power control each PRB has the level at which a full carrier would be the power class.
    pub(crate) fn at_fixed_level(prbs: u16, carrier_prbs: u16) -> Self {
        let max_dbm = PowerSettings::default().max_dbm;
        Self::new(max_dbm + decibels(f32::from(prbs) / f32::from(carrier_prbs)), max_dbm)
    }

    /// P_CMAX less the power that the PUSCH should have. It is negative if the UE cannot send that.
    pub fn headroom_db(self) -> f32 {
        f32::from(self.headroom_tenths) / 10.0
    }

    /// P_CMAX, with the maximum power reduction of the PUSCH's waveform.
    pub fn max_power_dbm(self) -> f32 {
        f32::from(self.max_power_tenths) / 10.0
    }
}
