//! `nrul run --ack decoded`, on the PDSCHs that the built-in gNB does not send.

use nrul::pdsch::{PdschContext, SsbBeam, pdsch_pdu};
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{CellIndex, Cf32, Rnti, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, Pdsch, RntiKind};
use nrul_phy::Grid;
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::pdsch::{PdschEncoder, PdschPrecoder};
use nrul_sim::downlink::{Downlink, ScheduledDci};
use serde_json::{Value, json};

use crate::workbench::{Bench, CELL, SLOT_LEN};

const SLOTS: u64 = 50;
const RUN: &str = "run --config ue.toml --rx dl.sigmf-meta --ack decoded --trace trace.jsonl --trace-data --json";
const PDSCH_CONFIG: &str = "[rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.initialDownlinkBWP";

/// A downlink of single DCIs and PDSCHs. Every byte of a block is the slot of its first transmission.
struct Cell {
    toml: String,
    gnb: Downlink,
    samples: Vec<Cf32>,
}

impl Cell {
    fn new(more: &str) -> Self {
        let toml = format!("{CELL}pucch.csi_period = 0\n{more}");
        let config = UeConfig::parse(&toml).unwrap();
        let settings = nrul::Settings::new(&config).unwrap();
        let mut gnb = Downlink::new(&config, settings.rate_hz, settings.downlink_hz).unwrap();

        let mut samples = vec![Cf32::ZERO; SLOTS as usize * SLOT_LEN];
        for (slot, out) in (0..).map(Slot).zip(samples.chunks_mut(SLOT_LEN)) {
            gnb.transmit(slot, &[], out).unwrap();
        }
        Self { toml, gnb, samples }
    }

    fn send_dci(&mut self, slot: u64, kind: RntiKind, rnti: Rnti, dci: Dci) -> Pdsch {
        let search_space = if dci.format().is_fallback() { 1 } else { 2 };
        let set = self.gnb.monitoring().sets().iter().find(|set| set.id == search_space).unwrap();
        let place = set.candidates(Slot(slot)).next().unwrap();
        let codec = DciCodec::new(self.gnb.config(), Default::default());
        let origin = DciOrigin::new(CellIndex::ZERO, Slot(slot), 0, search_space, kind);

        let bits = codec.pack(&origin, &dci.with(Field::Fdra, 200).with(Field::Mcs, 4)).unwrap();
        let sent = ScheduledDci { search_space, symbol: 0, al: place.al, cce: place.cce, rnti, bits };
        self.gnb.transmit(Slot(slot), &[sent], &mut self.samples[slot as usize * SLOT_LEN..]).unwrap();
        codec.pdsch(&origin, &codec.identify(&origin, &bits).unwrap()).unwrap().unwrap()
    }

    fn send_pdsch(&mut self, pdsch: &Pdsch, rnti: Rnti) {
        let carrier = self.gnb.carrier();
        let context = PdschContext::new(rnti, SsbBeam::default(), None);
        let pdu = pdsch_pdu(self.gnb.config(), carrier, pdsch, &context).unwrap();
        let block = vec![pdsch.assignment.slot.0 as u8; pdu.tbs.bytes()];

        let mut grid = Grid::new(carrier, 1);
        let mut encoder = PdschEncoder::new(carrier, Level::selected());
        encoder.encode(pdsch.slot, &pdu, &block, &PdschPrecoder::identity(1), &mut grid).unwrap();
        let mut burst = vec![Cf32::ZERO; SLOT_LEN];
        Modulator::new(carrier, 1, Level::selected()).modulate(pdsch.slot, &grid, 0, &Tuning::NONE, &mut burst);
        for (sum, sample) in self.samples[pdsch.slot.0 as usize * SLOT_LEN..].iter_mut().zip(burst) {
            *sum += sample;
        }
    }

    /// The summary; each `pdsch` line's slot, RNTI, outcome and first byte; and each HARQ-ACK's slot and bits.
    fn run(&self, events: &str, flags: &str) -> [Value; 3] {
        let bench = Bench::new();
        bench.record(SLOTS, |samples| *samples = self.samples.iter().map(|sample| 0.1 * sample).collect());
        bench.write("ue.toml", &self.toml);
        bench.write("events.jsonl", events);
        let summary = bench.succeed(&format!("{RUN} --events events.jsonl {flags}")).summary();

        let trace = bench.lines("trace.jsonl");
        let first_byte = |line: &Value| line["data"][0].as_str().map(|hex| u8::from_str_radix(&hex[..2], 16).unwrap());
        let results = trace.iter().filter(|line| line["event"] == "pdsch");
        let results = results.map(|line| json!([line["slot"], line["rnti"], line["ack"][0], first_byte(line)]));
        let feedback = trace.iter().filter(|line| line["channel"] == "pucch");
        [summary, results.collect(), feedback.map(|line| json!([line["slot"], line["harq_ack"]])).collect()]
    }
}

