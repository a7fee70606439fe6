//! Each change of state, as a host's events show it.

use serde_json::{Value, json};

use super::two_bwps::{delta, description};
use crate::workbench::{Bench, CELL, SLOT_LEN};

const RUN: &str = "run --config ue.json --events events.jsonl --tx ul.sigmf-meta --trace trace.jsonl --window 0";

fn dci(slot: u64, search_space: u8, format: &str, fields: Value) -> Value {
    json!({"event": "dci", "slot": slot, "search_space": search_space, "format": format, "fields": fields})
}

fn grant(slot: u64, bwp: u8, tpc: u8) -> Value {
    dci(slot, 2, "0_1", json!({"bwp": bwp, "fdra": 200, "mcs": 9, "dai1": 3, "tpc": tpc, "harq": slot % 16}))
}

fn reconfigure(slot: u64, dedicated: Value) -> Value {
    json!({"event": "reconfigure", "slot": slot, "delta": delta(dedicated)})
}

/// Without hopping, on 3 PRBs, with this row and the largest TPC command.
fn response(slot: u64, row: u8) -> Value {
    json!({"event": "rar", "slot": slot, "grant": format!("0{:014b}{row:04b}00001110", 50), "tc_rnti": 0x4700})
}

fn run(ue: &Value, events: &[Value], flags: &str) -> (Bench, Vec<Value>) {
    let bench = Bench::new();
    bench.write("ue.json", ue.to_string());
    bench.write("events.jsonl", events.iter().map(|event| format!("{event}\n")).collect::<String>());
    bench.succeed(&format!("{RUN} {flags}"));
    let trace = bench.lines("trace.jsonl");
    (bench, trace)
}

/// These keys of each line whose `kind` is `name`.
fn pick(trace: &[Value], kind: &str, name: &str, keys: &[&str]) -> Value {
    let row = |line: &Value| keys.iter().map(|&key| line[key].clone()).collect::<Value>();
    trace.iter().filter(|line| line[kind] == name).map(row).collect()
}

fn diagnostics(trace: &[Value]) -> Vec<&str> {
    trace.iter().filter_map(|line| line["diagnostic"].as_str()).collect()
}

#[test]
fn a_reconfiguration_switches_bwp_only_if_it_names_the_first_active_one() {
    let names_it = json!({"uplinkConfig": {"firstActiveUplinkBWP-Id": 0}});
    for (dedicated, bwp, feedback_slot) in [(json!({}), 1, 28), (names_it, 0, 26)] {
        let events = [grant(2, 1, 1), reconfigure(17, dedicated), dci(22, 2, "1_1", json!({}))];
        let (_, trace) = run(&description(CELL), &events, "--slots 30");

        assert_eq!(pick(&trace, "channel", "pucch", &["slot", "bwp"]), json!([[feedback_slot, bwp]]));
        let srs = json!([[4, 0], [9, 1], [14, 1], [19, bwp], [24, bwp], [29, bwp]]);
        assert_eq!(pick(&trace, "signal", "srs", &["slot", "bwp"]), srs);
        assert_eq!(diagnostics(&trace), [""; 0]);
    }
}

#[test]
fn a_closed_loop_starts_again_only_with_its_p0() {
    let p0 = json!({"p0-AlphaSets": [{"p0-PUSCH-AlphaSetId": 0, "p0": 0, "alpha": "alpha1"}]});
    let gives_p0 = json!({"uplinkConfig": {"initialUplinkBWP": {"pusch-Config": {"setup": {
        "txConfig": "codebook", "resourceAllocation": "resourceAllocationType1", "codebookSubset": "nonCoherent",
        "maxRank": 1, "pusch-PowerControl": p0
    }}}}});
    for (dedicated, change_db) in [(json!({}), 0.0), (gives_p0, -3.0)] {
        let events = [grant(2, 0, 3), reconfigure(10, dedicated), grant(12, 0, 1)];
        let (_, trace) = run(&description(CELL), &events, "--path-loss 70");

        let powers = pick(&trace, "channel", "pusch", &["power_dbm"]);
        let [before, after] = [0, 1].map(|place| powers[place][0].as_f64().unwrap());
        assert!((after - before - change_db).abs() < 0.05, "{powers}");
    }
}

