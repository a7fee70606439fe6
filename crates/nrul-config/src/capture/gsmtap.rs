//! GSMTAP version 3, in which tools for a phone's diagnostic port write NR RRC.

use super::found::Capture;
use super::octets::Octets;
use crate::description::Message;

const NR_RRC: u16 = 0x0503;
const PCI_TAG: u16 = 5;

pub(super) fn read(datagram: &[u8], capture: &mut Capture) {
    let Some((name, mut metadata, octets)) = split(datagram) else { return };
    capture.pci = None;
    while let Some((tag, value)) = metadata.tagged() {
        if tag == PCI_TAG {
            capture.pci = Octets(value).u16().filter(|&pci| pci <= 1007);
        }
    }
    capture.push(None, Message::in_octets(name, octets));
}

/// The RRC type, the metadata and the message.
fn split(datagram: &[u8]) -> Option<(&'static str, Octets<'_>, &[u8])> {
    let mut header = Octets(datagram.strip_prefix(&[3, 0])?);
    let header_len = 4 * usize::from(header.u16()?);
    let name = match [header.u16()?, header.u16()?] {
        [NR_RRC, 0x0002] => "BCCH-DL-SCH-Message",
        [NR_RRC, 0x0003] => "DL-CCCH-Message",
        [NR_RRC, 0x0004] => "DL-DCCH-Message",
        [NR_RRC, 0x0201] => "RRCReconfiguration",
        [NR_RRC, 0x0207] => "SIB1",
        _ => return None,
    };
    Some((name, Octets(datagram.get(8..header_len)?), datagram.get(header_len..)?))
}
