//! `nrul waveform`.

use crate::workbench::Bench;

#[test]
fn a_reference_channel_is_written_with_its_figures_and_its_page() {
    let bench = Bench::new();
    let ran = bench.succeed("waveform G-FR1-A3-11 --out w.sigmf-meta --slots 3 --format ci16 --json --report w.html");
    let line = ran.summary();
    assert_eq!(
        ["tbs", "prbs", "scs_khz", "sample_rate"].map(|key| line[key].as_u64()),
        [1320, 24, 30, 15_360_000].map(Some)
    );
    assert_eq!(bench.read("w.sigmf-data").len(), 3 * 7680 * 4);

    let page = String::from_utf8(bench.read("w.html")).unwrap();
    assert!(["Spectrum", "Constellation", "EVM", "CCDF"].iter().all(|word| page.contains(word)));
}

#[test]
fn the_list_can_be_narrowed_and_mistakes_leave_no_file() {
    let bench = Bench::new();
    assert_eq!(bench.succeed("waveform --list a9- --json").stdout.lines().count(), 5);
    for (arguments, remedy) in [
        ("A3-99 --out w", "--list"),
        ("A3-11", "--out"),
        ("A3-11 --scs 15 --out w", "30 kHz"),
        ("A3-11 --rate 1M --out w", "15360000"),
        ("A3-11 --out w --report w.sigmf-data", "new name"),
        ("A3-11 --radio b210,frequency=1e9", "--transmit"),
    ] {
        let ran = bench.run(&format!("waveform {arguments}"));
        assert!(ran.status == 2 && ran.stderr.contains(remedy), "{arguments}: {}", ran.stderr);
    }
    assert_eq!(bench.files(), ["ue.toml"]);
}
