//! The two PDUs of acknowledged mode (TS 38.322 6.2.2.4 and 6.2.2.5).

use crate::error::Malformed;

pub(super) const SN_MASK: u16 = 0xfff;
/// AM_Window_Size.
pub(super) const WINDOW: u16 = 2048;

const IS_DATA: u16 = 0x8000;
const POLL: u16 = 0x4000;
/// The two bits of SI.
const NOT_FIRST: u16 = 0x2000;
const NOT_LAST: u16 = 0x1000;
/// E1 after ACK_SN.
const HAS_NACKS: u8 = 0x80;
/// E1, E2 and E3 after NACK_SN.
const MORE_NACKS: u16 = 0b1000;
const HAS_OFFSETS: u16 = 0b100;
const HAS_RANGE: u16 = 0b10;

/// A PDU of either kind.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RlcPdu<'a> {
    /// An AMD PDU.
    Data(DataPdu<'a>),
    /// A STATUS PDU.
    Status(StatusPdu),
}

/// An SDU, or a segment of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataPdu<'a> {
    /// The SDU's sequence number.
    pub sn: u16,
    /// Whether it asks for a status report.
    pub poll: bool,
    /// Where in the SDU its bytes begin.
    pub offset: u16,
    /// Whether they end the SDU.
    pub is_last: bool,
    /// At least one.
    pub bytes: &'a [u8],
}

/// What a receiver has, and what it misses.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StatusPdu {
    /// All SDUs before this one have come, but for those of `nacks`.
    pub ack_sn: u16,
    /// In the order of their sequence numbers.
    pub nacks: Vec<Nack>,
}

/// Missing bytes, from one SDU or over several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nack {
    /// The first SDU.
    pub sn: u16,
    /// How many SDUs.
    pub count: u8,
    /// The first missing byte of the first SDU.
    pub first_byte: u16,
    /// The last missing byte of the last SDU, or [`Self::TO_THE_END`].
    pub last_byte: u16,
}

impl<'a> RlcPdu<'a> {
    /// Reads the SDU of a MAC subPDU.
    pub fn read(mut pdu: &'a [u8]) -> Result<Self, Malformed> {
        let header = take_word(&mut pdu)?;
        if header & IS_DATA != 0 {
            return DataPdu::read(header, pdu).map(Self::Data);
        }
        if header > SN_MASK {
            return Err(Malformed::Reserved("the type of a control PDU"));
        }

        let mut status = StatusPdu { ack_sn: header, nacks: Vec::new() };
        let mut has_more = take_byte(&mut pdu)? & HAS_NACKS != 0;
        while has_more {
            let word = take_word(&mut pdu)?;
            status.nacks.push(Nack::read(word, &mut pdu)?);
            has_more = word & MORE_NACKS != 0;
        }
        Ok(Self::Status(status))
    }
}

impl<'a> DataPdu<'a> {
    /// The bytes of the header of a PDU that begins at `offset`.
    pub const fn header_len(offset: usize) -> usize {
        if offset == 0 { 2 } else { 4 }
    }

    fn read(header: u16, mut rest: &'a [u8]) -> Result<Self, Malformed> {
        let offset = if header & NOT_FIRST == 0 { 0 } else { take_word(&mut rest)? };
        if rest.is_empty() {
            return Err(Malformed::CutShort);
        }
        Ok(Self {
            sn: header & SN_MASK,
            poll: header & POLL != 0,
            offset,
            is_last: header & NOT_LAST == 0,
            bytes: rest,
        })
    }

    /// The PDU.
    pub fn encode(&self) -> Vec<u8> {
        let segmentation = flag(self.offset > 0, NOT_FIRST) | flag(!self.is_last, NOT_LAST);
        let header = IS_DATA | flag(self.poll, POLL) | segmentation | self.sn & SN_MASK;

        let mut pdu = header.to_be_bytes().to_vec();
        if self.offset > 0 {
            pdu.extend(self.offset.to_be_bytes());
        }
        pdu.extend(self.bytes);
        pdu
    }
}

impl StatusPdu {
    /// The bytes of a report without a NACK.
    pub const HEADER_LEN: usize = 3;

    /// The bytes of the PDU.
    pub fn encoded_len(&self) -> usize {
        Self::HEADER_LEN + self.nacks.iter().map(Nack::encoded_len).sum::<usize>()
    }

    /// The PDU.
    pub fn encode(&self) -> Vec<u8> {
        let mut pdu = (self.ack_sn & SN_MASK).to_be_bytes().to_vec();
        pdu.push(if self.nacks.is_empty() { 0 } else { HAS_NACKS });
        for (number, nack) in (1..).zip(&self.nacks) {
            nack.write(number < self.nacks.len(), &mut pdu);
        }
        pdu
    }
}

impl Nack {
    /// The SOend that stands for an SDU's last byte.
    pub const TO_THE_END: u16 = 0xffff;

    /// All of one SDU.
    pub const fn whole(sn: u16) -> Self {
        Self { sn, count: 1, first_byte: 0, last_byte: Self::TO_THE_END }
    }

    const fn has_offsets(&self) -> bool {
        self.first_byte != 0 || self.last_byte != Self::TO_THE_END
    }

    fn encoded_len(&self) -> usize {
        2 + 4 * usize::from(self.has_offsets()) + usize::from(self.count != 1)
    }

    fn read(word: u16, rest: &mut &[u8]) -> Result<Self, Malformed> {
        let mut nack = Self::whole(word >> 4);
        if word & HAS_OFFSETS != 0 {
            nack.first_byte = take_word(rest)?;
            nack.last_byte = take_word(rest)?;
        }
        if word & HAS_RANGE != 0 {
            nack.count = take_byte(rest)?;
        }
        Ok(nack)
    }

    fn write(&self, has_more: bool, pdu: &mut Vec<u8>) {
        let flags =
            flag(has_more, MORE_NACKS) | flag(self.has_offsets(), HAS_OFFSETS) | flag(self.count != 1, HAS_RANGE);
        pdu.extend((self.sn << 4 | flags).to_be_bytes());
        if self.has_offsets() {
            pdu.extend(self.first_byte.to_be_bytes());
            pdu.extend(self.last_byte.to_be_bytes());
        }
        if self.count != 1 {
            pdu.push(self.count);
        }
    }
}

/// How far sequence number `sn` is ahead of `base`.
pub(super) const fn distance(base: u16, sn: u16) -> u16 {
    sn.wrapping_sub(base) & SN_MASK
}

const fn flag(is_set: bool, bit: u16) -> u16 {
    if is_set { bit } else { 0 }
}

fn take_byte(rest: &mut &[u8]) -> Result<u8, Malformed> {
    rest.split_off_first().copied().ok_or(Malformed::CutShort)
}

fn take_word(rest: &mut &[u8]) -> Result<u16, Malformed> {
    Ok(u16::from_be_bytes([take_byte(rest)?, take_byte(rest)?]))
}
