//! The forms in which people have RRC messages. `hex/f1ap.hex` was encoded by pycrate.

use nrul_config::{Codebook, ConfigError, UeConfig};
use nrul_rrc::{Type, from_hex, to_hex};
use serde_json::json;

use crate::{parse, tree};

const SETUP: &str = include_str!("hex/setup.hex");
/// It changes the codebook from enhanced Type-2 to Type-1.
const RECONFIGURATION: &str = include_str!("hex/reconfiguration.hex");
/// F1 setup of cell 777, the first message of UE 0x4607, and a response that sets the Type-1 codebook.
const F1AP: &str = include_str!("hex/f1ap.hex");

fn octets(hex: &str) -> Vec<u8> {
    from_hex(hex).unwrap()
}

fn sib1() -> Vec<u8> {
    parse("band = 3").sib1().unwrap()
}

/// What every form must give.
fn expected(rnti: u16, pci: u16) -> UeConfig {
    let mut description = json!({ "rnti": rnti, "physCellId": pci, "sib1": to_hex(&sib1()), "rrcSetup": SETUP });
    description["rrcReconfiguration"] = RECONFIGURATION.into();
    parse(&description.to_string())
}

fn load(content: &[u8], keys: &str) -> Result<UeConfig, ConfigError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    UeConfig::load(format!("{}{keys}", file.path().display()))
}

fn pcap(link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 65_535, link].map(u32::to_be_bytes).concat();
    for packet in packets {
        file.extend([0, 0, packet.len() as u32, packet.len() as u32].map(u32::to_be_bytes).concat());
        file.extend(packet);
    }
    file
}

fn pcapng(link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, fields: &[u32], data: &[u8]| {
        let padded = data.len().next_multiple_of(4);
        let len = (12 + 4 * fields.len() + padded) as u32;
        let head: Vec<u8> = [&[kind, len], fields].concat().into_iter().flat_map(u32::to_le_bytes).collect();
        [&head, data, &vec![0; padded - data.len()], &len.to_le_bytes()].concat()
    };
    let mut file = [block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[]), block(1, &[link, 0], &[])].concat();
    for packet in packets {
        file.extend(block(6, &[0, 0, 0, packet.len() as u32, packet.len() as u32], packet));
    }
    file
}

fn ethernet(protocol: u8, transport: &[u8]) -> Vec<u8> {
    [&[0; 12][..], &[8, 0, 0x45, 0, 0, 0, 0, 0, 0, 0, 64, protocol], &[0; 10], transport].concat()
}

fn gsmtap(subtype: u8, message: &[u8]) -> Vec<u8> {
    let header = [3, 0, 0, 4, 5, 3, 0, subtype, 0, 5, 0, 2, 0, 238, 0xff, 0xfe];
    ethernet(17, &[&[0; 8][..], &header, message].concat())
}

fn gsmtap_packets() -> Vec<Vec<u8>> {
    vec![gsmtap(2, &sib1()), gsmtap(9, &[1, 2, 3]), gsmtap(3, &octets(SETUP)), gsmtap(4, &octets(RECONFIGURATION))]
}

/// SIB1, then for two UEs their setup, and for the first a reconfiguration in two RLC segments.
fn mac_packets() -> Vec<Vec<u8>> {
    let framed = |rnti_type: u8, rnti: u16, pdu: &[u8]| {
        let [high, low] = rnti.to_be_bytes();
        [&[0; 8][..], b"mac-nr", &[1, 1, rnti_type, 2, high, low, 6, 0, 4, 0, 0, 1], pdu].concat()
    };
    let sub_pdu = |lcid: u8, sdu: &[u8]| [&[0x40 | lcid][..], &(sdu.len() as u16).to_be_bytes(), sdu].concat();
    let setup = [&[62, 1, 2, 3, 4, 5, 6][..], &sub_pdu(0, &octets(SETUP)), &[63, 9, 9]].concat();
    let pdcp = [&[0, 1][..], &octets(RECONFIGURATION), &[0xaa; 4]].concat();
    vec![
        framed(4, 0xffff, &sib1()),
        framed(3, 0x4605, &setup),
        framed(3, 0x4606, &setup),
        framed(3, 0x4605, &setup),
        framed(3, 0x4605, &sub_pdu(1, &[&[0x90, 7], &pdcp[..10]].concat())),
        framed(3, 0x4605, &[&[61, 31][..], &sub_pdu(1, &[&[0xa0, 7, 0, 10], &pdcp[10..]].concat())].concat()),
    ]
}

