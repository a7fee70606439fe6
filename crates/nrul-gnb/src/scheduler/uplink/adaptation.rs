//! Link adaptation: what the measured SINR allows, corrected by the CRCs.

/// How far above the Shannon bound an MCS is used at first.
const MARGIN_DB: f32 = 3.5;
/// What is assumed before the first PUSCH.
const INITIAL_SINR_DB: f32 = 5.0;
/// The weight of a new measurement.
const SMOOTHING: f32 = 0.25;
/// The share of first transmissions that are meant to fail, and what each failure costs.
const TARGET_BLER: f32 = 0.1;
const STEP_DOWN_DB: f32 = 0.5;
const STEP_UP_DB: f32 = STEP_DOWN_DB * TARGET_BLER / (1.0 - TARGET_BLER);
/// The bounds of the correction. The upper one keeps a long run of successes from delaying the answer to a fade.
const LOWEST_CORRECTION_DB: f32 = -15.0;
const HIGHEST_CORRECTION_DB: f32 = 2.0;

/// The estimate of one UE's uplink on one cell.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LinkAdaptation {
    sinr_db: Option<f32>,
    correction_db: f32,
}

impl LinkAdaptation {
    pub fn take_sinr(&mut self, measured_db: f32) {
        self.sinr_db = Some(self.sinr_db.map_or(measured_db, |earlier| earlier + SMOOTHING * (measured_db - earlier)));
    }

    /// Takes the CRC of a block's first transmission.
    pub fn take_crc(&mut self, has_passed: bool) {
        let step_db = if has_passed { STEP_UP_DB } else { -STEP_DOWN_DB };
        self.correction_db = (self.correction_db + step_db).clamp(LOWEST_CORRECTION_DB, HIGHEST_CORRECTION_DB);
    }

    pub fn sinr_db(&self) -> f32 {
        self.sinr_db.unwrap_or(INITIAL_SINR_DB) + self.correction_db
    }

    /// The information bits that a symbol of one layer can carry.
    pub fn bits_per_symbol(&self) -> f32 {
        (1.0 + 10f32.powf((self.sinr_db() - MARGIN_DB) / 10.0)).log2()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crcs_correct_an_estimate_that_is_too_high() {
        let mut link = LinkAdaptation::default();
        let mut failures = 0;
        for block in 0..1200 {
            link.take_sinr(20.0);
            let has_passed = link.bits_per_symbol() < 3.0;
            link.take_crc(has_passed);
            failures += usize::from(block >= 200 && !has_passed);
        }
        assert!((95..=105).contains(&failures) && link.bits_per_symbol() > 2.8, "{failures}, {link:?}");
    }
}
