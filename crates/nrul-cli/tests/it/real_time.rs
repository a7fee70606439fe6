//! `loopback --realtime --recorded`. Nothing here needs the machine to keep up.

use crate::workbench::Bench;

const RECORDED: &str = "loopback --config ue.toml --realtime --recorded";

#[test]
fn every_burst_of_a_playback_is_late_or_as_recorded_and_the_report_says_how_it_ran() {
    let bench = Bench::new();
    // With stand-in ACKs no bit depends on speed. The recording is shorter than the radio's buffer.
    let totals = bench.succeed(&format!("{RECORDED} --slots 90 --json --trace trace --report page.html")).summary();
    let count = |key: &str| totals[key].as_u64().unwrap_or_else(|| panic!("{key}: {totals}"));
    assert!(count("recorded_bursts") > 30 && count("blocks_decoded") > 30, "{totals}");
    if count("overflows") == 0 {
        assert_eq!(count("bursts_as_recorded") + count("late"), count("recorded_bursts"), "{totals}");
    }

    let trace = bench.lines("trace");
    let late: Vec<_> = trace.iter().filter(|line| line["diagnostic"] == "late-burst").collect();
    assert!(late.len() as u64 == count("late") && late.iter().all(|line| line["lead_us"].as_i64().unwrap() <= 0));

    let page = String::from_utf8(bench.read("page.html")).unwrap();
    assert!(page.contains("the UE alone was under real time") && page.contains("on a recording at true speed"));
}

#[test]
fn what_cannot_be_recorded_is_refused() {
    let bench = Bench::new();
    for (arguments, words) in [
        (format!("{RECORDED} --slots 1000000"), "use up to"),
        (format!("{RECORDED} --connect"), "cannot be used with"),
        ("loopback --recorded".into(), "--realtime"),
    ] {
        let ran = bench.run(&arguments);
        assert!(ran.status == 2 && ran.stderr.contains(words), "{arguments}: {}", ran.stderr);
    }
}
