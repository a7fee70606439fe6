//! Tells a MAC PDU (TS 38.321 6.1.2) from the test data that a gNB or a stand-in may send in its place.

use std::ops::RangeInclusive;

use super::pdu::Direction;
use super::signalling::is_rlc_pdu;

const SRB_LCIDS: RangeInclusive<u8> = 1..=3;
const PADDING: u8 = 63;

/// What follows a subheader's first byte.
enum Content {
    Fixed(usize),
    /// An L field, and so many bytes.
    Counted,
    /// An eLCID of so many bytes, and then the same.
    Extended(usize),
}

/// By tables 6.2.1-1 and 6.2.1-2. `None` for a reserved LCID, and for one whose length depends on its eLCID.
fn content(direction: Direction, lcid: u8) -> Option<Content> {
    Some(match (direction, lcid) {
        (_, 1..=32) => Content::Counted,
        (_, 33) => Content::Extended(2),

        (Direction::Downlink, 0 | 50 | 53..=55) => Content::Counted,
        (Direction::Downlink, 59 | 60) => Content::Fixed(0),
        (Direction::Downlink, 56 | 58 | 61) => Content::Fixed(1),
        (Direction::Downlink, 47 | 48 | 51 | 52) => Content::Fixed(2),
        (Direction::Downlink, 49) => Content::Fixed(3),
        (Direction::Downlink, 57) => Content::Fixed(4),
        (Direction::Downlink, 62) => Content::Fixed(6),

        (Direction::Uplink, 43 | 45 | 46 | 50 | 51 | 54 | 56 | 60 | 62) => Content::Counted,
        (Direction::Uplink, 55) => Content::Fixed(0),
        (Direction::Uplink, 49 | 59 | 61) => Content::Fixed(1),
        (Direction::Uplink, 44 | 53 | 57 | 58) => Content::Fixed(2),
        (Direction::Uplink, 48) => Content::Fixed(4),
        (Direction::Uplink, 35 | 52) => Content::Fixed(6),
        (Direction::Uplink, 0 | 36) => Content::Fixed(8),
        _ => return None,
    })
}

/// What follows the subPDU whose first byte is `first`, if that is sound.
fn skip_sub_pdu(direction: Direction, first: u8, rest: &[u8]) -> Option<&[u8]> {
    let reserved = first & 0x80 != 0;
    let long = first & 0x40 != 0;
    if reserved {
        return None;
    }

    let lcid = first & 0x3f;
    let rest = match content(direction, lcid)? {
        Content::Fixed(len) => return rest.get(len..).filter(|_| !long),
        Content::Counted => rest,
        Content::Extended(len) => rest.get(len..)?,
    };
    let (field, rest) = rest.split_at_checked(if long { 2 } else { 1 })?;
    let len = field.iter().fold(0, |len, &byte| len << 8 | usize::from(byte));
    let (sdu, rest) = rest.split_at_checked(len)?;
    let sound = if SRB_LCIDS.contains(&lcid) { is_rlc_pdu(sdu) } else { len > 0 };
    sound.then_some(rest)
}

/// Whether subPDUs fill `bytes` exactly, or up to the padding.
pub(super) fn is_mac_pdu(direction: Direction, mut bytes: &[u8]) -> bool {
    loop {
        match bytes {
            [] | [PADDING, ..] => return true,
            [first, rest @ ..] => match skip_sub_pdu(direction, *first, rest) {
                Some(next) => bytes = next,
                None => return false,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sub_pdus_must_fill_the_block() {
        let msg4 = [62, 1, 2, 3, 4, 5, 6, 0, 2, 9, 9, 0x44, 0, 1, 9, 63, 7];
        for len in 1..=msg4.len() {
            assert_eq!(is_mac_pdu(Direction::Downlink, &msg4[..len]), [7, 11, 15, 16, 17].contains(&len), "{len}");
        }
        assert!(is_mac_pdu(Direction::Uplink, &[52, 1, 2, 3, 4, 5, 6, 61, 0, 57, 0, 0]));
        assert!(!is_mac_pdu(Direction::Uplink, &msg4));
        assert!(!is_mac_pdu(Direction::Downlink, &[0; 40]));
    }

    #[test]
    fn random_bytes_pass_only_as_padding() {
        let mut rng = fastrand::Rng::with_seed(1);
        for direction in [Direction::Uplink, Direction::Downlink] {
            let blocks = (0..5000).map(|_| std::iter::repeat_with(|| rng.u8(..)).take(300).collect::<Vec<_>>());
            let passing = blocks.filter(|block| block[0] != PADDING && is_mac_pdu(direction, block)).count();
            assert!(passing < 12, "{passing}");
        }
    }
}
