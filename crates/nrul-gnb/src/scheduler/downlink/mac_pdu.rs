//! Downlink MAC PDUs of seeded data (TS 38.321 6.1.2).

/// The logical channel that the first data radio bearer usually has.
const DATA_LCID: u8 = 4;
/// Table 6.2.1-1.
const PADDING_LCID: u8 = 63;
/// The F bit of a subheader: its L field has 16 bits, not 8.
const LONG_LENGTH: u8 = 0x40;
/// The subheader with a long L field.
const LONGEST_SUBHEADER: usize = 3;
/// The longest SDU: about an IP packet.
const LONGEST_SDU: usize = 1500;

/// A MAC PDU of `len` bytes: SDUs of random lengths and bytes, and padding in what they leave.
pub(super) fn seeded(len: usize, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut pdu = Vec::with_capacity(len);
    while len - pdu.len() > LONGEST_SUBHEADER {
        let room = len - pdu.len() - LONGEST_SUBHEADER;
        let sdu_len = rng.usize(1..=LONGEST_SDU).min(room);
        match u8::try_from(sdu_len) {
            Ok(short) => pdu.extend([DATA_LCID, short]),
            Err(_) => pdu.extend([LONG_LENGTH | DATA_LCID, (sdu_len >> 8) as u8, sdu_len as u8]),
        }

        let start = pdu.len();
        pdu.resize(start + sdu_len, 0);
        rng.fill(&mut pdu[start..]);
    }

    if pdu.len() < len {
        pdu.push(PADDING_LCID);
        pdu.resize(len, 0);
    }
    pdu
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_subheaders_lead_to_the_last_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (3..600).chain([5000, 40_000]) {
            let pdu = seeded(len, &mut rng);
            let mut rest = &pdu[..];
            loop {
                rest = match *rest {
                    [0x04, short, ref sdu @ ..] => &sdu[usize::from(short)..],
                    [0x44, high, low, ref sdu @ ..] => &sdu[usize::from(u16::from_be_bytes([high, low]))..],
                    _ => break,
                };
            }
            assert_eq!(pdu.len(), len);
            assert!(matches!(rest, [] | [0x3f] | [0x3f, 0] | [0x3f, 0, 0]), "{len}: {rest:?}");
        }
    }
}
