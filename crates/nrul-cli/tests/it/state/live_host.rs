//! A host at the other end of two pipes, which answers what it reads.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};

use crate::workbench::Bench;

#[test]
fn a_host_answers_each_dci_of_the_trace_with_its_result() {
    let bench = Bench::new();
    bench.record(40, |_| ());
    let mut run = bench.command("run --config ue.toml --rx dl.sigmf-meta --events - --trace /dev/stdout --json");
    let mut child = run.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut events = child.stdin.take().unwrap();
    let trace = BufReader::new(child.stdout.take().unwrap());
    let (sender, lines) = mpsc::channel::<Value>();
    std::thread::spawn(move || {
        trace.lines().try_for_each(|line| sender.send(serde_json::from_str(&line.unwrap()).unwrap()))
    });

    // The UE cannot pass the last mark until it has a later line, so the trace must arrive before the run ends.
    let mut feedback = String::new();
    writeln!(events, "{}", json!({"event": "mark", "slot": 20})).unwrap();
    for slot in 20..32 {
        writeln!(events, "{}", json!({"event": "mark", "slot": slot + 1})).unwrap();
        let next = || lines.recv_timeout(Duration::from_secs(120)).expect("the trace stalls");
        for line in std::iter::repeat_with(next).take_while(|line| line["event"] != "mark" || line["slot"] != slot + 1)
        {
            if line["format"] == "1_1" {
                let ack = if slot % 3 == 0 { "0" } else { "1" };
                let result =
                    json!({"event": "pdsch", "slot": line["slot"], "harq": line["fields"]["harq"], "ack": [ack]});
                writeln!(events, "{result}").unwrap();
            }
            feedback += line["harq_ack"].as_str().and_then(|bits| bits.get(..1)).unwrap_or_default();
        }
    }

    drop(events);
    assert!(child.wait().unwrap().success());
    assert_eq!(feedback, "10110110");
}
