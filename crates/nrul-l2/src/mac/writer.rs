//! Puts a PDU of the DL-SCH or the UL-SCH together (TS 38.321 6.1.2).

use super::lcid::{Direction, LONG_LENGTH, Layout, Lcid};

/// Fills a transport block from its start. Control elements come before the SDUs in the downlink, and after them in the
/// uplink. End with [`Self::pad`].
#[derive(Debug)]
pub struct PduWriter<'a> {
    direction: Direction,
    rest: &'a mut [u8],
}

impl<'a> PduWriter<'a> {
    /// `block` is a whole transport block.
    pub const fn new(direction: Direction, block: &'a mut [u8]) -> Self {
        Self { direction, rest: block }
    }

    /// The bytes that are still free.
    pub const fn room(&self) -> usize {
        self.rest.len()
    }

    /// The longest SDU that fits, with its subheader, and leaves `reserved` bytes free.
    pub fn sdu_room(&self, reserved: usize) -> usize {
        let room = self.room().saturating_sub(reserved);
        let with_short_length = room.saturating_sub(2).min(u8::MAX.into());
        let with_long_length = room.saturating_sub(3).min(u16::MAX.into());
        with_short_length.max(with_long_length)
    }

    /// Adds a subPDU. False if it does not fit, or `content` is not of the length that its LCID has.
    #[must_use]
    pub fn push(&mut self, lcid: Lcid, content: &[u8]) -> bool {
        self.reserve(lcid, content.len()).map(|place| place.copy_from_slice(content)).is_some()
    }

    /// Adds the subheader of a subPDU, and gives the place of its `len` bytes.
    pub fn reserve(&mut self, lcid: Lcid, len: usize) -> Option<&'a mut [u8]> {
        let [high, low] = u16::try_from(len).ok()?.to_be_bytes();
        let subheader: &[u8] = match lcid.layout(self.direction)? {
            Layout::Fixed(fixed) if fixed == len => &[lcid.get()],
            Layout::Counted if high == 0 => &[lcid.get(), low],
            Layout::Counted => &[LONG_LENGTH | lcid.get(), high, low],
            _ => return None,
        };

        let sub_pdu = self.rest.split_off_mut(..subheader.len() + len)?;
        let (head, content) = sub_pdu.split_at_mut(subheader.len());
        head.copy_from_slice(subheader);
        Some(content)
    }

    /// Makes the rest padding, and gives its bytes. They are zeros, and may be anything.
    pub fn pad(self) -> &'a mut [u8] {
        let Some((subheader, padding)) = self.rest.split_first_mut() else { return &mut [] };
        *subheader = Lcid::PADDING.get();
        padding.fill(0);
        padding
    }

    /// Makes the rest padding of random bytes. They load a link as data would, and any peer takes them without a bearer.
    pub fn pad_randomly(self, rng: &mut fastrand::Rng) {
        rng.fill(self.pad());
    }
}
