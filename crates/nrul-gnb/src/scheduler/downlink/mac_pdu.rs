//! The transport blocks of a connected UE's PDSCHs (TS 38.321 6.1.2).

use nrul::l2::mac::{Direction, Lcid, PduWriter};

/// The longest SDU: about an IP packet.
const LONGEST_SDU: usize = 1500;

/// A MAC PDU of `len` bytes: SDUs of random lengths and bytes, and padding in what they leave.
pub(super) fn seeded(len: usize, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut pdu = vec![0; len];
    let mut writer = PduWriter::new(Direction::Downlink, &mut pdu);
    while writer.sdu_room(0) > 0 {
        let sdu_len = rng.usize(1..=LONGEST_SDU).min(writer.sdu_room(0));
        let Some(sdu) = writer.reserve(Lcid::FIRST_DRB, sdu_len) else { break };
        rng.fill(sdu);
    }
    writer.pad();
    pdu
}

/// A MAC PDU of `len` bytes that begins with `sub_pdus`, which fit.
pub(super) fn padded(sub_pdus: &[u8], len: usize) -> Vec<u8> {
    let mut pdu = sub_pdus.to_vec();
    pdu.resize(len, 0);
    PduWriter::new(Direction::Downlink, &mut pdu[sub_pdus.len()..]).pad();
    pdu
}

#[cfg(test)]
mod tests {
    use nrul::l2::mac::SubPdus;

    use super::*;

    #[test]
    fn data_fills_all_but_the_last_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (3..600).chain([5000, 40_000]) {
            let pdu = seeded(len, &mut rng);
            assert_eq!(pdu.len(), len);
            for sub_pdu in SubPdus::new(Direction::Downlink, &pdu).map(Result::unwrap) {
                let is_short_padding = sub_pdu.lcid == Lcid::PADDING && sub_pdu.content.len() < 2;
                assert!(sub_pdu.lcid == Lcid::FIRST_DRB || is_short_padding, "{len}: {sub_pdu:?}");
            }
        }
    }
}
