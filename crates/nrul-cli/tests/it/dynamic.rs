//! DCIs for a group of UEs from the air, and MAC control elements as events.

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};
use nrul_radio::Burst;
use nrul_radio::sigmf::{Description, Writer};
use nrul_sim::downlink::{Downlink, ScheduledDci};
use nrul_uci::ServingCells;

use crate::workbench::{Bench, SLOT_LEN};

const EXAMPLE: &str = include_str!("../../../nrul-config/examples/dynamic.toml");
const RUN: &str = "run --config ue.toml --rx dl.sigmf-meta --tx ul.sigmf-meta --path-loss 70";

/// Writes 56 slots with these DCIs, each on the next candidate of its search space.
fn record(bench: &Bench, dcis: &[(u64, RntiKind, Dci)]) {
    let config = UeConfig::parse(EXAMPLE).unwrap();
    let settings = nrul::Settings::new(&config).unwrap();
    let mut gnb = Downlink::new(&config, settings.rate_hz, settings.downlink_hz).unwrap();
    let codec = DciCodec::new(gnb.config(), Default::default());
    let serving = ServingCells::new(config.into(), Default::default());

    let mut samples = vec![Cf32::ZERO; 56 * SLOT_LEN];
    for (slot, out) in (0..).map(Slot).zip(samples.chunks_mut(SLOT_LEN)) {
        let mut scheduled = Vec::new();
        for (_, kind, dci) in dcis.iter().filter(|(own, ..)| *own == slot.0) {
            let search_space = if dci.format().is_group_common() { 3 } else { 2 };
            let set = gnb.monitoring().sets().iter().find(|set| set.id == search_space).unwrap();
            let place = set.candidates(slot).nth(scheduled.len()).unwrap();
            let bits = codec.pack(&DciOrigin::new(CellIndex::ZERO, slot, 0, search_space, *kind), dci).unwrap();
            let rnti = serving.rnti(*kind, slot, Default::default()).unwrap();
            scheduled.push(ScheduledDci { search_space, symbol: 0, al: place.al, cce: place.cce, rnti, bits });
        }
        gnb.transmit(slot, &scheduled, out).unwrap();
    }
    for sample in &mut samples {
        *sample *= 0.1;
    }

    let description = Description::new(settings.rate_hz, settings.downlink_hz as f64);
    let mut writer = Writer::create(&bench.path("dl"), description).unwrap();
    writer.write(Burst::Float(&[&samples])).unwrap();
    writer.finish().unwrap();
}

#[test]
fn they_steer_the_uplink_and_their_trace_replays() {
    let formats = |index| Dci::new(DciFormat::F2_0).with(Field::SlotFormat, index);
    let power = Dci::new(DciFormat::F2_2).with(Field::Tpc, 3);
    let activation = Dci::new(DciFormat::F0_1).with(Field::Fdra, 75).with(Field::Tpc, 1).with(Field::AntennaPorts, 2);
    let bench = Bench::new();
    bench.write("ue.toml", EXAMPLE);
    record(
        &bench,
        &[
            (24, RntiKind::Sfi, formats(1)),
            (25, RntiKind::SpCsi, activation),
            (34, RntiKind::Sfi, formats(2)),
            (44, RntiKind::Sfi, formats(1)),
            (44, RntiKind::TpcPusch, power),
            (44, RntiKind::TpcPucch, power.with(Field::Tpc, 0)),
            (44, RntiKind::TpcSrs, Dci::new(DciFormat::F2_3).with(Field::SrsRequest, 1).with(Field::Tpc, 2)),
        ],
    );
    let csi = r#"{"event": "sp_csi", "slot": 22, "report": 1, "active": true}"#;
    let srs = r#"{"event": "sp_srs", "slot": 22, "set": 1, "active": true}"#;
    bench.write("events.jsonl", format!("{csi}\n{srs}\n"));
    bench.succeed(&format!("{RUN} --events events.jsonl --trace trace.jsonl"));

    let sent = bench.lines("trace.jsonl").into_iter().filter(|line| line["power_dbm"].is_number());
    let sent: Vec<_> = sent.map(|line| (line["slot"].as_u64().unwrap(), line["power_dbm"].as_f64().unwrap())).collect();
    // PUCCH, SRS and PUSCH; nothing in the flexible slots; then the same with their steps, and the SRS that was asked for.
    let pucch_dbm = sent[0].1;
    let before = [(27, pucch_dbm), (29, -8.0), (31, 0.0)];
    let after = [(47, pucch_dbm), (48, -5.0), (49, -7.0), (51, 3.0)];
    assert_eq!(sent, [&before[..], &after].concat());

    let first = bench.read("ul.sigmf-data");
    bench.succeed(&format!("{RUN} --events trace.jsonl"));
    assert!(first == bench.read("ul.sigmf-data"));
}
