//! The pages of `--report`, laid out by a real browser.

use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::reports::{CONNECT, LOOPBACK, MARKUP, marked_up_study, page};
use crate::workbench::Bench;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --enable-logging=stderr --window-size=1200,900 --dump-dom";

/// What `probe.js` finds in a page. The page's policy is widened for that script alone.
fn render(bench: &Bench, html: &str) -> Value {
    let probe = format!("<script nonce=\"probe\">{}</script></body>", include_str!("probe.js"));
    let html = html.replacen("default-src 'none';", "default-src 'none'; script-src 'nonce-probe';", 1);
    bench.write("probed.html", html.replace("</body>", &probe));
    let mut chromium = Command::new("chromium");
    chromium.args(FLAGS.split_whitespace()).arg(format!("--user-data-dir={}", bench.path("profile").display()));
    // Chromium does not start as root with its sandbox on.
    if bench.path("probed.html").metadata().unwrap().uid() == 0 {
        chromium.arg("--no-sandbox");
    }
    let output = chromium.arg(bench.path("probed.html")).stdin(Stdio::null()).output().expect("chromium is on PATH");
    let [dom, log] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    // A malformed SVG attribute and a blocked request each put a line on the console.
    assert!(!log.contains(":CONSOLE"), "{log}");
    let found = dom.split_once("<pre>").and_then(|(_, rest)| rest.split_once("</pre>"));
    let found: Value = serde_json::from_str(found.unwrap_or_else(|| panic!("the probe did not run: {log}")).0).unwrap();
    assert_eq!([&found["requests"], &found["foreign"], &found["overflow"]], [0, 0, 0], "{found}");
    found
}

#[test]
#[ignore = "needs chromium on PATH"]
fn loopback_and_explain() {
    let bench = Bench::new();
    let found = render(&bench, &page(&bench, LOOPBACK));
    assert_eq!(found["drawn"], json!(["constellation", "grid", "histogram", "spectrum", "timeline"]));
    let found = render(&bench, &page(&bench, "explain trace.jsonl"));
    assert_eq!(found["drawn"], json!(["grid", "timeline"]));
    assert!(found["grid_colours"].as_u64().unwrap() >= 4 && found["click_opens_card"] == true, "{found}");

    bench.write("fdd.toml", "band = 3\nbandwidth = 5");
    let found = render(&bench, &page(&bench, CONNECT));
    assert!(found["drawn"].as_array().unwrap().contains(&json!("sequence")), "{found}");
    let found = render(&bench, &page(&bench, crate::many_ues::scenario(&bench)));
    assert_eq!(found["drawn"], json!(["curves", "histogram"]));
}

#[test]
#[ignore = "needs chromium on PATH"]
fn plan_conformance_study_and_waveform() {
    let bench = Bench::new();
    let found = render(&bench, &page(&bench, "plan no-pucch-5"));
    assert!(found["drawn"] == json!(["grid", "timeline"]) && found["click_opens_card"] == true, "{found}");
    let found = render(&bench, &page(&bench, "waveform A4-8"));
    assert_eq!(found["drawn"], json!(["constellation", "curves", "spectrum"]));
    let found = render(&bench, &page(&bench, "conformance pusch-qpsk tx-obw --snr-shift 9,10 --trials 2"));
    assert_eq!(found["drawn"], json!(["constellation", "curves", "spectrum"]));
    let found = render(&bench, &page(&bench, marked_up_study(&bench)));
    assert_eq!(found["drawn"], json!(["curves", "timeline"]));
    let heading: String =
        serde_json::from_value::<Vec<u8>>(found["heading"].clone()).unwrap().into_iter().map(char::from).collect();
    assert_eq!(heading, format!("mine: {MARKUP}"));
}
