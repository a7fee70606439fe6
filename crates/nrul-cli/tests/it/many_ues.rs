//! Many UEs: their results and their files, and what is refused.

use crate::workbench::Bench;

/// Writes a cell and a scenario of three UEs, and gives the command for them.
pub fn scenario(bench: &Bench) -> &'static str {
    bench.write("fdd.toml", "band = 3\nbandwidth = 5");
    bench.write(
        "ues.toml",
        "[[group]]\nname = \"near\"\nues = 2\n\n[[group]]\nname = \"deaf\"\nues = 1\nlost_dcis = 0.2",
    );
    "loopback --config fdd.toml --scenario ues.toml --slots 320"
}

#[test]
fn every_output_tells_the_ues_apart() {
    let bench = Bench::new();
    let outputs = "--json --csv ues.csv --trace trace.jsonl --pcap ues.pcap --report page.html";
    let run = bench.succeed(&format!("{} {outputs}", scenario(&bench)));
    let lines: Vec<serde_json::Value> = run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    let of_kind = |event: &str| lines.iter().filter(|line| line["event"] == event).collect::<Vec<_>>();
    let ues = of_kind("ue");
    assert_eq!([of_kind("connected").len(), ues.len()], [3, 3]);
    assert_eq!([&run.summary()["ues"], &run.summary()["connected"]], [3, 3]);

    let trace = bench.lines("trace.jsonl");
    let csv = String::from_utf8(bench.read("ues.csv")).unwrap();
    let pcap = String::from_utf8_lossy(&bench.read("ues.pcap")).into_owned();
    assert!(csv.starts_with("ue,group,rnti,connections,connect_ms,"), "{csv}");
    for (number, ue) in ues.iter().enumerate() {
        let own = || trace.iter().filter(|line| line["ue"] == number);
        let bits: usize = own().filter_map(|line| line["harq_ack"].as_str()).map(str::len).sum();
        assert!(bits > 10 && ue["harq_ack_bits"] == bits, "{ue}");
        assert_eq!(ue["pusch"], own().filter(|line| line["channel"] == "pusch").count());
        assert_eq!(ue["dcis_lost"], own().filter(|line| line["missed"] == true).count());
        assert_eq!(ue["dcis_lost"] == 0, ue["group"] == "near");

        let (group, rnti) = (ue["group"].as_str().unwrap(), &ue["rnti"]);
        assert!(csv.contains(&format!("\n{number},{group},{rnti},1,")), "{csv}");
        assert!(pcap.contains(&format!("rnti={rnti} ueid={number} ")));
    }

    assert!(bench.succeed("explain trace.jsonl").stdout.contains("UE 2: "));
    let one = bench.succeed("explain trace.jsonl --ue 1").stdout;
    assert_eq!(one.matches("connected as").count(), 1);
    let html = String::from_utf8(bench.read("page.html")).unwrap();
    assert!(html.contains("3 of 3") && html.contains("Time to connect") && html.contains(">deaf<"));

    bench.refuse("explain trace.jsonl --ue 3", "no line is of UE 3");
    bench.refuse("explain trace.jsonl --report page.html", "add --ue");
}

#[test]
fn a_sum_that_clips_is_told() {
    let bench = Bench::new();
    bench.write("fdd.toml", "band = 3\nbandwidth = 5");
    let run = bench.succeed("loopback --config fdd.toml --ues 4 --slots 60 --back-off 0 --snr 30");
    assert!(run.stderr.contains("the sum of the UEs clipped"), "{}", run.stderr);
}

#[test]
fn what_cannot_be_run_is_refused_at_the_start() {
    let bench = Bench::new();
    bench.write("ues.toml", "[[group]]\nues = 2\ntraffic = \"lots\"");
    bench.write("two.toml", "band = 3\npusch.layers = 2");
    bench.write("narrow.toml", "band = 78\nbandwidth = 10");
    for (command, message) in [
        ("connect --radio srsran-zmq,rate=23.04e6,frequency=3489.42e6 --ues 4097", "1 to 4096 UEs"),
        ("loopback --scenario ues.toml", "ues.toml: line 3: `traffic` is \"lots\": use 0 to 10000"),
        ("loopback --scenario ues.toml --csv ues.toml", "another file of this command"),
        ("loopback --ues 2 --config two.toml", "more than one antenna port"),
        ("loopback --ues 2 --config n78-two-cells", "SCells"),
        ("loopback --ues 4000 --config narrow.toml", "no room for the PUCCH"),
        ("loopback --ues 2 --ack all", "leave out --ack"),
        ("loopback --csv ues.csv", "add --ues"),
    ] {
        bench.refuse(command, message);
    }
}
