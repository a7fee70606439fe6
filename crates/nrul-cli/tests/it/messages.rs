//! What the commands say to their users.

use crate::workbench::{Bench, CELL};

#[test]
fn a_downlink_key_is_not_taken_for_the_uplink() {
    let bench = Bench::new();
    for key in ["arfcn", "frequency"] {
        bench.write("ue.toml", format!("{CELL}dl_{key} = 1\n"));
        assert!(bench.run("check ue.toml").stderr.contains(&format!("did you mean `{key}`?")));
    }
}

#[test]
fn a_scenario_is_refused_without_the_names_of_types() {
    let bench = Bench::new();
    bench.write("s.toml", "rule = \"x\"\n[[grant]]\nslot = -1\npusch = 4\n");
    let ran = bench.run("study --scenario s.toml");
    assert!(ran.status == 2 && ran.stderr.contains("expected a whole number"), "{}", ran.stderr);
}

#[test]
fn the_help_of_a_switch_names_only_on_and_off() {
    let help = Bench::new().succeed("run --help").stdout;
    assert!(help.contains("--power-control <on|off>") && !help.contains("true, false"));
}

#[test]
fn a_run_on_events_alone_claims_no_csi_stand_in() {
    let bench = Bench::new();
    bench.write("events.jsonl", "");
    let said = bench.succeed("run --config ue.toml --events events.jsonl --tx ul --slots 2").stderr;
    assert!(said.contains("stand-ins") && !said.contains("CQI"), "{said}");
}

#[test]
fn check_lists_periodic_srs_preambles_and_rates() {
    let bench = Bench::new();
    bench.write("ue.toml", include_str!("../../../nrul-config/examples/dynamic.toml"));
    let listed = bench.succeed("check ue.toml").stdout;
    assert!(["\nperiodic_srs\n", "\nprach\n", "usable_msps"].iter().all(|name| listed.contains(name)), "{listed}");
}

#[test]
fn a_dash_is_no_name_for_a_trace() {
    let bench = Bench::new();
    bench.write("events.jsonl", "");
    for command in ["plan no-pucch-1", "run --config ue.toml --events events.jsonl --tx ul", "loopback --slots 1"] {
        let ran = bench.run(&format!("{command} --trace -"));
        assert!(ran.status == 2 && ran.stderr.contains("/dev/stdout"), "{command}: {}", ran.stderr);
    }
    assert_eq!(bench.files(), ["events.jsonl", "ue.toml"]);
}

#[test]
fn the_study_s_table_has_the_units_that_it_names() {
    // Every DCI is lost, so every trial fails.
    let table = Bench::new().succeed("study --scenario codebooks --drop-dci 1 --trials 10").stdout;
    assert!(table.contains("DCI loss as a probability, results in %"), "{table}");
    let row = table.lines().find(|line| line.starts_with("type1")).unwrap();
    assert_eq!(row.split_whitespace().take(4).collect::<Vec<_>>(), ["type1", "1,", "1", "100"]);
}
