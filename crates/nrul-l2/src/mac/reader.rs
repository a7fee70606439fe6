//! Takes a PDU of the DL-SCH or the UL-SCH apart (TS 38.321 6.1.2).

use super::lcid::{Direction, LONG_LENGTH, Layout, Lcid};
use crate::error::Malformed;

/// An SDU, a control element or the padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SubPdu<'a> {
    /// What it is.
    pub lcid: Lcid,
    /// What follows its subheader.
    pub content: &'a [u8],
    /// Whether its subheader has a reserved bit set, which a receiver ignores.
    pub has_reserved_bits: bool,
}

/// The subPDUs of a PDU, in order. An error is the last item.
#[derive(Clone, Debug)]
pub struct SubPdus<'a> {
    direction: Direction,
    rest: &'a [u8],
}

impl<'a> SubPdus<'a> {
    /// `pdu` is a whole transport block.
    pub const fn new(direction: Direction, pdu: &'a [u8]) -> Self {
        Self { direction, rest: pdu }
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.rest.split_off(..len).ok_or(Malformed::CutShort)
    }

    fn length_field(&mut self, first: u8) -> Result<usize, Malformed> {
        let field = self.take(if first & LONG_LENGTH == 0 { 1 } else { 2 })?;
        Ok(field.iter().fold(0, |len, &byte| len << 8 | usize::from(byte)))
    }

    fn sub_pdu(&mut self, first: u8) -> Result<SubPdu<'a>, Malformed> {
        let lcid = Lcid::of(first);
        let layout = lcid.layout(self.direction).ok_or(Malformed::UnknownLcid(lcid.get()))?;
        let reserved_bits = if matches!(layout, Layout::Fixed(_) | Layout::Padding) { 0xc0 } else { 0x80 };
        let len = match layout {
            Layout::Fixed(len) => len,
            Layout::Padding => self.rest.len(),
            Layout::Counted => self.length_field(first)?,
            Layout::ExtendedChannel => {
                self.take(2)?;
                self.length_field(first)?
            }
        };
        Ok(SubPdu { lcid, content: self.take(len)?, has_reserved_bits: first & reserved_bits != 0 })
    }
}

impl<'a> Iterator for SubPdus<'a> {
    type Item = Result<SubPdu<'a>, Malformed>;

    fn next(&mut self) -> Option<Self::Item> {
        let first = *self.rest.split_off_first()?;
        let sub_pdu = self.sub_pdu(first);
        if sub_pdu.is_err() {
            self.rest = &[];
        }
        Some(sub_pdu)
    }
}