fn f1ap_packets() -> Vec<Vec<u8>> {
    let chunk = |flags: u8, data: &[u8]| {
        let len = (16 + data.len() as u16).to_be_bytes();
        ethernet(132, &[&[0; 12][..], &[0, flags], &len, &[0; 11], &[62], data].concat())
    };
    F1AP.lines().map(octets).flat_map(|pdu| [chunk(2, &pdu[..9]), chunk(1, &pdu[9..])]).collect()
}

#[test]
fn gsmtap_gives_the_cell_and_says_what_is_assumed() {
    for file in [pcap(1, &gsmtap_packets()), pcapng(1, &gsmtap_packets())] {
        let config = load(&file, "").unwrap();
        assert_eq!(config, expected(0x4601, 238));
        assert!(config.notes().len() == 1 && config.notes()[0].contains("C-RNTI"));

        let config = load(&file, ",rnti=0x17").unwrap();
        assert_eq!(config, expected(0x17, 238));
        assert!(config.notes().is_empty());
    }
}

#[test]
fn mac_pdus_are_followed_for_each_ue() {
    let file = pcap(149, &mac_packets());
    assert_eq!(load(&file, ",pci=5").unwrap(), expected(0x4605, 5));
    assert!(load(&file, "").unwrap().notes()[0].contains("connection 1 of 2"));
    for keys in [",connection=2", ",rnti=0x4606"] {
        let second = load(&file, keys).unwrap();
        assert_eq!((second.rnti.0, second.harq_ack.codebook), (0x4606, Codebook::EnhancedDynamic));
    }
    assert!(load(&file, ",connection=3").unwrap_err().message.contains("use 1 to 2"));
    assert!(load(&file, ",pic=3").unwrap_err().message.contains("`pci`"));
}

#[test]
fn f1ap_gives_the_cell_the_rnti_and_each_cell_group() {
    let exported = F1AP.lines().map(|pdu| [&[0, 12, 0, 4][..], b"f1ap", &[0; 4], &octets(pdu)].concat());
    for file in [pcap(1, &f1ap_packets()), pcap(252, &exported.collect::<Vec<_>>())] {
        let config = load(&file, "").unwrap();
        assert_eq!((config.rnti.0, config.pcell().pci.get()), (0x4607, 777));
        assert_eq!(config.harq_ack.codebook, Codebook::SemiStatic);
        assert!(config.pcell().ul_bwp().unwrap().pucch.is_some() && config.notes().is_empty());
    }
}

#[test]
fn hexadecimal_is_split_into_lines_or_paragraphs() {
    let messages = [sib1(), octets(SETUP), octets(RECONFIGURATION)];
    let lines = messages.iter().map(|message| to_hex(message) + "\n").collect::<String>();
    let paragraphs = format!("{}\n\n{SETUP}\n{RECONFIGURATION}", to_hex(&sib1()));
    for text in [lines, paragraphs] {
        assert_eq!(load(text.as_bytes(), ",pci=4,rnti=9").unwrap(), expected(9, 4));
    }
    assert!(load(SETUP.as_bytes(), "").unwrap_err().message.contains("add the SIB1"));
    assert!(load(&sib1(), "").unwrap_err().message.contains("`,pci=N`"));
}

#[test]
fn raw_uper_is_a_configuration_or_a_delta() {
    let whole = parse("band = 78");
    let mut group = tree(&whole)["cellGroupConfig"].take();
    group["spCellConfig"]["reconfigurationWithSync"] = json!({ "spCellConfigCommon": tree(&whole)["servingCellConfigCommon"], "newUE-Identity": 0x4601, "t304": "ms50" });
    let raw = Type::named("CellGroupConfig").unwrap().encode(&group).unwrap();
    assert_eq!(load(&raw, "").unwrap(), whole);
    assert_eq!(parse(&group.to_string()), whole);

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, octets(RECONFIGURATION)).unwrap();
    assert_eq!(parse("band = 3").apply_file(&file).unwrap().harq_ack.codebook, Codebook::SemiStatic);
}

