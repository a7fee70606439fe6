//! The capture file, by its layout and by Wireshark.

use std::io::Write;
use std::process::{Command, Stdio};

use nrul::config::UeConfig;
use nrul::core::{Numerology, Rnti, Slot};
use nrul::dci::RntiKind;
use nrul::pcap::Direction::{Downlink, Uplink};
use nrul::pcap::{MacPdu, PcapWriter};

/// A UE's way into a cell, and then blocks that are no MAC PDUs. Each has what Wireshark should make of it.
fn capture() -> (Vec<u8>, Vec<&'static str>) {
    let sib1 = UeConfig::parse("band = 78\nbandwidth = \"20 MHz\"").unwrap().sib1().unwrap();
    let rar = [0x47, 0x00, 0x10, 0x00, 0xd7, 0x0e, 0x46, 0x01];
    let request = [52, 0x10, 0, 0, 0, 0, 0x06, 63];
    // A contention resolution identity and an RRCReject.
    let reject = [62, 0x10, 0, 0, 0, 0, 0x06, 0, 2, 0x08, 0x00, 63, 0];
    // On SRB1, behind RLC AM and PDCP: a SecurityModeComplete and a DLInformationTransfer.
    let complete = [1, 10, 0xc0, 0, 0, 0, 0x2a, 0x00, 0, 0, 0, 0, 61, 0];
    let transfer = [1, 10, 0xc0, 0, 0, 0, 0x28, 0x00, 0, 0, 0, 0];
    let blocks: [(_, _, _, &[u8], _); 8] = [
        (Downlink, 0xffff, RntiKind::Si, &sib1, "SIB1"),
        (Downlink, 0x010b, RntiKind::Ra, &rar, "RAPID=7"),
        (Uplink, 0x4601, RntiKind::Tc, &request, "RRC Setup Request"),
        (Downlink, 0x4601, RntiKind::Tc, &reject, "RRC Reject"),
        (Uplink, 0x4601, RntiKind::C, &complete, "Security Mode Complete"),
        (Downlink, 0x4601, RntiKind::C, &transfer, "DL Information Transfer"),
        (Downlink, 0x4601, RntiKind::C, &[1, 4, 0x36, 0x2b, 0xf8, 0x60], "Transport block"),
        (Uplink, 0x4601, RntiKind::C, &[63; 160_000], "Transport block"),
    ];

    let mut writer = PcapWriter::new(Vec::new()).unwrap();
    for (harq, (direction, rnti, kind, bytes, _)) in (0..).zip(blocks) {
        let mut pdu =
            MacPdu::new(direction, Rnti(rnti), kind, Slot(20_523 + u64::from(harq)), Numerology::Khz30, bytes);
        pdu.ue = 2;
        pdu.harq = harq;
        writer.write(&pdu).unwrap();
    }
    (writer.into_inner(), blocks.map(|block| block.4).to_vec())
}

#[test]
fn records_follow_one_another_with_their_times_and_slots() {
    let (file, expected) = capture();
    let mut rest = &file[24..];
    for index in 0..expected.len() as u32 {
        let word = |at: usize| u32::from_le_bytes(rest[at..at + 4].try_into().unwrap());
        assert_eq!((word(0), word(4), word(8)), (10, 261_500_000 + 500_000 * index, word(12)));
        assert!(word(8) <= 262_144);

        let (record, next) = rest[16..].split_at(word(8) as usize);
        let text = String::from_utf8_lossy(record);
        assert!(
            text.contains(" SFN=2 ") && text.contains(&format!(" slot={} harq={index} $", 3 + index)),
            "{text:.200}"
        );
        rest = next;
    }
    assert!(rest.is_empty());
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_dissects_every_channel_with_no_preference() {
    let (file, expected) = capture();
    let fields = ["_ws.malformed", "dct2000.context_port", "_ws.col.Info"];
    let mut tshark = Command::new("tshark");
    tshark.args(["-r", "-", "-T", "fields"]).args(fields.iter().flat_map(|field| ["-e", field]));
    let mut tshark = tshark.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    tshark.stdin.take().unwrap().write_all(&file).unwrap();

    let output = String::from_utf8(tshark.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(output.lines().count(), expected.len(), "{output}");
    for (harq, (line, wanted)) in output.lines().zip(expected).enumerate() {
        assert!(line.starts_with(&format!("\t{harq}\t")) && line.contains(wanted), "{wanted}: {line:.300}");
    }
}
