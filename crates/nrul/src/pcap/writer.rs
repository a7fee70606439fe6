//! The capture file.
//!
//! Wireshark's own UDP framing for MAC-NR is off until a user turns it on. The one way into that dissector that is on
//! by default in version 4.0 is a line of a DCT2000 log, so each record is an exported PDU that holds such a line.

use std::io::{self, Write};

use nrul_dci::RntiKind;
use nrul_l2::mac::Direction;

use super::pdu::MacPdu;
use super::subheaders::is_mac_pdu;

/// The magic number of a pcap file with time stamps in nanoseconds.
const MAGIC: u32 = 0xa1b2_3c4d;
const VERSION: [u16; 2] = [2, 4];
const LINKTYPE_WIRESHARK_UPPER_PDU: u32 = 252;
/// The longest record that Wireshark reads.
const MAX_RECORD_BYTES: u32 = 262_144;
/// The longest block whose hexadecimal fits a record, beside the rest of it.
const MAX_BLOCK_BYTES: usize = (MAX_RECORD_BYTES as usize - 256) / 2;
/// The tags of an exported PDU: the name of its dissector, and their end.
const EXPORT_TAGS: &[u8] = b"\0\x0c\0\x08dct2000\0\0\0\0\0";

/// Writes a pcap file, one [`MacPdu`] after another. It formats and writes, so keep it off a slot's path.
#[derive(Debug)]
pub struct PcapWriter<W> {
    out: W,
    record: Vec<u8>,
}

impl<W: Write> PcapWriter<W> {
    /// Writes the file's header.
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(&MAGIC.to_le_bytes())?;
        out.write_all(VERSION.map(u16::to_le_bytes).as_flattened())?;
        // No time zone, and no stated accuracy.
        out.write_all([0, 0, MAX_RECORD_BYTES, LINKTYPE_WIRESHARK_UPPER_PDU].map(u32::to_le_bytes).as_flattened())?;
        Ok(Self { out, record: Vec::new() })
    }

    /// Appends one packet.
    ///
    /// A block that is no MAC PDU, such as random test data, is shown as bytes and not dissected. So is one of more
    /// than 130,944 bytes, which is also cut to that length.
    pub fn write(&mut self, pdu: &MacPdu<'_>) -> io::Result<()> {
        self.record.clear();
        self.record.extend(EXPORT_TAGS);
        write_log_header(pdu, &mut self.record)?;
        write_log_line(pdu, &mut self.record)?;

        let len = self.record.len() as u32;
        let header = [pdu.time.as_secs() as u32, pdu.time.subsec_nanos(), len, len];
        self.out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        self.out.write_all(&self.record)
    }

    /// Flushes the output, for a reader that follows it live.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// The output. The file is whole after any packet.
    pub fn into_inner(self) -> W {
        self.out
    }
}

/// The context and its port, which are the UE and the HARQ process; the time; the kind of line; and the direction.
fn write_log_header(pdu: &MacPdu<'_>, out: &mut Vec<u8>) -> io::Result<()> {
    const NO_ENCAPSULATION: u8 = 0;

    write!(out, "ue{}\0", pdu.ue)?;
    out.push(pdu.harq);
    write!(out, "{}.{:04}\0", pdu.time.as_secs() % 86_400, pdu.time.subsec_micros() / 100)?;
    // Then come a variant and an outer header, both empty.
    out.extend(b"comment\0\0\0");
    out.extend([direction_code(pdu.direction), NO_ENCAPSULATION]);
    Ok(())
}

fn write_log_line(pdu: &MacPdu<'_>, out: &mut Vec<u8>) -> io::Result<()> {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";

    let (rnti_type, has_subheaders) = match pdu.rnti_kind {
        RntiKind::Si => (1, false),
        RntiKind::Ra => (3, false),
        RntiKind::Tc => (4, true),
        _ => (5, true),
    };
    let sound = !has_subheaders || is_mac_pdu(pdu.direction, pdu.bytes);
    let dissected = sound && (1..=MAX_BLOCK_BYTES).contains(&pdu.bytes.len());

    // Wireshark reads the keys up to `length`, in this order.
    write!(
        out,
        "{}: direction={} rntiType={rnti_type} rnti={} ueid={} SN={slot} SFN={} length={} slot={slot} harq={} $",
        if dissected { "NRMAC PDU" } else { "Transport block" },
        direction_code(pdu.direction),
        pdu.rnti.0,
        pdu.ue,
        pdu.slot.0 / u64::from(pdu.scs.slots_per_frame()) % 1024,
        pdu.bytes.len(),
        pdu.harq,
        slot = pdu.slot.in_frame(pdu.scs),
    )?;
    for &byte in pdu.bytes.iter().take(MAX_BLOCK_BYTES) {
        out.extend([DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]);
    }
    Ok(())
}

const fn direction_code(direction: Direction) -> u8 {
    match direction {
        Direction::Uplink => 0,
        Direction::Downlink => 1,
    }
}
