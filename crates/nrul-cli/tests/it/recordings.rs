//! `nrul run` on recordings, good and bad.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use nrul_core::Cf32;

use crate::workbench::{Bench, CELL, SLOT_LEN};

const RUN: &str = "run --config ue.toml --rx dl.sigmf-meta --tx ul.sigmf-meta --trace trace.jsonl --json";

#[test]
fn any_cores_write_the_same_samples_and_trace() {
    let bench = Bench::new();
    bench.record(60, |_| ());
    let outputs = ["0", "0,0", "0,0,0"].map(|cores| {
        let summary = bench.succeed(&format!("{RUN} --cores {cores} --payload seeded --ack errors:0.5")).summary();
        assert_eq!([&summary["slots"], &summary["dcis"], &summary["pusch"], &summary["late"]], [60, 60, 18, 0]);
        (bench.read("ul.sigmf-data"), bench.read("trace.jsonl"))
    });
    assert!(outputs[0].0.iter().any(|&byte| byte != 0) && outputs[0] == outputs[1] && outputs[0] == outputs[2]);
}

#[test]
fn plan_makes_the_same_decisions_from_a_trace() {
    let bench = Bench::new();
    bench.record(60, |_| ());
    bench.succeed(&format!("{RUN} --ack pattern:110"));
    bench.write("plan.jsonl", bench.succeed("plan --config ue.toml trace.jsonl --until 59 --json").stdout);
    let decisions = |name| -> Vec<_> {
        let keys = ["slot", "channel", "harq_ack", "csi1_bits", "prb", "why"];
        bench
            .lines(name)
            .iter()
            .filter(|line| line["channel"].is_string())
            .map(|line| keys.map(|key| line[key].clone()))
            .collect()
    };
    assert!(decisions("plan.jsonl").len() > 30);
    assert_eq!(decisions("plan.jsonl"), decisions("trace.jsonl"));
}

#[test]
fn each_timing_term_moves_the_uplink_by_its_samples() {
    let bench = Bench::new();
    bench.record(40, |_| ());
    let uplink = |flags: &str| {
        bench.succeed(&format!("{RUN} {flags}"));
        bench.samples("ul.sigmf-data")[..31 * SLOT_LEN].to_vec()
    };
    // T_A counts 16 x 64 T_c, which is 4 samples here.
    let plain = uplink("");
    let advanced = uplink("--radio-delay 45 --timing-advance 10");
    let from = 24 * SLOT_LEN;
    let differences = plain[from + 85..].iter().zip(&advanced[from..]).map(|(a, b)| (a - b).norm());
    assert!(plain[from..].iter().any(|sample| sample.norm() > 0.05) && differences.fold(0.0, f32::max) < 1e-3);
}

#[test]
fn a_lead_beyond_k2_is_counted_and_nothing_is_sent_late() {
    let bench = Bench::new();
    bench.record(40, |_| ());
    let summary = bench.succeed(&format!("{RUN} --lead 5")).summary();
    assert!(summary["late"].as_u64() > Some(10) && summary["pusch"] == 0, "{summary}");
}

#[test]
fn sync_is_lost_and_regained_across_nan_and_silence() {
    let bench = Bench::new();
    bench.record(400, |samples| {
        samples[40 * SLOT_LEN..50 * SLOT_LEN].fill(Cf32::new(f32::NAN, f32::INFINITY));
        samples[50 * SLOT_LEN..330 * SLOT_LEN].fill(Cf32::ZERO);
    });
    assert_eq!(bench.succeed(RUN).summary()["sync_losses"], 1);
    let sent: Vec<_> = bench
        .lines("trace.jsonl")
        .iter()
        .filter(|line| line["channel"] == "pusch")
        .map(|line| line["slot"].as_u64().unwrap())
        .collect();
    assert!(sent[0] < 40 && sent.last() == Some(&399) && !sent.iter().any(|slot| (50..330).contains(slot)), "{sent:?}");
}

#[test]
fn a_reconfiguration_leaves_due_feedback_on_its_resource() {
    let bench = Bench::new();
    bench.record(60, |_| ());
    let delta = r#"{"cellGroupConfig": {"cellGroupId": 0, "spCellConfig": {"spCellConfigDedicated": {"tag-Id": 0, "uplinkConfig":
        {"initialUplinkBWP": {"pucch-Config": {"setup": {"resourceSetToAddModList": [{"pucch-ResourceSetId": 0, "resourceList": [5]}]}}}}}}}}"#;
    bench.write("delta.json", delta);
    bench.succeed(&format!("{RUN} --reconfigure 45:delta.json"));
    let resource = |slot: u64| {
        bench.lines("trace.jsonl").iter().find(|line| line["channel"] == "pucch" && line["slot"] == slot).unwrap()["resource"].clone()
    };
    // K1 is 4, so slot 48 answers a DCI from before the change.
    assert_eq!([resource(44), resource(48), resource(50)], [0, 0, 5]);
}

