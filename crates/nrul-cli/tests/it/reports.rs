//! `--report`: what the pages say, and what is refused.

use std::process::Stdio;

use crate::workbench::Bench;

/// A name that would be an element if it were not kept as text.
pub const MARKUP: &str = "<b id=x>'&</b>";
const AS_TEXT: &str = "&lt;b id=x&gt;&#39;&amp;&lt;/b&gt;";

pub const LOOPBACK: &str =
    "loopback --config ue.toml --scheduler random --slots 110 --drop-dci 0.2 --trace trace.jsonl";

pub const CONNECT: &str = "loopback --connect --config fdd.toml --slots 290 --delay 8 --fault lost-msg3 --nas 7e00";

pub fn page(bench: &Bench, command: &str) -> String {
    bench.succeed(&format!("{command} --report page.html"));
    String::from_utf8(bench.read("page.html")).unwrap()
}

/// Writes `mine.toml`, a scenario with markup in its title and in a variant's name, and gives the command for it.
pub fn marked_up_study(bench: &Bench) -> &'static str {
    let scenario = bench.succeed("study --show codebooks").stdout;
    let title = scenario.lines().find(|line| line.starts_with("title")).unwrap();
    let scenario = scenario.replace(title, &format!("title = {MARKUP:?}"));
    bench.write("mine.toml", scenario.replace(r#"value = "type2""#, &format!("value = {MARKUP:?}")));
    "study --scenario mine.toml --drop-dci 0.01,0.3 --trials 500"
}

fn transmission(slot: u64, more: &str) -> String {
    format!(r#"{{"channel":{MARKUP:?},"slot":{slot},"cell":0,"symbol":0,"symbols":1,"prb":0,"prbs":1{more}}}"#) + "\n"
}

#[test]
fn a_loopback_page_has_each_lost_dci_and_its_trace_has_the_grids() {
    let bench = Bench::new();
    let html = page(&bench, LOOPBACK);
    let dropped = bench.succeed(&format!("{LOOPBACK} --json")).summary()["dcis_dropped"].as_u64().unwrap();
    assert!(html.contains(&format!("{dropped} dropped on purpose")));
    assert!((1..=dropped as usize).contains(&html.matches("Missed: slot").count()));
    assert!(!html.contains("dai2"), "a missed DCI has only the fields that it would have had on air");

    let sent = bench.lines("trace.jsonl").iter().filter(|line| line["channel"].is_string()).count();
    let html = page(&bench, "explain trace.jsonl");
    assert_eq!(html.matches(r#"<figure class="grid">"#).count(), sent);
    assert!(sent > 0 && html.contains("DAI gap") && html.contains(r#"class="link""#));
}

#[test]
fn an_attach_is_drawn_with_what_was_lost_on_the_way() {
    let bench = Bench::new();
    bench.write("fdd.toml", "band = 3\nbandwidth = 5");
    let run = bench.succeed(&format!("{CONNECT} --json --report page.html"));
    assert_eq!([&run.summary()["connected"], &run.summary()["uplink_payload_errors"]], [1, 0]);

    let html = String::from_utf8(bench.read("page.html")).unwrap();
    let chart = html.split(r#"<figure class="sequence">"#).nth(1).unwrap().split("</figure>").next().unwrap();
    let steps = [
        "preamble",
        "T_A 31",
        "DCI 0_0 for Msg3",
        "Msg3 with RRCSetupRequest",
        "ACK of Msg4",
        "RRCSetupComplete, 2 bytes",
    ];
    assert!(steps.map(|step| chart.find(step).unwrap_or_else(|| panic!("{step}: {chart}"))).is_sorted(), "{chart}");
    assert_eq!(chart.matches(r#"<g class="missed">"#).count(), 1);
}

#[test]
fn plan_maps_the_elements_as_the_running_ue_does() {
    let bench = Bench::new();
    bench.succeed(LOOPBACK);
    bench.succeed("plan --config ue.toml trace.jsonl --trace planned.jsonl");
    let maps = |name| -> Vec<_> {
        bench
            .lines(name)
            .iter()
            .filter_map(|line| Some((line["slot"].clone(), line.get("elements")?.clone())))
            .collect()
    };
    let sent = maps("trace.jsonl");
    let planned = maps("planned.jsonl");
    assert!(sent.len() > 20);
    assert_eq!(sent, planned[..sent.len()]);
}

#[test]
fn a_conformance_page_has_a_curve_and_changes_no_result() {
    let bench = Bench::new();
    let command = "conformance pucch-f0-1sym-missed --snr-shift 10 --trials 1000 --json";
    let plain = bench.run(command);
    let reported = bench.run(&format!("{command} --report page.html"));
    assert_eq!((plain.status, plain.stdout), (reported.status, reported.stdout));
    let html = String::from_utf8(bench.read("page.html")).unwrap();
    assert_eq!(html.matches("<title>measured").count(), 5);
    assert!(html.contains("limit: ≤ 1 % at"));
}

#[test]
fn names_from_files_stay_text() {
    let bench = Bench::new();
    let more = format!(r#","harq_ack":{MARKUP:?},"why":[{MARKUP:?}],"codebook":[{{"bits":99,"source":{MARKUP:?}}}]"#);
    bench.write("t.jsonl", transmission(u64::MAX, &more) + &format!(r#"{{"diagnostic":{MARKUP:?},"slot":0}}"#));
    for command in ["explain t.jsonl", marked_up_study(&bench)] {
        let html = page(&bench, command);
        assert!(html.contains(AS_TEXT) && !html.to_lowercase().contains("<b id"), "{command}");
    }
}

#[test]
fn a_long_trace_gives_a_bounded_page_even_with_no_reader() {
    let bench = Bench::new();
    bench.write("t.jsonl", (0..3000).map(|slot| transmission(slot, "")).collect::<String>());
    let mut child = bench
        .command("explain t.jsonl --report page.html")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert!(String::from_utf8(bench.read("page.html")).unwrap().contains("Slots 0 to 99: 2900 more lines"));
    assert!(page(&bench, "explain t.jsonl --slot 2000").contains("<details open><summary>slot 2000:"));
}

#[test]
fn a_page_that_cannot_be_made_is_refused_first_and_leaves_no_file() {
    let bench = Bench::new();
    bench.write("t.jsonl", transmission(0, r#","elements":["d*9999"]"#));
    for (command, status, message) in [
        ("conformance --report absent/page.html", 1, "cannot write absent/page.html"),
        ("study --report .", 1, "cannot write ."),
        ("loopback --delay 8", 2, "--connect"),
        ("loopback --connect --delay 400", 2, "0 to 342"),
        ("loopback --connect --fault lost", 2, "lost-rar"),
        ("loopback --connect --ack all", 2, "cannot be used with"),
        ("loopback --connect --config n78-two-cells", 2, "SCells"),
        ("loopback --report -", 2, "give a file's name"),
        ("loopback --trace same --report ./same", 2, "another file of this command"),
        ("explain t.jsonl --report t.jsonl", 2, "another file of this command"),
        ("plan --config ue.toml t.jsonl --trace t.jsonl", 2, "another file of this command"),
        ("explain t.jsonl --report page.html", 2, "t.jsonl: line 1: symbol 0 of elements"),
    ] {
        let ran = bench.run(command);
        assert!(ran.status == status && ran.stderr.contains(message), "{command}: {}", ran.stderr);
    }
    assert_eq!(bench.files(), ["t.jsonl", "ue.toml"]);
}

#[test]
fn no_progress_bar_goes_into_a_pipe() {
    let bench = Bench::new();
    for command in [LOOPBACK, "study --scenario cbg --trials 100", "conformance tx-obw --trials 2"] {
        assert!(!bench.succeed(command).stderr.contains('\r'), "{command}");
    }
}