#[test]
fn in_unpaired_spectrum_a_switching_dci_takes_k1_from_the_new_uplink_bwp() {
    let ue = description("band = 78\nbandwidth = 20\ntdd.pattern = \"DDDDDDSUUU\"\nharq.k1 = [4, 5]");
    let (_, trace) = run(&ue, &[dci(20, 2, "1_1", json!({"bwp": 1, "tdra": 1}))], "");
    assert_eq!(pick(&trace, "channel", "pucch", &["slot", "bwp"]), json!([[28, 1]]));
}

#[test]
fn csi_pauses_while_its_bwp_is_not_active() {
    let events = [
        json!({"event": "csi", "slot": 18, "report": 0, "part1": "0011010"}),
        json!({"event": "bwp_switch", "slot": 25, "cause": "rrc", "downlink": 1}),
        json!({"event": "bwp_switch", "slot": 50, "cause": "timer"}),
    ];
    let (_, trace) = run(&description(CELL), &events, "--slots 70");
    assert_eq!(pick(&trace, "channel", "pucch", &["slot"]), json!([[20], [60]]));
}

#[test]
fn a_response_is_read_on_the_active_bwp_and_a_refused_one_changes_nothing() {
    let by_tc_rnti =
        json!({"event": "dci", "slot": 24, "search_space": 1, "rnti": "tc", "format": "1_0", "fields": {}});
    let (_, trace) = run(&description(CELL), &[grant(2, 1, 1), response(10, 6)], "");
    // Row 6 has K2 10, and Msg3 comes two slots later than that.
    assert_eq!(pick(&trace, "channel", "pusch", &["slot", "bwp"]), json!([[6, 1], [22, 1]]));
    assert_eq!(pick(&trace, "event", "tc_rnti", &["rnti"]), json!([[0x4700]]));

    let (_, trace) = run(&description(CELL), &[response(10, 6), by_tc_rnti], "");
    assert_eq!(pick(&trace, "channel", "pusch", &["slot"]), json!([]));
    assert_eq!(pick(&trace, "event", "tc_rnti", &["rnti"]), json!([]));
    assert!(!diagnostics(&trace).is_empty());
}

#[test]
fn a_preamble_moves_the_ue_to_a_bwp_that_has_prach() {
    let events = [grant(2, 1, 1), json!({"event": "preamble", "slot": 11, "index": 7})];
    let (_, trace) = run(&description(CELL), &events, "--slots 20");
    assert_eq!(pick(&trace, "signal", "prach", &["slot", "sent"]), json!([[11, true]]));
    assert_eq!(pick(&trace, "signal", "srs", &["bwp"]), json!([[0], [1], [0], [0]]));
}

#[test]
fn an_advance_for_the_slot_of_a_burst_moves_it_whole() {
    let advance = json!({"event": "timing_advance", "slot": 6, "absolute": 100});
    let burst = |events: &[Value], start: usize| {
        let (bench, _) = run(&description(CELL), events, "");
        bench.samples("ul.sigmf-data")[start..][..SLOT_LEN].to_vec()
    };
    assert!(burst(&[grant(2, 0, 1), advance], 6 * SLOT_LEN - 400) == burst(&[grant(2, 0, 1)], 6 * SLOT_LEN));
}

#[test]
fn feedback_that_is_due_survives_the_first_dedicated_configuration() {
    let whole: Value = serde_json::from_str(&nrul_config::UeConfig::parse(CELL).unwrap().to_json()).unwrap();
    let common = json!({"rnti": whole["rnti"], "servingCellConfigCommon": whole["servingCellConfigCommon"]});
    let events = [
        dci(13, 1, "1_0", json!({"harq_timing": 6})),
        json!({"event": "reconfigure", "slot": 15, "delta": {"cellGroupConfig": whole["cellGroupConfig"]}}),
        json!({"event": "csi", "slot": 18, "report": 0, "part1": "1011001"}),
    ];
    let (_, trace) = run(&common, &events, "");
    assert_eq!(pick(&trace, "channel", "pucch", &["slot", "harq_ack"]), json!([[20, "1"]]));
}
