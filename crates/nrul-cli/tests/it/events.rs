//! `nrul run --events`: a host gives the DCIs.

use nrul_config::UeConfig;
use nrul_core::Cf32;

use crate::workbench::{Bench, CELL, SLOT_LEN};

const RUN: &str = "run --config ue.toml --events events.jsonl --tx ul.sigmf-meta --trace trace.jsonl --window 0";

fn grant(slot: u64, cell: u8) -> String {
    let fields = format!(r#"{{"fdra": 200, "mcs": 9, "dai1": 3, "harq": {}}}"#, slot % 16);
    format!(
        r#"{{"event": "dci", "slot": {slot}, "cell": {cell}, "search_space": 2, "format": "0_1", "fields": {fields}}}"#
    ) + "\n"
}

/// From the first sample with energy to one past the last.
fn span(samples: &[Cf32]) -> (usize, usize) {
    let sounds = |sample: &Cf32| *sample != Cf32::ZERO;
    (samples.iter().position(sounds).unwrap(), samples.iter().rposition(sounds).unwrap() + 1)
}

#[test]
fn each_uplink_cell_has_a_stream_in_its_own_numerology() {
    let bench = Bench::new();
    bench.write("ue.toml", format!("{CELL}[[scell]]\nband = 3\nbandwidth = 10\nspacing = 30"));
    bench.write("events.jsonl", grant(1, 0) + &grant(5, 1));
    bench.succeed(RUN);
    // K2 is 4 on both. The SCell does not fit the PCell's rate, and gets 15.36 Msps.
    assert_eq!(span(&bench.samples("ul.sigmf-data")), (5 * SLOT_LEN, 6 * SLOT_LEN));
    assert_eq!(span(&bench.samples("ul.cell1.sigmf-data")), (9 * SLOT_LEN, 10 * SLOT_LEN));
}

#[test]
fn a_timing_advance_moves_the_cells_of_its_group() {
    let bench = Bench::new();
    let second_group = "[[rrc.cellGroupConfig.sCellToAddModList]]\nsCellIndex = 1\nsCellConfigDedicated.tag-Id = 1";
    bench.write("ue.toml", format!("{CELL}[[scell]]\n{CELL}{second_group}"));
    let primary = r#"{"event": "timing_advance", "slot": 3, "absolute": 25}"#;
    let secondary = r#"{"event": "timing_advance", "slot": 3, "tag": 1, "absolute": 10}"#;
    bench.write("events.jsonl", format!("{}{}{primary}\n{secondary}", grant(1, 0), grant(1, 1)));
    bench.succeed(RUN);
    assert_eq!(span(&bench.samples("ul.sigmf-data")), (5 * SLOT_LEN - 100, 6 * SLOT_LEN - 100));
    assert_eq!(span(&bench.samples("ul.cell1.sigmf-data")), (5 * SLOT_LEN - 40, 6 * SLOT_LEN - 40));
}

#[test]
fn a_report_that_is_given_for_one_cell_leaves_the_stand_in_of_another() {
    let bench = Bench::new();
    let mut description: serde_json::Value =
        serde_json::from_str(&UeConfig::parse(&format!("{CELL}[[scell]]\n{CELL}")).unwrap().to_json()).unwrap();
    let group = &mut description["cellGroupConfig"];
    let mut measurements = group["spCellConfig"]["spCellConfigDedicated"]["csi-MeasConfig"].clone();
    measurements["setup"]["csi-ReportConfigToAddModList"][0]["reportConfigType"]["periodic"]["reportSlotConfig"]["slots20"] =
        10.into();
    group["sCellToAddModList"][0]["sCellConfigDedicated"]["csi-MeasConfig"] = measurements;
    bench.write("ue.toml", description.to_string());
    bench.record(41, |samples| samples[20 * SLOT_LEN..].fill(Cf32::ZERO));
    bench.write("events.jsonl", r#"{"event": "csi", "slot": 12, "cell": 0, "report": 0, "part1": "101"}"#);
    bench.succeed(&format!("{RUN} --rx dl.sigmf-meta --csi stand-in"));

    let lines = bench.lines("trace.jsonl");
    let bits_in =
        |slot: u64| &lines.iter().find(|line| line["channel"] == "pucch" && line["slot"] == slot).unwrap()["csi1_bits"];
    assert_eq!([bits_in(20), bits_in(30)], [3, 7]);
    assert!(lines.iter().any(|line| line["event"] == "csi" && line["slot"] == 30 && line["cell"] == 1));
}

#[test]
fn a_timing_advance_applies_from_its_slot_and_not_to_a_preamble() {
    let bench = Bench::new();
    let advance = r#"{"event": "timing_advance", "slot": 3, "absolute": 25}"#;
    bench.write("events.jsonl", grant(1, 0) + advance);
    bench.succeed(RUN);
    assert_eq!(span(&bench.samples("ul.sigmf-data")), (5 * SLOT_LEN - 100, 6 * SLOT_LEN - 100));
    bench.write("events.jsonl", format!("{advance}\n{}", r#"{"event": "preamble", "slot": 11, "index": 7}"#));
    bench.succeed(RUN);
    // Format 0: a prefix of 3168 and a sequence of 24576 samples at 30.72 Msps.
    assert_eq!(span(&bench.samples("ul.sigmf-data")), (11 * SLOT_LEN, 11 * SLOT_LEN + (3168 + 24576) / 4));
}

#[test]
fn a_host_replaces_the_dcis_from_the_air() {
    let bench = Bench::new();
    bench.record(40, |_| ());
    bench.write("events.jsonl", grant(22, 0));
    let summary = bench.succeed(&format!("{RUN} --rx dl.sigmf-meta --json")).summary();
    // Slots 20 and 21 have three from the air.
    assert_eq!([&summary["dcis"], &summary["pusch"]], [4, 2]);
}

#[test]
fn a_bad_line_is_refused_by_its_number_and_leaves_no_output() {
    let bench = Bench::new();
    for bad in [
        "{",
        r#"{"event": "timing_advance", "slot": 9, "relative": 64}"#,
        r#"{"event": "preamble", "slot": 9, "index": 1}"#,
        &grant(0, 0),
    ] {
        bench.write("events.jsonl", grant(2, 0) + bad);
        let ran = bench.run(RUN);
        assert!(ran.status == 2 && ran.stderr.contains("events.jsonl: line 2"), "{bad}: {}", ran.stderr);
        assert_eq!(bench.files(), ["events.jsonl", "ue.toml"]);
    }
}

#[test]
fn plan_and_explain_show_commands_and_signals() {
    let bench = Bench::new();
    let advance = r#"{"event": "timing_advance", "slot": 3, "absolute": 25}"#;
    bench.write("events.jsonl", format!("{advance}\n{}", r#"{"event": "preamble", "slot": 11, "index": 7}"#));
    assert!(
        bench.succeed("plan --config ue.toml events.jsonl").stdout.contains("- slot 3: the timing advance changes")
    );

    bench.succeed(RUN);
    let words = bench.succeed("explain trace.jsonl --report trace.html").stdout;
    assert!(
        words.contains("slot 3: the timing advance changes") && words.contains("slot 11: PRACH on cell 0"),
        "{words}"
    );
    assert!(String::from_utf8(bench.read("trace.html")).unwrap().contains("PRACH"));
}

#[test]
fn an_unpaired_cell_from_its_sib1_needs_a_frequency() {
    let bench = Bench::new();
    let sib1 = UeConfig::parse("band = 78").unwrap().sib1().unwrap();
    bench.write("sib1.raw", sib1);
    bench.write("events.jsonl", "");
    let ran = bench.run("run --config sib1.raw,pci=1 --events events.jsonl --tx ul.sigmf-meta");
    assert!(ran.status == 2 && ran.stderr.contains("radio.frequency"), "{}", ran.stderr);

    let ran = bench.run("plan --config sib1.raw,pci=1 events.jsonl --trace sib1.raw");
    assert!(ran.status == 2 && ran.stderr.contains("another file of this command"), "{}", ran.stderr);
}

#[test]
fn identical_runs_on_events_alone_count_the_same_slots() {
    let bench = Bench::new();
    bench.write("events.jsonl", grant(1, 0));
    // The PUSCH in slot 5 is decided a lead of one slot earlier, in the fifth.
    for cores in ["", "--cores 0"].repeat(3) {
        assert_eq!(bench.succeed(&format!("{RUN} --json {cores}")).summary()["slots"], 5);
    }
}
