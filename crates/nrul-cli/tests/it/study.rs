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
        ("--scenario cbg --sweep chance", "as in assignment.chance"),
        ("--scenario cbg --sweep ue.pdsch.cbg=2,3", "cbg, with ue.pdsch.cbg = 3: ue.pdsch.cbg: 3 does not fit"),
        ("--scenario cbg --differ tp1,tp3", "use two of published, tp1"),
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

#[test]
fn a_sweep_is_written_as_csv_and_svg() {
    let bench = Bench::new();
    let sweeps = "--sweep assignment.chance=0.25,0.5 --sweep ue.harq.k1=[2,3,4,5]";
    let flags = "--drop-dci 0.3 --trials 300 --json --csv out.csv --svg out.svg --replay cases";
    let points = lines(&bench.succeed(&format!("study --scenario no-pucch {sweeps} {flags}")).stdout);
    assert_eq!((points.len(), &points[3]["sweep"]["assignment.chance"]), (4, &0.5.into()));
    assert!(points[3]["replays"][0].as_str().unwrap().contains("no-pucch.sweep2.option1"));

    let csv = String::from_utf8(bench.read("out.csv")).unwrap();
    let rows: Vec<_> = csv.lines().collect();
    assert!(rows[0].starts_with("scenario,rule,value,sweep.assignment.chance,sweep.ue.harq.k1,drop_dci,"), "{csv}");
    let [count, rate] = [&points[3]["misaligned"], &points[3]["rate"]];
    let start =
        format!("no-pucch,no-pucch-selection,option1,0.5,\"[2, 3, 4, 5]\",0.3,0.3,0.3,0,0.1,1,300,{count},300,{rate},");
    assert!(rows.len() == 5 && rows[4].starts_with(&start), "{csv}");

    let svg = String::from_utf8(bench.read("out.svg")).unwrap();
    assert_eq!([svg.matches(">assignment.chance</text>").count(), svg.matches("<polyline").count()], [3, 6]);
}

#[test]
fn the_first_trial_in_which_two_values_differ_is_written_for_both() {
    let bench = Bench::new();
    let command = "study --scenario cbg --drop-dci 0.1 --trials 300 --json --replay cases --differ";
    let found = lines(&bench.succeed(&format!("{command} tp2,any-field")).stdout).pop().unwrap();
    let file = |side: usize, name| bench.read(&format!("{}/{name}", found["replays"][side].as_str().unwrap()));
    assert_eq!(file(0, "events.jsonl"), file(1, "events.jsonl"));
    assert!(file(0, "gnb.txt").starts_with(b"UE and gNB agree") && file(1, "gnb.txt").starts_with(b"slot 3: the gNB"));
    assert_eq!(bench.path("cases").read_dir().unwrap().count(), 2);

    assert!(lines(&bench.succeed(&format!("{command} tp1,tp2")).stdout).pop().unwrap()["trial"].is_null());
}