const C_RNTI: Rnti = Rnti(0x4601);

fn assignment(harq: u32) -> Dci {
    Dci::new(DciFormat::F1_1).with(Field::Harq, harq)
}

#[test]
fn a_result_that_misses_its_feedback_is_nack_and_is_counted() {
    let mut cell = Cell::new("");
    let pdsch = cell.send_dci(22, RntiKind::C, C_RNTI, assignment(0));
    cell.send_pdsch(&pdsch, C_RNTI);
    cell.send_dci(31, RntiKind::C, C_RNTI, assignment(1));

    // K1 is 4.
    let [summary, results, feedback] = cell.run("", "--lead 3");
    assert_eq!(results, json!([[22, null, "1", 22], [31, null, "0", null]]));
    assert_eq!(feedback, json!([[26, "1"], [35, "0"]]));
    assert_eq!([&summary["pdsch"], &summary["pdsch_errors"], &summary["pdsch_late"]], [2, 1, 0]);

    let [summary, _, feedback] = cell.run("", "--lead 4");
    assert_eq!(feedback, json!([[26, "0"], [35, "0"]]));
    assert_eq!([&summary["pdsch"], &summary["pdsch_errors"], &summary["pdsch_late"]], [2, 0, 2]);
}

#[test]
fn each_sps_occasion_is_decoded_and_an_empty_one_is_nack() {
    let sps = "sps-Config.setup = { periodicity = \"ms10\", nrofHARQ-Processes = 1, n1PUCCH-AN = 7 }";
    let cs_rnti = Rnti(0x4602);
    let mut cell = Cell::new(&format!(
        "rrc.cellGroupConfig.physicalCellGroupConfig.cs-RNTI.setup = 0x4602\n{PDSCH_CONFIG}]\n{sps}"
    ));
    let first = cell.send_dci(13, RntiKind::Cs, cs_rnti, assignment(0));
    cell.send_pdsch(&first, cs_rnti);
    for slot in [23, 43] {
        let later = first.sps_occasion(cell.gnb.config(), Slot(slot)).unwrap();
        cell.send_pdsch(&later, cs_rnti);
    }

    let [_, results, feedback] = cell.run("", "");
    assert_eq!(results, json!([[13, "cs", "1", 13], [23, "cs", "1", 23], [33, "cs", "0", null], [43, "cs", "1", 43]]));
    assert_eq!(feedback, json!([[17, "1"], [27, "1"], [37, "0"], [47, "1"]]));
}

#[test]
fn repetitions_give_one_result_from_any_of_them() {
    let mut cell = Cell::new(&format!("{PDSCH_CONFIG}.pdsch-Config.setup]\npdsch-AggregationFactor = \"n4\""));
    let first = cell.send_dci(22, RntiKind::C, C_RNTI, assignment(0));
    let third = first.repetitions(cell.gnb.config()).nth(2).unwrap();
    cell.send_pdsch(&third, C_RNTI);

    let [_, results, feedback] = cell.run("", "");
    assert_eq!(results, json!([[22, null, "1", 22]]));
    assert_eq!(feedback, json!([[29, "1"]]));
}

#[test]
fn a_response_is_decoded_after_a_preamble_and_msg4_after_that() {
    // The preamble's occasion begins slot 1 of its frame.
    let ra_rnti = Rnti(15);
    let tc_rnti = Rnti(0x4700);
    let mut cell = Cell::new("");
    for (slot, kind, rnti) in [(17, RntiKind::Ra, ra_rnti), (25, RntiKind::Ra, ra_rnti), (36, RntiKind::Tc, tc_rnti)] {
        let timing = if kind == RntiKind::Tc { 3 } else { 0 };
        let pdsch = cell.send_dci(slot, kind, rnti, Dci::new(DciFormat::F1_0).with(Field::HarqTiming, timing));
        cell.send_pdsch(&pdsch, rnti);
    }

    let preamble = json!({"event": "preamble", "slot": 21, "index": 7});
    let response = json!({"event": "rar", "slot": 27, "grant": "000000000110010000000001110", "tc_rnti": tc_rnti.0});
    let [_, results, feedback] = cell.run(&format!("{preamble}\n{response}\n"), "");
    assert_eq!(results, json!([[25, "ra", "1", 25], [36, "tc", "1", 36]]));
    assert_eq!(feedback, json!([[40, "1"]]));
}

#[test]
fn an_output_that_names_an_input_is_refused() {
    let bench = Bench::new();
    bench.record(30, |_| ());
    for flags in ["--trace ue.toml", "--pcap dl.sigmf-data", "--trace out --pcap out"] {
        let ran = bench.run(&format!("run --config ue.toml --rx dl.sigmf-meta {flags}"));
        assert_eq!(ran.status, 2, "{flags}");
        assert!(ran.stderr.contains("another file of this command"), "{}", ran.stderr);
    }
}
