//! Every block and every UCI bit of random valid PDUs comes back at high SNR.
//!
//! `NRUL_SWEEP_CASES` sets the number of cases of each kind, for a longer run.

use std::collections::BTreeMap;

use fastrand::Rng;
use nrul_core::dmrs::DmrsType;
use nrul_core::{BitArray, Modulation, Rv, Slot};
use nrul_phy::pdu::{CodeBlockGroups, PucchFormat, PuschPdu};
use nrul_phy::pucch::PucchLayout;
use nrul_phy::pusch::{PuschLayout, UciPart};
use nrul_phy::{Carrier, SlotPdus};

use super::{random, resend_pusch, send_pusch};
use crate::uplink::{SimulatedUplink, SoftBuffer};

fn cases(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("NRUL_SWEEP_CASES").map_or(usual, |count| count.parse().unwrap())
}

fn sent<const WORDS: usize>(bits: BitArray<WORDS>) -> Option<BitArray<WORDS>> {
    (!bits.is_empty()).then_some(bits)
}

fn blank<const WORDS: usize>(bits: &mut BitArray<WORDS>) {
    *bits = BitArray::zeros(bits.len());
}

/// The first rows of the (32, K) code are dependent, so so few coded bits may not determine the payload.
fn is_ambiguous(bits: usize, coded_bits: usize) -> bool {
    (3..=11).contains(&bits) && coded_bits < 2 * bits
}

/// Whether the PDU is valid, and leaves each payload enough coded bits to be decoded from one transmission.
fn is_decodable(carrier: &Carrier, pdu: &PuschPdu) -> bool {
    let Ok(layout) = PuschLayout::new(carrier, pdu) else { return false };
    let coded = |part| layout.uci(part).elements * usize::from(pdu.layers) * pdu.modulation.qm();
    let bits = |part| layout.uci(part).bits.get();
    let punctured = if bits(UciPart::HarqAck) <= 2 { coded(UciPart::HarqAck) } else { 0 };
    let csi2_survives = punctured == 0
        || bits(UciPart::Csi2) == 0
        || coded(UciPart::Csi2) >= 4 * punctured + 4 * bits(UciPart::Csi2) + 32;
    let blocks_fit = layout.rate_matching().is_none_or(|matching| {
        let k = matching.segmentation().k_prime();
        let z = matching.segmentation().lifting().get();
        let needed = (k + k / 16).max(k + z + z / 2) + 8 * punctured;
        matching.blocks().all(|share| share.symbols * pdu.modulation.qm() >= needed)
    });
    blocks_fit && csi2_survives && !UciPart::ALL.into_iter().any(|part| is_ambiguous(bits(part), coded(part)))
}

