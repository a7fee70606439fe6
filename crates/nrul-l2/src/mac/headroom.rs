//! The single entry power headroom report (TS 38.321 6.1.3.8), with the levels of TS 38.133 10.1.17 and 10.1.18.

/// Up to this headroom a level is 1 dB wide, and above it 2 dB.
const FINE_UNTIL_DB: f32 = 22.0;
/// The level that begins there.
const FIRST_COARSE_LEVEL: f32 = 55.0;
/// The P_CMAX at which level 1 begins.
const LOWEST_MAX_POWER_DBM: f32 = -29.0;
const HIGHEST_LEVEL: u8 = 63;

/// A Type 1 power headroom and the P_CMAX behind it, each as one of 64 levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeadroomReport {
    headroom: u8,
    max_power: u8,
}

impl HeadroomReport {
    /// Its bytes with the subheader.
    pub const LEN: usize = 3;

    /// The levels that hold these values.
    pub fn new(headroom_db: f32, max_power_dbm: f32) -> Self {
        let above = headroom_db - FINE_UNTIL_DB;
        let headroom = FIRST_COARSE_LEVEL + if above < 0.0 { above } else { above / 2.0 };
        let max_power = max_power_dbm - LOWEST_MAX_POWER_DBM + 1.0;
        Self { headroom: (headroom as u8).min(HIGHEST_LEVEL), max_power: (max_power as u8).min(HIGHEST_LEVEL) }
    }

    /// The lower end of its headroom level.
    pub fn headroom_db(self) -> f32 {
        let above = f32::from(self.headroom) - FIRST_COARSE_LEVEL;
        FINE_UNTIL_DB + if above < 0.0 { above } else { 2.0 * above }
    }

    /// The lower end of its P_CMAX level.
    pub fn max_power_dbm(self) -> f32 {
        LOWEST_MAX_POWER_DBM + f32::from(self.max_power) - 1.0
    }

    pub(super) const fn read([headroom, max_power]: [u8; 2]) -> Self {
        Self { headroom: headroom & HIGHEST_LEVEL, max_power: max_power & HIGHEST_LEVEL }
    }

    pub(super) const fn content(self) -> [u8; 2] {
        [self.headroom, self.max_power]
    }
}
