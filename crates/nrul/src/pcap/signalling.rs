//! Tells an SRB's RLC PDU (TS 38.322 6.2.2) from random bytes behind a sound MAC subheader.

use nrul_l2::rlc::RlcPdu;

/// How far PDCP's sequence number may be ahead of RLC's. They start together, and only RLC's restarts in a handover.
const MAX_SN_LEAD: u16 = 64;
/// TS 38.323 4.3.1.
const MAX_PDCP_SDU_BYTES: u16 = 9000;
/// A PDCP header, a byte of RRC and the MAC-I.
const MIN_PDCP_PDU_BYTES: usize = 7;
const SN_MASK: u16 = 0xfff;

/// Whether `pdu` is an AMD PDU with a 12-bit sequence number, or a STATUS PDU.
pub(super) fn is_rlc_pdu(pdu: &[u8]) -> bool {
    match RlcPdu::read(pdu) {
        Ok(RlcPdu::Status(status)) => status.encode() == pdu,
        Ok(RlcPdu::Data(data)) if data.offset > 0 => data.offset <= MAX_PDCP_SDU_BYTES,
        Ok(RlcPdu::Data(data)) => {
            let Some(pdcp_sn) = data.bytes.first_chunk().copied().map(u16::from_be_bytes) else { return false };
            let is_pdcp_header = pdcp_sn <= SN_MASK && pdcp_sn.wrapping_sub(data.sn) & SN_MASK < MAX_SN_LEAD;
            is_pdcp_header && (!data.is_last || data.bytes.len() >= MIN_PDCP_PDU_BYTES)
        }
        Err(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_segments_and_status_reports_pass_and_random_bytes_hardly_ever() {
        assert!(is_rlc_pdu(&[0xc0, 5, 0, 5, 0x2a, 0, 0, 0, 0]));
        assert!(is_rlc_pdu(&[0x90, 5, 0, 5, 0x2a]) && is_rlc_pdu(&[0xa0, 5, 0, 3, 0]));
        assert!(is_rlc_pdu(&[0, 1, 0]) && is_rlc_pdu(&[0, 9, 0x80, 0, 0x3a, 2, 0, 0x74, 0, 1, 0, 2]));

        let mut rng = fastrand::Rng::with_seed(1);
        let random = (0..2000).map(|_| std::iter::repeat_with(|| rng.u8(..)).take(40).collect::<Vec<_>>());
        // A later segment has nothing to tell it by, and Wireshark leaves it alone.
        let not_segments = random.filter(|pdu| pdu[0] & 0xa0 != 0xa0);
        assert!(not_segments.filter(|pdu| is_rlc_pdu(pdu)).count() <= 3);
    }
}
