//! Reading the headers of packets that may be cut short or malformed.

/// The octets that are left. Each read gives none if they do not suffice.
#[derive(Clone, Copy)]
pub(super) struct Octets<'a>(pub &'a [u8]);

impl<'a> Octets<'a> {
    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// In network order.
    pub fn u16(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes([self.u8()?, self.u8()?]))
    }

    /// A tag and a length of 16 bits each, and that many octets.
    pub fn tagged(&mut self) -> Option<(u16, &'a [u8])> {
        let tag = self.u16()?;
        let len = self.u16()?;
        Some((tag, self.take(len.into())?))
    }
}
