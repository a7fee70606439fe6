//! What a UE knows of a cell before it reads SIB1.

use nrul_core::{Numerology, Pci};

/// An SS/PBCH block as it was found on the air, with the fields of its MIB that SIB1 does not repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DetectedSsb {
    /// The cell's identity.
    pub pci: Pci,
    /// The nominal frequency of the block's subcarrier 120.
    pub frequency_hz: u64,
    /// The block's spacing.
    pub scs: Numerology,
    /// k_SSB (TS 38.211 7.4.3.1).
    pub k_ssb: u8,
    /// `dmrs-TypeA-Position`, 2 or 3.
    pub dmrs_type_a_position: Option<u8>,
    /// `controlResourceSetZero`.
    pub coreset_zero: Option<u8>,
    /// `searchSpaceZero`.
    pub search_space_zero: Option<u8>,
}

impl DetectedSsb {
    /// A block whose other MIB fields are not given.
    pub fn new(pci: Pci, frequency_hz: u64, scs: Numerology, k_ssb: u8) -> Self {
        Self { pci, frequency_hz, scs, k_ssb, dmrs_type_a_position: None, coreset_zero: None, search_space_zero: None }
    }

    /// Point A (TS 38.211 4.4.4.2 and 7.4.3.1); none if it would lie below 0 Hz.
    pub(crate) fn point_a_hz(&self, offset_to_point_a: u16, common_scs: Numerology, band: Option<u16>) -> Option<u64> {
        let fr2 = band.is_some_and(crate::band::is_fr2);
        let block_hz = if fr2 { 12 * 60_000 } else { 12 * 15_000 };
        let subcarrier_hz = if fr2 { common_scs.hz() } else { 15_000 };
        // In shared spectrum the lowest bit is not part of the offset.
        let k_ssb = if band.is_some_and(crate::band::is_shared) { self.k_ssb & !1 } else { self.k_ssb };

        let lowest_hz = self.frequency_hz.checked_sub(120 * u64::from(self.scs.hz()))?;
        lowest_hz.checked_sub(u64::from(k_ssb) * u64::from(subcarrier_hz) + u64::from(offset_to_point_a) * block_hz)
    }
}