/// Which features the cases had, since drawing again could silently rule one out.
#[derive(Default)]
struct Coverage(BTreeMap<&'static str, bool>);

impl Coverage {
    fn note(&mut self, features: &[(&'static str, bool)]) {
        for &(name, present) in features.iter() {
            *self.0.entry(name).or_default() |= present;
        }
    }

    fn assert_whole(&self) {
        assert!(self.0.values().all(|&seen| seen), "{:?}", self.0);
    }
}

fn pusch_features(pdu: &PuschPdu) -> [(&'static str, bool); 16] {
    let (precoded, uci) = (pdu.transform_precoding, &pdu.uci);
    [
        ("pi/2-BPSK", pdu.modulation == Modulation::Pi2Bpsk),
        ("256QAM on 4 layers", pdu.modulation == Modulation::Qam256 && pdu.layers == 4),
        ("TPMI on 4 ports", pdu.tpmi.is_some() && pdu.antenna_ports == 4),
        ("hopping", pdu.second_hop_prb.is_some()),
        ("non-contiguous", pdu.prbs.contiguous().is_none()),
        ("repetition type B", pdu.nominal_symbols.is_some()),
        ("double DM-RS of type 2", pdu.dmrs.positions.double_symbol && pdu.dmrs.config_type == DmrsType::Type2),
        ("data beside DM-RS", pdu.dmrs.cdm_groups_without_data == 1),
        ("PT-RS", pdu.ptrs.is_some() && !precoded),
        ("precoded PT-RS", pdu.ptrs.is_some() && precoded),
        ("LBRM", pdu.ul_sch.is_some_and(|ul_sch| ul_sch.tbs_lbrm.is_some())),
        ("UCI alone", pdu.ul_sch.is_none()),
        ("puncturing", uci.harq_ack.len() == 1 && uci.cg_uci.is_empty()),
        ("CG-UCI", !uci.cg_uci.is_empty()),
        ("CSI part 2", !uci.csi2.is_empty()),
        ("two polar blocks", [uci.harq_ack, uci.csi1, uci.csi2].iter().any(|bits| bits.len() >= 1013)),
    ]
}

#[test]
fn pusch_in_every_mode() {
    let mut coverage = Coverage::default();
    for case in cases(300) {
        let rng = &mut Rng::with_seed(case);
        let carrier = random::carrier(rng);
        let slot = Slot(rng.u64(..100_000));
        let (layers, precoded) = [(1, true), (1, false), (2, false), (3, false), (4, false)][case as usize % 5];
        let mut drawn = std::iter::repeat_with(|| random::pusch(rng, &carrier, layers, precoded)).flatten();
        let pdu = drawn.find(|pdu| is_decodable(&carrier, pdu)).unwrap();
        let mut link = SimulatedUplink::new(&carrier, &random::channel(rng, &carrier, pdu.antenna_ports, layers), case);
        coverage.note(&pusch_features(&pdu));
        let block = send_pusch(&mut link, slot, &pdu, rng);

        let mut expected = pdu;
        let mut buffer = SoftBuffer::default();
        let uci = &mut expected.uci;
        for payload in [&mut uci.harq_ack, &mut uci.cg_uci, &mut uci.csi1, &mut uci.csi2] {
            blank(payload);
        }
        let report = link.receiver.pusch(&expected, &mut buffer).unwrap();
        let uci = [pdu.uci.harq_ack, pdu.uci.cg_uci, pdu.uci.csi1, pdu.uci.csi2].map(sent);
        let right = report.detected && buffer.transport_block() == block && report.crc_ok == pdu.ul_sch.is_some();
        assert!(
            right && [report.harq_ack, report.cg_uci, report.csi1, report.csi2] == uci,
            "{case}: {report:?} {carrier:?} {pdu:?}"
        );
    }
    coverage.assert_whole();
}

/// A block comes in two parts, by code block groups, after a redundancy version that need not decode alone.
#[test]
fn pusch_retransmissions() {
    let mut partial = 0;
    for case in cases(40) {
        let rng = &mut Rng::with_seed(case);
        let carrier = random::carrier(rng);
        let layers = rng.u8(1..=4);
        let mut drawn = std::iter::repeat_with(|| random::pusch(rng, &carrier, layers, false)).flatten();
        let without_uci = |mut pdu: PuschPdu| {
            pdu.uci = Default::default();
            pdu
        };
        let mut pdu =
            drawn.by_ref().map(without_uci).find(|pdu| pdu.ul_sch.is_some() && is_decodable(&carrier, pdu)).unwrap();
        let mut link = SimulatedUplink::new(&carrier, &random::channel(rng, &carrier, pdu.antenna_ports, layers), case);
        let mut block = vec![0; pdu.ul_sch.unwrap().tbs.bytes()];
        let mut buffer = SoftBuffer::default();
        rng.fill(&mut block);
        let max = 2 * rng.u8(1..=4);
        for (slot, rv) in (0..).zip([rng.u8(1..=3), 0]) {
            let sent = if slot == 0 { rng.u8(..1 << (max - 1)) | 1 } else { buffer.failed_groups(max) };
            let ul_sch = pdu.ul_sch.as_mut().unwrap();
            ul_sch.rv = Rv::new(rv).unwrap();
            ul_sch.groups = Some(CodeBlockGroups { max, sent });
            partial += u32::from(slot == 1 && sent & 1 == 0);
            resend_pusch(&mut link, Slot(2 * slot), &pdu, &block);
            if link.receiver.pusch(&pdu, &mut buffer).unwrap().crc_ok {
                break;
            }
        }
        assert!(buffer.transport_block() == block, "{case}: {carrier:?} {pdu:?}");
    }
    assert!(partial > 0);
}

#[test]
fn pucch_in_every_format() {
    let mut coverage = Coverage::default();
    for case in cases(400) {
        let rng = &mut Rng::with_seed(case);
        let carrier = random::carrier(rng);
        let slot = Slot(rng.u64(..100_000));
        let format = PucchFormat::ALL[case as usize % 5];
        let is_decodable = |layout: PucchLayout| {
            !(0..2).any(|i| is_ambiguous(layout.payload_bits()[i].get(), layout.coded_bits()[i].get()))
        };
        let mut drawn = std::iter::repeat_with(|| random::pucch(rng, &carrier, format));
        let is_sent = |pdu: &nrul_phy::pdu::PucchPdu| !pdu.harq_ack.is_empty() || !pdu.csi1.is_empty() || pdu.sr.get(0);
        let pdu = drawn.find(|pdu| is_sent(pdu) && PucchLayout::new(&carrier, pdu).is_ok_and(is_decodable)).unwrap();
        let mut link = SimulatedUplink::new(&carrier, &random::channel(rng, &carrier, 1, 1), case);
        coverage.note(&[
            ("hopping", pdu.second_hop_prb.is_some()),
            ("SR alone", pdu.harq_ack.is_empty() && format == PucchFormat::F1),
            (
                "interlaced and spread",
                pdu.interlace.is_some_and(|it| it.second.is_none()) && pdu.occ_length > 1 && pdu.sr.len() > 1,
            ),
            ("CSI part 2 in pi/2-BPSK", !pdu.csi2.is_empty() && pdu.pi2_bpsk),
        ]);
        let mut pdus = SlotPdus::default();
        pdus.pucch = std::slice::from_ref(&pdu);
        link.send(slot, &pdus).unwrap();

        let mut expected = pdu.clone();
        for payload in [&mut expected.harq_ack, &mut expected.csi1, &mut expected.csi2] {
            blank(payload);
        }
        blank(&mut expected.sr);
        let report = link.receiver.pucch(&expected).unwrap();
        let sr = sent(pdu.sr).filter(|_| format != PucchFormat::F1 || pdu.harq_ack.is_empty());
        let right = [report.harq_ack, report.csi1, report.csi2] == [pdu.harq_ack, pdu.csi1, pdu.csi2].map(sent);
        assert!(right && report.detected && report.sr == sr, "{case}: {report:?} {carrier:?} {pdu:?}");
    }
    coverage.assert_whole();
}