#[test]
fn a_bad_run_names_its_cause_and_keeps_the_files_that_were_there() {
    let bench = Bench::new();
    bench.record(50, |_| ());
    bench.succeed(RUN);
    let good = (bench.files(), bench.read("ul.sigmf-data"), bench.read("trace.jsonl"));
    let fails = |arguments: &str, status: i32, cause: &str| {
        let ran = bench.run(arguments);
        assert!(
            ran.status == status && ran.stderr.contains(cause) && ran.stdout.is_empty(),
            "{arguments}: {} {}",
            ran.status,
            ran.stderr
        );
        assert!(good == (bench.files(), bench.read("ul.sigmf-data"), bench.read("trace.jsonl")), "{arguments}");
    };
    fails(&format!("{RUN} --rx-rate 3.84M"), 2, "3840000 Hz");
    fails(&RUN.replace("ul.sigmf", "nowhere/ul.sigmf"), 1, "nowhere");
    fails(&RUN.replace("trace.jsonl", "nowhere/trace.jsonl"), 1, "nowhere");
    fails(&RUN.replace("dl.sigmf", "absent.sigmf"), 2, "absent");
    fails(&format!("{RUN} --rule no-such=rule"), 2, "no-such");
    bench.write("ue.toml", format!("{CELL}pci = 7"));
    fails(RUN, 1, "cell 1 is there");
    bench.write("ue.toml", format!("{CELL}pcl = 7"));
    fails(RUN, 2, "pcl");
    bench.write("ue.toml", CELL);
    let mut rng = fastrand::Rng::with_seed(1);
    bench.record(50, |samples| samples.fill_with(|| Cf32::new(2.0 * rng.f32() - 1.0, 2.0 * rng.f32() - 1.0)));
    fails(RUN, 1, "no cell 1");
    bench.record(50, |samples| samples.truncate(500));
    fails(RUN, 1, "no cell 1");
}

#[test]
fn a_core_that_is_not_there_is_a_warning() {
    let bench = Bench::new();
    bench.record(30, |_| ());
    assert!(
        bench.succeed(&format!("{RUN} --cores 60000")).stderr.contains("warning: cannot pin a worker to core 60000")
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_leaves_whole_files() {
    let bench = Bench::new();
    let mut command = bench.command("loopback --config ue.toml --slots 200000 --trace trace.jsonl --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notices = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notices.any(|line| line.unwrap().contains("Mbit/s")));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.success() && summary["slots"].as_u64() < Some(200_000));
    let dcis = bench.lines("trace.jsonl").iter().filter(|line| line["event"] == "dci").count();
    assert_eq!((bench.files(), &summary["dcis"]), (vec!["trace.jsonl".into(), "ue.toml".into()], &dcis.into()));
}

#[test]
fn a_wrong_rnti_or_band_is_named_as_the_likely_cause() {
    let bench = Bench::new();
    bench.record(30, |_| ());
    assert!(!bench.succeed(RUN).stderr.contains("probably"));

    bench.write("ue.toml", format!("{CELL}rnti = 0x1234"));
    assert!(bench.succeed(RUN).stderr.contains("no DCI for RNTI 0x1234: `rnti` is probably not"));

    bench.write("ue.toml", CELL);
    let words = bench.run(&format!("{RUN} --rx-frequency 3489.42MHz")).stderr;
    assert!(words.contains("at 3489.42 MHz, and band n3 has its downlink from 1805 to 1880 MHz"), "{words}");
}

#[test]
fn the_uplink_can_be_16_bits_and_a_configured_delay_is_not_passed_over_in_silence() {
    let bench = Bench::new();
    bench.record(30, |_| ());
    bench.succeed(RUN);
    let floats = bench.samples("ul.sigmf-data");

    bench.write("ue.toml", format!("{CELL}radio.delay = 9\n"));
    assert!(bench.succeed(&format!("{RUN} --tx-format ci16")).stderr.contains("--radio-delay 9"));
    assert!(String::from_utf8(bench.read("ul.sigmf-meta")).unwrap().contains("ci16_le"));
    let bytes = bench.read("ul.sigmf-data");
    let reals = bytes.as_chunks::<4>().0.iter().map(|bytes| f32::from(i16::from_le_bytes([bytes[0], bytes[1]])));
    assert!(reals.len() == floats.len() && floats.iter().any(|sample| sample.re > 0.01));
    assert!(reals.zip(floats).all(|(fixed, float)| (fixed / 32768.0 - float.re).abs() < 1e-4));
}

#[test]
fn a_generated_slot_is_a_recording_with_a_channel_for_each_port() {
    let bench = Bench::new();
    bench.write("slot.json", r#"{"carrier": {"scs": 15, "prbs": 6}, "srs": [{"antenna_ports": 2}]}"#);
    bench.succeed("generate slot.json --iq raw");
    bench.succeed("generate slot.json --iq slot.sigmf-meta");

    let global = &serde_json::from_slice::<serde_json::Value>(&bench.read("slot.sigmf-meta")).unwrap()["global"];
    assert_eq!([&global["core:sample_rate"], &global["core:num_channels"]], [1_920_000, 2]);
    let second_port: Vec<_> = bench.samples("slot.sigmf-data").into_iter().skip(1).step_by(2).collect();
    assert!(second_port == bench.samples("raw")[1920..] && second_port.iter().any(|sample| sample.re != 0.0));
}
