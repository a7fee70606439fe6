//! L1-RSRP reports (TS 38.214 5.2.1.4.3), in the steps of TS 38.133 10.1.6.1.

use arrayvec::ArrayVec;

use super::fields::{BeamFields, MAX_BEAMS};

/// The most resources of a set.
const MAX_RESOURCES: usize = 64;

/// The value for a power: 17 from -140 dBm, in steps of 1 dB, and 16 or 113 outside the range.
pub(super) fn rsrp_value(dbm: f32) -> u8 {
    ((dbm.floor() + 157.0) as u8).clamp(16, 113)
}

/// The strongest of a set's beams, given the power of each. Of equal ones the first is taken.
pub(super) fn strongest(powers_dbm: impl Iterator<Item = f32>) -> BeamFields {
    // A beam that was never heard has no power, and samples that are not numbers give none.
    let floored = powers_dbm.map(|dbm| dbm.max(-200.0));
    let mut beams: ArrayVec<(u8, f32), MAX_RESOURCES> = (0..).zip(floored).take(MAX_RESOURCES).collect();
    beams.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));

    let mut fields = BeamFields::default();
    for (place, &(index, dbm)) in beams.iter().take(MAX_BEAMS).enumerate() {
        let steps_below = ((beams[0].1 - dbm) / 2.0) as u8;
        fields.indices[place] = index;
        fields.values[place] = if place == 0 { rsrp_value(dbm) } else { steps_below.min(15) };
    }
    fields
}
