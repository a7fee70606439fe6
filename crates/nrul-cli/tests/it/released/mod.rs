//! Files of release 0.1.0 open whole. That release read each file here, and wrote the trace and `ue.json`.

use nrul_config::UeConfig;
use serde_json::Value;

use crate::workbench::Bench;

macro_rules! stored {
    ($($name:literal),+) => { [$(($name, include_str!($name))),+] };
}

fn bench() -> Bench {
    let bench = Bench::new();
    let files =
        stored!("ue.toml", "ue.json", "events.jsonl", "trace.jsonl", "device.toml", "scenario.toml", "request.json");
    for (name, text) in files {
        bench.write(name, text);
    }
    bench
}

/// Each PUCCH and PUSCH of the stored trace is among `lines` with the same values. The reasons may be reworded.
fn assert_same_decisions(bench: &Bench, lines: &[Value], unsaid: &[&str]) {
    let is_decision = |line: &&Value| line["channel"] == "pucch" || line["channel"] == "pusch";
    let stored = bench.lines("trace.jsonl");
    let stored: Vec<_> = stored.iter().filter(is_decision).collect();
    let today: Vec<_> = lines.iter().filter(is_decision).collect();
    assert_eq!([stored.len(), today.len()], [3, 3]);
    for (stored, today) in stored.into_iter().zip(today) {
        // The release took PRBs from a PUCCH without HARQ-ACK, which TS 38.213 9.2.5.2 does not.
        let lacks_harq_ack = stored["channel"] == "pucch" && stored["harq_ack"] == "";
        let is_corrected = |key: &str| lacks_harq_ack && matches!(key, "prbs" | "elements");
        for (key, value) in stored.as_object().unwrap().iter().filter(|(key, _)| !is_corrected(key)) {
            assert!(key == "why" || unsaid.contains(&key.as_str()) || today[key] == *value, "{key}: {today}");
        }
    }
}

#[test]
fn the_description_is_the_same_ue_as_the_toml() {
    let bench = bench();
    assert_eq!(UeConfig::load(bench.path("ue.json")).unwrap(), UeConfig::load(bench.path("ue.toml")).unwrap());
    bench.succeed("check ue.json");
}

#[test]
fn the_events_and_the_trace_give_the_stored_decisions() {
    let bench = bench();
    for events in ["events.jsonl", "trace.jsonl"] {
        bench.succeed(&format!(
            "run --config ue.toml --events {events} --tx ul.sigmf-meta --trace new.jsonl --slots 22"
        ));
        assert_same_decisions(&bench, &bench.lines("new.jsonl"), &[]);
    }
    bench.write("plan.jsonl", bench.succeed("plan --config ue.json trace.jsonl --until 21 --json").stdout);
    assert_same_decisions(&bench, &bench.lines("plan.jsonl"), &["retransmission", "elements"]);
}

#[test]
fn every_line_of_the_trace_is_explained() {
    let bench = bench();
    let words = bench.succeed("explain trace.jsonl --report trace.html").stdout;
    assert_eq!(words.lines().filter(|line| line.starts_with("slot ")).count(), bench.lines("trace.jsonl").len());
    assert!(words.contains("slot 5: PUSCH on cell 0, symbols 0+14, PRBs 0+9, process 1, RV 0, 3240 bits"), "{words}");
}

#[test]
fn the_request_gives_the_same_grid() {
    let bench = bench();
    bench.succeed("generate request.json --grid grid.cf32");
    let values: Vec<f32> = bytemuck::cast_slice(&bench.samples("grid.cf32")).to_vec();
    let weighted: f32 = values.iter().enumerate().map(|(n, value)| value * ((7 * n % 11) as f32 - 5.0)).sum();
    assert_eq!(values.len(), 2016);
    assert!((weighted - 2.190).abs() < 0.01, "{weighted}");
}

#[test]
fn the_scenario_and_the_device_file_are_read() {
    let bench = bench();
    let point = bench.succeed("study --scenario scenario.toml --trials 50 --json").summary();
    assert_eq!(point["rule"], "no-pucch-selection");
    assert_eq!(point["trials"], 50);

    let spec: nrul_radio::Spec = format!("{},rate=23.04e6", bench.path("device.toml").display()).parse().unwrap();
    assert!(spec.is_hardware());
    assert_eq!(spec.rate_hz(), Some(23_040_000));
}
