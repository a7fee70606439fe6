//! What a cell's band tells of its downlink frequency, which SIB1 does not give.

use std::ops::RangeInclusive;

use super::cell::Cell;
use crate::band::{self, Band, Duplex};

impl Cell {
    /// The edges of the downlink of the cell's band, if that is known.
    pub fn band_edges_hz(&self) -> Option<RangeInclusive<u64>> {
        self.band.and_then(Band::find).map(|band| band.low_hz..=band.high_hz)
    }

    /// The centre of the downlink carrier if it is known, and else a place in the cell's band where it could lie.
    ///
    /// That is for simulations. A paired band has its usual duplex spacing, and an unpaired one has its SS/PBCH block
    /// on the synchronization raster near the middle.
    pub fn nominal_downlink_hz(&self) -> Option<u64> {
        let mut carrier = self.downlink.carrier;
        if let Some(centre_hz) = carrier.centre_hz() {
            return Some(centre_hz);
        }

        let uplink_hz = self.uplink.as_ref().and_then(|uplink| uplink.carrier.centre_hz());
        let Some(band) = self.band.and_then(Band::find) else { return uplink_hz };
        if let (Duplex::Fdd(low_khz), Some(uplink_hz)) = (band.duplex, uplink_hz) {
            return (uplink_hz + band.low_hz).checked_sub(1000 * low_khz);
        }

        let &(ssb_khz, first_gscn, step) =
            band.sync.iter().find(|sync| sync.0 == carrier.scs.khz()).or(band.sync.first())?;
        let mut raster = (first_gscn..=26_639).step_by(step as usize).map(band::gscn_hz);
        let ssb_hz = raster.find(|&hz| hz >= band.low_hz.midpoint(band.high_hz))?;
        let block_hz = if self.fr2 { 12 * 60_000 } else { 12 * 15_000 };
        let below_hz = 120_000 * u64::from(ssb_khz) + block_hz * u64::from(self.ssb.offset_to_point_a?);
        carrier.point_a_hz = ssb_hz.checked_sub(below_hz);
        carrier.centre_hz()
    }
}
