//! One DCI as raw codepoints.

use std::fmt;

use nrul_core::bits::low_mask;

use crate::{DaiCodepoint, Field};

/// A DCI format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DciFormat {
    /// The fallback uplink grant.
    F0_0,
    /// The full uplink grant.
    F0_1,
    /// The compact uplink grant.
    F0_2,
    /// The fallback downlink assignment.
    F1_0,
    /// The full downlink assignment.
    F1_1,
    /// The compact downlink assignment.
    F1_2,
    /// The multicast assignment.
    F4_1,
}

impl DciFormat {
    /// Every format.
    pub const ALL: &[Self] = &[Self::F0_0, Self::F0_1, Self::F0_2, Self::F1_0, Self::F1_1, Self::F1_2, Self::F4_1];

    /// Its name, such as `0_1`.
    pub const fn name(self) -> &'static str {
        ["0_0", "0_1", "0_2", "1_0", "1_1", "1_2", "4_1"][self as usize]
    }

    /// The format of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| format.name() == name)
    }

    /// Whether it schedules a PUSCH.
    #[inline]
    pub const fn is_uplink(self) -> bool {
        matches!(self, Self::F0_0 | Self::F0_1 | Self::F0_2)
    }

    /// Whether it is 0_0 or 1_0.
    #[inline]
    pub const fn is_fallback(self) -> bool {
        matches!(self, Self::F0_0 | Self::F1_0)
    }
}

impl fmt::Display for DciFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Which of the UE's identifiers scrambles a DCI's CRC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RntiKind {
    /// The C-RNTI.
    #[default]
    C,
    /// The CS-RNTI, for SPS and configured grants.
    Cs,
    /// The MCS-C-RNTI, which selects the low spectral efficiency table.
    McsC,
    /// The TC-RNTI, during random access.
    Tc,
    /// The first G-RNTI, for multicast.
    G,
    /// The SI-RNTI, for system information.
    Si,
    /// The RA-RNTI, for a random access response.
    Ra,
}

impl RntiKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::C, Self::Cs, Self::McsC, Self::Tc, Self::G, Self::Si, Self::Ra];

    /// Its name in events and traces.
    pub const fn name(self) -> &'static str {
        ["c", "cs", "mcs-c", "tc", "g", "si", "ra"][self as usize]
    }

    /// Whether it is the SI-RNTI or an RA-RNTI, whose PDSCHs are for any UE and are not acknowledged.
    #[inline]
    pub const fn is_broadcast(self) -> bool {
        matches!(self, Self::Si | Self::Ra)
    }

    /// Whether it is the C-, CS- or MCS-C-RNTI, to which the dedicated configuration applies.
    #[inline]
    pub const fn is_dedicated(self) -> bool {
        matches!(self, Self::C | Self::Cs | Self::McsC)
    }

    /// Whether a DCI with this kind of RNTI schedules SIB1, and so is one of the Type0-PDCCH search space.
    #[inline]
    pub const fn schedules_sib1(self, dci: &Dci) -> bool {
        matches!(self, Self::Si) && !dci.flag(Field::SiIndicator)
    }

    /// The kind of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }
}

/// The first two fields of [`Field::ALL`] need more than a byte. A third beside them aligns the rest.
const WIDE: usize = 3;

/// A DCI: its format and the codepoint of each field that it has. A field that is left out is absent, not 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Dci {
    present: u64,
    wide: [u32; WIDE],
    narrow: [u8; Field::ALL.len() - WIDE],
    format: DciFormat,
}

impl Dci {
    /// A DCI with no field yet.
    #[inline]
    pub const fn new(format: DciFormat) -> Self {
        Self { present: 0, wide: [0; _], narrow: [0; _], format }
    }

    /// Its format.
    #[inline]
    pub const fn format(&self) -> DciFormat {
        self.format
    }

    /// Whether it has `field`.
    #[inline]
    pub const fn has(&self, field: Field) -> bool {
        self.present >> field as u32 & 1 == 1
    }

    /// The codepoint of `field`, if it has that field.
    #[inline]
    pub const fn get(&self, field: Field) -> Option<u32> {
        if self.has(field) { Some(self.or_zero(field)) } else { None }
    }

    /// The codepoint of `field`, or 0: a field of no bits selects the first entry of its list.
    #[inline]
    pub const fn or_zero(&self, field: Field) -> u32 {
        match (field as usize).checked_sub(WIDE) {
            Some(index) => self.narrow[index] as u32,
            None => self.wide[field as usize],
        }
    }

    /// Whether it has `field`, and not as 0.
    #[inline]
    pub const fn flag(&self, field: Field) -> bool {
        self.or_zero(field) != 0
    }

    /// Gives it `field`. Bits above [`Field::max_bits`] are dropped, so check values that come from outside.
    #[inline]
    pub const fn set(&mut self, field: Field, codepoint: u32) {
        let codepoint = codepoint & low_mask(field.max_bits() as usize) as u32;
        self.present |= 1 << field as u32;
        match (field as usize).checked_sub(WIDE) {
            Some(index) => self.narrow[index] = codepoint as u8,
            None => self.wide[field as usize] = codepoint,
        }
    }

    /// The same DCI with `field` set.
    #[inline]
    #[must_use]
    pub const fn with(mut self, field: Field, codepoint: u32) -> Self {
        self.set(field, codepoint);
        self
    }

    /// Whether any field has a bit set that `other` has set too.
    #[inline]
    pub(crate) fn intersects(&self, other: &Self) -> bool {
        let narrow = self.narrow.iter().zip(&other.narrow).fold(0, |any, (own, other)| any | own & other);
        self.wide.iter().zip(&other.wide).fold(u32::from(narrow), |any, (own, other)| any | own & other) != 0
    }

    /// Just the fields that `mask` has, each with just the bits that are set there.
    #[inline]
    pub(crate) fn masked(&self, mask: &Self) -> Self {
        let mut masked = *mask;
        masked.wide.iter_mut().zip(&self.wide).for_each(|(bits, own)| *bits &= own);
        masked.narrow.iter_mut().zip(&self.narrow).for_each(|(bits, own)| *bits &= own);
        masked
    }

    /// The fields that it has, with their codepoints.
    #[inline]
    pub fn fields(&self) -> impl Iterator<Item = (Field, u32)> + '_ {
        let mut rest = self.present;
        std::iter::from_fn(move || {
            let field = *Field::ALL.get(rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some((field, self.or_zero(field)))
        })
    }

    /// One of the DAI fields. Of a 4-bit uplink DAI this is the lower half: see [`Self::group_dai`].
    #[inline]
    pub fn dai(&self, field: Field) -> Option<DaiCodepoint> {
        self.get(field).map(DaiCodepoint::from_bits)
    }

    /// The half of a 4-bit uplink DAI (`ul-TotalDAI-Included`) that belongs to PDSCH group 0 or 1.
    #[inline]
    pub fn group_dai(&self, field: Field, group: usize) -> Option<DaiCodepoint> {
        self.get(field).map(|bits| DaiCodepoint::from_bits(if group == 0 { bits >> 2 } else { bits }))
    }
}

impl fmt::Debug for Dci {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DCI {}", self.format)?;
        self.fields().try_for_each(|(field, codepoint)| write!(f, " {field}={codepoint}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_holds_its_widest_codepoint_alone() {
        for &field in Field::ALL {
            let widest = (1 << field.max_bits()) - 1;
            let dci = Dci::new(DciFormat::F1_1).with(field, widest);
            assert_eq!(dci.fields().collect::<Vec<_>>(), [(field, widest)]);
            assert_eq!(Field::from_name(field.name()), Some(field));
        }
    }
}
