//! `nrul scan`: its lines, its files and its refusals.

use nrul_core::Cf32;
use serde_json::json;

use crate::workbench::Bench;

const SCAN: &str = "scan --rx dl.sigmf-meta";

#[test]
fn a_cell_whose_sib1_is_cut_off_is_listed_but_not_saved() {
    let bench = Bench::new();
    bench.record(2, |samples| samples[3500..].fill(Cf32::ZERO));
    let line = bench.succeed(&format!("{SCAN} --json")).summary();
    assert_eq!([&line["pci"], &line["sib1"], &line["frequency"]], [&json!(1), &json!(null), &json!(null)]);
    assert!(line["sib1_error"].is_string() && line["ssb_frequency"].is_u64(), "{line}");

    let before = bench.files();
    let ran = bench.run(&format!("{SCAN} --save found.json"));
    assert!(ran.status == 1 && ran.stderr.contains("found.json was not written"), "{}", ran.stderr);
    assert!(ran.stdout.contains("PCI 1 gave no SIB1"), "{}", ran.stdout);
    assert_eq!(bench.files(), before);
}

#[test]
fn silence_is_a_result() {
    let bench = Bench::new();
    bench.record(25, |samples| samples.fill(Cf32::ZERO));
    let line = bench.succeed(&format!("{SCAN} --json")).summary();
    assert!(line["seen"] == "silence" && line.get("pci").is_none(), "{line}");
}

#[test]
fn mistakes_are_refused_with_their_remedy() {
    let bench = Bench::new();
    bench.record(2, |_| ());
    bench.write("raw.cf32", [0; 800]);
    for (arguments, wanted) in [
        ("--rx dl --save dl.sigmf-meta", "another file"),
        ("--rx dl.sigmf-meta --pcap dl.sigmf-data", "another file"),
        ("--rx dl --save same --pcap same", "another file"),
        ("--rx dl --band n78", "3300 to 3800 MHz"),
        ("--rx dl --band n257", "frequency range 1"),
        ("--rx dl --rx-frequency 28e9", "frequency range 1"),
        ("--rx dl --rx-rate 1.92e6", "3.84 Msps"),
        ("--rx raw.cf32 --rx-rate 7.68e6", "--rx-frequency"),
        ("--radio rfsim:127.0.0.1:1", "rate="),
        ("--radio rfsim:127.0.0.1:1,rate=7.68e6", "frequency="),
    ] {
        let ran = bench.run(&format!("scan {arguments}"));
        assert!(ran.status == 2 && ran.stderr.contains(wanted), "{arguments}: {}", ran.stderr);
    }
}
