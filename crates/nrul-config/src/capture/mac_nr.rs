//! MAC PDUs in Wireshark's MAC-NR framing: SIB1, the CCCH, and SRB1 as long as it is not ciphered.

use std::collections::HashMap;

use super::found::Capture;
use super::octets::Octets;
use crate::description::Message;

const DOWNLINK: u8 = 1;
const C_RNTI: u8 = 3;
const SI_RNTI: u8 = 4;

const CCCH: u8 = 0;
const SRB1: u8 = 1;

#[derive(Default)]
pub(super) struct MacNr {
    /// For each UE, the RLC sequence number and the octets so far of a segmented SDU.
    segments: HashMap<Option<u16>, (u16, Vec<u8>)>,
}

impl MacNr {
    pub fn read(&mut self, framed: &[u8], capture: &mut Capture) {
        let [_, DOWNLINK, rnti_type, tags @ ..] = framed else { return };
        let Some((rnti, mut pdu)) = skip_tags(Octets(tags)) else { return };
        match *rnti_type {
            SI_RNTI => capture.push(None, Message::in_octets("BCCH-DL-SCH-Message", pdu.0)),
            C_RNTI => {
                while let Some((lcid, sdu)) = sub_pdu(&mut pdu) {
                    let message = match lcid {
                        CCCH => Message::in_octets("DL-CCCH-Message", sdu),
                        SRB1 => self.reassemble(rnti, Octets(sdu)).and_then(|pdcp| dcch_message(&pdcp)),
                        _ => None,
                    };
                    capture.push(rnti, message);
                }
            }
            _ => {}
        }
    }

    /// The SDU that an RLC AM PDU completes (TS 38.322 6.2.2.4, with the 12-bit sequence numbers of an SRB).
    fn reassemble(&mut self, rnti: Option<u16>, mut pdu: Octets) -> Option<Vec<u8>> {
        let header = pdu.u16().filter(|header| header >> 15 == 1)?;
        let sequence_number = header & 0xfff;
        let is_last = match header >> 12 & 3 {
            0b00 => return Some(pdu.0.to_vec()),
            0b01 => {
                self.segments.insert(rnti, (sequence_number, pdu.0.to_vec()));
                return None;
            }
            position => position == 0b10,
        };

        let offset = usize::from(pdu.u16()?);
        let (begun, sdu) = self.segments.get_mut(&rnti)?;
        if *begun != sequence_number || offset > sdu.len() {
            return None;
        }
        sdu.extend(pdu.0.iter().skip(sdu.len() - offset));
        if is_last { self.segments.remove(&rnti).map(|(_, sdu)| sdu) } else { None }
    }
}

/// The RNTI, and the PDU that follows the tags.
fn skip_tags(mut tags: Octets<'_>) -> Option<(Option<u16>, Octets<'_>)> {
    let mut rnti = None;
    loop {
        match tags.u8()? {
            1 => return Some((rnti, tags)),
            2 => rnti = Some(tags.u16()?),
            3 | 4 => _ = tags.take(2)?,
            5 | 6 => _ = tags.take(1)?,
            7 => _ = tags.take(4)?,
            _ => return None,
        }
    }
}

/// The next LCID with its SDU or control element (TS 38.321 6.1.2, Table 6.2.1-1); none at padding.
fn sub_pdu<'a>(pdu: &mut Octets<'a>) -> Option<(u8, &'a [u8])> {
    let first = pdu.u8()?;
    let lcid = first & 0x3f;
    let len = match lcid {
        0..=32 | 50 | 53..=55 if first & 0x40 != 0 => pdu.u16()?.into(),
        0..=32 | 50 | 53..=55 => pdu.u8()?.into(),
        59 | 60 => 0,
        56 | 58 | 61 => 1,
        47 | 48 | 51 | 52 => 2,
        49 => 3,
        57 => 4,
        62 => 6,
        _ => return None,
    };
    Some((lcid, pdu.take(len)?))
}

/// A PDCP PDU of an SRB has two octets before the message, and the MAC-I after it (TS 38.323 6.2.2.1).
fn dcch_message(pdcp: &[u8]) -> Option<Message> {
    Message::in_octets("DL-DCCH-Message", pdcp.get(2..)?)
}
