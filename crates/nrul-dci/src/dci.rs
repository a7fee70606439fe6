//! One DCI as raw codepoints.

use std::fmt;

use nrul_core::bits::low_mask;

use crate::dai::DaiCodepoint;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;

/// The bytes of all codepoints. Whole vectors of them are masked and copied fastest.
const BYTES: usize = 64;
/// Three fields need more than a byte, and are kept in the first ones. Each other field has the byte of its number
/// after those.
const WIDE_BYTES: usize = 8;
const _: () = assert!(WIDE_BYTES + Field::ALL.len() <= BYTES);

/// A DCI: its format and the codepoint of each field that it has. A field that is left out is absent, not 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Dci {
    present: u64,
    bytes: [u8; BYTES],
    format: DciFormat,
}

impl Dci {
    /// A DCI with no field yet.
    #[inline]
    pub const fn new(format: DciFormat) -> Self {
        Self { present: 0, bytes: [0; _], format }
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
        let bytes = &self.bytes;
        match field {
            Field::Fdra => u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
            Field::DfiBitmap => u16::from_le_bytes([bytes[4], bytes[5]]) as u32,
            Field::SlotFormat => u16::from_le_bytes([bytes[6], bytes[7]]) as u32,
            _ => bytes[WIDE_BYTES + field as usize] as u32,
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
        let (first, len) = match field {
            Field::Fdra => (0, 4),
            Field::DfiBitmap => (4, 2),
            Field::SlotFormat => (6, 2),
            _ => {
                self.bytes[WIDE_BYTES + field as usize] = codepoint as u8;
                return;
            }
        };
        let mut byte = 0;
        while byte < len {
            self.bytes[first + byte] = codepoint.to_le_bytes()[byte];
            byte += 1;
        }
    }

    /// The same DCI with `field` set.
    #[inline]
    #[must_use]
    pub const fn with(mut self, field: Field, codepoint: u32) -> Self {
        self.set(field, codepoint);
        self
    }

    /// The error for a field that has no meaning.
    #[inline]
    pub(crate) const fn invalid(&self, field: Field, reason: &'static str) -> DciError {
        DciError::Field { field, codepoint: self.or_zero(field), reason }
    }

    /// Whether any field has a bit set that `other` has set too.
    #[inline(always)]
    pub(crate) fn intersects(&self, other: &Self) -> bool {
        self.bytes.iter().zip(&other.bytes).fold(0, |any, (own, other)| any | own & other) != 0
    }

    /// Just the fields that `mask` has, each with just the bits that are set there.
    #[inline]
    pub(crate) fn masked(&self, mask: &Self) -> Self {
        let mut masked = *mask;
        for (bits, own) in masked.bytes.iter_mut().zip(&self.bytes) {
            *bits &= own;
        }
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
