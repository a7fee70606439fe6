//! MAC PDUs in Wireshark's MAC-NR framing: SIB1, the CCCH, and SRB1 as long as it is not ciphered.

use std::collections::HashMap;

use nrul_l2::mac::{Direction, Lcid, SubPdus};
use nrul_l2::pdcp;
use nrul_l2::rlc::RlcPdu;

use super::found::Capture;
use super::octets::Octets;
use crate::description::Message;

const DOWNLINK: u8 = 1;
const C_RNTI: u8 = 3;
const SI_RNTI: u8 = 4;

#[derive(Default)]
pub(super) struct MacNr {
    /// For each UE, the RLC sequence number and the octets so far of a segmented SDU.
    segments: HashMap<Option<u16>, (u16, Vec<u8>)>,
}

impl MacNr {
    pub fn read(&mut self, framed: &[u8], capture: &mut Capture) {
        let [_, DOWNLINK, rnti_type, tags @ ..] = framed else { return };
        let Some((rnti, pdu)) = skip_tags(Octets(tags)) else { return };
        match *rnti_type {
            SI_RNTI => capture.push(None, Message::in_octets("BCCH-DL-SCH-Message", pdu.0)),
            C_RNTI => {
                for sub_pdu in SubPdus::new(Direction::Downlink, pdu.0).flatten() {
                    let message = match sub_pdu.lcid {
                        Lcid::CCCH => Message::in_octets("DL-CCCH-Message", sub_pdu.content),
                        Lcid::SRB1 => self.reassemble(rnti, sub_pdu.content).and_then(|pdcp| dcch_message(&pdcp)),
                        _ => None,
                    };
                    capture.push(rnti, message);
                }
            }
            _ => {}
        }
    }

    /// The SDU that an RLC PDU completes. A capture may begin at any sequence number, and nobody repeats what it lost.
    fn reassemble(&mut self, rnti: Option<u16>, pdu: &[u8]) -> Option<Vec<u8>> {
        let Ok(RlcPdu::Data(pdu)) = RlcPdu::read(pdu) else { return None };
        let offset = usize::from(pdu.offset);
        if offset == 0 && pdu.is_last {
            return Some(pdu.bytes.to_vec());
        }
        if offset == 0 {
            self.segments.insert(rnti, (pdu.sn, Vec::new()));
        }

        let (begun, sdu) = self.segments.get_mut(&rnti)?;
        if *begun != pdu.sn || offset > sdu.len() {
            return None;
        }
        sdu.extend(pdu.bytes.iter().skip(sdu.len() - offset));
        if pdu.is_last { self.segments.remove(&rnti).map(|(_, sdu)| sdu) } else { None }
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

fn dcch_message(pdu: &[u8]) -> Option<Message> {
    Message::in_octets("DL-DCCH-Message", pdcp::message(pdu).ok()?)
}