fn srsran_log(most_octets: usize) -> String {
    let dump = |message: &[u8]| -> String {
        let line = |(row, octets): (usize, &[u8])| {
            format!(
                "    {:04x}: {}\n",
                16 * row,
                octets.iter().map(|octet| to_hex(&[*octet])).collect::<Vec<_>>().join(" ")
            )
        };
        message[..message.len().min(most_octets)].chunks(16).enumerate().map(line).collect()
    };
    let entries = [
        ("[GNB     ] [I] Cell pci=12, bw=10 MHz", vec![]),
        ("[DU      ] [I] SIB1 cell=0: {\n  \"cellSelectionInfo\": {\n  }\n}", sib1()),
        ("[RRC     ] [D] ue=0 c-rnti=0x4603: Rx SRB0 CCCH UL rrcSetupRequest (6 B)", vec![0x10, 0, 0, 0, 0, 0]),
        ("[RRC     ] [D] ue=0 c-rnti=0x4603: Tx SRB0 CCCH DL rrcSetup (244 B)", octets(SETUP)),
        ("[RRC     ] [D] ue=0 c-rnti=0x4603: Tx SRB1 DCCH DL rrcReconfiguration (44 B)", octets(RECONFIGURATION)),
    ];
    entries.iter().map(|(entry, message)| format!("2025-01-01T00:00:00.0 {entry}\n{}", dump(message))).collect()
}

#[test]
fn a_log_of_srsran_is_read_unless_its_dumps_are_cut() {
    assert_eq!(parse(&srsran_log(2000)), expected(0x4603, 12));
    let error = UeConfig::parse(&srsran_log(32)).unwrap_err();
    assert!(error.line == Some(6) && error.message.contains("hex_max_size"), "{error}");
}

#[test]
fn a_log_of_xer_is_read() {
    let sib1 = srsran_log(2000).lines().take_while(|line| !line.contains("[RRC")).collect::<Vec<_>>().join("\n");
    let log = format!(
        "{sib1}\n[NR_MAC] initiating RA procedure with TC-RNTI 9a0c\n<CellGroupConfig>\n    <cellGroupId>0</cellGroupId>
    <physicalCellGroupConfig>\n        <pdsch-HARQ-ACK-Codebook><semiStatic/></pdsch-HARQ-ACK-Codebook>
    </physicalCellGroupConfig>\n</CellGroupConfig>\n[NR_RRC] sent"
    );
    let config = parse(&log);
    assert_eq!((config.rnti.0, config.harq_ack.codebook), (0x9a0c, Codebook::SemiStatic));
}

#[test]
fn any_other_form_is_told_how_to_get_the_hex() {
    let tree_of_wireshark = "NR Radio Resource Control (RRC) protocol\n    DL-CCCH-Message\n";
    for content in [tree_of_wireshark.as_bytes(), b"PK\x03\x04\0\0\xff", &pcap(1, &[ethernet(6, &[0; 20])])] {
        assert!(load(content, "").unwrap_err().message.contains("Hex Stream"), "{content:?}");
    }
}

#[test]
fn damaged_captures_do_not_panic() {
    let mut rng = fastrand::Rng::with_seed(14);
    let files =
        [pcapng(1, &gsmtap_packets()), pcap(149, &mac_packets()), pcap(1, &f1ap_packets()), srsran_log(2000).into()];
    let mut opened = 0;
    for file in files.iter().cycle().take(120) {
        let mut file = file.clone();
        for _ in 0..3 {
            let at = rng.usize(4..file.len());
            file[at] = rng.u8(..);
        }
        file.truncate(rng.usize(file.len() / 2..2 * file.len()));
        opened += usize::from(load(&file, ",pci=1").is_ok());
    }
    assert!(opened > 10, "{opened}");
}
