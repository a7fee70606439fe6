//! `nrul plan` on its built-in examples, and on events as people type them.

use serde_json::Value;

use crate::reports::page;
use crate::workbench::Bench;

/// Each example, and what the document says is sent: `slot/cell/symbol` and HARQ-ACK, or a diagnostic. `u` is a PUCCH.
const OUTCOMES: &[(&str, &str)] = &[
    ("no-pucch-1", "4/0/7 00"),
    ("no-pucch-1 --rule no-pucch-selection=option1", ""),
    ("no-pucch-2", "5/0/0 0100"),
    ("no-pucch-3", "4/0/0 00, 9/1/0 1100"),
    ("no-pucch-4", "4/0/0 00, 9/1/0 11, 14/1/0 00"),
    ("no-pucch-5", "8/0/0 11, 4/1/0 111, 18/0/0 00, 9/1/0 000"),
    ("no-pucch-6", "4/0/0 1"),
    ("no-pucch-7", "4/0/0 00"),
    ("no-pucch-cr", "3/0/0 0, 7/0/7 0"),
    ("ul-dai-1", "3/0/0 0"),
    ("ul-dai-1 --rule ul-dai-exclusion=any-field", ""),
    ("ul-dai-multicast", "3/0/0 0"),
    ("ul-dai-multicast --rule ul-dai-exclusion=tp1", ""),
    ("codebook-cr", "dl-dci-after-ul-grant, 5/0/0 110"),
    ("nr-u-1", "7/0/u 11111, all-processes-waiting"),
    ("nr-u-2", "4/0/u 1, 17/0/u 101"),
    ("nr-u-2 --rule sps-ack-resend=on", "4/0/u 1, 17/0/u 1011"),
    ("nr-u-3", "2/0/u 1, 8/0/u 0100"),
    ("nr-u-3 --rule type3-sps-release=append", "2/0/u 1, 8/0/u 01001"),
    ("nr-u-4", "6/0/u 1000, 13/0/u 0000"),
    ("nr-u-4 --rule harq-process-reuse=when-sent", "6/0/u 1000, 13/0/u 0100"),
    ("nr-u-5", "5/0/0 10, 6/0/0 01"),
    ("nr-u-5 --rule multi-pusch-uci=last", "8/0/0 1001"),
    ("nr-u-6", "4/0/u 11, 6/0/u 1"),
];

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn outcome(line: &Value) -> Option<String> {
    if let Some(name) = line["diagnostic"].as_str() {
        return Some(name.into());
    }
    let bits = line["harq_ack"].as_str().filter(|bits| !bits.is_empty())?;
    let place = if line["channel"] == "pucch" { "u".into() } else { line["symbol"].to_string() };
    Some(format!("{}/{}/{place} {bits}", line["slot"], line["cell"]))
}

#[test]
fn every_example_gives_what_its_document_says() {
    let bench = Bench::new();
    let mut wrong = Vec::new();
    for (arguments, expected) in OUTCOMES {
        let ran = bench.succeed(&format!("plan {arguments} --json"));
        let found = lines(&ran.stdout).iter().filter_map(outcome).collect::<Vec<_>>().join(", ");
        if found != *expected || !ran.stderr.is_empty() {
            wrong.push(format!("{arguments}: {found} {}", ran.stderr));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");

    let listed = lines(&bench.succeed("plan --list --json").stdout);
    let tested: Vec<_> = OUTCOMES.iter().map(|(name, _)| *name).filter(|name| !name.contains(' ')).collect();
    assert_eq!(listed.iter().map(|line| line["example"].as_str().unwrap()).collect::<Vec<_>>(), tested);
}

#[test]
fn a_saved_example_runs_as_files_and_is_never_saved_over() {
    let bench = Bench::new();
    let command = bench.succeed("plan no-pucch-5 --save mine").stdout.replace("nrul ", "");
    let by_name = bench.succeed("plan no-pucch-5 --json").stdout;
    assert_eq!(bench.succeed(&format!("{command} --json --trace trace.jsonl")).stdout, by_name);

    // The trace has codepoints, and keeps the missed DCIs out of the UE.
    assert_eq!(bench.succeed("plan --config mine/ue.toml trace.jsonl --json").stdout, by_name);
    assert_eq!(bench.succeed("explain trace.jsonl").stdout.matches("the UE misses DCI 1_1").count(), 5);

    bench.write("mine/events.jsonl", "# edited");
    for (command, message) in [
        ("plan no-pucch-1 --save mine", "mine/ue.toml exists"),
        ("plan --config mine/ue.toml mine/events.jsonl --report mine/events.jsonl", "another file of this command"),
        ("plan mine/events.jsonl", "add --config"),
    ] {
        let ran = bench.run(command);
        assert!(ran.status == 2 && ran.stderr.contains(message), "{command}: {}", ran.stderr);
    }
    assert_eq!(bench.read("mine/events.jsonl"), b"# edited");
}

#[test]
fn a_report_draws_each_outcome_of_the_example_s_rule() {
    let bench = Bench::new();
    let html = page(&bench, "plan no-pucch-1");
    let captions = ["no-pucch-selection = option2, proposal<", "no-pucch-selection = option1, never<"];
    assert!(captions.map(|caption| html.find(caption).unwrap()).is_sorted());
    assert_eq!([html.matches(">missed</text>").count(), html.matches(">DAI 4</text>").count()], [4, 2]);

    // A slot of 15 kHz is two columns of 50 wide.
    assert!(page(&bench, "plan no-pucch-5").contains(r#"width="96""#));
}

#[test]
fn plan_and_run_take_typed_events_and_warn_of_what_they_ignore() {
    let bench = Bench::new();
    bench.write("ue.toml", "band = 3\nbandwidth = 5\npucch.csi_period = 0\ncapabilities = ['twoPUCCH-Group']");
    let events = r#"[
        {"event": "DCI", "slot": 1.0, "format": "1_1", "K1": 5, "c_dai": 1, "missed": true},
        {"event": "dci", "slot": 2, "format": "1_1", "k1": 4, "c_dai": 2, "t_dai": 2} // one cell
    ]"#;
    bench.write("events.json", events);

    let planned = bench.succeed("plan --config ue.toml events.json --json");
    let ran = bench.succeed("run --config ue.toml --events events.json --tx ul --trace trace.jsonl");
    for (said, decisions) in [(planned.stderr, lines(&planned.stdout)), (ran.stderr, bench.lines("trace.jsonl"))] {
        assert_eq!(decisions.iter().filter_map(outcome).collect::<Vec<_>>(), ["6/0/u 01"]);
        assert!(said.contains("warning: ue.toml: unknown capability"), "{said}");
        assert!(said.contains("warning: events.json: line 3: `t_dai` is ignored"), "{said}");
    }
}

#[test]
fn a_dai_codepoint_is_explained_to_a_person_only() {
    let bench = Bench::new();
    bench.write("e.jsonl", r#"{"event":"dci","slot":1,"search_space":2,"format":"1_1","fields":{"counter_dai":2}}"#);
    assert!(bench.succeed("plan --config ue.toml e.jsonl").stderr.contains("2 is a codepoint, and means DAI 3"));
    assert_eq!(bench.succeed("plan --config ue.toml e.jsonl --json").stderr, "");
}
