//! The fields of one layout, and how a payload is packed and read by it.

use arrayvec::ArrayVec;
use nrul_core::bits::low_mask;
use nrul_core::{BitCount, DciBits};

use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;

/// The fields of one format in one configuration, in the order in which they are sent.
#[derive(Clone, Debug, PartialEq)]
pub struct DciLayout {
    /// Every field, with all its bits set.
    ones: Dci,
    /// The bits that no codepoint may have.
    excess: Dci,
    order: ArrayVec<Field, 40>,
    widths: [u8; Field::ALL.len()],
    /// The value of its first bit, if that tells uplink from downlink.
    identifier: Option<bool>,
    /// The bits before its first field: the identifier, or the blocks of other UEs.
    start: u8,
    /// Bits to the end of the last field.
    pub(super) used: u32,
    /// Whether what follows the fields is reserved, and so not known to be zero.
    reserved_tail: bool,
    size: BitCount,
}

impl DciLayout {
    /// The shortest payload (7.3.1).
    pub(super) const MIN_SIZE: u32 = 12;

    /// A format with only its identifier bit.
    pub(super) fn new(format: DciFormat) -> Self {
        Self { identifier: Some(!format.is_uplink()), start: 1, used: 1, ..Self::without_identifier(format) }
    }

    /// A format with no bit yet: one that its RNTI tells from the uplink formats.
    pub(super) fn without_identifier(format: DciFormat) -> Self {
        let size = BitCount(Self::MIN_SIZE);
        // These index a list, which has only its first entry when the field has no bits.
        let selectors = [Field::Carrier, Field::Bwp, Field::Tdra, Field::HarqTiming];
        let excess = selectors.into_iter().fold(Dci::new(format), |excess, field| excess.with(field, u32::MAX));
        Self {
            ones: Dci::new(format),
            excess,
            order: ArrayVec::new(),
            widths: [0; _],
            identifier: None,
            start: 0,
            used: 0,
            reserved_tail: false,
            size,
        }
    }

    /// A group-common format with no field yet, in which `position` bits come before the UE's own.
    pub(super) fn within_group(format: DciFormat, position: u8, size: BitCount) -> Self {
        Self { start: position, used: position.into(), ..Self::without_identifier(format) }.with_reserved_up_to(size)
    }

    /// Appends fields. One of no bits is absent.
    pub(super) fn with<const N: usize>(mut self, fields: [(Field, u8); N]) -> Self {
        for (field, bits) in fields.into_iter().filter(|&(_, bits)| bits > 0) {
            let bits = bits.min(field.max_bits());
            self.ones.set(field, low_mask(bits.into()) as u32);
            self.excess.set(field, u32::MAX << bits);
            self.order.push(field);
            self.widths[field as usize] = bits;
            self.used += u32::from(bits);
        }
        self.pad_to(BitCount(self.used));
        self
    }

    /// Appends reserved bits.
    pub(super) fn with_reserved_up_to(mut self, size: BitCount) -> Self {
        self.reserved_tail = true;
        self.pad_to(size);
        self
    }

    pub(super) fn pad_to(&mut self, size: BitCount) {
        self.size = self.size.max(size);
    }

    /// The format.
    #[inline]
    pub const fn format(&self) -> DciFormat {
        self.ones.format()
    }

    /// The payload size, after size alignment.
    #[inline]
    pub const fn size(&self) -> BitCount {
        self.size
    }

    /// The width of `field`; 0 if it is absent.
    #[inline]
    pub const fn width(&self, field: Field) -> u8 {
        self.widths[field as usize]
    }

    /// The bits before the first field: the identifier bit, or in a group-common format those of other UEs.
    #[inline]
    pub const fn leading_bits(&self) -> BitCount {
        BitCount(self.start as u32)
    }

    /// The fields and their widths, in order. The leading bits come before them and padding after.
    pub fn fields(&self) -> impl Iterator<Item = (Field, u8)> + '_ {
        self.order.iter().map(|&field| (field, self.width(field)))
    }

    /// The payload of a DCI that [`Self::complete`] has passed.
    pub(crate) fn pack(&self, dci: &Dci) -> DciBits {
        let mut bits: DciBits = self.identifier.into_iter().collect();
        bits.resize(self.start.into());
        for (field, width) in self.fields() {
            bits.push_field(dci.or_zero(field).into(), width.into());
        }
        bits.resize(self.size.get());
        bits
    }

    /// The fields of a payload of any length.
    pub(crate) fn unpack(&self, bits: &DciBits) -> Dci {
        let mut dci = self.ones;
        let mut at = usize::from(self.start);
        for (field, width) in self.fields() {
            dci.set(field, bits.field(at, width.into()) as u32);
            at += usize::from(width);
        }
        dci
    }

    /// Passes if the payload's length and identifier are this format's.
    pub(crate) fn check_frame(&self, bits: &DciBits) -> Result<(), DciError> {
        if bits.count() != self.size {
            return Err(DciError::Size { expected: self.size, found: bits.count() });
        }
        match self.identifier {
            Some(bit) if bit != bits.get(0) => Err(DciError::Unexpected("the identifier bit is another format's")),
            _ => Ok(()),
        }
    }

    /// Whether the payload's padding is zero.
    pub(crate) fn has_clean_padding(&self, bits: &DciBits) -> bool {
        self.reserved_tail || !(self.used as usize..bits.len()).any(|at| bits.get(at))
    }

    /// `given` with just this layout's fields. One left out is 0, but for the UL-SCH indicator.
    #[inline(always)]
    pub(crate) fn complete(&self, given: &Dci) -> Result<Dci, DciError> {
        if given.intersects(&self.excess)
            && let Some(field) = self.overfull(given)
        {
            return Err(given.invalid(field, "does not fit the field"));
        }
        if self.ones.has(Field::UlSch) && !given.has(Field::UlSch) {
            return Ok(self.complete_with_ul_sch(given));
        }
        Ok(given.masked(&self.ones))
    }

    /// Inlined, its one byte would break up the vectors of every DCI.
    #[inline(never)]
    fn complete_with_ul_sch(&self, given: &Dci) -> Dci {
        given.masked(&self.ones).with(Field::UlSch, 1)
    }

    #[cold]
    fn overfull(&self, given: &Dci) -> Option<Field> {
        given.fields().find(|&(field, codepoint)| codepoint & self.excess.or_zero(field) != 0).map(|(field, _)| field)
    }

    /// A DCI of another BWP with each field cut to this layout's width (TS 38.213 clause 12).
    pub(crate) fn reinterpret(&self, received: &Dci) -> Dci {
        let mut dci = *received;
        for (field, codepoint) in received.fields() {
            dci.set(field, codepoint & low_mask(self.width(field).into()) as u32);
        }
        dci
    }
}
