//! `nrul study`, and the replay of what it writes.

use serde_json::Value;

use crate::workbench::Bench;

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn plan_and_explain_replay_a_disagreement() {
    let bench = Bench::new();
    let flags = "--drop-dci 0.5 --drop-ul-dci 0 --trials 200 --rule no-pucch-selection=option1 --replay cases --json";
    let [point] = &lines(&bench.succeed(&format!("study --scenario no-pucch {flags}")).stdout)[..] else { panic!() };
    assert_eq!([&point["scenario"], &point["rule"], &point["value"]], ["no-pucch", "no-pucch-selection", "option1"]);
    let number = |key: &str| point[key].as_f64().unwrap();
    assert_eq!([number("drop_dci"), number("trials"), number("rate")], [0.5, 200.0, number("misaligned") / 200.0]);
    assert!(0.0 < number("low") && number("low") < number("rate") && number("rate") < number("high"));

    let folder = point["replays"][0].as_str().unwrap();
    let plan = format!("plan --config {folder}/ue.json {folder}/events.jsonl --json");
    let mut recorded = bench.lines(&format!("{folder}/trace.jsonl"));
    recorded.retain(|line| line.get("event").is_none());
    assert_eq!(lines(&bench.succeed(&plan).stdout), recorded);
    assert_eq!([&recorded[0]["harq_ack"], &recorded[1]["harq_ack"]], ["", ""]);

    // The same events under Option 2 give what the gNB expected: a NACK for each DCI that was missed.
    let missed = bench.lines(&format!("{folder}/missed.jsonl")).len();
    let option2 = lines(&bench.succeed(&format!("{plan} --rule no-pucch-selection=option2")).stdout);
    assert_eq!(option2[1]["harq_ack"], "0".repeat(missed));
    let expected = String::from_utf8(bench.read(&format!("{folder}/gnb.txt"))).unwrap();
    assert!(expected.starts_with(&format!("slot 5: the gNB expects {missed} bit")), "{expected}");
    assert!(bench.succeed(&format!("explain {folder}/trace.jsonl --slot 5")).stdout.contains("option1"));
}

#[test]
fn a_shown_scenario_runs_as_a_file_and_its_names_stay_in_the_folder() {
    let bench = Bench::new();
    let text = bench.succeed("study --show codebooks").stdout;
    bench.write("mine.toml", text.replace("value = \"type2\"", "value = \"../../up\""));
    let run = |name: &str| {
        lines(
            &bench.succeed(&format!("study --scenario {name} --trials 100 --drop-dci 0.2 --json --replay out")).stdout,
        )
    };
    let mine = run("mine.toml");
    let built_in = run("codebooks");
    assert_eq!((&mine[1]["value"], &mine[1]["acks_lost"]), (&"../../up".into(), &built_in[1]["acks_lost"]));
    assert!(mine[1]["replays"][0].as_str().unwrap().contains("mine.variant2.0.2.trial"));
    assert_eq!(bench.files(), ["mine.toml", "out", "ue.toml"]);
}

#[test]
fn bad_input_is_refused_before_anything_runs() {
    let bench = Bench::new();
    for (flags, expected) in [
        ("--scenario cbg --scenario nope", "use one of no-pucch, capability"),
        ("--drop-dci 0.1,1.5", "\"1.5\" is not a probability"),
        ("--drop-ul-dci -0.1", "is not a probability"),
        ("--lbt-failure nan", "is not a probability"),
        ("--trials 0", "from 1 to 1e12"),
        ("--trials 2.5", "a whole number"),
        ("--rule ul-dai-exclusion=tp3", "use one of published, tp1"),
        ("--scenario ue.toml", "ue.toml: line 1: unknown field `band`"),
    ] {
        let ran = bench.run(&format!("study {flags}"));
        assert!(ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(expected), "{flags}: {}", ran.stderr);
    }
}

/// The UE misses every assignment, and `never` alone leaves the NACKs that the uplink DAI asks for off the PUSCH.
#[test]
fn plan_marks_the_rows_in_which_the_values_of_a_switch_differ() {
    let bench = Bench::new();
    let grant = |slot, dai| {
        let fields = format!(r#"{{"fdra":520,"mcs":9,"harq":{dai},"dai1":{dai}}}"#);
        format!(r#"{{"event":"dci","slot":{slot},"search_space":2,"format":"0_1","fields":{fields}}}"#)
    };
    bench.write("events.jsonl", [grant(1, 1), grant(2, 3)].join("\n"));
    let table = bench.succeed("plan --config n3-10mhz events.jsonl --compare no-pucch-selection").stdout;

    let rows: Vec<_> = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows[0], "slot cell option2 option1 proposal never");
    assert!(rows.contains(&"* 5 0 PUSCH ACK 00 PUSCH ACK 00 PUSCH ACK 00 PUSCH".into()), "{table}");
    assert!(rows.contains(&"6 0 PUSCH PUSCH PUSCH PUSCH".into()) && table.contains("differ in 1 of"), "{table}");
    assert!(bench.run("plan --config n3-10mhz events.jsonl --compare x").stderr.contains("ul-dai-exclusion"));
}
