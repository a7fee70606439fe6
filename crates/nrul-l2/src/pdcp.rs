//! The PDCP data PDU of a signalling bearer before security (TS 38.323 6.2.2.1).

use crate::error::Malformed;

const SN_MASK: u16 = 0xfff;
/// Without integrity protection the MAC-I is there, and is zeros (6.3.4).
const MAC_I: [u8; 4] = [0; 4];

/// The PDU of the message with sequence number `sn`, which counts from 0.
pub fn frame(sn: u16, message: &[u8]) -> Vec<u8> {
    [&(sn & SN_MASK).to_be_bytes()[..], message, &MAC_I].concat()
}

/// The message in a PDU. Its MAC-I is not checked.
pub fn message(pdu: &[u8]) -> Result<&[u8], Malformed> {
    pdu.get(2..pdu.len().saturating_sub(MAC_I.len())).ok_or(Malformed::CutShort)
}
