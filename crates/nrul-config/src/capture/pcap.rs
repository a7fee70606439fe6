//! From a pcap or pcapng, through the link, IP, UDP and SCTP headers, to the protocols that carry RRC.

use pcap_parser::{Block, PcapBlockOwned, PcapNGSlice, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_header};

use super::f1ap::F1ap;
use super::found::Capture;
use super::gsmtap;
use super::mac_nr::MacNr;
use super::octets::Octets;
use crate::description::Message;
use crate::error::ConfigError;

const PCAPNG_MAGIC: u32 = 0x0a0d_0d0a;
/// With time stamps in micro- and nanoseconds.
const PCAP_MAGICS: [u32; 2] = [0xa1b2_c3d4, 0xa1b2_3c4d];

const UDP: u8 = 17;
const SCTP: u8 = 132;
const F1AP_PAYLOAD_PROTOCOL: [u8; 4] = [0, 0, 0, 62];
const F1AP_PORT: u16 = 38472;

/// A packet's innermost protocol.
enum Payload<'a> {
    Udp(&'a [u8]),
    MacNr(&'a [u8]),
    F1ap(&'a [u8]),
    /// The chunks of an SCTP packet, and whether it is on F1AP's port.
    Sctp(Octets<'a>, bool),
    /// RRC of the named type.
    Rrc(&'static str, &'a [u8]),
}

fn magic(bytes: &[u8]) -> u32 {
    bytes.first_chunk().map_or(0, |first| u32::from_be_bytes(*first))
}

pub(crate) fn is_pcap(bytes: &[u8]) -> bool {
    let magic = magic(bytes);
    magic == PCAPNG_MAGIC || PCAP_MAGICS.contains(&magic) || PCAP_MAGICS.contains(&magic.swap_bytes())
}

/// A file that ends inside a packet, as that of a running gNB does, is read up to there.
pub(super) fn read(bytes: &[u8], capture: &mut Capture) -> Result<(), ConfigError> {
    let damaged = |_| ConfigError::new("the capture's header is damaged: save it again");
    let mut readers = Readers::default();
    if magic(bytes) != PCAPNG_MAGIC {
        let (mut rest, header) = parse_pcap_header(bytes).map_err(damaged)?;
        let parse_frame = if header.is_bigendian() { parse_pcap_frame_be } else { parse_pcap_frame };
        while let Ok((after, packet)) = parse_frame(rest) {
            readers.packet(header.network.0, packet.data, capture);
            rest = after;
        }
        return Ok(());
    }

    let mut links = Vec::new();
    for block in PcapNGSlice::from_slice(bytes).map_err(damaged)?.map_while(Result::ok) {
        let PcapBlockOwned::NG(block) = block else { continue };
        match block {
            Block::SectionHeader(_) => links.clear(),
            Block::InterfaceDescription(interface) => links.push(interface.linktype.0),
            Block::EnhancedPacket(packet) => {
                let data = packet.data.get(..packet.caplen as usize).unwrap_or(packet.data);
                if let Some(&link) = links.get(packet.if_id as usize) {
                    readers.packet(link, data, capture);
                }
            }
            _ => {}
        }
    }
    Ok(())
}

#[derive(Default)]
struct Readers {
    mac_nr: MacNr,
    f1ap: F1ap,
    /// The fragments so far of an SCTP message.
    fragments: Vec<u8>,
}

impl Readers {
    fn packet(&mut self, link: i32, packet: &[u8], capture: &mut Capture) {
        match payload(link, Octets(packet)) {
            Some(Payload::Udp(datagram)) => match datagram.strip_prefix(b"mac-nr") {
                Some(framed) => self.mac_nr.read(framed, capture),
                None => gsmtap::read(datagram, capture),
            },
            Some(Payload::MacNr(framed)) => self.mac_nr.read(framed, capture),
            Some(Payload::F1ap(pdu)) => self.f1ap.read(pdu, capture),
            Some(Payload::Sctp(chunks, on_port)) => self.sctp(chunks, on_port, capture),
            Some(Payload::Rrc(name, octets)) => capture.push(None, Message::in_octets(name, octets)),
            None => {}
        }
    }

    /// RFC 9260 3.3.1.
    fn sctp(&mut self, mut chunks: Octets, on_port: bool, capture: &mut Capture) {
        const DATA: u8 = 0;
        const BEGINNING: u8 = 2;
        const ENDING: u8 = 1;
        while let Some(&[kind, flags, high, low]) = chunks.take(4) {
            let len = usize::from(u16::from_be_bytes([high, low])).saturating_sub(4);
            let Some(body) = chunks.take(len) else { return };
            chunks.take(len.next_multiple_of(4) - len);
            if kind != DATA || len < 12 || !(on_port || body[8..12] == F1AP_PAYLOAD_PROTOCOL) {
                continue;
            }

            if flags & BEGINNING != 0 {
                self.fragments.clear();
            }
            self.fragments.extend(&body[12..]);
            if flags & ENDING != 0 {
                self.f1ap.read(&std::mem::take(&mut self.fragments), capture);
            }
        }
    }
}

/// The link types are those of tcpdump.org; 149, 154 and 157 are private ones as srsRAN uses them.
fn payload(link: i32, mut packet: Octets<'_>) -> Option<Payload<'_>> {
    const VLAN: [u8; 2] = [0x81, 0];
    let header_len = match link {
        0 => 4,
        1 if packet.0.get(12..14)? == VLAN => 18,
        1 => 14,
        101 | 228 | 229 => 0,
        113 => 16,
        276 => 20,
        149 => return udp(packet),
        154 => return Some(Payload::F1ap(packet.0)),
        157 => return Some(Payload::MacNr(packet.0)),
        252 => return exported(packet),
        _ => return None,
    };
    packet.take(header_len)?;
    ip(packet)
}

/// Wireshark's exported PDU, whose tags name the dissector.
fn exported(mut packet: Octets<'_>) -> Option<Payload<'_>> {
    const END: u16 = 0;
    const DISSECTOR: u16 = 12;
    const HEURISTIC: u16 = 13;
    let mut name = "";
    loop {
        match packet.tagged()? {
            (END, _) => break,
            (DISSECTOR | HEURISTIC, value) => name = str::from_utf8(value).ok()?.trim_end_matches('\0'),
            _ => {}
        }
    }
    match name {
        "udp" => udp(packet),
        "ip" => ip(packet),
        "mac_nr_udp" | "gsmtap" => Some(Payload::Udp(packet.0)),
        "mac-nr-framed" => Some(Payload::MacNr(packet.0)),
        "f1ap" => Some(Payload::F1ap(packet.0)),
        "nr-rrc.bcch.dl.sch" => Some(Payload::Rrc("BCCH-DL-SCH-Message", packet.0)),
        "nr-rrc.dl.ccch" => Some(Payload::Rrc("DL-CCCH-Message", packet.0)),
        "nr-rrc.dl.dcch" => Some(Payload::Rrc("DL-DCCH-Message", packet.0)),
        "nr-rrc.rrc_reconf" => Some(Payload::Rrc("RRCReconfiguration", packet.0)),
        _ => None,
    }
}

fn ip(mut packet: Octets<'_>) -> Option<Payload<'_>> {
    let first = *packet.0.first()?;
    let protocol = match first >> 4 {
        4 => *packet.take(4 * usize::from(first & 15))?.get(9)?,
        6 => packet.take(40)?[6],
        _ => return None,
    };
    match protocol {
        UDP => udp(packet),
        SCTP => {
            let ports = [packet.u16()?, packet.u16()?];
            packet.take(8)?;
            Some(Payload::Sctp(packet, ports.contains(&F1AP_PORT)))
        }
        _ => None,
    }
}

fn udp(mut packet: Octets<'_>) -> Option<Payload<'_>> {
    packet.take(8)?;
    Some(Payload::Udp(packet.0))
}
