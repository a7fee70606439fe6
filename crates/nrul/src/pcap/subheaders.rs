//! Tells a MAC PDU (TS 38.321 6.1.2) from the test data that a gNB or a stand-in may send in its place.

use std::ops::RangeInclusive;

use nrul_l2::mac::{Direction, Lcid, SubPdu, SubPdus};

use super::signalling::is_rlc_pdu;

const SRB_LCIDS: RangeInclusive<u8> = 1..=3;

/// Whether sound subPDUs fill `bytes` exactly, or up to the padding.
pub(super) fn is_mac_pdu(direction: Direction, bytes: &[u8]) -> bool {
    SubPdus::new(direction, bytes).all(|sub_pdu| sub_pdu.is_ok_and(|sub_pdu| is_sound(&sub_pdu)))
}

fn is_sound(sub_pdu: &SubPdu<'_>) -> bool {
    match sub_pdu.lcid {
        _ if sub_pdu.has_reserved_bits => false,
        lcid if SRB_LCIDS.contains(&lcid.get()) => is_rlc_pdu(sub_pdu.content),
        lcid if lcid.is_bearer() || lcid == Lcid::CCCH => !sub_pdu.content.is_empty(),
        _ => true,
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
            let passing =
                blocks.filter(|block| block[0] != Lcid::PADDING.get() && is_mac_pdu(direction, block)).count();
            assert!(passing < 12, "{passing}");
        }
    }
}
