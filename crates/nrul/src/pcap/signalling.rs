//! Tells an SRB's RLC PDU (TS 38.322 6.2.2) from random bytes behind a sound MAC subheader.

/// How far PDCP's sequence number may be ahead of RLC's. They start together, and only RLC's restarts in a handover.
const MAX_SN_LEAD: u16 = 64;
/// TS 38.323 4.3.1.
const MAX_PDCP_SDU_BYTES: u16 = 9000;
/// A PDCP header, a byte of RRC and the MAC-I.
const MIN_PDCP_PDU_BYTES: usize = 7;
const SN_MASK: u16 = 0xfff;

/// Whether `pdu` is an AMD PDU with a 12-bit sequence number, or a STATUS PDU.
pub(super) fn is_rlc_pdu(pdu: &[u8]) -> bool {
    let Some((&header, rest)) = pdu.split_first_chunk() else { return false };
    let header = u16::from_be_bytes(header);
    let is_data = header >> 15 == 1;
    if !is_data {
        return header >> 12 == 0 && is_status_body(rest);
    }

    // After the header comes the segment's offset, or at the start of an SDU the PDCP header.
    let Some(next) = rest.first_chunk().copied().map(u16::from_be_bytes) else { return false };
    let is_pdcp_header = next <= SN_MASK && next.wrapping_sub(header) & SN_MASK < MAX_SN_LEAD;
    match header >> 12 & 0b11 {
        0b00 => is_pdcp_header && rest.len() >= MIN_PDCP_PDU_BYTES,
        0b01 => is_pdcp_header,
        _ => (1..=MAX_PDCP_SDU_BYTES).contains(&next),
    }
}

/// Whether what follows ACK_SN is a chain of NACKs that ends with the PDU.
fn is_status_body(body: &[u8]) -> bool {
    let [flags @ (0 | 0x80), rest @ ..] = body else { return false };
    let mut rest = rest;
    let mut has_nack = *flags != 0;
    while has_nack {
        let [_, flags, after @ ..] = rest else { return false };
        let offsets_bytes = if flags & 0b100 != 0 { 4 } else { 0 };
        let range_bytes = usize::from(flags & 0b10 != 0);
        let Some(after) = after.get(offsets_bytes + range_bytes..) else { return false };
        rest = after;
        has_nack = flags & 0b1000 != 0;
    }
    rest.is_empty()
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
