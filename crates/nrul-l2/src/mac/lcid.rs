//! Logical channel identities, and the length of what each announces (TS 38.321 6.2.1).

/// Who sent a PDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The UE.
    Uplink,
    /// The gNB.
    Downlink,
}

/// The six bits that tell what a subPDU holds. Most values mean one thing on the DL-SCH and another on the UL-SCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lcid(u8);

/// The F bit of a subheader: its L field has 16 bits, not 8.
pub(super) const LONG_LENGTH: u8 = 0x40;

/// What follows a subheader's first byte.
pub(super) enum Layout {
    Fixed(usize),
    /// An L field, and so many bytes.
    Counted,
    /// An eLCID of two bytes, and then the same.
    ExtendedChannel,
    /// The rest of the PDU.
    Padding,
}

impl Lcid {
    /// The CCCH of the downlink, and that of 64 bits of the uplink.
    pub const CCCH: Self = Self(0);
    /// SRB1.
    pub const SRB1: Self = Self(1);
    /// The logical channel that the first data radio bearer usually has.
    pub const FIRST_DRB: Self = Self(4);
    /// The uplink CCCH of 48 bits.
    pub const CCCH_48: Self = Self(52);
    /// Padding.
    pub const PADDING: Self = Self(63);

    /// The identity in the low six bits of `octet`.
    pub const fn of(octet: u8) -> Self {
        Self(octet & 0x3f)
    }

    /// Its value.
    pub const fn get(self) -> u8 {
        self.0
    }

    /// Whether it is that of a radio bearer.
    pub const fn is_bearer(self) -> bool {
        matches!(self.0, 1..=33)
    }

    /// By tables 6.2.1-1 and 6.2.1-2. `None` for a reserved LCID, and for one whose length depends on its eLCID.
    pub(super) const fn layout(self, direction: Direction) -> Option<Layout> {
        Some(match (direction, self.0) {
            (_, 1..=32) => Layout::Counted,
            (_, 33) => Layout::ExtendedChannel,
            (_, 63) => Layout::Padding,

            (Direction::Downlink, 0 | 50 | 53..=55) => Layout::Counted,
            (Direction::Downlink, 59 | 60) => Layout::Fixed(0),
            (Direction::Downlink, 56 | 58 | 61) => Layout::Fixed(1),
            (Direction::Downlink, 47 | 48 | 51 | 52) => Layout::Fixed(2),
            (Direction::Downlink, 49) => Layout::Fixed(3),
            (Direction::Downlink, 57) => Layout::Fixed(4),
            (Direction::Downlink, 62) => Layout::Fixed(6),

            (Direction::Uplink, 43 | 45 | 46 | 50 | 51 | 54 | 56 | 60 | 62) => Layout::Counted,
            (Direction::Uplink, 55) => Layout::Fixed(0),
            (Direction::Uplink, 49 | 59 | 61) => Layout::Fixed(1),
            (Direction::Uplink, 44 | 53 | 57 | 58) => Layout::Fixed(2),
            (Direction::Uplink, 48) => Layout::Fixed(4),
            (Direction::Uplink, 35 | 52) => Layout::Fixed(6),
            (Direction::Uplink, 0 | 36) => Layout::Fixed(8),
            _ => return None,
        })
    }
}
