//! The CCE-to-REG mapping of a CORESET (TS 38.211 7.3.2.2).

use std::ops::Range;

use nrul_core::{PrbRange, PrbSet};

use crate::pdu::Coreset;
use crate::{Carrier, PduError};

/// REGs in a CCE, and PRBs in a bit of `frequencyDomainResources`.
const SIX: u16 = 6;

impl Coreset {
    /// Passes if it lies in `carrier` and its interleaver exists.
    pub fn validate(&self, carrier: &Carrier) -> Result<(), PduError> {
        const BITMAP: &str = "coreset.frequency_resources";
        PduError::check_range("coreset.id", self.id, 0..=15)?;
        PduError::check_range("coreset.symbols", self.symbols, 1..=3)?;
        PduError::check((1..1 << 45).contains(&self.frequency_resources), BITMAP, "needs a 1 among up to 45 bits")?;
        let end = self.prb.saturating_add(SIX * (self.frequency_resources.ilog2() as u16 + 1));
        PduError::check(end <= carrier.prbs(), BITMAP, "reach past the carrier's end from this prb")?;
        let Some(interleaving) = self.interleaving else { return Ok(()) };
        let (bundle, rows) = (interleaving.reg_bundle_size, interleaving.interleaver_size);
        if bundle != 6 && bundle != self.symbols.max(2) {
            return Err(PduError::of(
                "coreset.reg_bundle_size",
                bundle,
                "is not 6, nor 2 with 1 or 2 symbols, nor 3 with 3",
            ));
        }
        if !matches!(rows, 2 | 3 | 6) || !(SIX * self.cces()).is_multiple_of(u16::from(bundle * rows)) {
            let reason =
                "must be 2, 3 or 6 and divide the REGs of frequency_resources and symbols over reg_bundle_size";
            return Err(PduError::of("coreset.interleaver_size", rows, reason));
        }
        PduError::check_range("coreset.shift_index", interleaving.shift_index, 0..=1007)
    }

    /// N_CCE.
    #[inline]
    pub const fn cces(&self) -> u16 {
        self.frequency_resources.count_ones() as u16 * self.symbols as u16
    }

    /// All its PRBs. It must be valid.
    pub fn prbs(&self) -> PrbSet {
        let mut prbs = PrbSet::EMPTY;
        for start in self.group_starts() {
            prbs.insert(PrbRange::new(start, SIX));
        }
        prbs
    }

    /// The PRBs of some CCEs, which fill them in every symbol. It must be valid.
    pub fn prbs_of(&self, cces: Range<u16>) -> PrbSet {
        let mut starts = [0; 45];
        for (slot, start) in starts.iter_mut().zip(self.group_starts()) {
            *slot = start;
        }
        let bundle_size = self.interleaving.map_or(SIX, |interleaving| interleaving.reg_bundle_size.into());
        let (per_cce, width) = (SIX / bundle_size, bundle_size / u16::from(self.symbols));
        let bundles = per_cce * self.cces();
        let mut prbs = PrbSet::EMPTY;
        for x in per_cce * cces.start..per_cce * cces.end {
            let bundle = self.interleaving.map_or(x, |interleaving| {
                let rows = u16::from(interleaving.interleaver_size);
                (x % rows * (bundles / rows) + x / rows + interleaving.shift_index) % bundles
            });
            prbs.insert(PrbRange::new(starts[usize::from(bundle * width / SIX)] + bundle * width % SIX, width));
        }
        prbs
    }

    fn group_starts(&self) -> impl Iterator<Item = u16> {
        (0..45).filter(|bit| self.frequency_resources >> bit & 1 == 1).map(|bit| self.prb + SIX * bit)
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::Numerology;

    use super::*;
    use crate::pdu::CceInterleaving;

    #[test]
    fn the_cces_share_out_the_coreset() {
        let (mut rng, carrier) = (fastrand::Rng::with_seed(9), Carrier::new(Numerology::Khz30, 273).unwrap());
        let mut valid = 0;
        for _ in 0..600 {
            let mut coreset = Coreset::new(1, rng.u16(..6), rng.u64(..1 << 45), rng.u8(1..=3));
            let (reg_bundle_size, interleaver_size) = (rng.choice([2, 3, 6]).unwrap(), rng.choice([2, 3, 6]).unwrap());
            coreset.interleaving =
                Some(CceInterleaving { reg_bundle_size, interleaver_size, shift_index: rng.u16(..1008) });
            if coreset.validate(&carrier).is_ok() {
                valid += 1;
                assert_eq!(coreset.prbs_of(0..coreset.cces()), coreset.prbs());
                assert_eq!(coreset.prbs_of(1..3).len() * u16::from(coreset.symbols), 12);
            }
        }
        assert!(valid > 100);
    }
}
