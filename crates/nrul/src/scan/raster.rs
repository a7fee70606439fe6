//! Where blocks are sought when nothing is known of the cell.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use nrul_core::Numerology;
use nrul_phy::downlink::{SsbCandidate, SsbPattern, sync_raster};

/// From here up every band has blocks of 30 kHz in case C (TS 38.101-1 table 5.4.3.3-1).
const ONLY_CASE_C_HZ: u64 = 3_000_000_000;

/// A licensed operating band of frequency range 1. It reads and prints as `n78`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Band {
    number: u16,
    downlink_hz: RangeInclusive<u64>,
}

impl Band {
    /// The edges of its downlink.
    pub fn downlink_hz(&self) -> RangeInclusive<u64> {
        self.downlink_hz.clone()
    }
}

impl FromStr for Band {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.trim_start_matches(['n', 'N']).parse().ok();
        let band =
            number.and_then(|number| Some(Self { number, downlink_hz: nrul_config::licensed_downlink_hz(number)? }));
        band.ok_or_else(|| format!("`{text}` is not a licensed band of frequency range 1; name one as n3 or n78"))
    }
}

impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n{}", self.number)
    }
}

pub(super) fn block_width_hz(scs: Numerology) -> u64 {
    240 * u64::from(scs.hz())
}

/// The cases that a block at this SS_REF may have, the likelier of one spacing first.
///
/// Bands overlap and test networks leave them, so below 3 GHz none is ruled out.
pub(super) fn patterns(frequency_hz: u64) -> impl Iterator<Item = SsbPattern> {
    let case_c = (Numerology::Khz30, false);
    let case_b = (Numerology::Khz30, true);
    let case_a = (Numerology::Khz15, true);
    let cases = [case_c, case_b, case_a].into_iter().take(if frequency_hz < ONLY_CASE_C_HZ { 3 } else { 1 });
    cases.filter_map(move |(scs, paired)| SsbPattern::new(scs, None, paired, frequency_hz))
}

/// Every point of the sync raster in `range_hz`, in each of its cases.
pub(super) fn candidates(range_hz: RangeInclusive<u64>) -> impl Iterator<Item = SsbCandidate> {
    let at =
        |frequency_hz| patterns(frequency_hz).map(move |pattern| SsbCandidate { pattern, frequency_hz, likely: true });
    sync_raster(range_hz).flat_map(at)
}

pub(super) fn overlap(a: &RangeInclusive<u64>, b: &RangeInclusive<u64>) -> RangeInclusive<u64> {
    *a.start().max(b.start())..=*a.end().min(b.end())
}
